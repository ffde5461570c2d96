"""The counts of 10x Genomics' Cell Ranger, versions 2 and later: a folder of three files, or one .h5 file."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats.matrices.annotated import (
    annotated_table,
    as_values,
    open_hdf5,
    require_room_for_array,
    require_room_for_compressed,
)
from plaidcli.formats.matrices.on_disk import left_on_disk
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.paths import StoredFile, listed_paths, uncompressed_name
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.limits import require_room_for_sparse
from plaidcli.formats.tables.rows import Lines, Rows
from plaidcli.formats.tables.streams import Decoder, Stream, damage_reported, open_stream
from plaidcli.formats.tables.typed import read_typed, texts_of
from plaidcli.matrix import Values, take_rows

logger = logger_for(__name__)


MATRIX_MARKET = "matrix.mtx"
#: Where Cell Ranger puts its results. A lone .h5 file in any other subfolder belongs to other data.
_RESULT_FOLDERS = {"outs", "per_sample_outs", "count"}
_H5_NAME = re.compile(r"(feature|gene|peak)_(bc_)?matri(x|ces_h5)\.h5$")
_FEATURE_COLUMNS = ("gene_id", "gene_name", "feature_type")
#: Our names for the features' columns, and their places in an .h5 file of version 3 and of version 2.
_H5_FEATURES = {
    "gene_id": ("features/id", "genes"),
    "gene_name": ("features/name", "gene_names"),
    "feature_type": ("features/feature_type",),
    "genome": ("features/genome",),
}
_GENE_EXPRESSION = "Gene Expression"

_PIECE_BYTES = 1 << 20
#: The header, with its comments, is sought in this many pieces.
_HEAD_PIECES = 16


def tenx_matrix(paths: Sequence[str], files: Sequence[str], options: ReadOptions) -> str | None:
    """Find the 10x matrix among the `files` that `paths` hold: a Matrix Market file, or else a folder's .h5 file."""
    texts = [file for file in files if uncompressed_name(file).endswith(MATRIX_MARKET) and Path(file).exists()]
    binaries = [file for file in files if file not in paths and _H5_NAME.search(uncompressed_name(file))]
    if len(binaries) == 1 and Path(binaries[0]).parent not in map(Path, paths):
        binaries = binaries if _RESULT_FOLDERS.intersection(Path(binaries[0]).parts) else []
    if not (texts or binaries) or options.format not in (None, "10x"):
        return None
    matrices = texts or binaries
    filtered = _called("filtered", texts, paths[0])
    if texts == _called("raw", texts, paths[0]):
        filtered = _called("filtered", binaries, paths[0])
    if len(paths) == 1 and filtered and filtered != matrices:
        logger.info("Took the filtered barcodes, which are cells. To read the raw ones, name their folder or file.")
        matrices = filtered
    if len({Path(file).with_name(uncompressed_name(file)) for file in matrices}) > 1:
        raise DataError(f"There are several 10x matrices: {listed_paths(matrices)}. Name the one that is to be read.")
    own = [*matrices, *(_companions(matrices[0]) if matrices[0] in texts else ())]
    if others := [path for path in paths if not any(Path(file).is_relative_to(path) for file in own)]:
        raise DataError(f"{listed_paths(others)} cannot be joined with the 10x matrix {own[0]}. Give that alone.")
    return matrices[0]


def _called(word: str, files: Sequence[str], folder: str) -> list[str]:
    """List the files that have a word in their name, or in one of the two folders above them, within `folder`."""
    places = {file: "/".join(Path(file).parts[len(Path(folder).parts) :][-3:]) for file in files}
    return [file for file in files if re.search(f"(^|[/_]){word}", places[file])]


def is_tenx_companion(path: Path) -> bool:
    """Tell whether a file holds the features or the barcodes of a matrix beside it."""
    found = re.fullmatch(r"(.*)(features|genes|barcodes)\.tsv", uncompressed_name(path))
    return found is not None and found[1] + MATRIX_MARKET in map(uncompressed_name, path.parent.iterdir())


def read_tenx_files(matrix: str, options: ReadOptions) -> tuple[Grid, list[StoredFile]]:
    """Read a Matrix Market file with its features and barcodes."""
    options.refuse("value_column", "a 10x matrix")
    tables, stored, doubts = [], [], []
    for path in _companions(matrix):
        with open_stream(path) as stream:
            decoder = Decoder(stream, options.encoding)
            cells = [[cell.strip() for cell in row.cells[: row.reach]] for row in Rows(Lines(decoder.pieces()))]
            tables.append(pd.DataFrame(cells or [[""]]))
            stored.append(StoredFile(path=path, sha256=stream.sha256()))
            doubts += decoder.warnings
    features, barcodes = tables
    genes = pd.DataFrame({name: features[at] for at, name in zip(features, _FEATURE_COLUMNS, strict=False)})
    with open_stream(matrix) as stream:
        grid = _grid(as_values(_read_matrix_market(stream)), genes, barcodes[0].tolist(), options.table, options)
        stored.insert(0, StoredFile(path=matrix, sha256=stream.sha256()))
    return grid.noting(doubts, compression=stream.compression), stored


