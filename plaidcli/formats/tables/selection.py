"""The rows and columns that the user picks by name, from a table that has been read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plaidcli.errors import DataError, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import distinct_names, number_text
from plaidcli.formats.tables.plan import matching, names_in
from plaidcli.matrix import Texts


def with_kept_columns(grid: Grid, patterns: Sequence[str]) -> Grid:
    """Apply --keep-columns where the samples are not columns of a file, so that the reader could not."""
    if not patterns or "kept_columns" in grid.details:
        return grid
    kept = matching(grid.column_ids.tolist(), patterns)
    others = [position for position in range(len(grid.column_ids)) if position not in kept]
    return grid.without_columns(others).noting(kept_columns=len(kept))


def with_annotation_rows(grid: Grid, options: ReadOptions) -> Grid:
    """Turn the rows that --annotation-rows names into annotations of the samples.

    `grid` has its genes in rows. After --transpose, a name can also be that of a row of the file, which describes
    the genes.
    """
    if not options.annotation_rows:
        return grid
    described = {*grid.column_annotations, *(grid.row_annotations if options.transpose else ())}
    file_rows = grid.column_ids.tolist() if options.transpose else []
    names = names_in(options.annotation_rows, {*grid.row_ids, *file_rows, *described})
    about_genes = [name for name in names if name in file_rows and name not in grid.row_ids]
    # A reader may have taken one of several rows of a name already, and left the others.
    about_samples = [name for name in names if name in grid.row_ids or name not in (*described, *about_genes)]
    grid = _rows_as_annotations(grid, about_samples)
    if about_genes:
        grid = replace(_rows_as_annotations(grid.transposed(), about_genes).transposed(), id_name=grid.id_name)
    if not grid.values.size:
        raise DataError("--annotation-rows leaves no values. Name only the rows that describe the samples.")
    return grid.noting(annotation_rows=names)


def _rows_as_annotations(grid: Grid, names: Sequence[str]) -> Grid:
    rows = sorted({row for name in names for row in _rows_named(grid.row_ids, name)})
    labels = distinct_names([*grid.column_annotations, *(grid.row_ids[row] or f"row {row + 1}" for row in rows)])
    columns = [*grid.column_annotations.values(), *(_texts_of_row(grid, row) for row in rows)]
    return replace(grid.without_rows(rows), column_annotations=dict(zip(labels, columns, strict=True)))


def _rows_named(ids: Texts, name: str) -> list[int]:
    """Find rows by their id, and failing that by their number among the rows of values."""
    if rows := np.flatnonzero(ids == name).tolist():
        return list(rows)
    if name.isdecimal() and 1 <= int(name) <= len(ids):
        return [int(name) - 1]
    raise DataError(f"--annotation-rows: there is no row {name!r}. The rows are {listed(ids, 8)}.")


def _texts_of_row(grid: Grid, row: int) -> Texts:
    texts = [number_text(value) for value in grid.values[row].tolist()]
    return np.array([grid.levels[int(text)] if grid.levels and text else text for text in texts], dtype=object)
