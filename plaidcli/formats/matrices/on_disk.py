"""The counts of many cells, left in their h5ad or 10x file and read from there a block of cells at a time."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from plaidcli.errors import DataError
from plaidcli.formats.matrices.annotated import open_hdf5
from plaidcli.formats.tables.limits import require_room_for_sparse
from plaidcli.formats.tables.streams import damage_reported
from plaidcli.matrix import Floats, Ints, Mask, Values
from plaidcli.sparse import OnDemand, StoredValues, Tile, assembled, runs_of

#: A matrix with fewer stored values is read at once.
_FEWEST_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class ValuesOnDisk(OnDemand):
    """Some genes and cells of a matrix that is compressed by cells. Whoever asks for single genes loads them all."""

    path: Path
    #: The file's size and time of change when it was first read.
    stamp: tuple[int, int]
    group: str
    #: Where each cell's values start, and where the last one's end.
    starts: Ints
    n_genes: int
    rows: Ints
    #: Ascending.
    columns: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def nbytes(self) -> int:
        return self.loaded.nbytes if "loaded" in vars(self) else 0

    @property
    def T(self) -> Values:
        return self.loaded.T

    @cached_property
    def loaded(self) -> StoredValues:
        """The same values, in memory."""
        n_stored = int(np.diff(self.starts)[self.columns].sum()) * len(self.rows) // self.n_genes
        require_room_for_sparse(*self.shape, n_stored, bytes_per_value=4)
        return StoredValues.of(assembled(self.tiles()))

    def take_rows(self, rows: Mask | Ints | slice) -> Values:
        return self.loaded.take_rows(rows) if "loaded" in vars(self) else replace(self, rows=self.rows[rows])

    def take_columns(self, columns: Ints) -> Values:
        if "loaded" in vars(self) or (np.diff(columns) <= 0).any():
            return self.loaded.take_columns(columns)
        return replace(self, columns=self.columns[columns])

    def tiles(self) -> Iterator[Tile]:
        has_all_genes = np.array_equal(self.rows, np.arange(self.n_genes))
        with self._opened() as file, open_hdf5(file) as store:
            for cells in runs_of(np.diff(self.starts)):
                first, last = np.searchsorted(self.columns, [cells.start, cells.stop]).tolist()
                if first < last:
                    block = self._block(store, cells)
                    if last - first < block.shape[1]:
                        block = block[:, self.columns[first:last] - cells.start]
                    yield Tile(slice(None), slice(first, last), block if has_all_genes else block[self.rows])

    def _rows(self, positions: Ints) -> Floats:
        return self.loaded[positions]

    def _opened(self) -> IO[bytes]:
        if not self.path.is_file() or _stamp_of(self.path.stat()) != self.stamp:
            raise DataError(
                f"{self.path} was changed or removed after it was opened, and its values are read only as they are "
                "needed. Read it again."
            )
        return self.path.open("rb")

    def _block(self, store: Any, cells: slice) -> Any:
        from scipy.sparse import csc_array

        starts = self.starts[cells.start : cells.stop + 1]
        with damage_reported("a sparse matrix"):
            data, indices = (store[self.group][name][starts[0] : starts[-1]] for name in ("data", "indices"))
            offsets = (starts - starts[0]).astype(np.int32)
            block = csc_array((data, indices, offsets), shape=(self.n_genes, len(starts) - 1))
            block.check_format(full_check=True)  # scipy trusts the indices, and would write out of bounds
        block.data = block.data.astype(np.result_type(block.dtype, np.float32), copy=False)
        block.sum_duplicates()
        return block


def left_on_disk(file: IO[bytes], group: Any, n_genes: int, n_cells: int) -> ValuesOnDisk | None:
    """Describe an HDF5 group that is compressed by cells, if it is large and its file can be opened again."""
    name = getattr(file, "name", None)
    with damage_reported("a sparse matrix"):
        data = group.get("data")
        is_large = getattr(data, "shape", None) and data.size >= _FEWEST_VALUES and data.dtype.kind in "iuf"
        if not is_large or not isinstance(name, str | Path) or not Path(name).is_file():
            return None
        starts = group["indptr"][()].astype(np.int64)
    if starts.shape != (n_cells + 1,) or starts[0] or starts[-1] > data.size or (np.diff(starts) < 0).any():
        raise DataError("Its sparse matrix is damaged: the cells' positions do not fit the values. Export it again.")
    stamp = _stamp_of(os.fstat(file.fileno()))
    return ValuesOnDisk(
        Path(name).resolve(), stamp, group.name, starts, n_genes, np.arange(n_genes), np.arange(n_cells)
    )


def _stamp_of(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns
