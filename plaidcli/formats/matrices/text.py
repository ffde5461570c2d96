"""A matrix from delimited text: look at its head, parse its rows by that plan, and assign its columns."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

import numpy as np

from plaidcli.formats.options import ReadOptions
from plaidcli.formats.registry import MODULES, REGISTRY, SEPARATORS
from plaidcli.formats.tables.assign import assemble
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.parse import BodyReader
from plaidcli.formats.tables.plan import Plan
from plaidcli.formats.tables.rows import Lines, Rows, is_comment
from plaidcli.formats.tables.streams import Decoder, Stream

_MARK_NAMES = {"\t": "tab", ",": "comma", ";": "semicolon", " ": "blanks", ".": "point"}


def read_text(stream: Stream, options: ReadOptions) -> Grid:
    options.refuse("table", "a text file")
    decoder = Decoder(stream, options.encoding)
    rows = Rows(Lines(decoder.pieces()), SEPARATORS.get(options.format or ""), stream.file_name)
    grid = read_rows(rows, options, stream.share_read)
    grid = replace(grid, plan=replace(grid.plan, separator=rows.separator))
    return grid.noting(decoder.warnings, encoding=decoder.encoding, separator=_MARK_NAMES[rows.separator])


def look(rows: Rows, options: ReadOptions) -> Plan:
    """Plan the reading: in the format that the user names, or else in the first that knows these rows."""
    top = f"{rows.file_name.lower()}\n{rows.top}"
    likely = [known.names[0] for known in REGISTRY if any(clue in top for clue in known.clues)]
    names = [options.format] if options.format else likely
    plans = (import_module(MODULES[name]).look(rows, options) for name in (*names, "tsv"))
    return next(filter(None, plans))


def read_rows(rows: Rows, options: ReadOptions, share_read: Callable[[], float | None] = lambda: None) -> Grid:
    grid = _without_notes(assemble(BodyReader(rows, look(rows, options), options).read(share_read), options))
    if tidy := getattr(import_module(MODULES[grid.plan.format]), "tidy", None):
        grid = tidy(grid, options)
    if grid.plan.mark:
        grid = grid.noting(decimal=_MARK_NAMES[grid.plan.mark])
    return grid.noting(header_line=grid.plan.header_line)


def _without_notes(grid: Grid) -> Grid:
    """A spreadsheet fills empty rows and comments with separators, and then they pass for rows of missing values."""
    suspects = [row for row, text in enumerate(grid.row_ids) if not text or is_comment(text)]
    annotated = grid.row_annotations.values()
    return grid.without_rows(
        [row for row in suspects if np.isnan(grid.values[row]).all() and not any(texts[row] for texts in annotated)]
    )
