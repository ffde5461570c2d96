"""The compare command."""

import json
import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from plaidcli.cli.console import open_console, printable
from plaidcli.cli.help import Command
from plaidcli.cli.options import message_options, option, section
from plaidcli.errors import counted
from plaidcli.results.names import TRUTH

if TYPE_CHECKING:
    from plaidcli.analysis.comparison import Comparison

logger = logging.getLogger(__name__)


@click.command(
    cls=Command,
    short_help="Say how far two results agree, or a result and a known truth.",
    example="plaidcli compare results/first results/second",
)
@click.argument("first", type=click.Path(path_type=Path))
@click.argument("second", type=click.Path(path_type=Path))
@section("Output", option("--json", "as_json", is_flag=True, help="Print the comparison as JSON."))
@message_options
def compare(first: Path, second: Path, as_json: bool, quiet: bool) -> None:
    """Score the agreement between two results, or between a result and a truth.

    FIRST and SECOND are each a result's folder, its report.json (which picks one of several prefixes), a folder from
    `plaidcli simulate`, its truth.json, or a GMT file. SECOND is the reference. Give one folder twice to compare its
    result with its truth. Genes and samples are matched by id.
    """
    from plaidcli.analysis.comparison import compare_groups
    from plaidcli.analysis.groups import load_groups

    with open_console(quiet):
        has_truth = (second / TRUTH).is_file()
        if has_truth and first.is_dir() and first.samefile(second):
            second /= TRUTH
        found, reference = load_groups(first), load_groups(second)
        if has_truth and reference.kind == "result":
            logger.info("%s holds a truth too. To compare with that, give %s.", second, second / TRUTH)
        comparison = compare_groups(found, reference)
    click.echo(json.dumps(asdict(comparison), indent=2) if as_json else printable("\n".join(_lines(comparison))))


def _lines(comparison: "Comparison") -> Iterator[str]:
    yield f"First:  {_side(comparison.first)}"
    yield f"Second: {_side(comparison.second)}"
    genes, samples = counted(comparison.common_genes, "gene id"), comparison.common_samples
    common = f"{genes} and {counted(samples, 'sample')}" if samples else genes
    yield f"Compared by their {comparison.compared}, on {common} in common.\n"
    yield f"Consensus score      {comparison.consensus:6.3f}  one-to-one agreement: 1 is identical, 0 disjoint"
    yield f"Recovery             {comparison.recovery:6.3f}  how much of the second is in the first"
    yield f"Relevance            {comparison.relevance:6.3f}  how much of the first is in the second"
    if comparison.adjusted_rand_index is not None:
        yield f"Adjusted Rand index  {comparison.adjusted_rand_index:6.3f}  1 is identical, 0 chance"
    if comparison.best_matches:
        yield "\n" + _match_table(comparison)
    if missed := [str(match.name) for match in comparison.best_matches_of_second if match.match is None]:
        yield f"\nOf the second, without any match: {counted(len(missed), comparison.second['unit'])} ({_few(missed)})"


def _side(side: Mapping[str, Any]) -> str:
    return f"{side['path']} ({side['kind']}, {counted(side['count'], side['unit'])})"


def _few(names: list[str]) -> str:
    return ", ".join(names[:20] + ["..."] * (len(names) > 20))


def _match_table(comparison: "Comparison") -> str:
    import pandas as pd

    matches = comparison.best_matches
    columns = {
        comparison.first["unit"]: [match.name for match in matches],
        "best match": ["none" if match.match is None else match.match for match in matches],
        "Jaccard": [f"{match.jaccard:.3f}" for match in matches],
        "genes shared": [f"{match.shared_genes} of {match.n_genes}" for match in matches],
    }
    if comparison.compared == "cells":
        columns["samples shared"] = [f"{match.shared_samples} of {match.n_samples}" for match in matches]
    return str(pd.DataFrame(columns).to_string(index=False, col_space={name: len(name) + 1 for name in columns}))
