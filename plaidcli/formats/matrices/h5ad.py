"""AnnData, whose rows are the samples: in h5ad files, also from before anndata 0.7, and in memory."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pandas as pd

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Flag, import_extra, listed
from plaidcli.formats.matrices.annotated import (
    annotated_table,
    as_values,
    open_hdf5,
    require_room_for_array,
    require_room_for_compressed,
)
from plaidcli.formats.matrices.on_disk import left_on_disk
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.limits import require_room_for_sparse
from plaidcli.formats.tables.plan import Role
from plaidcli.formats.tables.streams import damage_reported
from plaidcli.formats.tables.typed import read_typed

logger = logger_for(__name__)

#: Where `.raw` keeps its values and its own genes, today and before anndata 0.7.
_RAW_GENES = {"raw/X": "raw/var", "raw.X": "raw.var"}
#: What the names of maps in obsm hold, the best first.
_EMBEDDINGS = ("umap", "tsne", "draw_graph")


def read(file: IO[bytes], options: ReadOptions) -> Grid | None:
    with open_hdf5(file) as store:
        with damage_reported("HDF5"):
            is_h5ad = "obs" in store and "var" in store
        return _read_store(file, store, options) if is_h5ad else None


def _read_store(file: IO[bytes], store: Any, options: ReadOptions) -> Grid:
    """Read one version of the values from an open HDF5 file."""
    with damage_reported("h5ad"):
        tables = _tables(store)
    name = _chosen(tables, options.table)
    with damage_reported("h5ad"):
        element = store[tables[name]]
        shape = _shape(element)
    if len(shape) != 2:
        raise DataError(f"The table {name!r} is no matrix. Choose another with {Flag('--table')}, or export it again.")
    n_samples, n_genes = map(int, shape)
    on_disk = left_on_disk(file, element, n_genes, n_samples) if _is_by_cells(element) else None
    if on_disk is None:
        _require_room(element, n_genes, n_samples)
    genes, samples = _frame(store, _RAW_GENES.get(tables[name], "var")), _frame(store, "obs")
    values = as_values(_transposed(_element(store, tables[name]), name)) if on_disk is None else on_disk
    grid = read_typed(annotated_table("h5ad", values, genes, samples), options).noting(table=name, tables=[*tables])
    with damage_reported("h5ad"):
        maps = store.get("obsm")
        return _with_embedding(grid, maps if hasattr(maps, "keys") else {}, len(samples))


def is_anndata(data: object) -> bool:
    """Tell whether this is an AnnData. Whoever has one has imported anndata, so it need not be imported here."""
    return isinstance(data, getattr(sys.modules.get("anndata"), "AnnData", ()))


def read_anndata(data: Any, options: ReadOptions) -> Grid:
    """Read one version of the values of an AnnData in memory, as its h5ad file would be read."""
    layers = sorted(name for name in data.layers if name is not None)  # the order in which a file lists them
    tables = _named_tables(data.X is not None, layers, None if data.raw is None else "raw/X")
    name = _chosen(tables, options.table)
    holder = data.raw if tables[name] in _RAW_GENES else data
    stored = data.layers[tables[name].removeprefix("layers/")] if tables[name].startswith("layers/") else holder.X
    values = as_values(_transposed(_own(stored), name))
    table = annotated_table("h5ad", values, _in_memory(holder.var), _in_memory(data.obs))
    return _with_embedding(read_typed(table, options).noting(table=name, tables=[*tables]), data.obsm, data.n_obs)


def _with_embedding(grid: Grid, maps: Mapping[str, Any], n_samples: int) -> Grid:
    """Keep the best map of the samples among those in obsm, if there is one."""
    roles = grid.plan.columns.roles[-n_samples:]
    for name in (name for kind in _EMBEDDINGS for name in maps if kind in name.lower()):
        places = maps[name]
        is_table = hasattr(places, "__array__") and hasattr(places, "dtype") and places.ndim == 2
        if is_table and places.dtype.kind == "f" and places.shape[0] == n_samples and places.shape[1] >= 2:
            return replace(grid, embedding=np.asarray(places)[[role is Role.SAMPLE for role in roles], :2])
    return grid


def _in_memory(part: Any) -> Any:
    """Load a part of an AnnData that is backed by its file, or computed on demand."""
    if hasattr(type(part), "to_memory"):
        return part.to_memory()
    return part.compute() if hasattr(type(part), "compute") else part


def _own(stored: Any) -> Any:
    """Give the values of an AnnData as an array or a sparse matrix that its later changes will not reach."""
    from scipy.sparse import issparse

    stored = _in_memory(stored)
    if not issparse(stored):
        require_room_for_array(*stored.shape[::-1])
        return np.array(np.asarray(stored), order="F")
    require_room_for_sparse(stored.shape[1], stored.shape[0], stored.nnz, stored.dtype.itemsize)
    return stored if stored.format == "csr" else stored.tocsc(copy=True)  # rows are copied as they are sorted by gene


def _transposed(stored: Any, name: str) -> Any:
    if not hasattr(stored, "dtype"):
        raise DataError(f"The table {name!r} is neither a dense nor a sparse matrix. Export it again.")
    return stored.T


def _require_room(element: Any, n_genes: int, n_samples: int) -> None:
    """Refuse a file's table before it is read, if it will not fit."""
    with damage_reported("h5ad"):
        data = element.get("data") if hasattr(element, "keys") else None
    if data is None:
        require_room_for_array(n_genes, n_samples)
    else:
        require_room_for_compressed(n_genes, n_samples, data)


