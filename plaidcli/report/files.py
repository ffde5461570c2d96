"""Everything that is drawn from a result: figure files, the page, and the file for TreeView.

Import this module inside `drawing_style`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import chain, groupby
from typing import Any, Protocol, cast

from plaidcli.methods import APPLY, Method, method_named
from plaidcli.report import applied, enrichment
from plaidcli.report.kit.plot import Plot
from plaidcli.report.kit.view import View
from plaidcli.report.page import Picture, render_applied_page, render_page
from plaidcli.report.treeview import treeview_file
from plaidcli.results.queries import of_fitted_samples
from plaidcli.results.result import Result
from plaidcli.runtime.options import Progress
from plaidcli.runtime.steps import begin_step


class Drawer(Protocol):
    """What the module `figures.py` in a method's folder offers."""

    #: `View`, or the subclass that this method's figures and template need.
    VIEW: type[View]

    def plots(self, view: Any) -> Iterator[Plot]:
        """The figures of a result, in the order of the page. `view` is a `VIEW`."""


@dataclass(frozen=True)
class Drawing:
    """All that has been drawn from one result."""

    #: PNG and SVG files, by name.
    figures: Mapping[str, bytes]
    pictures: Sequence[Picture]
    treeview: bytes | None
    #: Makes the page, with links to the paths that it is given for the `figures`, or with None without links.
    page: Callable[[Mapping[str, str] | None], bytes]


def drawer_of(method: Method) -> Drawer:
    """Import the module that draws a method."""
    return cast(Drawer, import_module(f"plaidcli.report.{method.drawn_by}.figures"))


def draw_result(result: Result, progress: Progress, all_figures: bool = False) -> Drawing:
    """Draw the figures of a result."""
    begin_step("Drawing the figures")
    if result.method == APPLY:
        unit, numbers = applied.drawn(result, all_figures)
        plots = applied.plots(result, unit, numbers)
        figures, pictures = _figure_files(_with_progress(plots, progress, {unit: numbers}, unit))
        return Drawing(figures, pictures, None, partial(render_applied_page, result, pictures))
    drawer = drawer_of(method_named(result.method))
    view = drawer.VIEW(of_fitted_samples(result), all_figures)
    plots = chain(drawer.plots(view), enrichment.plots(result))
    drawn = {unit: view.drawn(unit) for unit in result.units}
    figures, pictures = _figure_files(_with_progress(plots, progress, drawn, view.unit))
    treeview = treeview_file(view) if view.numbers and len(view.values) else None
    return Drawing(figures, pictures, treeview, partial(render_page, view, pictures))


def _figure_files(plots: Iterable[Plot]) -> tuple[dict[str, bytes], list[Picture]]:
    """Save each figure as soon as it is drawn."""
    contents: dict[str, bytes] = {}
    pictures = []
    for plot in plots:
        pictures.append(picture := Picture.of(plot))
        contents |= {f"{plot.name}.svg": picture.svg, f"{plot.name}.png": plot.png()}
    return contents, pictures


def _with_progress(
    plots: Iterable[Plot], progress: Progress, drawn: Mapping[str, list[int]], usual_unit: str
) -> Iterator[Plot]:
    """Pass the plots on, and count those of the programs, layers or clusters that are `drawn` one by one."""

    def counted_unit(plot: Plot) -> str | None:
        return None if plot.number is None else plot.unit or usual_unit

    for unit, own in groupby(plots, counted_unit):
        if unit is None:
            yield from own
            continue
        stage, numbers = f"Drawing the {unit}s", drawn[unit]
        for plot in own:
            progress(stage, numbers.index(plot.number or 0), len(numbers))
            yield plot
        progress(stage, len(numbers), len(numbers))
