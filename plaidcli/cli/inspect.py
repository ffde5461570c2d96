"""The inspect command."""

import json
import shlex
import sys
from collections.abc import Mapping
from typing import Any

import click

from plaidcli.cli.console import open_console
from plaidcli.cli.help import Command
from plaidcli.cli.inputs import input_options, read_input
from plaidcli.cli.layout import continued, terminal_width, wrapped
from plaidcli.cli.options import field_option, message_options, option, section
from plaidcli.errors import flag_of
from plaidcli.formats import ReadOptions
from plaidcli.methods import PLAID, SHAVE
from plaidcli.results.text import printable

_NOT_FOR_AN_ANALYSIS = ("matrix", "as_json", "quiet")


@click.command(
    cls=Command,
    short_help="Say how a file is read, and what to run next.",
    example="plaidcli inspect counts.tsv --samples samples.tsv",
    usual=("--samples", "--genes", "--transpose", "--id-column", "--drop-columns", "--keep-columns", "--json"),
)
@input_options
@section(
    "Inspection",
    field_option(ReadOptions, "--categorical"),
    option("--json", "as_json", is_flag=True, help="Print JSON, for scripts."),
)
@message_options
def inspect(**values: Any) -> None:
    """Say how a file is read, and what to run next.

    Prints the format and shape of MATRIX, which columns are ids, annotations and samples, and what looks wrong.
    MATRIX may be - for standard input.
    """
    from plaidcli.prepare.diagnosis.inspection import described, inspection

    with open_console(values["quiet"]):
        seen = inspection(read_input(values))
    seen["next_command"] = _next_command(values, seen["suggested_options"]) if seen["can_be_analysed"] else None
    if values["as_json"]:
        click.echo(json.dumps(seen, indent=2, allow_nan=False))
        return
    verdict = [("Warning", warning) for warning in seen["warnings"]] or [("Warnings", "none")]
    width = terminal_width(sys.stdout)
    lines = [wrapped(text, width, _label(name)) for name, text in [*described(seen), *verdict]]
    if seen["next_command"]:
        lines.append(_next_line(printable(seen["next_command"]), width))
    click.echo("\n".join(lines).encode())


def _label(name: str) -> str:
    return f"{name + ':':<20}"


def _next_line(command: str, width: int | None) -> str:
    """Show the command to copy. Too long for a terminal, it goes on several lines that a shell takes as one."""
    line = _label("Next") + command
    return line if width is None or len(line) <= width else f"Next:\n{continued(command, width)}"


def _next_command(values: Mapping[str, Any], suggested: list[str]) -> str:
    """An analysis that reads the file just as it was read here."""
    method = SHAVE if values["categorical"] else PLAID
    words = ["plaidcli", method.name, *values["matrix"]]
    for name, value in values.items():
        if name not in _NOT_FOR_AN_ANALYSIS and value is not None and value is not False:
            flag = flag_of(name)
            for item in value if isinstance(value, tuple) else [value]:
                words += [flag] if item is True else [flag, str(item)]
    return shlex.join([*words, *suggested, "-o", "result"])
