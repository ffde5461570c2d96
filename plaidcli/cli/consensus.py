"""`plaidcli consensus`."""

from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from plaidcli.analysis.consensus.options import ConsensusOptions, only_for_a_matrix
from plaidcli.cli.analysis import analysis_options, check_folder, finish, gene_sets_of, run_analysis, save_new
from plaidcli.cli.console import open_console
from plaidcli.cli.help import Command
from plaidcli.cli.inputs import input_paths
from plaidcli.cli.options import build, field_option, section
from plaidcli.cli.traits import trait_options
from plaidcli.errors import OptionError
from plaidcli.formats import ReadOptions, Sheets
from plaidcli.methods import CONSENSUS
from plaidcli.prepare.options import PrepareOptions
from plaidcli.results.names import REPORT, is_report, prefixed
from plaidcli.runtime.options import RunOptions

_option = partial(field_option, ConsensusOptions)

_ONLY_FOR_A_MATRIX = {field.name for options in (Sheets, ReadOptions, PrepareOptions) for field in fields(options)}
_ONLY_FOR_A_MATRIX |= {"backend", "scheduler"}


@click.command(
    cls=Command,
    short_help="Find the programs that recur in several cohorts or donors.",
    example=r"""
        plaidcli consensus results/first results/second results/third \
            --html -o results/shared
        plaidcli consensus cells.h5ad --transform cells --by donor -o atlas
    """,
    usual=("--out", "--min-cohorts", "--html", "--gene-sets", "--by", "--samples", "--transform", "--jobs"),
)
@section(
    "Consensus",
    _option("--by", metavar="COLUMN"),
    _option("--min-cohorts"),
    _option("--max-layers"),
    _option("--permutations"),
    _option("--max-cells"),
)
@trait_options(ConsensusOptions)
@analysis_options
def consensus(**values: Any) -> None:
    """Find the programs that recur in saved results of `plaidcli plaid`, and pool their tests of traits.

    Each RESULT is a folder or a report.json, with its own platform, ids and preparation. No matrix is needed. Given one
    MATRIX and --by, it first fits each level of that column apart, and then also scores every sample.
    """
    options = build(ConsensusOptions, values)
    from plaidcli.analysis.consensus.findings import find_consensus

    if options.by is None:
        _of_results(options, values)
    elif saved := [path for path in map(Path, values["matrix"]) if is_report(path) or is_report(path / REPORT)]:
        raise OptionError(f"--by splits a matrix, but {saved[0]} is a saved result. For saved results, leave --by out.")
    else:
        run_analysis(CONSENSUS, find_consensus, options, values)


next(each for each in consensus.params if each.name == "matrix").metavar = "RESULT... | MATRIX"


def _of_results(options: ConsensusOptions, values: Mapping[str, Any]) -> None:
    """Run the command on saved results. That takes a second or two, so --resume simply does it again."""
    from plaidcli.analysis.consensus.saved import of_saved
    from plaidcli.analysis.consensus.sources import read_sources
    from plaidcli.results.folder import ResultFolder

    folder = ResultFolder(values["out"], values["prefix"], input_paths({**values, "matrix": ()}))
    with open_console(values["quiet"]) as console:
        sources = read_sources(values["matrix"])
        _refuse_matrix_options()
        _refuse_replacing_a_cohort(values)
        with folder:
            check_folder(folder, CONSENSUS, values)
            gene_sets = gene_sets_of(values)
            result = save_new(folder, of_saved(sources, options, RunOptions(seed=values["seed"])), values)
            finish(folder, result, gene_sets, console, values["html"])


def _refuse_matrix_options() -> None:
    context = click.get_current_context()
    for parameter in context.command.params:
        name = str(parameter.name)
        if name in _ONLY_FOR_A_MATRIX and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise only_for_a_matrix(parameter.opts[-1])


def _refuse_replacing_a_cohort(values: Mapping[str, Any]) -> None:
    from plaidcli.results.load import report_at

    replaced = values["out"] / prefixed(REPORT, values["prefix"])
    for given in values["matrix"] if replaced.exists() else ():
        if replaced.samefile(report_at(Path(given))):
            raise OptionError(f"The consensus would replace {given}, one of its cohorts. Choose another --out.")
