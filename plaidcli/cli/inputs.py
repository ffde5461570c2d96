"""The options that say how a matrix is read."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from plaidcli.cli.options import build, field_option, section, stack
from plaidcli.formats import FORMATS, ReadOptions, Sheets

if TYPE_CHECKING:
    from plaidcli.matrix import ExpressionMatrix

_reading = partial(field_option, ReadOptions)

input_options = stack(
    click.argument("matrix", metavar="MATRIX...", nargs=-1, required=True),
    section(
        "Input",
        field_option(Sheets, "--samples", metavar="SHEET"),
        _reading("--sheet-id", metavar="COLUMN"),
        _reading("--where", metavar="COLUMN=A,B"),
        field_option(Sheets, "--genes", metavar="SHEET"),
        _reading("--organism"),
        _reading("--format", type=click.Choice(FORMATS, case_sensitive=False), metavar="NAME"),
        _reading("--transpose"),
        _reading("--id-column", metavar="COLUMN"),
        _reading("--drop-columns", metavar="A,B,..."),
        _reading("--keep-columns", metavar="PATTERN"),
        _reading("--annotation-rows", metavar="A,B,..."),
        _reading("--long", metavar="GENE,SAMPLE,VALUE"),
        _reading("--value-column", metavar="NAME"),
    ),
    section(
        "Input that can be read in two ways",
        _reading("--header-line"),
        _reading("--table", metavar="NAME"),
        _reading("--decimal"),
        _reading("--missing", metavar="TEXT"),
        _reading("--encoding", metavar="NAME"),
    ),
)


def input_paths(values: Mapping[str, Any]) -> list[Path]:
    """List all the files and folders that a command reads, none of which it may overwrite."""
    others = [values[name] for name in ("genes", "gene_sets") if values.get(name)]
    return [Path(path) for path in (*values["matrix"], *values["samples"], *others)]


def read_input(values: Mapping[str, Any]) -> "ExpressionMatrix":
    """The matrix that a command's `input_options` describe."""
    from plaidcli.formats import read_matrix

    settings = asdict(build(ReadOptions, values))
    return read_matrix(values["matrix"], samples=values["samples"], genes=values["genes"], **settings)
