"""The compare command."""

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from plaidcli.cli.console import open_console
from plaidcli.cli.help import Command
from plaidcli.cli.layout import table_lines, terminal_width, wrapped
from plaidcli.cli.options import message_options, option, section

if TYPE_CHECKING:
    from plaidcli.analysis.agreement import Comparison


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
    result with its truth. Samples are matched by id, and genes across kinds of id too. Programs are matched by
    their weights.
    """
    from plaidcli.analysis.comparison import compare_results

    with open_console(quiet):
        comparison = compare_results(first, second)
    if as_json:
        click.echo(json.dumps(asdict(comparison), indent=2))
    else:
        click.echo("\n".join(_lines(comparison, terminal_width(sys.stdout))))


def _lines(comparison: "Comparison", width: int | None) -> Iterator[str]:
    for label, side in comparison.sides().items():
        yield wrapped(side, width, f"{label + ':':<8}")
    yield wrapped(comparison.basis(), width)
    yield ""
    for name, value, meaning in comparison.scores():
        yield wrapped(meaning, width, f"{name:<21}{value:6.3f}  ")
    if comparison.best_matches:
        yield ""
        yield from table_lines(comparison.match_table(), width)
    for sentence in (*comparison.unmatched(), *comparison.about_programs()):
        yield ""
        yield wrapped(sentence, width)
    if len(programs := comparison.program_table()):
        yield ""
        yield from table_lines(programs, width)
