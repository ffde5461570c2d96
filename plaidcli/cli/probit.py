"""``plaidcli probit``."""

from functools import partial
from typing import Any

import click

from plaidcli.cli.analysis import USUAL_FOR_AN_ANALYSIS, analysis_options, run_analysis
from plaidcli.cli.help import Command
from plaidcli.cli.options import build, field_option, section
from plaidcli.engines.probit.options import ProbitOptions
from plaidcli.methods import PROBIT

_option = partial(field_option, ProbitOptions)


@click.command(
    cls=Command,
    short_help="Sort genes into clusters by the shape of their profiles.",
    example="plaidcli probit time_course.tsv --top-variable 2000 --html -o clusters",
    usual=(*USUAL_FOR_AN_ANALYSIS, "--clusters", "--variance", "--unordered", "--gene-sets", "--jobs"),
)
@section(
    "Clusters",
    _option("--clusters", metavar="N|A-B"),
    _option("--method"),
    _option("--models", metavar="NAME[,NAME...]|all"),
    _option("--as-published"),
)
@section(
    "Patterns to cluster on",
    _option("--variance", metavar="SHARE[,SHARE...]"),
    _option("--all-eigensamples"),
    _option("--unordered"),
    _option("--space"),
    _option("--uncentered"),
)
@analysis_options
def probit(**values: Any) -> None:
    """Sort genes into clusters by the shape of their profiles (SVD-probit clustering, Liang 2007).

    Each gene goes into one cluster, by how it correlates with the main patterns across all samples. Genes that follow
    no pattern go into a cluster that is marked as scattered. It suits time courses and dose series.
    """
    options = build(ProbitOptions, values)
    from plaidcli.analysis.probit.findings import cluster_probit

    run_analysis(PROBIT, cluster_probit, options, values)
