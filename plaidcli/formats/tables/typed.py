"""Tables whose columns have types: Parquet files, DataFrames and arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.assign import (
    INDEX,
    MEASUREMENTS,
    WHOLE_NUMBERS,
    Body,
    FirstCells,
    are_distinct_words,
    assemble,
    bad_cell_error,
    columns_of,
    with_ids,
)
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import are_row_numbers, as_ids, distinct_names, names_ids, number_text
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.numbers import INFINITE, BadCell, Content, as_cells, cell_reader, contents, mostly_numbers
from plaidcli.formats.tables.plan import Columns, Plan, Role, names_in
from plaidcli.matrix import Values, row_blocks, take_rows

#: The roles are judged on as many rows as those of a text table are.
_FIRST_ROWS = 2000


@dataclass(frozen=True)
class TypedTable:
    """A table whose columns are read when they are asked for."""

    plan: Plan
    n_rows: int
    #: The columns at some positions as one C-contiguous float64 array, or sparse if the table `is_sparse`.
    numbers: Callable[[Sequence[int]], Values]
    text: Callable[[int], pa.Array]
    is_sparse: bool = False


def plan_by_type(
    format_name: str,
    names: Sequence[str],
    kinds: str,
    n_index: int,
    text: Callable[[int], pa.Array],
    options: ReadOptions,
) -> Plan:
    """Plan a table whose first `n_index` columns are a pandas index. `kinds` has numpy's letter for each type.

    An index holds the ids, unless it is one of whole numbers without a name. That is judged as it would be in text.
    """
    numeric = "iuf" if set(kinds[n_index:]) & set("iuf") else "b"  # a flag beside numbers is an annotation
    columns = columns_of(names, [kind in numeric for kind in kinds]).giving(range(n_index), Role.ANNOTATION)

    def cells(position: int) -> list[str]:
        return text(position)[: None if position < n_index else _FIRST_ROWS].to_pylist()

    if not n_index and names:
        columns, doubts = with_ids(columns, cells, options, kind=WHOLE_NUMBERS if kinds[0] in "iu" else MEASUREMENTS)
    elif n_index != 1 or names[0] or kinds[0] not in "iu" or len(names) == 1:
        columns, doubts = columns.giving(range(len(names))[:1], Role.ID), []
    elif are_row_numbers(index := text(0)[:_FIRST_ROWS].to_pylist()) and index[0] == "0":
        columns, doubts = _with_ids_beside_default_index(columns, cells, options), []
    else:
        columns, doubts = with_ids(columns, cells, options, kind=INDEX)
    if n_index == 1 and columns.roles[0] is not Role.ID:
        columns = columns.giving([0], Role.DROPPED)
    return Plan(format_name, columns, doubts=doubts)


def _with_ids_beside_default_index(columns: Columns, cells: FirstCells, options: ReadOptions) -> Columns:
    """Judge a frame without the index that pandas gave it, which serves only if no column plainly holds ids."""
    found, _ = with_ids(columns.giving([0], Role.DROPPED), cells, options, first=1, kind=MEASUREMENTS)
    for at in found.having(Role.ID):
        is_label = at == 1 or (are_distinct_words(cells(at)) and "description" not in columns.names[at].casefold())
        if names_ids(columns.names[at]) or (is_label and columns.having(Role.SAMPLE)):
            return found
    return columns.giving([0], Role.ID)


def read_typed(table: TypedTable, options: ReadOptions) -> Grid:
    options.refuse("header_line", "a table that is not text")
    plan = table.plan.as_asked(options)
    columns = plan.columns
    if options.categorical or not table.is_sparse:
        require_room(table.n_rows, len(columns.names))
    if options.categorical:
        columns = columns.giving(columns.having(Role.SAMPLE), Role.OPEN)
    texts = {position: table.text(position) for position in columns.of_text}
    if columns.having(Role.SAMPLE) and not options.long:
        columns = columns.giving([at for at in columns.having(Role.OPEN) if _are_codes(texts[at])], Role.ANNOTATION)
    samples = columns.having(Role.SAMPLE)
    values = table.numbers(samples) if samples else np.empty((table.n_rows, 0))
    starts = [texts[position][:100] for position in columns.having(Role.OPEN)]
    witnesses = [text for cells in starts if mostly_numbers(contents(cells, ())) for text in cells.to_pylist()]
    reader = cell_reader(witnesses, options)
    body = Body(replace(plan, columns=columns), values, texts, reader, lambda row: f"Row {row + 1}")
    if options.annotation_rows and not options.long:
        body = _without_trait_rows(body, options.annotation_rows)
    _refuse_infinities(body, options.missing)
    return assemble(body, options)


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
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        return pa.array(column.to_numpy()).cast(pa.string())
    cells = zip(column.tolist(), np.asarray(pd.isna(column)), strict=True)
    return as_cells(["" if missing else _text(cell) for cell, missing in cells])


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return number_text(float(cell)) if isinstance(cell, float) else str(cell)


def _are_codes(cells: pa.Array) -> bool:
    """Whole numbers that are stored as text, beside columns of real numbers, are codes and not measurements."""
    known = cells.filter(contents(cells, ()) != Content.MISSING)
    return bool(len(known) and pc.all(pc.utf8_is_decimal(known)).as_py())


def _without_trait_rows(body: Body, lists: Sequence[str]) -> Body:
    """Set aside the rows that --annotation-rows names, before cells of text are read as values."""
    if not body.columns.having(Role.OPEN) or not (id_columns := body.columns.having(Role.ID)):
        return body
    ids = as_ids(body.texts[id_columns[0]].to_pylist())
    is_trait = np.isin(ids, names_in(lists, set(ids)))
    traits = dict(body.plan.annotation_rows)
    for row in np.flatnonzero(is_trait):
        cells = dict(zip(body.columns.having(Role.SAMPLE), map(number_text, body.values[row].tolist()), strict=True))
        cells |= {position: texts[row].as_py() for position, texts in body.texts.items()}
        traits[distinct_names([*traits, ids[row]])[-1]] = [cells.get(at, "") for at in range(len(body.columns.names))]
    kept = np.flatnonzero(~is_trait)
    texts = {position: cells.take(kept) for position, cells in body.texts.items()}
    values = take_rows(body.values, kept)
    plan = replace(body.plan, annotation_rows=traits)
    return Body(plan, values, texts, body.reader, lambda row: body.place(kept[row]))


def _refuse_infinities(body: Body, missing: Sequence[str]) -> None:
    markers = {marker.casefold() for marker in missing}
    refused = [number for number in (np.inf, -np.inf) if str(number) not in markers]
    if not isinstance(body.values, np.ndarray):
        summary = body.values.summary
        if summary.least not in refused and summary.greatest not in refused:
            return
    for block in row_blocks(body.values):
        if np.isinf(body.values[block]).any() and len(found := np.argwhere(np.isin(body.values[block], refused))):
            row, sample = found[0] + (block.start, 0)
            row_id = next((body.texts[position][row].as_py() for position in body.columns.having(Role.ID)), None)
            cell = BadCell(row, str(body.values[row][sample]), INFINITE)
            raise bad_cell_error(body.place(row), body.columns, body.columns.having(Role.SAMPLE)[sample], row_id, cell)
