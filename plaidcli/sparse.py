"""Values that stay sparse, and what is computed from them. Only the rows that are asked for become dense.

Code that reads a few rows at a time, as `values[block]`, serves these and arrays alike, and gets the same numbers.
Code whose time is to follow the stored values, and not all cells, reads `tiles`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from plaidcli.errors import DataError, Flag
from plaidcli.matrix import Floats, Ints, Mask, Summary, Values, as_dense, block_height, row_blocks
from plaidcli.runtime.resources import require_memory

#: Computes the rows at some positions, as a new array.
RowMaker = Callable[[Ints], Floats]

#: The most values that a matrix may hold, and the memory that a process takes beside them.
MAX_CELLS, PROCESS_BYTES = 4_000_000_000, 200e6
#: Each pass for some columns makes every row dense again. Columns are taken in at most this many passes.
_MOST_PASSES = 16
_LEAST_CELLS_PER_PASS = 1 << 22
_VALUES_PER_TILE = 1 << 23


@dataclass(frozen=True)
class Tile:
    """A run of genes in all samples, or all genes in a run of samples."""

    genes: slice
    samples: slice
    #: One of scipy's compressed arrays, which its reader may change.
    stored: Any

    def with_data(self, data: Floats) -> Any:
        """Make a sparse array with other numbers in the places of those stored."""
        return type(self.stored)((data, self.stored.indices, self.stored.indptr), shape=self.stored.shape)

    def of_genes(self, numbers: Floats) -> Floats:
        """Give each stored value the number of its gene, from one for every gene of the matrix."""
        return self._along(numbers[self.genes], is_compressed=self.stored.format == "csr")

    def of_samples(self, numbers: Floats) -> Floats:
        """Give each stored value the number of its sample."""
        return self._along(numbers[self.samples], is_compressed=self.stored.format == "csc")

    def _along(self, numbers: Floats, is_compressed: bool) -> Floats:
        return numbers.repeat(np.diff(self.stored.indptr)) if is_compressed else numbers[self.stored.indices]


@dataclass(frozen=True)
class Moments:
    """For each gene, over its known values."""

    n_known: Floats
    #: Those that are not zero.
    n_seen: Floats
    means: Floats
    #: With n in the denominator.
    variances: Floats


class OnDemand(ABC):
    """A matrix that makes its rows when they are asked for."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """The memory that is held."""

    @abstractmethod
    def _rows(self, positions: Ints) -> Floats:
        """Make a few rows."""

    @property
    def size(self) -> int:
        """The number of cells, stored or not."""
        return self.shape[0] * self.shape[1]

    @property
    def T(self) -> Values:
        """The transpose."""
        return self.dense().T

    @cached_property
    def summary(self) -> Summary:
        """The missing values and the range, from one pass."""
        n_missing, least, greatest = 0, np.nan, np.nan
        for numbers, has_zeros in self._numbers():
            n_missing += int(np.count_nonzero(np.isnan(numbers)))
            least = np.fmin.reduce(numbers, axis=None, initial=np.fmin(least, 0) if has_zeros else least)
            greatest = np.fmax.reduce(numbers, axis=None, initial=np.fmax(greatest, 0) if has_zeros else greatest)
        return Summary(n_missing, float(least), float(greatest))

    def tiles(self) -> Iterator[Tile]:
        """Go through the values that are not zero."""
        return _tiles_by_rows(self)

    def _numbers(self) -> Iterator[tuple[Floats, bool]]:
        """Give all values in parts, each with whether it leaves out zeros."""
        for tile in self.tiles():
            yield tile.stored.data.astype(float), tile.stored.nnz < tile.stored.shape[0] * tile.stored.shape[1]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Any) -> Floats:
        """Make these rows dense. They are chosen as an array's are."""
        positions = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else np.arange(len(self))[rows]
        if positions.ndim == 0:
            return self._rows(positions[None])[0]
        if len(positions) <= block_height(self):
            return self._rows(positions)
        return as_dense(self.take_rows(positions))

    def take_rows(self, rows: Mask | Ints | slice) -> Values:
        """Choose rows without making them."""
        positions = np.arange(len(self))[rows]
        return _Computed((len(positions), self.shape[1]), self, partial(_rows_among, self._rows, positions))

    def take_columns(self, columns: Ints) -> Values:
        """Choose columns without making them."""
        return _Computed((len(self), len(columns)), self, partial(_columns_among, self._rows, columns))

    def dense(self) -> Floats:
        """Make all the rows, if there is room for them."""
        _require_room_for_dense(*self.shape, held=self.nbytes)
        return _filled(np.empty(self.shape), self._rows)


