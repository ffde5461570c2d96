"""The convert command."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from plaidcli.cli.console import open_console
from plaidcli.cli.help import Command
from plaidcli.cli.inputs import input_options, input_paths, read_input
from plaidcli.cli.options import build, message_options, option, section
from plaidcli.cli.preparation import preparation_options
from plaidcli.errors import OptionError, RunError, counted, listed
from plaidcli.prepare.options import PrepareOptions
from plaidcli.runtime.steps import begin_step

logger = logging.getLogger(__name__)

_ADJUSTMENT_IS_FORGOTTEN = (
    "An analysis of this file will not know that it was adjusted, and may take noise for findings: "
    "give --adjust to the analysis instead."
)


class _Convert(Command):
    """Names the right argument as missing. click takes a lone file for OUTFILE, and would ask for MATRIX."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.MissingParameter as error:
            raise click.UsageError("OUTFILE is missing. Give MATRIX, and then the file to write.", ctx) from error


@click.command(
    cls=_Convert,
    short_help="Prepare a matrix, and write it in another format.",
    example="plaidcli convert counts.xlsx logs.tsv --transform counts",
    usual=("--samples", "--genes", "--transpose", "--drop-columns", "--transform", "--collapse", "--top-variable"),
)
@input_options
@click.argument("outfile", type=click.Path(path_type=Path, readable=False))
@preparation_options
@section(
    "Output",
    option("--plain-gct", is_flag=True, help="Write GCT 1.2 for GSEA, without the annotations that need 1.3."),
)
@message_options
def convert(outfile: Path, plain_gct: bool, **values: Any) -> None:
    """Prepare a matrix, and write it in another format.

    The extension of OUTFILE picks the format. .tsv and .csv hold the ids and values alone, and .cdt, .gct and .parquet
    keep the annotations too. Add .gz, .bz2, .xz or .zst to compress it, or give - for TSV on standard output.
    The annotations gain the built-in symbols with --organism human.
    """
    from plaidcli.formats import for_plain_gct, format_for, formula_warnings, write_matrix
    from plaidcli.genes.ids import with_symbols
    from plaidcli.prepare.diagnosis.diagnose import diagnose
    from plaidcli.prepare.pipeline import prepare_matrix

    format_name, preparation = format_for(outfile), build(PrepareOptions, values)
    if plain_gct and format_name != "gct":
        raise OptionError("--plain-gct applies only to a GCT file. End OUTFILE with .gct, or leave it out.")
    _refuse_overwriting_input(outfile, values)
    with open_console(values["quiet"]) as console:
        matrix = prepare_matrix(read_input(values), preparation)
        if values["organism"] == "human":
            matrix = with_symbols(matrix)
        warnings = [*matrix.warnings, *diagnose(matrix)]
        if preparation.adjust:
            warnings.append(_ADJUSTMENT_IS_FORGOTTEN)
        if plain_gct:
            matrix, left_out = for_plain_gct(matrix)
            if left_out:
                logger.info("Left out the annotations %s, for which GCT 1.2 has no place.", listed(left_out))
        for warning in [*warnings, *formula_warnings(matrix, format_name)]:
            logger.warning("%s", warning)
        begin_step("Writing")
        if str(outfile) == "-":
            console.end_status()  # the matrix may be bound for the same screen
        write_matrix(matrix, outfile)
        shape = f"{counted(len(matrix.genes), 'gene')} x {counted(len(matrix.samples), 'sample')}"
        logger.info("Wrote %s to %s", shape, "standard output" if str(outfile) == "-" else outfile)


def _refuse_overwriting_input(outfile: Path, values: Mapping[str, Any]) -> None:
    """Refuse an OUTFILE that is an input, or a sample's file that came last because OUTFILE was forgotten."""
    from plaidcli.formats import belongs_with

    if not outfile.is_file():
        return
    if any(path.exists() and outfile.samefile(path) for path in input_paths(values)):
        raise RunError(f"{outfile} is an input, and would be overwritten. Choose another name for OUTFILE.")
    if belongs_with(outfile, values["matrix"], values["value_column"]):
        raise RunError(f"{outfile} looks like an input, and would be overwritten. Put a new name last, as OUTFILE.")
