"""Tables whose columns have types: Parquet files, DataFrames and arrays."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.cells import BadCell, Content, as_cells, cell_reader, contents, mostly_numbers
from plaidcli.formats.tables.grid import Body, Grid, assemble, bad_cell_error
from plaidcli.formats.tables.labels import annotations_by_name, as_ids, distinct_names, names_ids, number_text
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.numbers import INFINITE
from plaidcli.formats.tables.plan import Columns, Role, names_in, require_long_to_apply
from plaidcli.matrix import Values, row_blocks, take_rows

#: How pandas names a column of several levels in a Parquet file: ('ctl', 'a').
_TUPLE = re.compile(r"\('([^']*(?:', '[^']*)+)'\)")


@dataclass(frozen=True)
class TypedTable:
    n_rows: int
    columns: Columns
    #: The columns at some positions as one C-contiguous float64 array, or sparse if the table `is_sparse`.
    numbers: Callable[[Sequence[int]], Values]
    text: Callable[[int], pa.Array]
    annotation_rows: Mapping[str, Sequence[str]] = field(default_factory=dict)
    is_sparse: bool = False
    #: The `annotation_rows` that are declared categorical.
    declared_groups: frozenset[str] = frozenset()


def roles_by_type(names: Sequence[str], kinds: Sequence[str], n_index: int) -> list[Role]:
    """`kinds` are numpy's letters for the types. The first `n_index` columns are a pandas index."""
    numeric = "iuf" if set(kinds[n_index:]) & set("iuf") else "b"  # a flag beside numbers is an annotation
    roles = [
        Role.ANNOTATION if position < n_index or named else Role.SAMPLE if kind in numeric else Role.OPEN
        for position, (kind, named) in enumerate(zip(kinds, annotations_by_name(names), strict=True))
    ]
    labels = [position for position, role in enumerate(roles) if role is not Role.SAMPLE and kinds[position] != "b"]
    if names and (n_index or names_ids(names[0])):
        roles[0] = Role.ID
    elif labels:
        roles[labels[0]] = Role.ID
    return roles


def read_typed(format_name: str, table: TypedTable, options: ReadOptions) -> Grid:
    options.refuse("header_line", "a table that is not text")
    require_long_to_apply(format_name, options)
    if format_name == "parquet":
        table = _with_tuples_split(table)
    columns = table.columns.as_asked(options)
    if options.categorical or not table.is_sparse:
        require_room(table.n_rows, len(columns.names))
    if options.categorical:
        columns = Columns(columns.names, [Role.OPEN if role is Role.SAMPLE else role for role in columns.roles])
    texts = {position: table.text(position) for position in columns.of_text}
    if not options.long:
        columns = _with_codes_as_annotations(columns, texts)
    samples = columns.having(Role.SAMPLE)
    values = table.numbers(samples) if samples else np.empty((table.n_rows, 0))
    starts = [texts[position][:100] for position in columns.having(Role.OPEN)]
    witnesses = [text for cells in starts if mostly_numbers(contents(cells, ())) for text in cells.to_pylist()]
    reader = cell_reader(witnesses, options)
    body = Body(columns, values, texts, reader, lambda row: f"Row {row + 1}", table.annotation_rows)
    if options.annotation_rows and not options.long:
        body = _without_trait_rows(body, options.annotation_rows)
    _refuse_infinities(body, options.missing)
    return replace(assemble(format_name, body, options), declared_groups=table.declared_groups)


def index_and_columns(frame: pd.DataFrame) -> tuple[list[str], list[pd.Index]]:
    """The names of the index's levels and then of the columns, and the levels themselves."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    labels = [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns]
    return list(as_ids([*("" if level.name is None else str(level.name) for level in levels), *labels])), levels


def column_levels(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Give the levels of a frame's columns as sample annotations, with empty cells for its index."""
    if frame.columns.nlevels == 1:
        return {}
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    names = distinct_names(str(level.name or f"level {number}") for number, level in enumerate(levels, 1))
    padding = [""] * frame.index.nlevels
    return {name: padding + texts_of(level).to_pylist() for name, level in zip(names, levels, strict=True)}


def texts_of(column: pd.Series | pd.Index) -> pa.Array:
    """Whole numbers lose the ``.0`` that pandas gives them beside a missing value."""
    cells = zip(column.tolist(), np.asarray(pd.isna(column)), strict=True)
    return as_cells(["" if missing else _text(cell) for cell, missing in cells])


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _with_codes_as_annotations(columns: Columns, texts: Mapping[int, pa.Array]) -> Columns:
    """Whole numbers that are stored as text, beside columns of real numbers, are codes and not measurements."""
    roles = list(columns.roles)
    if Role.SAMPLE in roles:
        for position in columns.having(Role.OPEN):
            known = texts[position].filter(contents(texts[position], ()) != Content.MISSING)
            if len(known) and pc.all(pc.utf8_is_decimal(known)).as_py():
                roles[position] = Role.ANNOTATION
    return Columns(columns.names, roles)


def _with_tuples_split(table: TypedTable) -> TypedTable:
    """Name columns of several levels as a DataFrame's are named, and make each level a sample annotation."""
    tuples = [_TUPLE.fullmatch(name) for name in table.columns.names]
    samples = table.columns.having(Role.SAMPLE)
    if not samples or not all(tuples[position] for position in samples):
        return table
    parts = [
        found[1].split("', '") if found else [name] for found, name in zip(tuples, table.columns.names, strict=True)
    ]
    levels = zip_longest(*parts, fillvalue="")
    annotations = {f"level {number}": cells for number, cells in enumerate(levels, 1)}
    columns = Columns([" ".join(words).strip() for words in parts], table.columns.roles)
    return replace(table, columns=columns, annotation_rows={**table.annotation_rows, **annotations})


def _without_trait_rows(body: Body, lists: Sequence[str]) -> Body:
    """Set aside the rows that --annotation-rows names, before cells of text are read as values."""
    if not body.columns.having(Role.OPEN) or not (id_columns := body.columns.having(Role.ID)):
        return body
    ids = as_ids(body.texts[id_columns[0]].to_pylist())
    is_trait = np.isin(ids, names_in(lists, set(ids)))
    traits = dict(body.annotation_rows)
    for row in np.flatnonzero(is_trait):
        cells = dict(zip(body.columns.having(Role.SAMPLE), map(number_text, body.values[row].tolist()), strict=True))
        cells |= {position: texts[row].as_py() for position, texts in body.texts.items()}
        traits[distinct_names([*traits, ids[row]])[-1]] = [cells.get(at, "") for at in range(len(body.columns.names))]
    kept = np.flatnonzero(~is_trait)
    texts = {position: cells.take(kept) for position, cells in body.texts.items()}
    values = take_rows(body.values, kept)
    return Body(body.columns, values, texts, body.reader, lambda row: body.place(kept[row]), traits)


def _refuse_infinities(body: Body, missing: Sequence[str]) -> None:
    markers = {marker.casefold() for marker in missing}
    refused = [number for number in (np.inf, -np.inf) if str(number) not in markers]
    for block in row_blocks(body.values):
        if np.isinf(body.values[block]).any() and len(found := np.argwhere(np.isin(body.values[block], refused))):
            row, sample = found[0] + (block.start, 0)
            row_id = next((body.texts[position][row].as_py() for position in body.columns.having(Role.ID)), None)
            cell = BadCell(row, str(body.values[row][sample]), INFINITE)
            raise bad_cell_error(body.place(row), body.columns, body.columns.having(Role.SAMPLE)[sample], row_id, cell)
