"""The apply command."""

import logging
from pathlib import Path
from typing import Any

import click

from plaidcli.analysis.apply.options import CENTERS, FEWEST_FOR_A_COHORT, ApplyOptions
from plaidcli.cli.console import open_console
from plaidcli.cli.inputs import input_options, input_paths, read_input
from plaidcli.cli.options import Command, build, command_line, message_options, option, section
from plaidcli.cli.output import output_options, show_findings
from plaidcli.cli.preparation import adjust, preserve
from plaidcli.cli.report import add_page
from plaidcli.cli.traits import TRAITS, survival_event, survival_time, trait_subject
from plaidcli.methods import APPLY_TABLES
from plaidcli.prepare.options import TRANSFORMS
from plaidcli.results.names import PAGE
from plaidcli.runtime.steps import begin_step

logger = logging.getLogger(__name__)


@click.command(cls=Command, short_help="Score new samples with a saved result, and see whether it holds there.")
@click.argument("saved", metavar="RESULT", type=click.Path(path_type=Path))
@input_options
@section(
    "Making the new samples comparable",
    option(
        "--transform",
        type=click.Choice(TRANSFORMS),
        show_default="that of the saved analysis",
        help="For a matrix that comes on another scale than the saved one did.",
    ),
    option("--collapse", metavar="COLUMN", help="Average the new genes by this annotation, and match by it."),
    adjust,
    preserve,
    option(
        "--match-column",
        metavar="COLUMN",
        show_default="the gene ids",
        help="The annotation of the saved genes that holds the ids of MATRIX, such as symbols.",
    ),
    option(
        "--center-on",
        type=click.Choice(CENTERS),
        show_default=f"cohort, from {FEWEST_FOR_A_COHORT} samples on",
        help="Measure each gene from its mean in the new samples, or from its mean in the saved study.",
    ),
    option(
        "--seed", type=int, default=ApplyOptions.seed, help="For the random genes that coherence is tested against."
    ),
)
@section(TRAITS, survival_time, survival_event, trait_subject)
@output_options
@message_options
def apply(saved: Path, **values: Any) -> None:
    """Take a saved plaid or shaving RESULT to the new samples in MATRIX, without refitting.

    Each sample gets a score for each program, layer or cluster. Those are tested for whether their genes still go
    together, and against the traits in the sample sheet. RESULT is a folder, or the report.json of one of its results.

    \b
    plaidcli apply results/first second.tsv --samples second_patients.tsv -o results/second
    """
    options = build(ApplyOptions, values)

    from plaidcli.analysis.apply.findings import apply_result
    from plaidcli.analysis.apply.saved import read_saved
    from plaidcli.analysis.record import with_command
    from plaidcli.results.folder import ResultFolder
    from plaidcli.results.load import load_result_at
    from plaidcli.results.result import check_holds_no_analysis, save_into

    folder, table_format = ResultFolder(values["out"], values["prefix"], input_paths(values)), values["table_format"]
    with open_console(values["quiet"]) as console, folder:
        result = load_result_at(saved)
        read_saved(result)  # an unsuitable result is refused before a large matrix is read
        check_holds_no_analysis(folder)
        folder.check_free([*(f"{table}.{table_format}" for table in APPLY_TABLES), *([PAGE] if values["html"] else [])])
        applied = apply_result(result, read_input(values), options)
        given = {"result": str(saved)} | {name: values[name] for name in ("prefix", "table_format", "html")}
        begin_step("Writing the result")
        applied = save_into(folder, with_command(applied, command_line(), given), table_format)
        show_findings(applied, console)
        logger.info("The result is in %s", folder.path)
        if values["html"]:
            add_page(folder, applied, console)
