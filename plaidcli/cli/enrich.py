"""The enrich command."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from plaidcli.cli.console import PlainConsole, open_console
from plaidcli.cli.help import Command
from plaidcli.cli.options import Decorator, command_line, message_options, option, section
from plaidcli.cli.report import add_page, saved_result
from plaidcli.results.names import PAGE, enrichment_table, prefixed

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
            unset="the gene ids",
            help="The gene annotation that holds the ids of the gene sets, such as symbols.",
        ),
    )


@click.command(
    cls=Command,
    short_help="Test the genes of a saved result against known gene sets.",
    example="plaidcli enrich result --gene-sets hallmark.gmt --match-column symbol",
)
@saved_result
@gene_set_options(required=True)
@message_options
def enrich(folder: Path, prefix: str | None, gene_sets: str, match_column: str | None, quiet: bool) -> None:
    """Test the programs, layers or clusters of a saved result for enriched gene sets.

    The test is hypergeometric, with the analysed genes as its universe and Benjamini-Hochberg q-values. A program's
    up and down genes are tested apart. DIR gets the table enrichment, with program_enrichment for plaid and
    module_enrichment for shave, in place of earlier ones. If DIR has a page, that is drawn again.
    """
    from plaidcli.analysis.gene_sets import GeneSets
    from plaidcli.results.load import open_saved

    with open_console(quiet) as console, open_saved(folder, prefix, [Path(gene_sets)]) as (destination, result):
        had_page = prefixed(PAGE, destination.prefix) in result.report["files"]
        result = add_enrichment(destination, result, GeneSets.read(gene_sets, match_column), console)
        if had_page:
            add_page(destination, result, console)


def add_enrichment(folder: "ResultFolder", result: "Result", gene_sets: "GeneSets", console: PlainConsole) -> "Result":
    """Test the `result` that is saved in the open `folder`, and show the best set of each program or cluster."""
    from plaidcli.analysis.enrichment import with_enrichment
    from plaidcli.results.digest import best_sets_table
    from plaidcli.results.folder import with_formula_warning
    from plaidcli.results.serialise import table_files

    table_format = next(entry["format"] for entry in result.report["files"].values() if entry["role"] == "table")
    result = with_formula_warning(with_enrichment(result, gene_sets, command_line()), table_format)
    tables = {name: result[name] for name in map(enrichment_table, result.gene_lists)}
    result = folder.extend(result, table_files(tables, table_format))
    if len(best := best_sets_table(result)):
        console.table(best)
    for sentence in result.report["result"]["enrichment"]["summary"]:
        logger.info("%s", sentence)
    return result
