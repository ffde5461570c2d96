"""Parquet datasets: a folder of files with some rows each, as Spark, Dask, Arrow and pandas write it."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from plaidcli.errors import DataError, listed
from plaidcli.formats.matrices.folders import StoredFile, common_folder
from plaidcli.formats.matrices.parquet import parquet_table
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.cells import as_cells
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.plan import Columns, Role
from plaidcli.formats.tables.streams import open_stream
from plaidcli.formats.tables.typed import TypedTable, read_typed
from plaidcli.matrix import Floats, as_dense

#: Hive and Impala give their parts no extension.
_PART_NAME = re.compile(r".*\.(parquet|parq|pq)|part[-.][\w-]*|\d+_\d+", re.IGNORECASE)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class _Part(NamedTuple):
    table: TypedTable
    #: The columns that its folders state, such as chromosome=X.
    keys: dict[str, str]
    stored: StoredFile


def dataset_parts(files: Sequence[str], options: ReadOptions) -> list[str]:
    """List the parts, if the files are one table in Parquet. Files that each list the same genes are samples."""
    data = [file for file in files if not PurePath(file).name.startswith("_")]
    parts = [file for file in data if _PART_NAME.fullmatch(PurePath(file).name) and _is_parquet(file)]
    if 2 * len(parts) < len(data) or not parts or options.format not in (None, "parquet"):
        return []
    if len(parts) > 1 and not options.long and _ids_of(parts[0]) == _ids_of(parts[1]) != set():
        return []
    return parts


def read_dataset(paths: Sequence[str], options: ReadOptions) -> tuple[Grid, list[StoredFile]]:
    """Read the rows of all parts as one table."""
    for name in ("table", "value_column"):
        options.refuse(name, "a Parquet dataset")
    parts = [_part(path) for path in paths]
    first = parts[0]
    if others := [part for part in parts if _names(part) != _names(first)]:
        raise DataError(
            f"The parts of a Parquet dataset have the same columns, but {first.stored['path']} has "
            f"{listed(_names(first))} and {others[0].stored['path']} has {listed(_names(others[0]))}. "
            "Move the file that does not belong."
        )
    try:
        grid = read_typed("parquet", _stacked(parts), options)
    except DataError as error:
        raise DataError(f"{common_folder(paths)}: {error}") from error
    return grid.noting(compression=[]), [part.stored for part in parts]


def _is_parquet(path: str) -> bool:
    """A file that is named so counts whatever it holds, so that a broken part is not passed over."""
    if PurePath(path).suffix and not PurePath(path).suffix[1:].isdecimal():
        return True
    with open_stream(path) as stream:
        return stream.binary_format == "parquet"


def _part(path: str) -> _Part:
    """The bytes are held, because a dataset can have more parts than a process can have open files."""
    folders = (folder.partition("=") for folder in Path(path).parent.parts)
    keys = {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, equals, value in folders if equals}
    with open_stream(path) as stream:
        table = parquet_table(pa.BufferReader(stream.read_all()))
        keys = {key: value for key, value in keys.items() if key not in table.columns.names}
        return _Part(table, keys, StoredFile(path=path, sha256=stream.sha256()))


def _names(part: _Part) -> list[str]:
    return [*part.table.columns.names, *part.keys]


def _ids_of(path: str) -> set[str]:
    table = _part(path).table
    named = [position for position in table.columns.having(Role.ID) if table.columns.names[position]]
    return {text for position in named for text in table.text(position).to_pylist()}


def _stacked(parts: Sequence[_Part]) -> TypedTable:
    """Put the parts below each other. The largest says what each column is, since an empty one cannot tell."""
    model = max((part.table for part in parts), key=lambda table: table.n_rows)
    names, n_stored = _names(parts[0]), len(model.columns.names)
    roles = [*model.columns.roles, *[Role.ANNOTATION] * (len(names) - n_stored)]
    if Role.ID not in roles and len(names) > n_stored:
        roles[-1] = Role.ID
    starts = np.cumsum([0, *(part.table.n_rows for part in parts)])

    def numbers(positions: Sequence[int]) -> Floats:
        values = np.empty((starts[-1], len(positions)))
        for start, part in zip(starts, parts, strict=False):
            values[start : start + part.table.n_rows] = _numbers_of(part, positions)
        return values

    def text(position: int) -> pa.Array:
        if position < n_stored:
            return pa.concat_arrays([part.table.text(position) for part in parts])
        return pa.concat_arrays([as_cells([part.keys[names[position]]] * part.table.n_rows) for part in parts])

    padding = [""] * (len(names) - n_stored)
    annotations = {name: [*cells, *padding] for name, cells in model.annotation_rows.items()}
    return TypedTable(int(starts[-1]), Columns(names, roles), numbers, text, annotations)


def _numbers_of(part: _Part, positions: Sequence[int]) -> Floats:
    try:
        return as_dense(part.table.numbers(positions))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        cause = f"holds no numbers in a column where other parts do ({error}). Export it again."
        raise DataError(f"{part.stored['path']} {cause}") from error
    except DataError as error:
        raise DataError(f"{part.stored['path']}: {error}") from error