@dataclass(frozen=True, eq=False)
class StoredValues(OnDemand):
    """Some rows and columns of a matrix of compressed sparse rows, which has at most one entry for a cell."""

    compressed: Any
    rows: Ints
    columns: Ints | None = None
    #: The numbers that stand for a missing value.
    markers: Sequence[float] = ()

    @classmethod
    def of(cls, compressed: Any) -> "StoredValues":
        """Take all of a matrix."""
        return cls(compressed, np.arange(compressed.shape[0]))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), int(self.compressed.shape[1]) if self.columns is None else len(self.columns)

    @property
    def nbytes(self) -> int:
        return int(self.compressed.data.nbytes + self.compressed.indices.nbytes)

    @property
    def T(self) -> "StoredValues":
        rows = np.arange(self.shape[1]) if self.columns is None else self.columns
        return StoredValues(self.compressed.T.tocsr(), rows, self.rows, self.markers)

    def take_rows(self, rows: Mask | Ints | slice) -> "StoredValues":
        return replace(self, rows=self.rows[rows])

    def take_columns(self, columns: Ints) -> "StoredValues":
        return replace(self, columns=columns if self.columns is None else self.columns[columns])

    def dense(self) -> Floats:
        _require_room_for_dense(*self.shape, held=self.nbytes)
        values = np.empty(self.shape)
        for tile in self.tiles():
            tile.stored.toarray(out=values[tile.genes])
        return values

    def tiles(self) -> Iterator[Tile]:
        if 0 in self.markers:
            yield from super().tiles()
            return
        columns = slice(None) if self.columns is None else _as_a_run(self.columns)
        for genes in runs_of(np.diff(self.compressed.indptr)[self.rows]):
            stored = _crossing(self.compressed, _as_a_run(self.rows[genes]), columns)
            stored.data = with_missing(stored.data.astype(float, copy=False), self.markers)
            yield Tile(genes, slice(None), stored)

    def _rows(self, positions: Ints) -> Floats:
        # scipy's own indexing checks and copies so much that it takes several times as long. numpy, too, is
        # quicker if it need not convert types while it assigns.
        stored = self.compressed
        values = np.zeros((len(positions), stored.shape[1]))
        for line, row in zip(values, self.rows[positions].tolist(), strict=True):
            entries = slice(*stored.indptr[row : row + 2])
            line[stored.indices[entries].astype(np.intp)] = stored.data[entries].astype(np.float64)
        return with_missing(values if self.columns is None else values.take(self.columns, axis=1), self.markers)


@dataclass(frozen=True, eq=False)
class _Computed(OnDemand):
    """Rows that are computed from those of a sparse `source` each time that they are read."""

    extent: tuple[int, int]
    source: Values
    make_rows: RowMaker

    @property
    def shape(self) -> tuple[int, int]:
        return self.extent

    @property
    def nbytes(self) -> int:
        return self.source.nbytes

    def _rows(self, positions: Ints) -> Floats:
        return self.make_rows(positions)

    def _numbers(self) -> Iterator[tuple[Floats, bool]]:
        return ((self[block], False) for block in row_blocks(self))


def computed(source: Values, n_rows: int, make_rows: RowMaker) -> Values:
    """Make a matrix from `source`, a few rows at a time: now if that is dense, and on demand if it is sparse."""
    if isinstance(source, np.ndarray):
        return _filled(np.empty((n_rows, source.shape[1])), make_rows)
    return _Computed((n_rows, source.shape[1]), source, make_rows)


def changed(values: Values, change: Callable[[Floats], Floats], overwrite: bool = False) -> Values:
    """Apply to each row a `change`, which gets copies of a few rows. `overwrite` reuses the memory of an array."""
    make_rows = partial(_changed_rows, values, change)
    if overwrite and isinstance(values, np.ndarray):
        return _filled(values, make_rows)
    return computed(values, len(values), make_rows)


def with_missing(values: Any, markers: Sequence[float]) -> Any:
    """Make NaN of the numbers `markers`, in values as they were read."""
    if isinstance(values, OnDemand):
        stored = values if isinstance(values, StoredValues) else StoredValues.of(assembled(values.tiles()))
        return replace(stored, markers=markers)
    return np.where(np.isin(values, markers), np.nan, values) if markers else values


def submatrix(values: Values, rows: Ints, columns: Ints | slice) -> Floats:
    """Copy out the cells where `rows` and `columns` cross."""
    if isinstance(values, np.ndarray):
        return values[rows, columns] if isinstance(columns, slice) else values[np.ix_(rows, columns)]
    chosen = values.take_rows(rows)
    part = np.empty((len(rows), len(np.arange(values.shape[1])[columns])))
    for block in row_blocks(chosen):
        part[block] = chosen[block][:, columns]
    return part


