"""The report command."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from plaidcli.cli.console import PlainConsole, open_console
from plaidcli.cli.help import Command
from plaidcli.cli.options import message_options, option, section, stack
from plaidcli.results.names import PAGE, TREEVIEW, prefixed
from plaidcli.runtime.steps import begin_step

if TYPE_CHECKING:
    from plaidcli.results.folder import ResultFolder
    from plaidcli.results.result import Result

logger = logging.getLogger(__name__)

saved_result = stack(
    click.argument("folder", metavar="DIR", type=click.Path(path_type=Path)),
    section("Input", option("--prefix", metavar="NAME", help="Which result, if the folder holds several.")),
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
def report(folder: Path, prefix: str | None, all_figures: bool, quiet: bool) -> None:
    """Draw the page and the figures of a saved result.

    DIR gets report.html, which works offline, each figure as PNG and SVG under figures/, and treeview.cdt for Java
    TreeView. Nothing is refitted, and the matrix is not needed.
    """
    from plaidcli.results.load import open_saved

    with open_console(quiet) as console, open_saved(folder, prefix) as (destination, result):
        add_page(destination, result, console, all_figures)


def add_page(folder: "ResultFolder", result: "Result", console: PlainConsole, all_figures: bool = False) -> None:
    """Draw the `result` that is saved in the open `folder`."""
    from plaidcli.report.drawing import draw_page
    from plaidcli.report.kit.session import drawing_session

    folder.check_free([PAGE, TREEVIEW])
    with drawing_session():
        page = draw_page(result, all_figures=all_figures, progress=console.progress)
    begin_step("Writing the page")
    folder.extend(result, page.files(folder))
    logger.info("The page is %s", folder.path / prefixed(PAGE, folder.prefix))
