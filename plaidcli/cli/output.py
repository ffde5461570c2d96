"""Where a result goes, and what the terminal says of it."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from plaidcli.cli.console import PlainConsole
from plaidcli.cli.options import option, section
from plaidcli.results.names import TABLE_FORMATS

if TYPE_CHECKING:
    from plaidcli.results.result import Result

logger = logging.getLogger(__name__)

output_options = section(
    "Output",
    option(
        "-o",
        "--out",
        required=True,
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="The folder for the result. An earlier result there is replaced, and other files are left alone.",
    ),
    option("--prefix", metavar="NAME", help="Start each file name with NAME, as in NAME.report.json."),
    option("--table-format", type=click.Choice(TABLE_FORMATS), default="tsv", help="The format of the tables."),
    option("--html", is_flag=True, help="Also draw report.html and the figures, as `plaidcli report` does."),
)


def show_findings(result: "Result", console: PlainConsole) -> None:
    """Say what was found, and how sure that is."""
    from plaidcli.results.digest import digest_of

    digest = digest_of(result)
    if digest.findings:
        console.paragraphs(digest.findings)
    if digest.others:
        logger.info("The tables, and the page of --html, have %s.", digest.others)
    if len(digest.table):
        console.table(digest.table)
    for sentence in digest.summary:
        logger.info("%s", sentence)
