"""The counts of 10x Genomics' Cell Ranger, versions 2 and later: a folder of three files, or one .h5 file."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, listed
from plaidcli.formats.matrices.annotated import annotated_table, as_values, require_room_for_compressed
from plaidcli.formats.matrices.folders import StoredFile, listed_paths, uncompressed_name
from plaidcli.formats.matrices.matrix_market import read_matrix_market
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.rows import Lines, Rows
from plaidcli.formats.tables.streams import Decoder, damage_reported, open_stream
from plaidcli.formats.tables.typed import read_typed, texts_of
from plaidcli.matrix import Values, take_rows

logger = logging.getLogger(__name__)

_MATRIX = "matrix.mtx"
_FEATURE_COLUMNS = ("gene_id", "gene_name", "feature_type")
#: Our names for the features' columns, and their places in an .h5 file of version 3 and of version 2.
_H5_FEATURES = {
    "gene_id": ("features/id", "genes"),
    "gene_name": ("features/name", "gene_names"),
    "feature_type": ("features/feature_type",),
    "genome": ("features/genome",),
}
_GENE_EXPRESSION = "Gene Expression"


class TenxFiles(NamedTuple):
    matrix: str
    features: str
    barcodes: str


class _Labels(NamedTuple):
    table: pd.DataFrame
    sha256: str
    warnings: list[str]


def tenx_files(paths: Sequence[str], files: Sequence[str], options: ReadOptions) -> TenxFiles | None:
    """Find the 10x matrix among the `files` that `paths` hold, and its two companions. None if there is none."""
    matrices = [file for file in files if uncompressed_name(file).endswith(_MATRIX)]
    if not matrices or options.format not in (None, "10x") or not Path(matrices[0]).exists():
        return None
    filtered = [file for file in matrices if re.search(r"(^|[/_])filtered[^/]*/([^/]+/)?[^/]+$", file)]
    if len(paths) == 1 and 0 < len(filtered) < len(matrices):
        logger.info("Took the filtered barcodes, which are cells. To read the raw ones, name their folder.")
        matrices = filtered
    if len({Path(file).with_name(uncompressed_name(file)) for file in matrices}) > 1:
        raise DataError(f"There are several 10x matrices: {listed_paths(matrices)}. Name the one that is to be read.")
    matrix = matrices[0]
    triplet = TenxFiles(matrix, _companion(matrix, "features.tsv", "genes.tsv"), _companion(matrix, "barcodes.tsv"))
    others = [path for path in paths if not any(Path(file).is_relative_to(path) for file in (*triplet, *matrices))]
    if others:
        raise DataError(f"{listed_paths(others)} cannot be joined with the 10x matrix {matrix}. Give that alone.")
    return triplet


def is_tenx_companion(path: Path) -> bool:
    """Tell whether a file holds the features or the barcodes of a matrix beside it."""
    found = re.fullmatch(r"(.*)(features|genes|barcodes)\.tsv", uncompressed_name(path))
    return found is not None and found[1] + _MATRIX in map(uncompressed_name, path.parent.iterdir())


def read_tenx_files(files: TenxFiles, options: ReadOptions) -> tuple[Grid, list[StoredFile]]:
    """Read a Matrix Market file with its features and barcodes."""
    options.refuse("value_column", "a 10x matrix")
    features, barcodes = _labels(files.features, options), _labels(files.barcodes, options)
    genes = pd.DataFrame({name: features.table[at] for at, name in zip(features.table, _FEATURE_COLUMNS, strict=False)})
    with open_stream(files.matrix) as stream:
        values = as_values(read_matrix_market(stream))
        grid = _grid(values, genes, barcodes.table[0].tolist(), options.table, options)
        checksums = stream.sha256(), features.sha256, barcodes.sha256
    stored = [StoredFile(path=path, sha256=checksum) for path, checksum in zip(files, checksums, strict=True)]
    return grid.noting([*features.warnings, *barcodes.warnings], compression=stream.compression), stored


def tenx_groups(store: Any) -> list[str]:
    """Name the groups of an HDF5 file that hold a 10x matrix. Version 2 has one for each genome."""
    parts = ("data", "indices", "indptr", "shape", "barcodes")
    return [name for name in store if all(f"{name}/{part}" in store for part in parts)]


def read_tenx_h5(store: Any, groups: Sequence[str], options: ReadOptions) -> Grid:
    """Read an open .h5 file. --table names a genome if there are such groups, and else a type of feature."""
    by_genome = len(groups) > 1 or options.table in groups
    if by_genome and options.table not in groups:
        raise DataError(f"It holds a matrix for each of {listed(groups, 20)}. Choose one with --table NAME.")
    with damage_reported("10x HDF5"):
        group = store[options.table if by_genome else groups[0]]
        shape = np.ravel(group["shape"][()]).tolist()
        columns = {name: group[at][()] for name, places in _H5_FEATURES.items() for at in places if at in group}
    if len(shape) != 2 or "gene_id" not in columns:
        raise DataError("It has a 10x matrix without its shape or its gene ids. Export it again.")
    values = as_values(_compressed(group, *shape))
    with damage_reported("10x HDF5"):
        features = pd.DataFrame({name: _decoded(column) for name, column in columns.items()})
        barcodes = _decoded(group["barcodes"][()])
    grid = _grid(values, features, barcodes, None if by_genome else options.table, options)
    return grid.noting(table=options.table, tables=list(groups)) if by_genome else grid


def _companion(matrix: str, *names: str) -> str:
    """Find the file beside the matrix that has one of `names`, after the prefix that GEO gives all three."""
    prefix = uncompressed_name(matrix).removesuffix(_MATRIX)
    wanted = [prefix + name for name in names]
    for path in sorted(Path(matrix).parent.iterdir()):
        if uncompressed_name(path) in wanted:
            return str(path)
    raise DataError(f"{matrix} holds no ids, and needs {' or '.join(wanted)} beside it. Put that file there.")


def _labels(path: str, options: ReadOptions) -> _Labels:
    """Read a table without a header."""
    with open_stream(path) as stream:
        decoder = Decoder(stream, options.encoding)
        cells = [[cell.strip() for cell in row.cells[: row.reach]] for row in Rows(Lines(decoder.pieces()))]
        return _Labels(pd.DataFrame(cells or [[""]]), stream.sha256(), decoder.warnings)


def _compressed(group: Any, n_genes: int, n_cells: int) -> Any:
    """Read the compressed sparse columns of an .h5 file, if there is room for them."""
    from scipy.sparse import csc_array

    with damage_reported("10x HDF5"):
        data = group["data"]
    require_room_for_compressed(n_genes, n_cells, data)
    with damage_reported("10x HDF5"):
        return csc_array((data[()], group["indices"][()], group["indptr"][()]), shape=(n_genes, n_cells))


def _decoded(column: np.ndarray) -> list[str]:
    return texts_of(pd.Index(column.tolist(), dtype=object)).to_pylist()


def _grid(
    values: Values, features: pd.DataFrame, barcodes: list[str], wanted: str | None, options: ReadOptions
) -> Grid:
    """Keep one type of feature, because antibody and guide counts are on scales of their own."""
    types = features["feature_type"].dropna().unique().tolist() if "feature_type" in features else []
    if wanted is not None and wanted not in types:
        remedy = f"Choose from {listed(types, 20)}" if types else "Leave it out"
        raise DataError(f"--table: there are no features of the type {wanted!r}. {remedy}.")
    details: dict[str, Any] = {}
    chosen = wanted or _GENE_EXPRESSION
    if len(types) > 1 and chosen in types and len(features) == len(values):
        kept = np.flatnonzero(features["feature_type"] == chosen)
        values, features, details = take_rows(values, kept), features.iloc[kept], {"table": chosen, "tables": types}
        others = [name for name in types if name != chosen]
        logger.info("Read the features of the type %r, and not %s. Choose with --table NAME.", chosen, listed(others))
    table = annotated_table(values, features.set_index("gene_id"), pd.DataFrame(index=barcodes))
    return read_typed("10x", table, options).noting(**details)
