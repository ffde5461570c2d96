"""Matrices from data that is already in memory."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from plaidcli.errors import DataError
from plaidcli.formats.matrices.h5ad import is_anndata, read_anndata
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import finish
from plaidcli.formats.tables.typed import (
    TypedTable,
    column_levels,
    index_and_columns,
    plan_by_type,
    read_typed,
    texts_of,
)
from plaidcli.matrix import ExpressionMatrix, Floats, Values, row_blocks


class AnnData(Protocol):
    """Stands for anndata's class in annotations, because that library is optional and slow to import."""

    @property
    def obs(self) -> Any: ...
    @property
    def var(self) -> Any: ...
    @property
    def layers(self) -> Any: ...


InMemory: TypeAlias = pd.DataFrame | np.ndarray | AnnData


def as_matrix(data: ExpressionMatrix | InMemory) -> ExpressionMatrix:
    return data if isinstance(data, ExpressionMatrix) else read_memory(data, ReadOptions())


def read_memory(data: InMemory, options: ReadOptions) -> ExpressionMatrix:
    """Rows and columns without names are numbered from 0, as pandas numbers them."""
    for name in ("format", "value_column"):
        options.refuse(name, "data in memory")
    if is_anndata(data):
        grid = read_anndata(data, options)
    else:
        options.refuse("table", "data in memory")
        grid = read_typed(_typed(_as_frame(data), options), options)
    matrix = finish(grid, options, None, "")
    return matrix.replaced(source=replace(matrix.source, sha256=_checksum(matrix.stored)))


def _checksum(values: Values) -> str:
    """Compute the SHA-256 of the values as a dense array holds them."""
    digest = hashlib.sha256()
    for block in row_blocks(values):
        digest.update(values[block].data)
    return digest.hexdigest()


def _as_frame(data: object) -> pd.DataFrame:
    if isinstance(data, np.ndarray) and data.ndim == 2:
        data = pd.DataFrame(data, copy=False)
    if not isinstance(data, pd.DataFrame):
        given = f"shape {data.shape}" if isinstance(data, np.ndarray) else f"type {type(data).__name__}"
        raise DataError(
            f"The data is of {given}. Give a DataFrame or a dense 2-D array, with genes in its rows, or an AnnData."
        )
    kinds = {dtype.kind for dtype in set(data.dtypes)}
    if "c" in kinds:
        raise DataError("The data holds complex numbers. Give real ones.")
    return data.infer_objects() if "O" in kinds else data


def _typed(frame: pd.DataFrame, options: ReadOptions) -> TypedTable:
    names, levels = index_and_columns(frame)
    n_index = len(levels)
    kinds = "".join(dtype.kind for dtype in (*(level.dtype for level in levels), *frame.dtypes))

    def numbers(positions: Sequence[int]) -> Floats:
        chosen = frame if len(positions) == frame.shape[1] else frame.iloc[:, [at - n_index for at in positions]]
        return np.ascontiguousarray(chosen.to_numpy(dtype=np.float64, na_value=np.nan))

    @cache
    def text(position: int) -> pa.Array:
        return texts_of(levels[position] if position < n_index else frame.iloc[:, position - n_index])

    plan = plan_by_type("memory", names, kinds, n_index, text, options)
    groups = frozenset(str(level.name) for level in getattr(frame.columns, "levels", ()) if level.dtype == "category")
    plan = replace(plan, annotation_rows=column_levels(frame), declared_groups=groups)
    return TypedTable(plan, len(frame), numbers, text)
