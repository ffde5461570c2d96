"""Sample sheets and gene sheets: tables of annotations that are joined to a matrix by id."""

import logging
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow.parquet as pq

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.options import DECIMAL_MARKS, ReadOptions
from plaidcli.formats.tables.labels import as_annotation, as_ids, distinct_names, names_ids
from plaidcli.formats.tables.limits import require_small_sheet
from plaidcli.formats.tables.numbers import Notation, is_number, notation_of
from plaidcli.formats.tables.streams import Location, Stream, damage_reported, name_of, open_stream
from plaidcli.formats.tables.text.decoding import Decoder
from plaidcli.formats.tables.text.header import Head, fitted, header_above_labels
from plaidcli.formats.tables.text.lines import Lines
from plaidcli.formats.tables.text.rows import Row, Rows
from plaidcli.formats.tables.typed import index_and_columns, texts_of
from plaidcli.formats.tables.workbook import rows_of, worksheets
from plaidcli.matrix import ExpressionMatrix, Texts

logger = logging.getLogger(__name__)

#: A column with more labels than this is free text.
_MOST_GROUPS = 50


@dataclass(frozen=True)
class _Sheet:
    names: Sequence[str]
    columns: Sequence[Sequence[str]]
    #: The decimal mark that is the custom of this kind of file.
    usual_mark: str = "."
    warnings: Sequence[str] = ()


def with_sheet(
    matrix: ExpressionMatrix, axis: str, source: Location | pd.DataFrame, options: ReadOptions
) -> ExpressionMatrix:
    """`matrix` with the annotations of its "gene" or "sample" `axis`. The sheet's win over the file's of one name."""
    ids, across = (matrix.genes, matrix.samples) if axis == "gene" else (matrix.samples, matrix.genes)
    if isinstance(source, pd.DataFrame):
        name, origin = f"The {axis} sheet", None
        added, warnings = _joined(_frame_sheet(source), axis, ids, across, options)
    else:
        with open_stream(source) as stream:
            added, warnings = _joined(_file_sheet(stream, set(ids), options), axis, ids, across, options)
            name, origin = name_of(source), {"path": str(source), "sha256": stream.sha256()}
    matrix = replace(
        matrix,
        reading={**matrix.reading, f"{axis}_sheet": origin},
        warnings=(*matrix.warnings, *(f"{name}: {warning}" for warning in warnings)),
    )
    if axis == "gene":
        return replace(matrix, gene_annotations={**matrix.gene_annotations, **added})
    return replace(matrix, sample_annotations={**matrix.sample_annotations, **added})


def _file_sheet(stream: Stream, ids: Collection[str], options: ReadOptions) -> _Sheet:
    if stream.binary_format == "parquet":
        with stream.as_file() as file, damage_reported("Parquet"):
            return _frame_sheet(pq.read_table(file).to_pandas())
    if stream.binary_format == "xlsx":
        with stream.as_file() as file:
            tables = [list(rows_of(sheet)) for sheet in worksheets(file).values()]
        return _text_sheet(max(tables, key=lambda rows: sum(_names_one_of(row, ids) for row in rows)), ids)
    decoder = Decoder(stream, options.encoding)
    rows = Rows(Lines(require_small_sheet(decoder.pieces())))
    sheet = _text_sheet(list(rows), ids)
    return replace(
        sheet, usual_mark="," if rows.separator == ";" else ".", warnings=[*decoder.warnings, *sheet.warnings]
    )


def _names_one_of(row: Row, ids: Collection[str]) -> bool:
    return any(cell.strip() in ids for cell in row.cells[:3])


def _frame_sheet(frame: pd.DataFrame) -> _Sheet:
    names, levels = index_and_columns(frame)
    columns = [*levels, *(frame.iloc[:, position] for position in range(frame.shape[1]))]
    return _Sheet(names, [texts_of(column).to_pylist() for column in columns])


def _text_sheet(rows: Sequence[Row], ids: Collection[str]) -> _Sheet:
    head = Head(rows[:2000])
    if (header := header_above_labels(head, ids)) is None:
        raise DataError("The sheet has no header. Add a first line that names the ids and each other column.")
    names = head.names(header)
    below = [row for row in rows if row.line > header.line and (not row.is_comment or head.corner(row) in ids)]
    if long := next((row for row in below if row.reach > len(names)), None):
        raise DataError(
            f"Line {long.line} has {counted(long.reach, 'cell')} where the header has {len(names)}. "
            "Remove the extra cells, or put quotes around text that holds the separator."
        )
    warnings = [
        f"Line {row.line} has fewer cells than the header. Those at its end were read as unknown."
        for row in below
        if len(row.cells) < len(names)
    ]
    cells = [fitted(row.cells, len(names)) for row in below]
    columns = [[row[position] for row in cells] for position in range(head.first, len(names))]
    return _Sheet(names[head.first :], columns, warnings=warnings[:1])


