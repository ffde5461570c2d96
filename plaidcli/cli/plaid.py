"""`plaidcli plaid`."""

from functools import partial
from typing import Any

import click

from plaidcli.cli.analysis import USUAL_FOR_AN_ANALYSIS, analysis_options, run_analysis
from plaidcli.cli.help import Command
from plaidcli.cli.options import build, field_option, section
from plaidcli.cli.traits import trait_options
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.methods import PLAID

_option = partial(field_option, PlaidOptions)


@click.command(
    cls=Command,
    short_help="Find genes that go up or down together in some of the samples.",
    example=r"""
        plaidcli plaid counts.tsv --samples samples.tsv --transform counts \
            --html -o result
    """,
    usual=(*USUAL_FOR_AN_ANALYSIS, "--max-layers", "--stability", "--subject", "--time", "--gene-sets", "--jobs"),
)
@section(
    "Search",
    _option("--algorithm"),
    _option("--max-layers"),
    _option("--permutations"),
    _option("--tolerate"),
    _option("--null"),
    _option("--search-effects", metavar="TERMS"),
    _option("--small-layers"),
    _option("--stability"),
    _option("--max-cells"),
)
@section(
    "Model",
    _option("--background"),
    _option("--effects", metavar="TERMS[,TERMS...]"),
    _option("--cluster"),
    _option("--unisign"),
    _option("--backfit", metavar="ROUNDS"),
)
@section(
    "Release of members that fit poorly",
    _option("--release", metavar="SHARE"),
    _option("--gene-release", metavar="SHARE"),
    _option("--sample-release", metavar="SHARE"),
    _option("--df-adjust/--no-df-adjust"),
    _option("--prune"),
    _option("--search-release", metavar="SHARE"),
)
@section(
    "Known groups and repeated measures",
    _option("--sample-groups", metavar="COLUMN"),
    _option("--gene-groups", metavar="COLUMN"),
    _option("--supervised-iterations"),
    _option("--start"),
    _option("--subject", metavar="COLUMN"),
    _option("--time", metavar="COLUMN"),
)
@trait_options(PlaidOptions)
@analysis_options
def plaid(**values: Any) -> None:
    """Find layers in MATRIX: sets of genes that are up or down together in a set of samples.

    Layers may overlap, and a gene may be in none. Each is tested against shuffled data. What they have in common is
    reported as programs, with the traits that those go with. MATRIX has genes as rows. If it is not on a log scale
    already, give --transform.
    """
    options = build(PlaidOptions, values)
    from plaidcli.analysis.plaid.findings import fit_plaid

    run_analysis(PLAID, fit_plaid, options, values)
