"""The inspect command."""

import json
import shlex
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import click

from plaidcli.cli.console import open_console
from plaidcli.cli.help import Command
from plaidcli.cli.inputs import input_options, read_input
from plaidcli.cli.layout import continued, terminal_width, wrapped
from plaidcli.cli.options import field_option, message_options, option, section
from plaidcli.errors import Flag, counted, flag_of, listed
from plaidcli.formats import ReadOptions
from plaidcli.methods import PLAID, SHAVE
from plaidcli.results.text import printable

_NOT_FOR_AN_ANALYSIS = ("matrix", "as_json", "quiet")
_MOST_COLUMNS_SHOWN = 40
_DETAILS = {
    "table": "table {!r}",
    "encoding": "{}",
    "separator": "separator {}",
    "decimal": "decimal {}",
    "header_line": "header on line {}",
    "long_rows": "long, with {:,} rows",
}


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

    Prints the format and shape of MATRIX, which columns are ids, annotations and samples, how each column of the
    sample sheet is taken, and what looks wrong. MATRIX may be - for standard input.
    """
    from plaidcli.prepare.diagnosis.inspection import inspection

    with open_console(values["quiet"]):
        seen = inspection(read_input(values))
    seen["next_command"] = _next_command(values, seen["suggested_options"]) if seen["can_be_analysed"] else None
    if values["as_json"]:
        click.echo(json.dumps(seen, indent=2, allow_nan=False))
        return
    verdict = [("Warning", warning) for warning in seen["warnings"]] or [("Warnings", "none")]
    width = terminal_width(sys.stdout)
    lines = [wrapped(text, width, _label(name)) for name, text in [*_described(seen), *verdict] if text]
    if seen["next_command"]:
        lines.append(_next_line(printable(seen["next_command"]), width))
    click.echo("\n".join(lines).encode())


def _described(seen: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Give an inspection as labelled lines, of which some may be empty."""
    reading = seen["reading"]
    details = [form.format(reading[key]) for key, form in _DETAILS.items() if reading.get(key)]
    ids = "none" if seen["id_column"] is None else repr(seen["id_column"]) if seen["id_column"] else "has no name"
    return [
        ("File", seen["path"]),
        ("Format", ", ".join([seen["format"], *reading["compression"], *details])),
        ("Shape", f"{counted(seen['n_genes'], 'gene')} x {counted(seen['n_samples'], 'sample')}"),
        ("Id column", ids),
        ("Genes", listed(seen["first_genes"]) + (" ..." if seen["n_genes"] > 5 else "")),
        ("Samples", listed(seen["samples"], 8)),
        ("Gene annotations", listed(seen["gene_annotations"], _MOST_COLUMNS_SHOWN) or "none"),
        ("Human genes", seen["genes_known_by"] and f"known by {seen['genes_known_by']}"),
        *_sheet_lines(seen),
        ("Left out", listed([*reading.get("dropped_columns", ()), *reading.get("counters", ())], 8)),
        ("Other tables", listed([name for name in reading.get("tables", ()) if name != reading["table"]], 8)),
        ("Missing", f"{counted(seen['n_missing'], 'value')} ({seen['missing_share']:.2%})"),
        ("Levels", listed(seen["levels"], 32)) if seen["levels"] else ("Range", f"{seen['min']:g} to {seen['max']:g}"),
    ]


def _sheet_lines(seen: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Say how each column of the sample sheet was taken, and which of them describe survival."""
    columns = [f"{listed([column['name']])}: {column['text']}" for column in seen["sample_columns"]]
    if (n_more := len(columns) - _MOST_COLUMNS_SHOWN) > 0:
        columns[_MOST_COLUMNS_SHOWN:] = [f"and {n_more:,} more, which --json lists"]
    for position, text in enumerate(columns or ["none"]):
        yield "" if position else "Sample annotations", text
    for position, pair in enumerate(seen["survival"]):
        yield ("", "or, for another end point,") if position else ("Survival", "To test it, add")
        yield "", Flag("--survival-time", pair["time"]).shown
        yield "", Flag("--survival-event", pair["event"]).shown


def _label(name: str) -> str:
    return f"{name and name + ':':<20}"


def _next_line(command: str, width: int | None) -> str:
    """Show the command to copy. Too long for a terminal, it goes on several lines that a shell takes as one."""
    line = _label("Next") + command
    return line if width is None or len(line) <= width else f"Next:\n{continued(command, width)}"


def _next_command(values: Mapping[str, Any], suggested: list[str]) -> str:
    """An analysis that reads the file just as it was read here."""
    method = SHAVE if values["categorical"] else PLAID
    paths = [f"./{path}" if path.startswith("-") and path != "-" else path for path in values["matrix"]]
    words = ["plaidcli", method.name, *paths]
    for name, value in values.items():
        if name not in _NOT_FOR_AN_ANALYSIS and value is not None and value is not False:
            flag = flag_of(name)
            for item in value if isinstance(value, tuple) else [value]:
                words += [flag] if item is True else [flag, str(item)]
    return shlex.join([*words, *suggested, "-o", "result"])
