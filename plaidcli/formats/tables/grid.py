"""A table as its file holds it. Every reader makes one, and `read_matrix` turns it into a matrix."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Self

import numpy as np
import pyarrow as pa

from plaidcli.errors import DataError, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables import long
from plaidcli.formats.tables.cells import BadCell, Categories, CellReader, Content, contents, mostly_numbers
from plaidcli.formats.tables.labels import as_annotation, as_ids, distinct_names, numbered
from plaidcli.formats.tables.plan import Columns, Role
from plaidcli.matrix import Ints, Texts, Values, as_dense, take_columns, take_rows

#: Text with digits and no word in it, such as ``<0.5``, ``12%`` or ``(3.2)``.
_NEARLY_A_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*")


@dataclass(frozen=True)
class Grid:
    format: str
    values: Values
    row_ids: Texts
    column_ids: Texts
    id_name: str
    row_annotations: Mapping[str, Texts]
    column_annotations: Mapping[str, Texts]
    levels: tuple[str, ...] = ()
    #: What was detected, for `inspect` and report.json.
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    declared_groups: frozenset[str] = frozenset()

    def noting(self, warnings: Sequence[str] = (), **details: Any) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings), details={**self.details, **details})

    def transposed(self) -> "Grid":
        swapped = self.column_ids, self.row_ids, "gene", self.column_annotations, self.row_annotations
        return Grid(self.format, self.values.T, *swapped, self.levels, self.details, self.warnings)

    def without_rows(self, positions: Sequence[int]) -> Self:
        if not len(positions):
            return self
        n_kept = len(self.row_ids) - len(positions)
        # Such rows mostly come last, and then the values need no copy.
        keep: Any = slice(n_kept) if min(positions) == n_kept else np.delete(np.arange(len(self.row_ids)), positions)
        annotations = {name: column[keep] for name, column in self.row_annotations.items()}
        values, ids = take_rows(self.values, keep), self.row_ids[keep]
        return replace(self, values=values, row_ids=ids, row_annotations=annotations)

    def without_columns(self, positions: Sequence[int]) -> Self:
        """Leave out samples, and record them among the dropped columns."""
        if not len(positions):
            return self
        keep = np.delete(np.arange(len(self.column_ids)), positions)
        annotations = {name: column[keep] for name, column in self.column_annotations.items()}
        dropped = [*self.details.get("dropped_columns", ()), *self.column_ids[positions]]
        values, ids = take_columns(self.values, keep), self.column_ids[keep]
        grid = replace(self, values=values, column_ids=ids, column_annotations=annotations)
        return grid.noting(dropped_columns=dropped)


@dataclass(frozen=True)
class Body:
    """The columns of a table as they were read: the samples as `values`, and the others by position as `texts`."""

    columns: Columns
    values: Values
    texts: Mapping[int, pa.Array]
    reader: CellReader
    #: Says where a row stands in the file, such as "Line 7".
    place: Callable[[int], str]
    #: Sample annotations, each with one cell for every column.
    annotation_rows: Mapping[str, Sequence[str]] = field(default_factory=dict)


def assemble(format_name: str, body: Body, options: ReadOptions) -> Grid:
    """Make a grid of the columns that were read."""
    if options.long:
        return _assemble_long(format_name, body, options)
    id_columns = body.columns.having(Role.ID)
    ids = as_ids(body.texts[id_columns[0]].to_pylist()) if id_columns else numbered(len(body.values))
    found = {position: contents(body.texts[position], options.missing) for position in body.columns.having(Role.OPEN)}
    columns = _settled(body.columns, found, options.categorical)
    samples, annotations = columns.having(Role.SAMPLE), columns.having(Role.ANNOTATION)
    _require_samples(body, columns)
    values = _with_late_samples(body, [position for position in samples if position in found], ids)
    names = distinct_names(map(columns.label, annotations))
    id_name = columns.names[id_columns[0]] if id_columns else None
    details: dict[str, Any] = {"kept_columns": len(samples)} if options.keep_columns else {}
    details |= {"id_column": id_name, "dropped_columns": list(map(columns.label, body.columns.having(Role.DROPPED)))}
    return Grid(
        format_name,
        values,
        ids,
        np.array([columns.names[position] for position in samples], dtype=object),
        id_name or "gene",
        {name: as_annotation(body.texts[at].to_pylist()) for name, at in zip(names, annotations, strict=True)},
        {name: as_annotation(cells[at] for at in samples) for name, cells in body.annotation_rows.items()},
        body.reader.sort(as_dense(values)) if isinstance(body.reader, Categories) else (),
        details,
        _doubts(body, samples, [position for position in annotations if position in found]),
    )


def bad_cell_error(place: str, columns: Columns, position: int, row_id: str | None, cell: BadCell) -> DataError:
    where = f"{place}, column {position + 1}"
    names = [f"sample {listed([columns.label(position)])}"]
    if row_id is not None:
        names.insert(0, f"gene {listed([row_id])}")
    return DataError(f"{where} ({', '.join(names)}): {listed([cell.text.strip()])} {cell.complaint}.")


def _assemble_long(format_name: str, body: Body, options: ReadOptions) -> Grid:
    """Spread a long table. Its other columns annotate the samples or the genes, if they vary only with those."""
    columns, chosen = body.columns, body.columns.long_columns(options.long)
    _require_rows(body)
    keys = {at: long.key_of(body.texts[at]) for at in columns.having(Role.ID, Role.ANNOTATION)}
    genes, samples = keys.pop(chosen.gene), reduce(long.Key.crossed, [keys[at] for at in chosen.samples])
    if len(chosen.samples) == 1:
        del keys[chosen.samples[0]]
    others = dict(zip(distinct_names(map(columns.label, keys)), keys.values(), strict=True))
    long.require_one_row_each(genes, samples, body.place, list(others))
    column = as_dense(_with_late_samples(body, columns.having(Role.OPEN), genes.labels[genes.codes]))[:, 0]
    absent_is_zero = not options.categorical and "0" not in options.missing and long.omits_zeros(column)
    values = long.spread(column, genes, samples, absent_is_zero)
    about_samples = long.annotations_of(samples, others)
    about_genes = long.annotations_of(genes, {name: key for name, key in others.items() if name not in about_samples})
    unused = [name for name in others if name not in about_samples and name not in about_genes]
    levels = body.reader.sort(as_dense(values)) if isinstance(body.reader, Categories) else ()
    id_name = columns.names[chosen.gene]
    grid = Grid(
        format_name, values, genes.labels, samples.labels, id_name or "gene", about_genes, about_samples, levels
    )
    grid = grid.noting(
        long.absence_warnings(values.size - len(body.values), absent_is_zero),
        id_column=id_name,
        dropped_columns=[*map(columns.label, columns.having(Role.DROPPED)), *unused],
        long_rows=len(body.values),
    )
    return grid.without_columns(long.samples_to_drop(samples.labels, columns, options.drop_columns))


def _settled(columns: Columns, found: Mapping[int, Ints], categorical: bool) -> Columns:
    roles = list(columns.roles)
    for position, cells in found.items():
        if (cells == Content.MISSING).all():
            roles[position] = Role.SAMPLE if columns.names[position] else Role.DROPPED
        else:
            roles[position] = Role.SAMPLE if categorical or mostly_numbers(cells) else Role.ANNOTATION
    return Columns(columns.names, roles)


def _require_rows(body: Body) -> None:
    if not len(body.values):
        raise DataError("The table is empty: it has no rows of values. Check the step that made it.")


def _require_samples(body: Body, columns: Columns) -> None:
    _require_rows(body)
    samples = columns.having(Role.SAMPLE)
    if not samples:
        first = [f"{listed([columns.label(at)])} starts with {listed([cells[0]])}" for at, cells in body.texts.items()]
        raise DataError(
            f"No column holds numbers ({'; '.join(first[:3]) or 'none is left'}). Check that this is the matrix, and "
            "give --format if its columns were not told apart. Genotypes and the like need `shave --categorical`."
        )
    if unnamed := [position + 1 for position in samples if not columns.names[position]]:
        raise DataError(
            f"Column {unnamed[0]} holds values but has no name in the header. Name it, or leave it out with "
            f"--drop-columns {','.join(map(str, unnamed[:10]))}."
        )


def _with_late_samples(body: Body, late: Sequence[int], ids: Texts) -> Values:
    """The values, with the open columns that proved to be samples in their places."""
    if not late:
        return body.values
    added = np.empty((len(ids), len(late)))
    for index, position in enumerate(late):
        try:
            added[:, index] = body.reader.read(body.texts[position])
        except BadCell as cell:
            raise bad_cell_error(body.place(cell.position), body.columns, position, ids[cell.position], cell) from None
    return np.insert(as_dense(body.values), np.searchsorted(body.columns.having(Role.SAMPLE), late), added, axis=1)


def _doubts(body: Body, samples: Sequence[int], annotations: Sequence[int]) -> tuple[str, ...]:
    """A sample whose cells are mostly spoilt must not pass for an annotation unnoticed."""
    examples = {}
    for position in annotations:
        texts = [text for text in as_annotation(body.texts[position][:1000].to_pylist()) if text]
        numeric = sum(bool(_NEARLY_A_NUMBER.fullmatch(text)) for text in texts)
        if texts and (samples[0] < position < samples[-1] or 5 * numeric >= len(texts)):
            examples[body.columns.label(position)] = max(texts, key=lambda text: not text[-1].isdigit())
    if not examples:
        return ()
    return (
        f"Read as annotations and not as samples, because most of their cells are not numbers: {listed(examples)} "
        f"(with {listed(examples.values(), 3)}). If they are samples, correct the cells or name them with --missing.",
    )
