"""Reads a sample sheet or a gene sheet as named columns of text, with one row for each id."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TypeAlias

import pandas as pd
import pyarrow.parquet as pq

from plaidcli.errors import DataError, Doubt, counted, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.sheets.features import has_features, read_features
from plaidcli.formats.sheets.names import match_names
from plaidcli.formats.tables.header import Head, header_above_labels
from plaidcli.formats.tables.labels import as_ids, may_number_rows
from plaidcli.formats.tables.limits import require_small_sheet
from plaidcli.formats.tables.numbers import clean
from plaidcli.formats.tables.rows import Lines, Row, Rows, fitted
from plaidcli.formats.tables.streams import Decoder, Location, Stream, damage_reported, name_of, open_stream
from plaidcli.formats.tables.typed import index_and_columns, texts_of
from plaidcli.formats.tables.workbook import refuse_uncalculated, rows_of, uncalculated_cells, worksheets

SheetSource: TypeAlias = Location | pd.DataFrame

NO_HEADER = "The sheet has no header. Add a first line that names the ids and each other column."
#: A header, or a row of sample ids, is looked for among this many rows.
_TOP_ROWS = 50
#: A table with samples in its columns and more rows than this is a matrix, and no sheet.
_MOST_TRAITS = 1000
#: The columns of a worksheet whose ids count for its choice.
_LEFT_COLUMNS = 5
#: The types that cBioPortal declares in a comment above the header.
_DECLARED_TYPES = {"STRING", "NUMBER", "BOOLEAN"}


@dataclass(frozen=True)
class Sheet:
    names: Sequence[str]
    columns: Sequence[Sequence[str]]
    #: The columns that it declares to be categories.
    declared_groups: Collection[str] = ()
    #: The decimal mark that is the custom of this kind of file.
    usual_mark: str = "."
    doubts: Sequence[Doubt] = ()
    #: What was decided for the user.
    notices: Sequence[str] = ()
    #: What messages call it, and its path and checksum if it is a file.
    name: str = ""
    origin: Mapping[str, str] | None = None


def read_sheet(
    source: SheetSource, side: str, ids: Sequence[str], patients: Collection[str], options: ReadOptions
) -> Sheet:
    """Read the sheet about the distinct `ids` of the "gene" or "sample" `side`, or about their `patients`."""
    if isinstance(source, pd.DataFrame):
        return replace(_frame_sheet(source, side, ids), name=f"The {side} sheet")
    with open_stream(source) as stream:
        if stream.binary_format == "parquet":
            with stream.as_file() as file, damage_reported("Parquet"):
                frame = pq.read_table(file).to_pandas()
            sheet = _frame_sheet(frame, side, ids)
        elif stream.binary_format == "xlsx":
            sheet = _workbook_sheet(stream, side, ids, patients)
        elif side == "gene" and has_features(stream.head):
            table = read_features(Decoder(stream, options.encoding).pieces(), ids)
            sheet = Sheet(list(table.columns), list(table.columns.values()), doubts=table.doubts, notices=table.notices)
        else:
            decoder = Decoder(stream, options.encoding)
            rows = Rows(Lines(require_small_sheet(decoder.pieces())))
            sheet = _text_sheet(list(rows), side, ids, patients)
            doubts = [*decoder.warnings, *sheet.doubts]
            sheet = replace(sheet, usual_mark="," if rows.separator == ";" else ".", doubts=doubts)
        return replace(sheet, name=name_of(source), origin={"path": str(source), "sha256": stream.sha256()})


def _frame_sheet(frame: pd.DataFrame, side: str, ids: Sequence[str]) -> Sheet:
    """Take a DataFrame as a sheet, with its index as the first column."""
    names, levels = index_and_columns(frame)
    series = [*levels, *(frame.iloc[:, position] for position in range(frame.shape[1]))]
    columns = [texts_of(column).to_pylist() for column in series]
    if side == "sample" and len(frame) <= _MOST_TRAITS:
        table = [names, *zip(*columns, strict=True)]
        if _has_ids_in_a_row(table, ids):
            return _transposed(table, ids)
    return Sheet(names, columns, [name for name, each in zip(names, series, strict=True) if each.dtype == "category"])


def _workbook_sheet(stream: Stream, side: str, ids: Sequence[str], patients: Collection[str]) -> Sheet:
    """Read the worksheet with most of the ids. Ids in a column win a tie, since the matrix may be there too."""
    with stream.as_file() as file:
        tables = {name: list(rows_of(cells)) for name, cells in worksheets(file).items()}
        formulas = uncalculated_cells(file)

    def ids_held(name: str) -> tuple[int, ...]:
        left = [row.cells[:_LEFT_COLUMNS] for row in tables[name]]
        in_column, in_row = _most_in_a_column(left, ids), _most_in_a_row([row.cells for row in tables[name]], ids)
        return max(in_column, in_row), in_column, _most_in_a_column(left, list(patients))

    chosen = max(tables, key=ids_held) if len(tables) > 1 else next(iter(tables))
    notices = [f"Read the worksheet {chosen!r}, which holds the ids."] if len(tables) > 1 else []
    uncalculated, cells_of = formulas.get(chosen, []), {row.line - 1: row.cells for row in tables[chosen]}
    for cell in uncalculated:
        if cell.column < len(cells_of.get(cell.row, ())):
            cells_of[cell.row][cell.column] = ""  # some programs save a 0 in place of the value
    sheet = _text_sheet(tables[chosen], side, ids, patients)
    if uncalculated and sum(map(any, sheet.columns)) < 2 and not any(_ids_among(each, ids) for each in sheet.columns):
        refuse_uncalculated(chosen, uncalculated, "remove those cells")
    doubt = Doubt(
        "sheet_formulas",
        f"Formulas without their values were read as unknown ({listed((cell.name for cell in uncalculated), 3)}). To "
        "use them, open the workbook in Excel or LibreOffice, recalculate and save it.",
    )
    return replace(
        sheet, notices=[*notices, *sheet.notices], doubts=[*sheet.doubts, *([doubt] if uncalculated else [])]
    )


def _text_sheet(rows: Sequence[Row], side: str, ids: Sequence[str], patients: Collection[str]) -> Sheet:
    head = Head(rows[:2000])
    if side == "sample" and len(rows) <= _MOST_TRAITS:
        table = _without_titles(head)
        if _has_ids_in_a_row(table, ids):
            return _transposed(table, ids)
    header = _header(head, ids, patients)
    names, known = head.names(header), set(ids)
    below = [row for row in rows if row.line > header.line and (not row.is_comment or head.corner(row) in known)]
    if long := next((row for row in below if row.reach > len(names)), None):
        raise DataError(
            f"Line {long.line} has {counted(long.reach, 'cell')} where the header has {len(names)}. "
            "Remove the extra cells, or put quotes around text that holds the separator."
        )
    doubts = [
        Doubt("short_row", f"Line {row.line} has fewer cells than the header. Those at its end were read as unknown.")
        for row in below
        if len(row.cells) < len(names)
    ]
    cells = [fitted(row.cells, len(names)) for row in below]
    columns = [[row[position] for row in cells] for position in range(head.first, len(names))]
    comments = [[cell.strip("# ") for cell in row.cells] for row in head.rows[:_TOP_ROWS] if row.is_comment]
    types = next(filter(_DECLARED_TYPES.issuperset, comments), [])
    declared = [name for name, kind in zip(names, types, strict=False) if kind != "NUMBER"]
    return Sheet(names[head.first :], columns, declared, doubts=doubts[:1])


def _header(head: Head, ids: Sequence[str], patients: Collection[str]) -> Row:
    """Find the header, which stands above the first row that holds an id."""
    top = head.rows[:_TOP_ROWS]
    corners = [head.corner(row) for row in top]
    if first_cells := _ids_among(corners, ids):
        header = header_above_labels(head, first_cells)
    else:  # the ids are in a later column, or the rows are patients
        known = {*ids, *patients}
        first_cells = {head.corner(row) for row in top[1:] if not known.isdisjoint(map(clean, row.cells))}
        header = header_above_labels(head, first_cells) or header_above_labels(head)
    if header is None:
        raise DataError(NO_HEADER)
    return header


def _ids_among(cells: Sequence[str], ids: Sequence[str]) -> set[str]:
    """Give the distinct cells that are one of `ids`, in any form."""
    texts = as_ids(dict.fromkeys(cells))
    return set(texts[match_names(texts.tolist(), ids).positions >= 0])


def _most_in_a_row(table: Sequence[Sequence[str]], ids: Sequence[str]) -> int:
    """Count the ids in the top row that has most. A row too short for half of them does not count."""
    wide = [cells for cells in table[:_TOP_ROWS] if 2 * len(cells) > len(ids)]
    return max((len(_ids_among(cells, ids)) for cells in wide), default=0)


def _most_in_a_column(table: Sequence[Sequence[str]], ids: Sequence[str]) -> int:
    return max((len(_ids_among(cells, ids)) for cells in zip_longest(*table, fillvalue="")), default=0)


def _has_ids_in_a_row(table: Sequence[Sequence[str]], ids: Sequence[str]) -> bool:
    """Tell whether a row holds most of the ids, and no column does."""
    return 2 * _most_in_a_row(table, ids) > len(ids) >= 2 * _most_in_a_column(table, ids)


def _without_titles(head: Head) -> list[list[str]]:
    """Give the cells from the first row that spans the table on, without comments."""
    first = next((row for row in head.rows if head.spans(row)), head.rows[0])
    below = [row.cells for row in head.rows if row.line > first.line and not row.is_comment]
    return [cells[head.first :] for cells in (head.names(first), *below)]


def _transposed(table: Sequence[Sequence[str]], ids: Sequence[str]) -> Sheet:
    """Make a sheet of a table with one sample in each column. The first column of no sample names the rows."""
    is_numbered = may_number_rows(table[0][0], [cells[0] for cells in table[1:]])
    start = 1 if is_numbered and not _ids_among(table[0][1:2], ids) else 0
    rows = [fitted(list(cells), max(map(len, table)))[start:] for cells in table]
    heading_ids = _ids_among(rows[0], ids)
    labels = next((at for at, cell in enumerate(rows[0]) if clean(cell) not in heading_ids), None)
    if labels is None:
        raise DataError("The sheet has one sample in each column. Add a first column that names the rows.")
    names = as_ids(cells.pop(labels) for cells in rows).tolist()
    return Sheet(names, rows, notices=["Read one sample from each column."])
