"""Values that are stored apart from the tables of their genes and samples, dense or sparse, as in h5ad and 10x."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from plaidcli.errors import DataError, import_extra
from plaidcli.formats.tables.labels import as_ids
from plaidcli.formats.tables.limits import require_room, require_room_for_sparse
from plaidcli.formats.tables.numbers import as_cells
from plaidcli.formats.tables.plan import Columns, Plan, Role
from plaidcli.formats.tables.streams import damage_reported
from plaidcli.formats.tables.typed import TypedTable, texts_of
from plaidcli.matrix import Values, row_blocks, take_columns
from plaidcli.sparse import StoredValues

#: The values as they are stored, and again as float64 with the genes in rows.
_BYTES_PER_CELL = 16


@contextmanager
def open_hdf5(file: IO[bytes]) -> Iterator[Any]:
    h5py = import_extra("h5py", "anndata", "Reading h5ad and 10x .h5 files")
    with damage_reported("HDF5"):
        store = h5py.File(file, "r")
    with store, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata's advice on old files is for those who write them
        yield store


def require_room_for_array(n_genes: int, n_samples: int) -> None:
    """Refuse dense values of this shape before they are read, if they will not fit."""
    require_room(n_genes, n_samples, _BYTES_PER_CELL)


def require_room_for_compressed(n_genes: int, n_samples: int, data: Any) -> None:
    """Refuse a sparse matrix before it is read, if it will not fit. `data` is the HDF5 dataset of its stored values."""
    if not getattr(data, "shape", None):
        raise DataError("Its sparse matrix is damaged: it has no list of values. Export it again.")
    require_room_for_sparse(n_genes, n_samples, data.size, data.dtype.itemsize)


def as_values(stored: Any) -> Values:
    """Check an array or one of scipy's sparse matrices, with genes in rows. A sparse one is changed, to save memory."""
    if stored.dtype.kind not in "biuf":
        raise DataError(f"Its values are of the type {stored.dtype}. Export them as real numbers.")
    if isinstance(stored, np.ndarray):
        return stored
    if stored.format != "coo":
        with damage_reported("a sparse matrix"):
            stored.check_format(full_check=True)  # scipy trusts the indices, and would write out of bounds
        if max(*stored.shape, stored.nnz) <= np.iinfo(np.int32).max:
            stored.indices = stored.indices.astype(np.int32, copy=False)
            stored.indptr = stored.indptr.astype(np.int32, copy=False)
    stored.data = _narrowed(stored.data)
    return StoredValues.of(_by_rows(stored))


def annotated_table(format_name: str, values: Values, genes: pd.DataFrame, samples: pd.DataFrame) -> TypedTable:
    """Make a table of the result of `as_values`."""
    _require_consistent(values, genes, samples)
    labels = [genes.index, *(genes[name] for name in genes)]
    label_names = [str(genes.index.name or "").removeprefix("_index"), *map(str, genes)]
    names = list(as_ids([*label_names, *texts_of(samples.index).to_pylist()]))
    roles = [Role.ID, *[Role.ANNOTATION] * (len(labels) - 1), *[Role.SAMPLE] * len(samples)]
    is_sparse, by_sample = not isinstance(values, np.ndarray), cache(lambda: values.T)

    def numbers(positions: Sequence[int]) -> Values:
        chosen = values if len(positions) == len(samples) else take_columns(values, np.array(positions) - len(labels))
        return chosen if is_sparse else np.ascontiguousarray(chosen, dtype=np.float64)

    def text(position: int) -> pa.Array:
        if position < len(labels):
            return texts_of(labels[position])
        column = by_sample()[position - len(labels)].astype(np.float64)
        return as_cells(["" if np.isnan(value) else repr(value) for value in column.tolist()])

    annotations = {str(name): [""] * len(labels) + texts_of(samples[name]).to_pylist() for name in samples}
    groups = frozenset(str(name) for name in samples if isinstance(samples[name].dtype, pd.CategoricalDtype))
    plan = Plan(format_name, Columns(names, roles), annotation_rows=annotations, declared_groups=groups)
    return TypedTable(plan, len(genes), numbers, text, is_sparse)


def _by_rows(stored: Any) -> Any:
    """Compress a sparse matrix by rows. Several entries for one cell are added up, in double precision."""
    by_rows = stored.tocsr()
    by_rows.sort_indices()
    if by_rows.nnz < stored.nnz or not by_rows.has_canonical_format:
        stored.data = stored.data.astype(np.float64)
        by_rows = stored.tocsr()
        by_rows.sum_duplicates()
    return by_rows


def _narrowed(data: np.ndarray) -> np.ndarray:
    """Give the numbers in single precision if that changes none of them, as it does not with counts."""
    if data.dtype.itemsize <= 4:
        return data
    single = np.empty(len(data), np.float32)
    for block in row_blocks(data[:, None]):
        with np.errstate(over="ignore"):
            single[block] = data[block]
        if not np.array_equal(single[block], data[block], equal_nan=True):
            return data
    return single


def _require_consistent(values: Values, genes: pd.DataFrame, samples: pd.DataFrame) -> None:
    if values.shape != (len(genes), len(samples)):
        raise DataError(
            f"It has {' x '.join(f'{size:,}' for size in values.shape)} values, but names {len(genes):,} genes and "
            f"{len(samples):,} samples. Check that the parts belong together, and export them again."
        )
