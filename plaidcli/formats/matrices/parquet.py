"""Parquet files: a column for each sample, beside the ids and the gene annotations."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from plaidcli.errors import DataError
from plaidcli.formats.matrices.row_numbers import without_row_numbers
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.cells import as_cells
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import as_ids, distinct_names
from plaidcli.formats.tables.plan import Columns, Role
from plaidcli.formats.tables.streams import damage_reported
from plaidcli.formats.tables.typed import TypedTable, read_typed, roles_by_type, texts_of
from plaidcli.matrix import ExpressionMatrix, Floats

#: The schema's metadata holds under this key what has no place in the columns.
_OUR_KEY = b"plaidcli"
_READ_CELLS = 2_000_000
_ROW_GROUP_CELLS = 16_000_000


def read_parquet(file: IO[bytes], options: ReadOptions) -> Grid:
    options.refuse("table", "a Parquet file")
    return read_typed("parquet", parquet_table(file), options)


def parquet_table(file: IO[bytes] | pa.NativeFile) -> TypedTable:
    """Open a Parquet file, whose columns are read when they are asked for."""
    return _Table(file).typed()


def parquet_chunks(matrix: ExpressionMatrix) -> Iterator[bytes]:
    """Other tools cannot read columns of one name, so repeats are numbered, and the metadata has the true names."""
    labels = [matrix.genes, *matrix.gene_annotations.values()]
    names = [matrix.id_name, *matrix.gene_annotations, *matrix.samples]
    annotations = {name: list(column) for name, column in matrix.sample_annotations.items()}
    ours = {"names": names, "n_labels": len(labels), "sample_annotations": annotations}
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


class _Table:
    """A file's columns, with those of a pandas index first."""

    def __init__(self, file: IO[bytes] | pa.NativeFile) -> None:
        with damage_reported("Parquet"):
            self._file = pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)
            self._schema, self._n_rows = self._file.schema_arrow, self._file.metadata.num_rows
            self._stored = self._schema.names
            index = (self._schema.pandas_metadata or {}).get("index_columns", [])
            self._ours = json.loads((self._schema.metadata or {}).get(_OUR_KEY, "{}"))
        first = [self._stored.index(name) for name in index if isinstance(name, str) and name in self._stored]
        self._order: list[int | Mapping[str, Any]] = [
            *first,
            *(at for at in range(len(self._stored)) if at not in first),
        ]
        # pandas stores evenly spaced ids as a range in the metadata alone.
        self._order[:0] = ranges = [entry for entry in index if _is_named_range(entry)]
        self._n_index = len(first) + len(ranges)

    def typed(self) -> TypedTable:
        # Another tool may have changed the columns and kept the metadata.
        if distinct_names(self._ours.get("names", [""])) == self._stored and not self._n_index:
            return self._as_we_wrote_it()
        names = list(as_ids(map(self._name, self._order)))
        kinds = [_kind(self._schema.field(at).type) if isinstance(at, int) else "i" for at in self._order]
        columns = Columns(names, roles_by_type(names, kinds, self._n_index))
        table = TypedTable(self._n_rows, columns, self._numbers, self._text)
        return without_row_numbers(table, kinds[1:]) if self._n_index == 1 and kinds[0] == "i" else table

    def _as_we_wrote_it(self) -> TypedTable:
        names, n_labels = self._ours["names"], self._ours["n_labels"]
        roles = [Role.ID, *[Role.ANNOTATION] * (n_labels - 1), *[Role.SAMPLE] * (len(names) - n_labels)]
        annotations = {name: [""] * n_labels + cells for name, cells in self._ours["sample_annotations"].items()}
        return TypedTable(self._n_rows, Columns(names, roles), self._numbers, self._text, annotations)

    def _name(self, column: int | Mapping[str, Any]) -> str:
        name = self._stored[column] if isinstance(column, int) else str(column["name"])
        return "" if name.startswith(("__index_level_", "__null_dask_index__")) else name

    def _text(self, position: int) -> pa.Array:
        if not isinstance(column := self._order[position], int):
            return as_cells([str(column["start"] + row * column["step"]) for row in range(self._n_rows)])
        return texts_of(pd.Series(self._read([position])[0].to_pylist(), dtype=object))

    def _numbers(self, positions: Sequence[int]) -> Floats:
        """A few columns at a time, so that pyarrow never holds a second copy of the matrix."""
        values, step = np.empty((self._n_rows, len(positions))), _READ_CELLS // max(1, self._n_rows) + 1
        for start in range(0, len(positions), step):
            columns = self._read(positions[start : start + step])
            block = np.array([column.cast(pa.float64(), safe=False).to_numpy() for column in columns])
            values[:, start : start + step] = block.T
        return values

    def _read(self, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        stored = [at for position in positions if isinstance(at := self._order[position], int)]
        names = list(dict.fromkeys(self._stored[at] for at in stored))
        with damage_reported("Parquet"):
            table = self._file.read(names, use_threads=False)
            table.validate(full=True)
        if table.num_rows != self._n_rows:
            raise DataError("It is damaged: its columns do not have the rows that it states. Export it again.")
        schema, columns = table.schema, []
        for at in stored:  # names can repeat
            occurrence = self._schema.get_all_field_indices(self._stored[at]).index(at)
            columns.append(table.column(schema.get_all_field_indices(self._stored[at])[occurrence]))
        return columns


def _is_named_range(entry: object) -> bool:
    return isinstance(entry, dict) and entry.get("name") is not None and {"start", "step"} <= entry.keys()


def _kind(arrow_type: pa.DataType) -> str:
    if pa.types.is_integer(arrow_type):
        return "i"
    if pa.types.is_floating(arrow_type) or pa.types.is_decimal(arrow_type):
        return "f"
    return "b" if pa.types.is_boolean(arrow_type) else "O"
