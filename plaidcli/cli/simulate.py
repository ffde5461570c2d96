"""The simulate command."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from plaidcli.cli.console import open_console
from plaidcli.cli.options import Command, Decorator, message_options, option, section
from plaidcli.errors import counted
from plaidcli.simulate.options import EXAMPLE_NAMES, KINDS, Design, design_for

logger = logging.getLogger(__name__)


def _setting(name: str, text: str, **settings: Any) -> Callable[[str], Decorator]:
    kinds = ", ".join(kind for kind, names in KINDS.items() if name in names)
    return option(f"--{name}", default=getattr(Design, name), help=f"{text} For {kinds}.", **settings)


@click.command(cls=Command)
@click.argument("kind", type=click.Choice(list(KINDS)), metavar="KIND")
@section(
    "Output",
    option("-o", "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The folder to write."),
    option("--seed", type=int, default=0, help="The same kind, options and seed give the same files."),
)
@section(
    "Design",
    _setting("genes", "The number of genes."),
    _setting("samples", "The number of samples."),
    _setting("layers", "The number of layers. 0 gives noise alone."),
    _setting("overlap", "The share of its members that a layer has in common with the one before.", metavar="SHARE"),
    _setting("groups", "The number of sample groups."),
    _setting("subjects", "The number of subjects."),
    _setting("times", "The number of time points."),
    _setting("clusters", "The number of gene modules."),
    _setting("signal", "The size of a layer's mean, or the standard deviation of a module's activity."),
    _setting("weakest", "The strength of a module's weakest gene, as a share of its strongest.", metavar="SHARE"),
    _setting("noise", "The standard deviation of the noise."),
    _setting("example", "Which of the paper's examples.", type=click.Choice(EXAMPLE_NAMES)),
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
