"""The report command."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from plaidcli.cli.console import PlainConsole, open_console
from plaidcli.cli.help import Command
from plaidcli.cli.options import field_option, message_options, option, section, stack
from plaidcli.formats import ReadOptions
from plaidcli.results.names import PAGE, TREEVIEW, prefixed
from plaidcli.runtime.steps import begin_step

if TYPE_CHECKING:
    from plaidcli.results.folder import ResultFolder
    from plaidcli.results.result import Result

logger = logging.getLogger(__name__)

saved_result = stack(
    click.argument("folder", metavar="DIR", type=click.Path(path_type=Path)),
    section(
        "Input",
        option("--prefix", metavar="NAME", help="Which result, if the folder holds several."),
        field_option(ReadOptions, "--organism", unset="as in the analysis"),
    ),
)


@click.command(
    cls=Command, short_help="Draw the page and the figures of a saved result.", example="plaidcli report result"
)
@saved_result
@section(
    "Drawing",
    option("--all-figures", is_flag=True, help="Draw every program and layer, and not only the first few."),
)
@message_options
def report(folder: Path, prefix: str | None, organism: str | None, all_figures: bool, quiet: bool) -> None:
    """Draw the page and the figures of a saved result.

    DIR gets report.html, which works offline, each figure as PNG and SVG under figures/, and treeview.cdt for Java
    TreeView. Nothing is refitted, and the matrix is not needed. Results of earlier releases gain symbols and labels.
    """
    from plaidcli.results.load import open_saved
    from plaidcli.results.naming import named

    with open_console(quiet) as console, open_saved(folder, prefix) as (destination, saved):
        add_page(destination, saved, console, all_figures, named(saved, organism))


def add_page(
    folder: "ResultFolder",
    saved: "Result",
    console: PlainConsole,
    all_figures: bool = False,
    changed: "Result | None" = None,
) -> "Result":
    """Draw the result that is `saved` in the open `folder`. A `changed` one takes its place together with the page."""
    from plaidcli.report.drawing import draw_page
    from plaidcli.report.kit.session import drawing_session
    from plaidcli.results.naming import named

    result = named(changed or saved)
    folder.check_free([PAGE, TREEVIEW])
    with drawing_session():
        page = draw_page(result, all_figures=all_figures, progress=console.progress)
    begin_step("Writing the page")
    result = folder.update(saved, result, page.files(folder))
    logger.info("The page is %s", folder.path / prefixed(PAGE, folder.prefix))
    return result


def has_page(result: "Result", folder: "ResultFolder") -> bool:
    return prefixed(PAGE, folder.prefix) in result.report["files"]


def drew_all(result: "Result") -> bool:
    """Tell whether the saved page was drawn with --all-figures."""
    return any(entry.get("all_figures") for entry in result.report["files"].values())