def _joined(
    sheet: _Sheet, axis: str, ids: Texts, across: Texts, options: ReadOptions
) -> tuple[Mapping[str, Texts], list[str]]:
    wanted = dict.fromkeys(ids)
    key = _id_column(sheet, wanted)
    keys = list(as_ids(sheet.columns[key]))
    excess = [name for name in dict.fromkeys(keys) if name not in wanted]
    _require_every_id(axis, list(wanted), keys, excess, across)
    order = _positions(axis, ids.tolist(), keys)
    kept = [
        position
        for position, name in enumerate(sheet.names)
        if position != key and (name or (position and any(map(str.strip, sheet.columns[position]))))
    ]
    names = distinct_names(sheet.names[position] or f"column {position + 1}" for position in kept)
    columns = (as_annotation([sheet.columns[position][row] for row in order], options.missing) for position in kept)
    annotations = dict(zip(names, (_with_points(column, sheet, options) for column in columns), strict=True))
    unused = f"The matrix lacks {counted(len(excess), axis)} of the sheet: {listed(excess)}. Those rows were not used."
    return annotations, [*sheet.warnings, *([unused] if excess else []), *_spelling_warnings(annotations)]


def _id_column(sheet: _Sheet, ids: Collection[str]) -> int:
    """The first, unless another column has more of the ids, as after R or pandas has numbered the rows."""
    order = list(range(len(sheet.columns)))
    if len(order) > 1 and not sheet.names[0] and names_ids(sheet.names[1]):  # row numbers can pass for numeric ids
        order[:2] = 1, 0
    for position in order:
        if set(as_ids(sheet.columns[position])).issuperset(ids):
            if position and sheet.names[0]:
                logger.info("The sheet was joined by its column %r, which holds the ids.", sheet.names[position])
            return position
    return max(order, key=lambda position: len(set(as_ids(sheet.columns[position])) & set(ids)))


def _require_every_id(axis: str, ids: Sequence[str], keys: Sequence[str], excess: Sequence[str], across: Texts) -> None:
    present = set(keys)
    if not (absent := [name for name in ids if name not in present]):
        return
    if len(absent) == len(ids) and present.issuperset(across):
        remedy = "Its ids are those of the matrix's other side: swap --samples and --genes, or check --transpose."
    elif excess:
        remedy = f"It has {listed(excess)} instead. Make the ids in its first column the same as the matrix's."
    else:
        remedy = "Add a row for each, with empty cells for what is unknown."
    raise DataError(
        f"The {axis} sheet lacks {counted(len(absent), axis)} of the matrix: {listed(absent, 10)}. {remedy}"
    )


def _positions(axis: str, ids: list[str], keys: list[str]) -> Sequence[int]:
    if keys == ids:  # a sheet that mirrors the matrix row for row says which repeat is which
        return range(len(ids))
    if twice := [name for name, count in Counter(keys).items() if count > 1 and name]:
        raise DataError(f"The {axis} sheet has more than one row for {listed(twice, 10)}. Keep one row for each id.")
    position_of = {name: position for position, name in enumerate(keys)}
    return [position_of[name] for name in ids]


def _spelling_warnings(annotations: Mapping[str, Texts]) -> Iterator[str]:
    """A slip of the keyboard makes two groups of one."""
    for name, column in annotations.items():
        spellings = defaultdict(list)
        for label in (labels := dict.fromkeys(column.tolist())):
            spellings[unicodedata.normalize("NFKC", label).casefold().removesuffix(".") or label].append(label)
        alike = [group for group in spellings.values() if len(group) > 1]
        if alike and len(labels) <= _MOST_GROUPS:
            yield f"{listed(alike[0])} in the column {name!r} count as different. If they are one, spell them alike."


def _with_points(column: Texts, sheet: _Sheet, options: ReadOptions) -> Texts:
    """Numbers with commas in plain notation, where the kind of file or --decimal says what the commas are."""
    settled = options.decimal is not None or sheet.usual_mark == ","
    if not (settled and any("," in text for text in column) and all(is_number(text) for text in column if text)):
        return column
    with suppress(ValueError, DataError):  # then it stays text, and an analysis that needs numbers will say so
        notation = Notation(DECIMAL_MARKS[options.decimal], True) if options.decimal else notation_of(column, ",")
        return as_ids(text and repr(notation.read(text)).removesuffix(".0") for text in column)
    return column
