"""Excel workbooks: which worksheet holds the matrix. It is then read as delimited text."""

from dataclasses import replace
from typing import IO

from plaidcli.errors import DataError, listed
from plaidcli.formats.matrices.delimited import read_rows
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.numbers import is_number
from plaidcli.formats.tables.workbook import Worksheet, rows_of, worksheets


def read_xlsx(file: IO[bytes], options: ReadOptions) -> Grid:
    sheets = worksheets(file, options.table)
    name, warnings = _matrix_among(sheets, options.categorical)
    try:
        grid = read_rows(rows_of(sheets[name]), replace(options, format=None))
    except DataError as error:
        raise DataError(f"Worksheet {name!r}: {error}") from error
    return replace(grid, format="xlsx").noting(warnings, table=name)


def _matrix_among(sheets: dict[str, Worksheet], categorical: bool) -> tuple[str, list[str]]:
    """The worksheet with by far the most values. A workbook often has a legend and a list of samples too."""
    sizes = {name: _count_values(sheet, categorical) for name, sheet in sheets.items()}
    largest = max(sizes, key=lambda name: sizes[name])
    others = [name for name, size in sizes.items() if name != largest and size > 3]
    if rivals := [name for name in others if 2 * sizes[name] >= sizes[largest]]:
        raise DataError(f"The worksheets {listed([largest, *rivals], 20)} all hold tables. Choose with --table NAME.")
    warning = f"The largest worksheet, {largest!r}, was read and not {listed(others)}. Choose with --table NAME."
    return largest, [warning] if others else []


def _count_values(sheet: Worksheet, categorical: bool) -> int:
    cells = (cell for row in sheet for cell in row if cell != "")
    return sum(categorical or isinstance(cell, float) or is_number(str(cell)) for cell in cells)
