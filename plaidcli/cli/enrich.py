"""The enrich command."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from plaidcli.cli.console import PlainConsole, open_console
from plaidcli.cli.help import Command
from plaidcli.cli.options import Decorator, command_line, message_options, option, section
from plaidcli.cli.report import add_page, drew_all, has_page, saved_result

if TYPE_CHECKING:
    from plaidcli.analysis.gene_sets import GeneSets
    from plaidcli.results.folder import ResultFolder
    from plaidcli.results.result import Result

logger = logging.getLogger(__name__)


def gene_set_options(*, required: bool) -> Decorator:
    return section(
        "Enrichment",
        option(
            "--gene-sets",
            metavar="FILE.gmt",
            required=required,
            help="Test the genes found against these sets, such as pathways.",
        ),
        option(
            "--match-column",
            metavar="COLUMN",
            unset="the one that matches",
            help="The gene annotation that holds the ids of the gene sets.",
        ),
    )


@click.command(
    cls=Command,
    short_help="Test the genes of a saved result against known gene sets.",
    example="plaidcli enrich result --gene-sets hallmark.gmt",
)
@saved_result
@gene_set_options(required=True)
@message_options
def enrich(
    folder: Path, prefix: str | None, organism: str | None, gene_sets: str, match_column: str | None, quiet: bool
) -> None:
    """Test the programs, layers or clusters of a saved result for enriched gene sets.

    The test is hypergeometric, with the analysed genes as its universe and Benjamini-Hochberg q-values. A program's
    up and down genes are tested apart. DIR gets the table enrichment, with program_enrichment for plaid and
    module_enrichment for shave, in place of earlier ones. The sets become labels where they fit. If DIR has a page,
    that is drawn again.
    """
    from plaidcli.analysis.gene_sets import GeneSets
    from plaidcli.results.load import open_saved

    with open_console(quiet) as console, open_saved(folder, prefix, [Path(gene_sets)]) as (destination, saved):
        sets, redraw = GeneSets.read(gene_sets, match_column), has_page(saved, destination)
        show_enrichment(add_enrichment(destination, saved, sets, console, redraw, organism), console)


def add_enrichment(
    folder: "ResultFolder",
    saved: "Result",
    gene_sets: "GeneSets",
    console: PlainConsole,
    redraw: bool,
    organism: str | None = None,
) -> "Result":
    """Test the result that is `saved` in the open `folder`. Its page stays until a new one is drawn, with `redraw`."""
    from plaidcli.analysis.enrichment import with_enrichment
    from plaidcli.results.naming import named

    result = with_enrichment(named(saved, organism), gene_sets, command_line())
    return add_page(folder, saved, console, drew_all(saved), result) if redraw else folder.update(saved, result, {})


def show_enrichment(result: "Result", console: PlainConsole) -> None:
    """Show the best set of each program or cluster."""
    from plaidcli.results.digest import best_sets_table

    if len(best := best_sets_table(result)):
        console.table(best)
    for sentence in result.report["result"]["enrichment"]["summary"]:
        logger.info("%s", sentence)
