"""Figures for thousands of cells: the programs against the types, and maps of the cells."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plaidcli.matrix import Floats, Ints, Texts
from plaidcli.report.kit.annotations import Track
from plaidcli.report.kit.canvas import text_width
from plaidcli.report.kit.colours import BLANK, GREY, INK, PALE, Pixels, signed_pixels
from plaidcli.report.kit.heatmap import evenly
from plaidcli.report.kit.labels import labelled_ticks, room_for_labels
from plaidcli.report.kit.plot import WIDTH, Plot, label, panels
from plaidcli.report.plaid.view import PlaidView

#: The most cells on a map, and the most that are placed by t-SNE, which takes seconds for these.
_MOST_SHOWN, _MOST_PLACED = 5000, 2000
_MAPS_IN_A_ROW, _MOST_IN_A_KEY = 5, 6
#: Activities have their full colour from this many standard deviations on.
_LIMIT = 2.5


def cell_plots(view: PlaidView) -> Iterator[Plot]:
    """Draw the dot plot if the cells have groups, and the maps."""
    groups = [track for track in view.tracks if not track.is_scale]
    if groups:
        yield _dot_plot(view, groups)
    yield _maps(view, groups)


def _dot_plot(view: PlaidView, groups: list[Track]) -> Plot:
    rows = [(track, level) for track in groups for level in track.key if level]
    inside = np.array([track.values == level for track, level in rows], float)
    sizes = inside.sum(axis=1, keepdims=True)
    high = (view.result["program_samples"]["side"] == "high").to_numpy(float).reshape(view.activities.shape)
    means, shares = inside @ view.activities.T / sizes, inside @ high.T / sizes
    names = [f"{label(level)} ({size:,.0f})" for (_, level), size in zip(rows, sizes[:, 0], strict=True)]
    left = max(text_width(name, 6.5) for name in names) + 0.3
    width = min(WIDTH - left - 1.3, 0.3 + 0.22 * len(view.programs))
    labels = view.labels["program"]
    height, bottom = max(1.9, 0.16 * len(rows)), room_for_labels(labels)
    figure, (chart,) = panels(height=height, left=left, right=WIDTH - left - width, bottom=bottom)
    largest = min(90.0, (65 * width / len(view.programs)) ** 2)
    across, down = np.meshgrid(view.programs, range(len(rows)))
    colours = signed_pixels(means.ravel(), _LIMIT) / 255
    chart.scatter(across, down, _areas(shares, largest), colours, edgecolors=GREY, linewidths=0.3, zorder=3)
    for position in np.flatnonzero(np.diff([groups.index(track) for track, _ in rows])):
        chart.axhline(position + 0.5, color=PALE, linewidth=0.6)
    chart.set(xlabel="Program", title=f"Programs by {label(' and '.join(track.name for track in groups), 50)}")
    chart.set(xlim=(0.4, len(view.programs) + 0.6), ylim=(len(rows) - 0.4, -0.6))
    labelled_ticks(chart, view.programs, labels)
    chart.set_yticks(range(len(rows)), names)
    chart.grid(color=BLANK, linewidth=0.4)
    _dot_key(chart, largest)
    caption = (
        "Each row is a group of cells, with their number. A dot's area is the share of them on the program's high "
        "side, and its colour their mean activity in standard deviations."
    )
    return Plot("cell_groups", "The programs in the groups of cells", caption, figure, unit="program")


def _areas(shares: Floats, largest: float) -> Floats:
    return largest * (0.03 + 0.97 * shares.ravel())


def _dot_key(chart: Axes, largest: float) -> None:
    shares, means = np.array([0.1, 0.5, 1]), np.array([_LIMIT, 1, -1])
    for share, area in zip(shares, _areas(shares, largest), strict=True):
        chart.scatter([], [], area, color=GREY, label=f"{share:.0%} high")
    for mean, colour in zip(means, signed_pixels(means, _LIMIT) / 255, strict=True):
        chart.scatter([], [], largest, color=colour, marker="s", label=f"mean {mean:+g}")
    chart.legend(loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.9)


def _maps(view: PlaidView, groups: list[Track]) -> Plot:
    """Draw the cells once for each grouping, at twice the size, and once for each program."""
    cells, places, origin = _places(view)
    side, shown = WIDTH / _MAPS_IN_A_ROW, groups[:2]
    top = 2 * side if shown else 0
    height = top + side * -(-len(view.programs) // _MAPS_IN_A_ROW)
    figure = Figure(figsize=(WIDTH, height))

    def chart_at(left: float, above: float, size: float, title: str) -> Axes:
        box = (left + 0.05) / WIDTH, 1 - (above + size - 0.03) / height, (size - 0.1) / WIDTH, (size - 0.25) / height
        chart = figure.add_axes(box)
        chart.set_axis_off()
        chart.set_title(title, pad=2)
        return chart

    for position, track in enumerate(shown):
        chart = chart_at(position * WIDTH / 2, 0, top, label(track.name))
        _scatter(chart, places, track.pixels[cells], scale=4)
        _name_levels(chart, track, places, track.values[cells])
    for position, activity in enumerate(view.activities[:, cells]):
        row, column = divmod(position, _MAPS_IN_A_ROW)
        words = label(view.labels["program"].get(position + 1, ""), 22)
        chart = chart_at(
            column * side, top + row * side, side, f"{position + 1}: {words}" if words else f"Program {position + 1}"
        )
        chart.title.set_fontsize(6.5)
        order = np.argsort(activity)
        _scatter(chart, places[order], _on_grey(activity[order]), scale=1)
    count = "Each dot is a cell" if len(cells) == len(view.samples) else f"Each dot is one of {len(cells):,} cells"
    caption = (
        f"{count}, placed by {origin}. Red is a high activity, in full from {_LIMIT} standard deviations, and blue a "
        "low one. Cells that lie close are alike, but longer distances mean little."
    )
    return Plot("cell_maps", "Maps of the cells", caption, figure, unit="program")


def _name_levels(chart: Axes, track: Track, places: Floats, values: Texts) -> None:
    """Give a few levels a key, as they are often mixed. Many are named where they lie."""
    for level in (level for level in track.key if level and level in values):
        if len(track.key) <= _MOST_IN_A_KEY:
            chart.scatter([], [], 12, color=track.key[level], label=label(level, 12))
        else:
            x, y = _medoid(places[values == level])
            box = {"facecolor": "white", "alpha": 0.7, "pad": 1, "linewidth": 0}
            chart.text(x, y, label(level, 16), color=INK, fontsize=5.5, ha="center", va="bottom", bbox=box)
    if chart.get_legend_handles_labels()[0]:
        chart.legend(loc="upper left", bbox_to_anchor=(0.97, 1), handletextpad=0, borderaxespad=0)


def _on_grey(activity: Floats) -> Pixels:
    """Colour by activity, a little darker than in the heat maps, where zero would vanish on white."""
    return (signed_pixels(activity, _LIMIT) * [0.9, 0.9, 0.9, 1]).astype(np.uint8)


def _scatter(chart: Axes, places: Floats, pixels: Pixels, scale: float) -> None:
    area = scale * float(np.clip(2500 / len(places), 0.4, 6))
    chart.scatter(places[:, 0], places[:, 1], area, pixels / 255, linewidths=0, rasterized=True)


def _medoid(places: Floats) -> Floats:
    """Find the cell nearest to the middle, as the middle itself may lie between two islands."""
    return places[np.square(places - np.median(places, axis=0)).sum(axis=1).argmin()]


def _places(view: PlaidView) -> tuple[Ints, Floats, str]:
    """Choose the cells to show, and give their places and where those come from."""
    cells: Ints = np.arange(len(view.samples))
    embedding = view.result.figure_data.get("embedding")
    if embedding is not None and (is_placed := np.isfinite(embedding).all(axis=1)).any():
        cells = evenly(cells[is_placed], _MOST_SHOWN)
        return cells, embedding[cells], "the file's own embedding"
    cells = evenly(cells, _MOST_PLACED)
    activities = view.activities[:, cells].T
    if len(view.programs) == 1:
        return cells, np.column_stack([activities[:, 0], cells]), "its activity, and upwards by its place in the file"
    if len(view.programs) == 2:
        return cells, activities, "its two activities"
    from sklearn.manifold import TSNE

    layout = TSNE(perplexity=min(30, len(cells) / 4), max_iter=400, angle=0.8, random_state=0)
    return cells, layout.fit_transform(activities), "t-SNE of the activities"
