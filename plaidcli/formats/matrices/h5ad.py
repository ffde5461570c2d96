"""AnnData's h5ad files, whose rows are the samples."""

import warnings
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa

from plaidcli.errors import DataError, import_extra, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.cells import as_cells
from plaidcli.formats.tables.columns import Columns, Role
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import as_ids
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.streams import damage_reported
from plaidcli.formats.tables.typed import TypedTable, read_typed, texts_of
from plaidcli.matrix import Floats

#: The values as they are stored, and again as float64 with the genes in rows.
_BYTES_PER_CELL = 16


def read_h5ad(file: IO[bytes], options: ReadOptions) -> Grid:
    h5py, anndata_io = (import_extra(module, "anndata", "Reading h5ad") for module in ("h5py", "anndata.io"))
    with damage_reported("h5ad"), warnings.catch_warnings(), h5py.File(file, "r") as store:
        warnings.simplefilter("ignore")  # anndata's advice on old files is for those who write them
        name, tables = options.table or "X", _tables(store)
        if name not in tables:
            raise DataError(f"There is no table {name!r}. Choose with --table from {listed(tables, 20)}.")
        element = store[tables[name]]
        n_samples, n_genes = map(int, element.shape if isinstance(element, h5py.Dataset) else element.attrs["shape"])
        require_room(n_genes, n_samples, _BYTES_PER_CELL)
        genes = store["raw/var" if name == "raw" else "var"]
        table = _typed(*map(anndata_io.read_elem, (element, genes, store["obs"])))
        return read_typed("h5ad", table, options).noting(table=name, tables=list(tables))


def _tables(store: Any) -> dict[str, str]:
    """Where each version of the values lies, by the name that --table gives it."""
    if "obs" not in store or "var" not in store:
        raise DataError("This HDF5 file is not AnnData: it has no obs and var. Save the data as h5ad or as a table.")
    paths = {"X": "X", **{name: f"layers/{name}" for name in store.get("layers", ())}, "raw": "raw/X"}
    return {name: path for name, path in paths.items() if path in store}


def _typed(stored: Any, genes: Any, samples: Any) -> TypedTable:
    if stored.shape != (len(samples), len(genes)):
        raise ValueError("obs and var do not match the values")
    if hasattr(stored, "check_format"):  # scipy trusts the indices of a sparse matrix, and would write out of bounds
        stored.check_format(full_check=True)
    labels = [genes.index, *(genes[name] for name in genes)]
    label_names = [str(genes.index.name or "").removeprefix("_index"), *map(str, genes)]
    names = list(as_ids([*label_names, *texts_of(samples.index).to_pylist()]))
    roles = [Role.ID, *[Role.ANNOTATION] * (len(labels) - 1), *[Role.SAMPLE] * len(samples)]

    def numbers(positions: Sequence[int]) -> Floats:
        chosen = stored if len(positions) == len(samples) else stored[np.array(positions) - len(labels)]
        if isinstance(chosen, np.ndarray):
            return np.ascontiguousarray(chosen.T, dtype=np.float64)
        return chosen.T.astype(np.float64).toarray(order="C")

    def text(position: int) -> pa.Array:
        if position < len(labels):
            return texts_of(labels[position])
        return as_cells(["" if np.isnan(value) else repr(value) for value in numbers([position])[:, 0].tolist()])

    annotations = {str(name): [""] * len(labels) + texts_of(samples[name]).to_pylist() for name in samples}
    return TypedTable(len(genes), Columns(names, roles), numbers, text, annotations)