def read(file: IO[bytes], options: ReadOptions) -> Grid | None:
    """Read an .h5 file. That of version 2 has a group for each genome."""
    with open_hdf5(file) as store:
        with damage_reported("HDF5"):
            parts = ("data", "indices", "indptr", "shape", "barcodes")
            groups = [name for name in store if all(f"{name}/{part}" in store for part in parts)]
        return _read_groups(file, store, groups, options) if groups else None


def _read_groups(file: IO[bytes], store: Any, groups: Sequence[str], options: ReadOptions) -> Grid:
    """Read an open .h5 file. --table names a genome if there are such groups, and else a type of feature."""
    by_genome = len(groups) > 1 or options.table in groups
    if by_genome and options.table not in groups:
        raise DataError(f"It holds a matrix for each of {listed(groups, 20)}. Choose one with {Flag('--table NAME')}.")
    with damage_reported("10x HDF5"):
        group = store[options.table if by_genome else groups[0]]
        shape = np.ravel(group["shape"][()]).tolist()
        columns = {name: group[at][()] for name, places in _H5_FEATURES.items() for at in places if at in group}
    if len(shape) != 2 or "gene_id" not in columns:
        raise DataError("It has a 10x matrix without its shape or its gene ids. Export it again.")
    on_disk = left_on_disk(file, group, *shape)
    values = as_values(_compressed(group, *shape)) if on_disk is None else on_disk
    with damage_reported("10x HDF5"):
        features = pd.DataFrame({name: _decoded(column) for name, column in columns.items()})
        barcodes = _decoded(group["barcodes"][()])
    grid = _grid(values, features, barcodes, None if by_genome else options.table, options)
    return grid.noting(table=options.table, tables=list(groups)) if by_genome else grid


def _companions(matrix: str) -> list[str]:
    return [_companion(matrix, "features.tsv", "genes.tsv"), _companion(matrix, "barcodes.tsv")]


def _companion(matrix: str, *names: str) -> str:
    """Find the file beside the matrix that has one of `names`, after the prefix that GEO gives all three."""
    prefix = uncompressed_name(matrix).removesuffix(MATRIX_MARKET)
    wanted = [prefix + name for name in names]
    for path in sorted(Path(matrix).parent.iterdir()):
        if uncompressed_name(path) in wanted:
            return str(path)
    raise DataError(f"{matrix} holds no ids, and needs {' or '.join(wanted)} beside it. Put that file there.")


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
        raise DataError(f"{Flag('--table')}: there are no features of the type {wanted!r}. {remedy}.")
    details: dict[str, Any] = {}
    chosen = wanted or _GENE_EXPRESSION
    if len(types) > 1 and chosen in types and len(features) == len(values):
        kept = np.flatnonzero(features["feature_type"] == chosen)
        values, features, details = take_rows(values, kept), features.iloc[kept], {"table": chosen, "tables": types}
        others = [name for name in types if name != chosen]
        logger.info(
            f"Read the features of the type %r, and not %s. Choose with {Flag('--table NAME')}.", chosen, listed(others)
        )
    table = annotated_table("10x", values, features.set_index("gene_id"), pd.DataFrame(index=barcodes))
    return read_typed(table, options).noting(**details)


def _read_matrix_market(stream: Stream) -> Any:
    """Read an array, or a sparse matrix of coordinates. The text is parsed as it arrives, as it is much larger."""
    from scipy.io import mminfo, mmread

    pieces = _trimmed_pieces(stream)
    head = b"".join(islice(pieces, _HEAD_PIECES)).removeprefix(codecs.BOM_UTF8)
    with damage_reported("Matrix Market"):
        n_genes, n_cells, n_values, layout, *_ = mminfo(io.BytesIO(head))
    following = next(pieces, b"")
    if not following and n_values > len(head):
        raise DataError(f"It is truncated: it states {counted(n_values, 'value')}, and has fewer. Download it again.")
    if layout == "array":
        require_room_for_array(n_genes, n_cells)
    else:
        require_room_for_sparse(n_genes, n_cells, n_values, bytes_per_value=8)
    with threadpool_limits(1), damage_reported("Matrix Market"):  # scipy would start a thread for every core
        return mmread(_as_file(chain([head, following], pieces)))


def _trimmed_pieces(stream: Stream) -> Iterator[bytes]:
    """Give the content with one newline in place of the blank space at its end."""
    blanks = b""
    while piece := stream.read(_PIECE_BYTES):
        if text := piece.rstrip():
            yield blanks + text
            blanks = b""
        blanks += piece[len(text) :]
    yield b"\n"


def _as_file(pieces: Iterator[bytes]) -> Any:
    """Make the least that scipy takes for a file: something to read from."""
    files = map(io.BytesIO, pieces)
    current = next(files)

    def read(size: int = -1) -> bytes:
        nonlocal current
        while not (data := current.read(size)) and size and (following := next(files, None)):
            current = following
        return data

    return SimpleNamespace(read=read)
