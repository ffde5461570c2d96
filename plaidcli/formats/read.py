"""The one way in for a matrix."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa

from plaidcli.arguments.public import public
from plaidcli.errors import DataError, Flag, OptionError
from plaidcli.formats.matrices.folders import read_samples
from plaidcli.formats.matrices.memory import InMemory, read_memory
from plaidcli.formats.matrices.one_file import read_file, with_one_measure
from plaidcli.formats.matrices.parquet import dataset_parts, read_dataset
from plaidcli.formats.matrices.tenx import MATRIX_MARKET, read_tenx_files, tenx_matrix
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.paths import combined_checksum, common_folder, files_in
from plaidcli.formats.sheets.join import with_sheets
from plaidcli.formats.tables.grid import finish
from plaidcli.formats.tables.streams import Location, open_stream
from plaidcli.matrix import ExpressionMatrix
from plaidcli.runtime.resources import usable_cpus


@public
def read_matrix(
    source: Location | Sequence[Location] | InMemory,
    *,
    format: str | None = None,
    transpose: bool = False,
    id_column: str | int | None = None,
    drop_columns: Sequence[object] = (),
    samples: Sequence[Location | pd.DataFrame] | Location | pd.DataFrame | None = None,
    genes: Location | pd.DataFrame | None = None,
    categorical: bool = False,
    header_line: int | None = None,
    table: str | None = None,
    decimal: str | None = None,
    missing: Sequence[object] = (),
    encoding: str | None = None,
    value_column: str | int | None = None,
    keep_columns: Sequence[object] = (),
    annotation_rows: Sequence[object] = (),
    long: Sequence[object] = (),
    sheet_id: str | int | None = None,
    where: Sequence[object] = (),
    organism: str | None = None,
) -> ExpressionMatrix:
    """Read genes by samples from a path, from "-" (standard input), or from a DataFrame, an array or an AnnData.

    A list of paths, or a folder, holds one sample in each file. They are joined by id into one matrix.
    An AnnData is read as its h5ad file would be. Sparse values stay sparse until the result's `values` are used.
    A sheet is a path or a DataFrame, and is joined by id. `samples` may be a list of sheets, such as one of samples
    and one of patients, and `genes` a GTF or GFF3 file. `categorical` reads calls as the codes 0, 1, 2, ...
    The other keywords overrule what the content suggests. Doubts about the reading are in the result's `warnings`.
    """
    options = ReadOptions(
        format=format,
        transpose=transpose,
        id_column=None if id_column is None else str(id_column),
        drop_columns=_texts(drop_columns),
        categorical=categorical,
        header_line=header_line,
        table=table,
        decimal=decimal,
        missing=_texts(missing),
        encoding=encoding,
        value_column=None if value_column is None else str(value_column),
        keep_columns=_texts(keep_columns),
        annotation_rows=_texts(annotation_rows),
        long=_texts(long),
        sheet_id=None if sheet_id is None else str(sheet_id),
        where=_texts(where),
        organism=organism,
    )
    sample_sheets = [samples] if isinstance(samples, str | os.PathLike | pd.DataFrame) else list(samples or ())
    if not sample_sheets:
        options.refuse("sheet_id", f"a matrix without a sample sheet ({Flag('--samples')})")
    paths, sheets = _paths_in(source), [path for sheet in (*sample_sheets, genes) for path in _paths_in(sheet)]
    if [*paths, *sheets].count("-") > 1:
        raise OptionError("Only one input can come from standard input. Give the others as files.")
    with _arrow_borrowed():
        matrix = _read_paths(paths, sheets, options) if paths else read_memory(source, options)
        is_annotated = (
            sample_sheets or genes is not None or options.where or options.decimal or matrix.sample_annotations
        )
        return with_sheets(matrix, sample_sheets, genes, options) if is_annotated else matrix


def _paths_in(source: object) -> list[str]:
    """List the paths that an input names. Data in memory has none."""
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    if not isinstance(source, list | tuple | Iterator):
        return []
    if not (items := list(source)):
        raise DataError("The list of files is empty. Check the pattern that made it.")
    return list(map(os.fspath, items)) if all(isinstance(item, str | os.PathLike) for item in items) else []


def _read_paths(paths: Sequence[str], sheets: Sequence[str], options: ReadOptions) -> ExpressionMatrix:
    """Read one file, or a matrix that lies in several. Each of those is recorded with its checksum."""
    is_one_file = len(paths) == 1 and (paths[0] == "-" or not Path(paths[0]).is_dir())
    if is_one_file and MATRIX_MARKET not in paths[0]:
        return _read_file(paths[0], options)
    files = [file for path in paths for file in files_in(path)]
    root = paths[0] if len(paths) == 1 else common_folder(paths)
    matrix = tenx_matrix(paths, files, options)
    if matrix and MATRIX_MARKET in Path(matrix).name:
        grid, stored = read_tenx_files(matrix, options)
    elif matrix or is_one_file:
        return _read_file(matrix or paths[0], options)
    elif parts := dataset_parts(files, options):
        grid, stored = read_dataset(parts, root, options)
    else:
        grid, stored = read_samples(paths, files, sheets, options)
    return finish(grid.noting(files=stored), options, root, combined_checksum(stored))


def _read_file(path: str, options: ReadOptions) -> ExpressionMatrix:
    with open_stream(path) as stream:
        grid = with_one_measure(read_file(stream, options), path, options)
        return finish(grid, options, path, stream.sha256())


def _texts(given: Sequence[object]) -> tuple[str, ...]:
    """A lone string is one item, and not its letters."""
    return (given,) if isinstance(given, str) else tuple(map(str, given))


@contextmanager
def _arrow_borrowed() -> Iterator[None]:
    """pyarrow knows neither a job's share of the CPUs, nor that the fit will need the memory that it keeps."""
    before = pa.cpu_count()
    pa.set_cpu_count(usable_cpus())
    pa.enable_signal_handlers(False)  # they need a thread, and pyarrow ends the process if it gets none
    try:
        yield
    finally:
        pa.enable_signal_handlers(True)
        pa.set_cpu_count(before)
        pa.default_memory_pool().release_unused()
