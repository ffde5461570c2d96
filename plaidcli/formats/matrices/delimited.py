"""A matrix from delimited text: tell its format, lay it out, and read its rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plaidcli.errors import counted
from plaidcli.formats.matrices.cdt import cdt_layout, is_cdt
from plaidcli.formats.matrices.gct import gct_layout, is_gct
from plaidcli.formats.matrices.geo import geo_layout, is_geo
from plaidcli.formats.matrices.maxquant import maxquant_layout, quantified_proteins
from plaidcli.formats.matrices.perseus import is_perseus, perseus_layout
from plaidcli.formats.matrices.plain import table_layout
from plaidcli.formats.matrices.tools import is_star_by_name, tool_layout, with_tool_noted
from plaidcli.formats.options import SEPARATORS, TOOL_FORMATS, ReadOptions
from plaidcli.formats.tables.cells import Measurements
from plaidcli.formats.tables.finish import has_counters
from plaidcli.formats.tables.grid import Grid, assemble
from plaidcli.formats.tables.parse import BodyReader
from plaidcli.formats.tables.plan import Layout
from plaidcli.formats.tables.rows import Lines, Row, Rows, is_comment
from plaidcli.formats.tables.streams import Decoder, Stream


class _TextFormat(NamedTuple):
    """A format whose first rows have a structure of their own. Any other text is a plain table."""

    recognises: Callable[[Sequence[Row]], bool]
    layout: Callable[[Rows], Layout]


#: Without --format, the first that recognises a file's first rows reads it.
_TEXT_FORMATS = {
    "gct": _TextFormat(is_gct, gct_layout),
    "geo": _TextFormat(is_geo, geo_layout),
    "perseus": _TextFormat(is_perseus, perseus_layout),
    "cdt": _TextFormat(is_cdt, cdt_layout),
    "pcl": _TextFormat(is_cdt, cdt_layout),
}
_MARK_NAMES = {"\t": "tab", ",": "comma", ";": "semicolon", " ": "blanks", ".": "point"}


def read_delimited(stream: Stream, options: ReadOptions) -> Grid:
    options.refuse("table", "a text file")
    decoder = Decoder(stream, options.encoding)
    rows = Rows(Lines(decoder.pieces()), SEPARATORS.get(options.format or ""))
    if options.format is None and options.header_line is None and is_star_by_name(stream.file_name, rows.head()):
        options = replace(options, format="star")
    grid = read_rows(rows, options, stream.share_read)
    return grid.noting(decoder.warnings, encoding=decoder.encoding, separator=_MARK_NAMES[rows.separator])


def read_rows(rows: Rows, options: ReadOptions, share_read: Callable[[], float | None] = lambda: None) -> Grid:
    layout = _layout(rows, options)
    reader = BodyReader(rows, layout, options)
    grid = _without_notes(assemble(layout.format, reader.read(share_read), options))
    if isinstance(reader.reader, Measurements):
        grid = grid.noting(decimal=_MARK_NAMES[reader.reader.notation.mark])
    htseq = options.format == "htseq" or (options.format is None and has_counters(grid.row_ids[-5:].tolist()))
    if htseq and layout.header_line is None and layout.format != "star":
        grid, layout = replace(grid, format="htseq"), replace(layout, warnings=())  # HTSeq is known to write no header
    if layout.format in TOOL_FORMATS:
        grid = with_tool_noted(grid, layout)
    if layout.format == "maxquant":
        grid = quantified_proteins(grid)
    if layout.stated_rows not in (None, n_rows := len(grid.row_ids)):
        found = f"The file states {counted(layout.stated_rows or 0, 'row')} but has {n_rows:,}, which were read."
        grid = grid.noting([f"{found} Check that it is whole."])
    return grid.noting([*layout.warnings, *reader.warnings], header_line=layout.header_line)


def _layout(rows: Rows, options: ReadOptions) -> Layout:
    name = options.format
    if name is None:
        head = rows.head()
        name = next((name for name, known in _TEXT_FORMATS.items() if head and known.recognises(head)), None)
    if name not in _TEXT_FORMATS:
        return tool_layout(rows, options) or maxquant_layout(rows, options) or table_layout(rows, options)
    options.refuse("header_line", f"a {name.upper()} file")
    return _TEXT_FORMATS[name].layout(rows)


def _without_notes(grid: Grid) -> Grid:
    """A spreadsheet fills empty rows and comments with separators, and then they pass for rows of missing values."""
    suspects = [row for row, text in enumerate(grid.row_ids) if not text or is_comment(text)]
    annotated = grid.row_annotations.values()
    return grid.without_rows(
        [row for row in suspects if np.isnan(grid.values[row]).all() and not any(texts[row] for texts in annotated)]
    )