def column_blocks(values: Values, rows: Ints, cells: int) -> Iterator[tuple[slice, Floats]]:
    """Give these `rows` in a few columns at a time, so that each block has about `cells` cells."""
    n_columns = values.shape[1]
    width = pass_width = max(1, cells // len(rows))
    if not isinstance(values, np.ndarray):
        pass_width = max(width, _LEAST_CELLS_PER_PASS // len(rows), -(-n_columns // _MOST_PASSES))
    for first in range(0, n_columns, pass_width):
        part = submatrix(values, rows, slice(first, first + pass_width))
        for start in range(0, part.shape[1], width):
            block = part[:, start : start + width]
            yield slice(first + start, first + start + block.shape[1]), block


def tiles(values: Values) -> Iterator[Tile]:
    """Go through the values that are not zero, however they are held."""
    return values.tiles() if isinstance(values, OnDemand) else _tiles_by_rows(values)


def runs_of(n_stored: Ints) -> Iterator[slice]:
    """Cut rows or columns that store so many values each into runs that make a tile."""
    edges = np.flatnonzero(np.diff(np.cumsum(n_stored) // _VALUES_PER_TILE)) + 1
    return map(slice, [0, *edges.tolist()], [*edges.tolist(), len(n_stored)])


def assembled(parts: Iterable[Tile]) -> Any:
    """Join tiles into one array of compressed sparse rows."""
    from scipy.sparse import hstack, vstack

    held = list(parts)
    whole = (hstack if held[0].genes == slice(None) else vstack)([tile.stored for tile in held])
    held.clear()
    return whole.tocsr()


def gene_moments(values: Values, weights: Floats | None = None) -> Moments:
    """Summarise each gene. `weights` multiply the samples, and NaN among them leaves a sample out."""
    weights = np.ones(values.shape[1]) if weights is None else weights
    totals = np.zeros((4, len(values)))
    for tile in tiles(values):
        is_used = ~np.isnan(weights[tile.samples]) * 1.0
        data = tile.stored.data * tile.of_samples(np.nan_to_num(weights))
        is_missing = np.isnan(data)
        data[is_missing] = 0
        for total, numbers in zip(totals, (is_missing, data != 0, data, np.square(data)), strict=True):
            total[tile.genes] += tile.with_data(numbers) @ is_used if numbers.any() else 0
    n_known = np.count_nonzero(~np.isnan(weights)) - totals[0]
    means, squares = totals[2:] / np.maximum(n_known, 1)
    return Moments(n_known, totals[1], means, np.maximum(squares - np.square(means), 0))


def sums_over_genes(weights: Floats, values: Values, levels: Floats) -> Floats:
    """Multiply rows of weights with the values less each gene's level. A missing value lies at its level."""
    sums = np.zeros((values.shape[1], len(weights)))
    for genes, samples, part in _parts_without_gaps(values, levels):
        sums[samples] += part.T @ weights[:, genes].T
    sums -= weights @ levels
    return sums.T


def _parts_without_gaps(values: Values, levels: Floats) -> Iterator[tuple[slice, slice, Any]]:
    """Give the values in parts that can be multiplied: sparse if they are stored so, and else dense."""
    if isinstance(values, np.ndarray | _Computed):
        for genes in row_blocks(values, _VALUES_PER_TILE):
            rows = values[genes]
            yield genes, slice(None), np.where(np.isnan(rows), levels[genes, None], rows)
        return
    for tile in tiles(values):
        if (is_missing := np.isnan(tile.stored.data)).any():
            tile.stored.data[is_missing] = tile.of_genes(levels)[is_missing]
        yield tile.genes, tile.samples, tile.stored


def _as_a_run(positions: Ints) -> Ints | slice:
    """Give consecutive positions as a slice, which scipy takes several times as fast."""
    is_run = len(positions) and (np.diff(positions) == 1).all()
    return slice(int(positions[0]), int(positions[-1]) + 1) if is_run else positions


def _crossing(compressed: Any, rows: Ints | slice, columns: Ints | slice) -> Any:
    """Copy out some rows and columns of a sparse matrix."""
    return compressed[rows, columns] if isinstance(columns, slice) else compressed[rows][:, columns]


def _tiles_by_rows(values: Values) -> Iterator[Tile]:
    from scipy.sparse import csr_array

    return (Tile(genes, slice(None), csr_array(values[genes])) for genes in row_blocks(values))


def _filled(values: Floats, make_rows: RowMaker) -> Floats:
    positions = np.arange(len(values))
    for block in row_blocks(values):
        values[block] = make_rows(positions[block])
    return values


def _rows_among(make_rows: RowMaker, chosen: Ints, positions: Ints) -> Floats:
    return make_rows(chosen[positions])


def _columns_among(make_rows: RowMaker, chosen: Ints, positions: Ints) -> Floats:
    return make_rows(positions).take(chosen, axis=1)


def _changed_rows(values: Values, change: Callable[[Floats], Floats], positions: Ints) -> Floats:
    return change(values[positions])


def _require_room_for_dense(n_genes: int, n_samples: int, held: int) -> None:
    """Refuse to make sparse values dense, if they are past the limit or will not fit beside the `held` bytes."""
    work = f"Making {n_genes:,} genes x {n_samples:,} samples dense"
    if n_genes * n_samples > MAX_CELLS:
        raise DataError(
            f"{work} is past the limit of {MAX_CELLS:,} cells. Keep fewer genes with {Flag('--top-variable N')}."
        )
    require_memory(
        PROCESS_BYTES + held + 8 * n_genes * n_samples, work, f"Keep fewer genes with {Flag('--top-variable N')}"
    )
