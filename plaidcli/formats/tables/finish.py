"""From a table as its file holds it to an expression matrix, by the rules that hold for every format."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from plaidcli.errors import DataError, OptionError, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.selection import with_annotation_rows, with_kept_columns
from plaidcli.matrix import ExpressionMatrix, Source, count_missing
from plaidcli.sparse import with_missing

logger = logging.getLogger(__name__)

_HTSEQ_COUNTERS = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
_STAR_COUNTERS = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")
_COUNTERS = {*_HTSEQ_COUNTERS, *(f"__{name}" for name in _HTSEQ_COUNTERS), *_STAR_COUNTERS}


def finish(grid: Grid, options: ReadOptions, path: str | None, sha256: str) -> ExpressionMatrix:
    """Apply the options that do not depend on the format, and record how the file was read."""
    if options.long and "long_rows" not in grid.details:
        raise OptionError("--long does not apply to this input, which is no long table. Leave it out.")
    grid = with_kept_columns(grid, options.keep_columns)
    if options.transpose:
        if isinstance(grid.values, np.ndarray):
            require_room(len(grid.row_ids), len(grid.column_ids), bytes_per_cell=16)
        grid = grid.transposed()
    grid = _without_counters(with_annotation_rows(grid, options))
    grid = _with_markers_missing(grid, options.missing)
    values: Any = np.ascontiguousarray(grid.values) if isinstance(grid.values, np.ndarray) else grid.values
    (n_genes, n_samples), n_missing = values.shape, count_missing(values)
    if n_missing == values.size:
        raise DataError("The table is empty: every value is missing. Check the step that made it.")
    given = {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(options).items()}
    return ExpressionMatrix(
        values,
        grid.row_ids,
        grid.column_ids,
        np.arange(n_genes),
        np.arange(n_samples),
        Source(path, sha256, grid.format, n_genes, n_samples, n_missing),
        grid.row_annotations,
        grid.column_annotations,
        grid.id_name,
        grid.levels,
        {"options": given, **grid.details},
        warnings=grid.warnings,
        declared_groups=grid.declared_groups.intersection(grid.column_annotations),
    )


def has_counters(ids: Sequence[str]) -> bool:
    return not _COUNTERS.isdisjoint(ids)


def _without_counters(grid: Grid) -> Grid:
    """HTSeq and STAR list the reads that they gave to no gene as if they were genes."""
    rows = [row for row, name in enumerate(grid.row_ids) if name in _COUNTERS]
    if not rows:
        return grid
    logger.info("Left out the read counters %s, which are not genes.", listed(grid.row_ids[rows]))
    return grid.without_rows(rows).noting(counters=list(grid.row_ids[rows]))


def _with_markers_missing(grid: Grid, markers: Sequence[str]) -> Grid:
    """A marker such as -999 stands for a missing value however the file spells that number."""
    numbers = []
    for marker in markers:
        with suppress(ValueError):
            numbers.append(float(marker))
    if grid.levels or not numbers:
        return grid
    return replace(grid, values=with_missing(grid.values, numbers))
