"""The simulate command."""

import logging
from pathlib import Path
from typing import Any

import click

from plaidcli.cli.console import open_console
from plaidcli.cli.help import Command
from plaidcli.cli.options import Declaration, field_option, message_options, option, section
from plaidcli.errors import counted
from plaidcli.simulate.options import KINDS, Design, design_for

logger = logging.getLogger(__name__)


def _setting(name: str, **settings: Any) -> Declaration:
    """Declare a field of the design, and say which kinds take it."""
    kinds = ", ".join(kind for kind, names in KINDS.items() if name in names)
    return field_option(Design, f"--{name}", remark=f"For {kinds}.", **settings)


@click.command(
    cls=Command,
    short_help="Make up a matrix whose true layers or clusters are known.",
    example="""
        plaidcli simulate plaid -o known
        plaidcli plaid known/matrix.tsv -o known
        plaidcli compare known known
    """,
    usual=("--out", "--seed", "--genes", "--samples", "--layers", "--clusters", "--signal"),
)
@click.argument("kind", type=click.Choice(list(KINDS)), metavar="KIND")
@section(
    "Output",
    option("-o", "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The folder to write."),
    option("--seed", type=int, metavar="N", default=0, help="The same kind, options and seed give the same files."),
)
@section(
    "Design",
    _setting("genes"),
    _setting("samples"),
    _setting("layers"),
    _setting("overlap", metavar="SHARE"),
    _setting("groups"),
    _setting("subjects"),
    _setting("times"),
    _setting("clusters"),
    _setting("signal"),
    _setting("weakest", metavar="SHARE"),
    _setting("noise"),
    _setting("example"),
)
@message_options
def simulate(kind: str, out: Path, seed: int, quiet: bool, **settings: Any) -> None:
    """Write a matrix whose true layers or clusters are known.

    \b
    KIND is one of:
      plaid      overlapping layers
      grouped    layers that hold whole groups of samples
      three-way  layers with time profiles, in subjects measured over time
      shaving    gene modules, with classes, an outcome and survival
      liang      an example of Liang 2007, for probit

    DIR gets matrix.tsv, samples.tsv where the kind has a sample sheet, and the truth that `plaidcli compare` reads.
    """
    from plaidcli.simulate.save import simulate_into

    source = click.get_current_context().get_parameter_source
    given = {name: value for name, value in settings.items() if source(name) is not click.core.ParameterSource.DEFAULT}
    with open_console(quiet, "Simulating"):
        simulation = simulate_into(out, kind, design_for(kind, given), seed)
        n_genes, n_samples = simulation.values.shape
        planted = counted(len(simulation.truth), simulation.unit)
        logger.info("%s holds %s genes x %s samples with %s.", out / "matrix.tsv", f"{n_genes:,}", n_samples, planted)
