"""Parquet: a column for each sample, beside the ids and the gene annotations.

A table is one file, or a dataset: a folder of parts with some rows each, as Spark, Dask, Arrow and pandas write it.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from pathlib import PurePath
from typing import IO, Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from plaidcli.errors import DataError, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.paths import StoredFile, absolute
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import as_ids, distinct_names
from plaidcli.formats.tables.numbers import as_cells
from plaidcli.formats.tables.plan import Columns, Plan, Role
from plaidcli.formats.tables.streams import damage_reported, open_stream
from plaidcli.formats.tables.typed import TypedTable, plan_by_type, read_typed, texts_of
from plaidcli.matrix import ExpressionMatrix, Floats

#: The schema's metadata holds under this key what has no place in the columns.
_OUR_KEY = b"plaidcli"
_READ_CELLS = 2_000_000
_ROW_GROUP_CELLS = 16_000_000
#: Hive and Impala give their parts no extension.
_PART_NAME = re.compile(r".*\.(parquet|parq|pq)|part[-.][\w-]*|\d+_\d+", re.IGNORECASE)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
#: How pandas names a column of several levels: ('ctl', 'a').
_TUPLE = re.compile(r"\('([^']*(?:', '[^']*)+)'\)")


class _Part:
    """A file's columns, with those of a pandas index first, and the `keys` that its folders state last."""

    def __init__(self, file: IO[bytes] | pa.NativeFile, keys: Mapping[str, str], path: str = "") -> None:
        with damage_reported("Parquet"):
            self._file = pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)
            self._schema, self.n_rows = self._file.schema_arrow, self._file.metadata.num_rows
            self._stored = self._schema.names
            index = (self._schema.pandas_metadata or {}).get("index_columns", [])
            ours = json.loads((self._schema.metadata or {}).get(_OUR_KEY, "{}"))
        first = [self._stored.index(name) for name in index if isinstance(name, str) and name in self._stored]
        ranges = list(filter(_is_named_range, index))  # pandas stores evenly spaced ids in the metadata alone
        self._order = [*ranges, *first, *(at for at in range(len(self._stored)) if at not in first)]
        self.path, self.n_index = path, len(first) + len(ranges)
        self.keys = {key: value for key, value in keys.items() if key not in self._stored}
        self.names = [*as_ids(map(self._name, self._order)), *self.keys]
        kinds = (_kind(self._schema.field(at).type) if isinstance(at, int) else "i" for at in self._order)
        self.kinds = "".join(kinds) + "O" * len(self.keys)
        # Another tool may have changed the columns and kept the metadata.
        self.ours = ours if distinct_names(ours.get("names", [""])) == self._stored and not self.n_index else {}

    def text(self, position: int) -> pa.Array:
        if position >= len(self._order):
            return as_cells([self.keys[self.names[position]]] * self.n_rows)
        if not isinstance(column := self._order[position], int):
            return as_cells([str(column["start"] + row * column["step"]) for row in range(self.n_rows)])
        return texts_of(pd.Series(self._read([position])[0].to_pylist(), dtype=object))

    def fill(self, values: Floats, positions: Sequence[int]) -> None:
        """Read a few columns at a time into `values`, so that pyarrow never holds a second copy of the matrix."""
        step = _READ_CELLS // max(1, self.n_rows) + 1
        for start in range(0, len(positions), step):
            try:
                columns = self._read(positions[start : start + step])
                block = np.array([column.cast(pa.float64(), safe=False).to_numpy() for column in columns])
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                cause = f"holds no numbers in a column where other parts do ({error})"
                raise DataError(f"{self.path} {cause}. Export it again.") from error
            except DataError as error:
                raise error.about(self.path) if self.path else error from None
            values[:, start : start + step] = block.T

    def _name(self, column: int | Mapping[str, Any]) -> str:
        name = self._stored[column] if isinstance(column, int) else str(column["name"])
        return "" if name.startswith(("__index_level_", "__null_dask_index__")) else name

    def _read(self, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        stored = [at for position in positions if isinstance(at := self._order[position], int)]
        names = list(dict.fromkeys(self._stored[at] for at in stored))
        with damage_reported("Parquet"):
            table = self._file.read(names, use_threads=False)
            table.validate(full=True)
        if table.num_rows != self.n_rows:
            raise DataError("It is damaged: its columns do not have the rows that it states. Export it again.")
        schema, columns = table.schema, []
        for at in stored:  # names can repeat
            occurrence = self._schema.get_all_field_indices(self._stored[at]).index(at)
            columns.append(table.column(schema.get_all_field_indices(self._stored[at])[occurrence]))
        return columns


def read(file: IO[bytes], options: ReadOptions) -> Grid:
    options.refuse("table", "a Parquet file")
    return read_typed(_stacked([_Part(file, {})], options), options)


def dataset_parts(files: Sequence[str], options: ReadOptions) -> list[str]:
    """List the parts, if the files are one table in Parquet. Files that each list the same genes are samples."""
    data = [file for file in files if not PurePath(file).name.startswith("_")]
    parts = [file for file in data if _PART_NAME.fullmatch(PurePath(file).name) and _is_parquet(file)]
    if 2 * len(parts) < len(data) or not parts or options.format not in (None, "parquet"):
        return []
    if len(parts) > 1 and not options.long and _ids_of(parts[0]) == _ids_of(parts[1]) != set():
        return []
    return parts


def read_dataset(paths: Sequence[str], root: str, options: ReadOptions) -> tuple[Grid, list[StoredFile]]:
    """Read the rows of all parts as one table. Folders below `root` state further columns, as chromosome=X does."""
    for name in ("table", "value_column"):
        options.refuse(name, "a Parquet dataset")
    parts, stored = zip(*(_held(path, root) for path in paths), strict=True)
    if others := [part for part in parts if part.names != parts[0].names]:
        raise DataError(
            f"The parts of a Parquet dataset have the same columns, but {parts[0].path} has {listed(parts[0].names)} "
            f"and {others[0].path} has {listed(others[0].names)}. Move the file that does not belong."
        )
    try:
        return read_typed(_stacked(parts, options), options).noting(compression=[]), list(stored)
    except DataError as error:
        raise error.about(root) from None


def chunks(matrix: ExpressionMatrix, format_name: str) -> Iterator[bytes]:
    """Other tools cannot read columns of one name, so repeats are numbered, and the metadata has the true names."""
    labels = [matrix.genes, *matrix.gene_annotations.values()]
    names = [matrix.id_name, *matrix.gene_annotations, *matrix.samples]
    annotations = {name: list(column) for name, column in matrix.sample_annotations.items()}
    ours: dict[str, Any] = {"names": names, "n_labels": len(labels), "sample_annotations": annotations}
    if matrix.declared_groups:
        ours["declared_groups"] = sorted(matrix.declared_groups)
    types = [pa.string()] * len(labels) + [pa.float64()] * len(matrix.samples)
    schema = pa.schema(zip(distinct_names(names), types, strict=True), {_OUR_KEY: json.dumps(ours)})
    sink, step = pa.BufferOutputStream(), _ROW_GROUP_CELLS // len(names) + 1
    with pq.ParquetWriter(sink, schema, use_dictionary=False, write_page_checksum=True) as writer:
        for start in range(0, len(matrix.genes), step):
            rows = slice(start, start + step)
            columns = [*(column[rows] for column in labels), *np.ascontiguousarray(matrix.stored[rows].T)]
            arrays = [pa.array(column, kind, from_pandas=True) for column, kind in zip(columns, types, strict=True)]
            writer.write_table(pa.table(arrays, schema=schema))
    yield sink.getvalue()


def _stacked(parts: Sequence[_Part], options: ReadOptions) -> TypedTable:
    """Put the parts below each other. The largest says what each column is, since an empty one cannot tell."""
    starts = np.cumsum([0, *(part.n_rows for part in parts)])

    def numbers(positions: Sequence[int]) -> Floats:
        values = np.empty((starts[-1], len(positions)))
        for start, part in zip(starts, parts, strict=False):
            part.fill(values[start : start + part.n_rows], positions)
        return values

    @cache
    def text(position: int) -> pa.Array:
        return pa.concat_arrays([part.text(position) for part in parts])

    model = max(parts, key=lambda part: part.n_rows)
    if model.ours:
        plan = _as_we_wrote_it(model)
    else:
        names, levels = _with_tuples_split(model)
        plan = plan_by_type("parquet", names, model.kinds, model.n_index, text, options)
        plan = replace(plan, annotation_rows=levels)
    keys = [at for at in plan.columns.having(Role.OPEN) if model.names[at] in model.keys]
    return TypedTable(replace(plan, columns=plan.columns.giving(keys, Role.ANNOTATION)), int(starts[-1]), numbers, text)


def _as_we_wrote_it(part: _Part) -> Plan:
    names, n_labels = part.ours["names"], part.ours["n_labels"]
    roles = [Role.ID, *[Role.ANNOTATION] * (n_labels - 1), *[Role.SAMPLE] * (len(names) - n_labels)]
    columns = Columns([*names, *part.keys], [*roles, *[Role.OPEN] * len(part.keys)])
    annotations = {name: [""] * n_labels + cells for name, cells in part.ours["sample_annotations"].items()}
    groups = frozenset(part.ours.get("declared_groups", ()))
    return Plan("parquet", columns, annotation_rows=annotations, declared_groups=groups)


def _with_tuples_split(part: _Part) -> tuple[list[str], dict[str, Sequence[str]]]:
    """Name columns of several levels as a DataFrame's are named, and make each level a sample annotation."""
    tuples = [_TUPLE.fullmatch(name) for name in part.names]
    numeric = [found for at, found in enumerate(tuples) if at >= part.n_index and part.kinds[at] in "if"]
    if not numeric or not all(numeric):
        return part.names, {}
    words = [found[1].split("', '") if found else [name] for found, name in zip(tuples, part.names, strict=True)]
    levels = enumerate(zip_longest(*words, fillvalue=""), 1)
    return [" ".join(name).strip() for name in words], {f"level {number}": cells for number, cells in levels}


def _held(path: str, root: str) -> tuple[_Part, StoredFile]:
    """Hold a part's bytes, because a dataset can have more parts than a process can have open files."""
    folders = (folder.partition("=") for folder in absolute(path).relative_to(absolute(root)).parts[:-1])
    keys = {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, equals, value in folders if equals}
    with open_stream(path) as stream:
        return _Part(pa.BufferReader(stream.read_all()), keys, path), StoredFile(path=path, sha256=stream.sha256())


def _ids_of(path: str) -> set[str]:
    table = _stacked([_held(path, path)[0]], ReadOptions())
    named = [position for position in table.plan.columns.having(Role.ID) if table.plan.columns.names[position]]
    return {text for position in named for text in table.text(position).to_pylist()}


def _is_parquet(path: str) -> bool:
    """A file that is named so counts whatever it holds, so that a broken part is not passed over."""
    if PurePath(path).suffix and not PurePath(path).suffix[1:].isdecimal():
        return True
    with open_stream(path) as stream:
        return stream.binary_format == "parquet"


def _is_named_range(entry: object) -> bool:
    return isinstance(entry, dict) and entry.get("name") is not None and {"start", "step"} <= entry.keys()


def _kind(arrow_type: pa.DataType) -> str:
    if pa.types.is_integer(arrow_type):
        return "i"
    if pa.types.is_floating(arrow_type) or pa.types.is_decimal(arrow_type):
        return "f"
    return "b" if pa.types.is_boolean(arrow_type) else "O"
