"""A figure with its words, and the plain frames that charts are drawn in."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from plaidcli.results.text import TURNING

#: Inches: the two columns of a journal page.
WIDTH = 7.2
#: For the names along an axis that do not fit side by side.
SLANT: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
_DPI = 300


@dataclass(frozen=True)
class Plot:
    """`name` is that of its files. `number` is the program, layer or cluster that it shows, if it shows just one."""

    name: str
    title: str
    caption: str
    figure: Figure
    number: int | None = None
    #: What the figure is about. None stands for what the method itself finds.
    unit: str | None = None

    def png(self) -> bytes:
        file = io.BytesIO()
        self.figure.savefig(file, format="png", dpi=_DPI, pil_kwargs={"compress_level": 1})
        return file.getvalue()

    def svg(self) -> bytes:
        file = io.BytesIO()
        self.figure.savefig(file, format="svg", dpi=_DPI * 2 // 3, metadata={"Date": None})
        return file.getvalue()


def label(text: object, most: int = 24) -> str:
    """A user's text for a figure: on one line, cut to length, and without the characters that XML forbids."""
    line = re.sub(rf"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff{TURNING}]+", " ", str(text))
    return line if len(line) <= most else f"{line[: most - most // 3 - 1]}…{line[-(most // 3) :]}"


def panels(
    count: int = 1, *, height: float = 2.0, left: float = 0.65, right: float = 0.15, bottom: float = 0.5
) -> tuple[Figure, list[Axes]]:
    """Charts side by side. All margins are fixed, in inches, because a layout engine would draw everything twice."""
    return _frame(count, count, height, (left, right, bottom), gaps=(left + 0.05, 0))


def small_multiples(count: int, x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    """One small chart for each of `count` things, with the axis labels given once."""
    columns = max(count, 1) if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    figure, charts = _frame(count, columns, 1.7 if count <= 4 else 1.15, (0.65, 0.15, 0.7), gaps=(0.42, 0.62))
    figure.supxlabel(x_label, y=0.06 / figure.get_figheight(), fontsize=7)
    figure.supylabel(y_label, x=0.08 / WIDTH, fontsize=7)
    for chart in charts:
        chart.yaxis.set_major_locator(MaxNLocator(4))
    return figure, charts


def _frame(
    count: int, columns: int, height: float, margins: tuple[float, float, float], gaps: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    (left, right, bottom), top, rows = margins, 0.3, -(-count // columns)
    width = (WIDTH - left - right - gaps[0] * (columns - 1)) / columns
    total = top + rows * height + (rows - 1) * gaps[1] + bottom
    figure, charts = Figure(figsize=(WIDTH, total)), []
    for position in range(count):
        row, column = divmod(position, columns)
        x, y = left + column * (width + gaps[0]), total - top - height - row * (height + gaps[1])
        charts.append(figure.add_axes((x / WIDTH, y / total, width / WIDTH, height / total)))
    return figure, charts


def whole_ticks(axis: Axis, most: int = 10) -> None:
    axis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def log_ticks(axis: Axis, values: Sequence[float] | np.ndarray) -> None:
    decades = np.log10(np.max(values) / np.min(values))
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=8))
    plain_numbers(axis)


def plain_numbers(axis: Axis) -> None:
    """The usual labels of a logarithmic axis are mathtext, which is switched off."""
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}" if 1 <= abs(value) < 1e7 else f"{value:g}"))


def name_ticks(chart: Axes, names: Sequence[str], most: int) -> None:
    """Names at the x positions 0, 1, ..., thinned out to `most`, and slanted unless they are short."""
    positions = range(0, len(names), -(-len(names) // most))
    shown = [label(names[position], 10) for position in positions]
    if max(map(len, shown)) <= 4:
        chart.set_xticks(positions, shown)
    else:
        chart.set_xticks(positions, shown, fontsize=5.5, **SLANT)


def top_legend(chart: Axes) -> None:
    """In one line along the top, which the caller keeps free."""
    chart.legend(loc="upper right", ncols=3, borderaxespad=0, columnspacing=0.8, handlelength=1.4, handletextpad=0.4)


def side_legend(chart: Axes, title: str | None = None) -> None:
    """In the right margin, where it can hide nothing."""
    columns = -(-len(chart.get_legend_handles_labels()[0]) // 15)
    chart.legend(loc="upper left", bbox_to_anchor=(1.01, 1.02), title=title, alignment="left", ncols=columns)
