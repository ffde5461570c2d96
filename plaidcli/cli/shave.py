"""The `shave` command."""

from functools import partial
from typing import Any

import click

from plaidcli.cli.analysis import USUAL_FOR_AN_ANALYSIS, analysis_options, run_analysis
from plaidcli.cli.help import Command
from plaidcli.cli.options import build, field_option, section
from plaidcli.cli.preparation import column_names
from plaidcli.cli.traits import trait_options
from plaidcli.engines.shaving.options import ShaveOptions
from plaidcli.methods import SHAVE

_option = partial(field_option, ShaveOptions)


def _weights(ctx: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r}. Give a number from 0 to 1, or a list such as 0.1,0.5,1.") from None


@click.command(
    cls=Command,
    short_help="Find tight clusters of genes, with or without an outcome.",
    example=r"""
        plaidcli shave matrix.tsv --html -o clusters
        plaidcli shave matrix.tsv --samples patients.tsv \
            --survival-time months --survival-event died -o survival
    """,
    usual=(
        *USUAL_FOR_AN_ANALYSIS,
        *("--clusters", "--classes", "--outcome", "--survival-time", "--survival-event", "--gene-sets", "--jobs"),
    ),
)
@section(
    "Clusters",
    _option("--clusters"),
    _option("--size", metavar="K"),
    _option("--size-rule"),
    _option("--permutations"),
    _option("--gap-null"),
    _option("--fraction", metavar="SHARE"),
    _option("--categorical"),
    _option("--stability"),
)
@section(
    "Outcome (COLUMN is a column of the --samples sheet)",
    _option("--classes", metavar="COLUMN"),
    _option("--outcome", metavar="COLUMN"),
    _option("--survival-time", metavar="COLUMN"),
    _option("--survival-event", metavar="COLUMN"),
    _option("--covariates", metavar="A,B,...", callback=column_names),
    _option("--strata", metavar="COLUMN"),
    _option("--supervision", metavar="ALPHA[,ALPHA...]", callback=_weights),
    _option("--outcome-permutations"),
)
@trait_options(ShaveOptions, ["--trait-subject"])
@analysis_options
def shave(**values: Any) -> None:
    """Find small clusters of genes that rise and fall together, and vary strongly between samples.

    This is gene shaving (Hastie et al. 2000). A gene can be in several clusters, and can follow a cluster's pattern or
    its opposite. With an outcome, the search leans towards clusters that predict it.
    """
    options = build(ShaveOptions, values)

    from plaidcli.analysis.shaving.findings import shave_genes

    run_analysis(SHAVE, shave_genes, options, values)
