"""The apply command."""

import logging
from functools import partial
from pathlib import Path
from typing import Any

import click

from plaidcli.analysis.apply.options import ApplyOptions
from plaidcli.cli.console import open_console
from plaidcli.cli.help import Command
from plaidcli.cli.inputs import input_options, input_paths, read_input
from plaidcli.cli.options import build, command_line, field_option, message_options, section
from plaidcli.cli.output import output_options, show_findings
from plaidcli.cli.preparation import column_names
from plaidcli.cli.report import add_page
from plaidcli.cli.traits import trait_options
from plaidcli.results.names import PAGE
from plaidcli.runtime.steps import begin_step

logger = logging.getLogger(__name__)

_option = partial(field_option, ApplyOptions)


@click.command(
    cls=Command,
    short_help="Score new samples with a saved result, and see if it holds.",
    example=r"""
        plaidcli apply results/first second.tsv --samples second_patients.tsv \
            -o results/second
    """,
    usual=("--out", "--samples", "--transform", "--genes", "--survival-time", "--survival-event", "--html"),
)
@click.argument("saved", metavar="RESULT", type=click.Path(path_type=Path))
@input_options
@section(
    "Making the new samples comparable",
    _option("--transform", metavar="NAME"),
    _option("--collapse", metavar="COLUMN"),
    _option("--adjust", metavar="A,B,...", callback=column_names),
    _option("--preserve", metavar="C,D,...", callback=column_names),
    _option("--match-column", metavar="COLUMN"),
    _option("--center-on"),
    _option("--seed"),
)
@trait_options(ApplyOptions)
@output_options
@message_options
def apply(saved: Path, **values: Any) -> None:
    """Take a saved plaid or shaving RESULT to the new samples in MATRIX, without refitting.

    Each sample gets a score for each program, layer or cluster. Those are tested for whether their genes still go
    together, and against the traits in the sample sheet. RESULT is a folder, or the report.json of one of its results.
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
        folder.check_free([PAGE] if values["html"] else [])
        applied = apply_result(result, read_input(values), options)
        given = {"result": str(saved)} | {name: values[name] for name in ("prefix", "table_format", "html")}
        begin_step("Writing the result")
        applied = save_into(folder, with_command(applied, command_line(), given), table_format)
        show_findings(applied, console)
        logger.info("The result is in %s", folder.path)
        if values["html"]:
            add_page(folder, applied, console)