def _tables(store: Any) -> dict[str, str]:
    """Find the versions of the values in a file."""
    raw = next((path for path in _RAW_GENES if path in store), None)
    return _named_tables("X" in store, _layers(store.get("layers", {})), raw)


def _named_tables(has_x: bool, layers: Iterable[str], raw: str | None) -> dict[str, str]:
    """Say where each version of the values lies, by its shortest name that cannot be mistaken."""
    tables = {"X": "X"} if has_x else {}
    for layer in layers:
        tables[f"layers/{layer}" if layer in ("X", "raw") else layer] = f"layers/{layer}"
    return tables | ({"raw": raw} if raw else {})


def _layers(group: Any) -> list[str]:
    """Name the layers. A slash in a layer's name has made a group around it."""
    names = []
    for name in group:
        is_matrix = len(_shape(group[name])) > 0 or not hasattr(group[name], "keys")
        names += [name] if is_matrix else [f"{name}/{inner}" for inner in _layers(group[name])]
    return names


def _chosen(tables: dict[str, str], wanted: str | None) -> str:
    """Find the table that --table names, by its short name or by its place in the file."""
    names = {path: name for name, path in tables.items()} | {name: name for name in tables}
    name = names.get(wanted or "X") or names.get(f"layers/{wanted}")
    if name is None:
        raise DataError(
            f"There is no table {wanted or 'X'!r}. Choose with {Flag('--table')} from {listed(tables, 20)}."
        )
    if f"layers/{name}" in tables:
        logger.info("Read the matrix .%s. The layer of that name is %s.", name, Flag("--table", f"layers/{name}"))
    return name


def _is_by_cells(element: Any) -> bool:
    with damage_reported("h5ad"):
        return hasattr(element, "keys") and str(element.attrs.get("encoding-type")) == "csr_matrix"


def _shape(element: Any) -> tuple[int, ...]:
    if hasattr(element, "shape"):
        return element.shape or ()
    return tuple(np.ravel(element.attrs.get("shape", element.attrs.get("h5sparse_shape", ()))))


def _element(store: Any, path: str) -> Any:
    anndata_io = import_extra("anndata.io", "anndata", "Reading h5ad")
    with damage_reported("h5ad"):
        return anndata_io.read_elem(store[path])


def _frame(store: Any, path: str) -> pd.DataFrame:
    """Read obs or var. Before anndata 0.7 they were arrays of records, whose first field holds the ids."""
    with damage_reported("h5ad"):
        is_array = hasattr(store[path], "dtype")
        frame = store[path][()] if is_array else _element(store, path)
    if isinstance(frame, pd.DataFrame):
        return frame
    if not is_array or not frame.dtype.names:
        raise DataError(f"Its {path} is no table of ids and annotations. Export it again.")
    ids, *others = (name for name in frame.dtype.names if frame[name].ndim == 1)
    columns = {name: _with_categories(store, name, frame[name]) for name in others}
    return pd.DataFrame(columns, pd.Index(frame[ids].tolist(), name=None if ids == "index" else ids))


def _with_categories(store: Any, name: str, column: np.ndarray) -> list[Any] | pd.Categorical:
    """Replace the codes of an old file's categorical column by its categories, which stand under uns."""
    with damage_reported("h5ad"):
        stored = store.get(f"uns/{name}_categories")
        categories = [] if stored is None else np.ravel(stored[()]).tolist()
    if not categories or column.dtype.kind not in "iu" or (column >= len(categories)).any():
        return column.tolist()
    return pd.Categorical([None if code < 0 else categories[code] for code in column])
