"""`draw_page`: from a result to its page and figures, in memory. Importing this module does not load matplotlib."""

from collections.abc import Mapping
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from plaidcli.arguments.public import public
from plaidcli.errors import OptionError, RunError, counted
from plaidcli.report.kit.session import drawing_style
from plaidcli.results.folder import ResultFolder
from plaidcli.results.names import FIGURES, PAGE, TREEVIEW, prefixed
from plaidcli.results.naming import named
from plaidcli.results.result import Result, save_into
from plaidcli.results.serialise import File
from plaidcli.runtime.options import Progress

if TYPE_CHECKING:
    from plaidcli.report.files import Drawing

#: The sandbox keeps the page's script and the notebook apart.
_FRAME = (
    '<iframe title="Page of the result" sandbox="allow-scripts" allow="clipboard-write" '
    'style="width: 100%; height: 48em; border: 1px solid #ccc" srcdoc="{}"></iframe>'
)
#: Without this base, a link within the page would load the notebook into the frame.
_HEAD_IN_A_FRAME = '<head><base href="about:srcdoc">'


@public
def draw_page(result: Result, *, all_figures: bool = False, progress: Progress | None = None) -> "Page":
    """Draw the page and the figures of a result, as `plaidcli report` does. Nothing is refitted or written.

    Your matplotlib backend, rcParams and open figures stay as they are, and have no effect on the drawing.

    Args:
        result: What an analysis, `apply_result`, `enrich_result` or `load_result` gave.
        all_figures: Draw every program and layer, and not only the first few.
        progress: Called as ``progress(stage, done, total)`` while the figures are drawn.

    Returns:
        A page, which shows itself in a notebook. ``page.save("report.html")`` writes it as one file that works
        offline, and ``page.save(folder)`` writes the result with its page and figures, as ``--html`` does.
        ``page.html`` is its text, and ``page.figures`` has the bytes of each figure by name, such as "traits.png".

    Example:
        >>> draw_page(fit_plaid(matrix)).save("report.html")
    """
    with drawing_style():
        from plaidcli.report.files import draw_result

        result = named(result)
        return Page(result, draw_result(result, progress or _no_progress, all_figures), all_figures)


class Page:
    """The page of a result, with its figures."""

    def __init__(self, result: Result, drawing: "Drawing", all_figures: bool) -> None:
        self._result, self._drawing, self._all_figures = result, drawing, all_figures

    def __repr__(self) -> str:
        figures = counted(len(self._drawing.pictures), "figure")
        return f"<Page of a {self._result.method} result, with {figures}. Write it with .save('report.html')>"

    def _repr_html_(self) -> str:
        return _FRAME.format(escape(self.html.replace("<head>", _HEAD_IN_A_FRAME, 1)))

    @cached_property
    def html(self) -> str:
        """The page as one text, which holds its figures and needs no other file."""
        return self._drawing.page(None).decode()

    @property
    def figures(self) -> Mapping[str, bytes]:
        """Each figure as PNG and as SVG, by the name of its file."""
        return self._drawing.figures

    @public
    def save(self, path: str | PathLike[str], *, prefix: str | None = None, table_format: str = "tsv") -> None:
        """Write the page alone, if `path` ends in .html. Any other `path` is a folder for all that --html writes.

        `prefix` and `table_format` are for a folder, as in `Result.save`.
        """
        path = Path(path)
        if path.suffix.lower() in (".html", ".htm"):
            if prefix is not None or table_format != "tsv":
                raise OptionError(f"prefix and table_format are for a folder. Leave them out to write {path} alone.")
            _write_page(path, self.html)
            return
        with ResultFolder(path, prefix) as folder:
            folder.check_free([PAGE, TREEVIEW])
            folder.extend(save_into(folder, self._result, table_format), self.files(folder))

    def files(self, folder: ResultFolder) -> dict[str, File]:
        """Private: the files for a result's folder. They are named without the prefix, which only the links need."""
        contents = {f"{FIGURES}/{name}": content for name, content in self.figures.items()}
        if self._drawing.treeview is not None:
            contents[TREEVIEW] = self._drawing.treeview
        places = folder.places_for(contents)
        links = {name: prefixed(places[f"{FIGURES}/{name}"], folder.prefix) for name in self.figures}
        page = File(self._drawing.page(links), details={"all_figures": True} if self._all_figures else {})
        return {**{name: File(content) for name, content in contents.items()}, PAGE: page}


def _write_page(path: Path, html: str) -> None:
    try:
        path.write_bytes(html.encode())
    except OSError as error:
        raise RunError(f"Cannot write {path}: {error.strerror}. Check its folder and the free space.") from error


def _no_progress(stage: str, done: int, total: int) -> None:
    pass
