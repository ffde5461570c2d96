"""Excel workbooks: which worksheet holds the matrix. It is then read as delimited text."""

from collections.abc import Sequence
from dataclasses import replace
from typing import IO

from plaidcli.errors import DataError, listed
from plaidcli.formats.matrices.delimited import read_rows
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import clean
from plaidcli.formats.tables.numbers import is_number
from plaidcli.formats.tables.workbook import (
    Cell,
    Worksheet,
    cell_text,
    refuse_uncalculated,
    rows_of,
    uncalculated_cells,
    worksheets,
)

_WITHOUT_FORMULAS = "leave out such columns with --drop-columns"


def read_xlsx(file: IO[bytes], options: ReadOptions) -> Grid:
    sheets, formulas = worksheets(file, options.table), uncalculated_cells(file)
    sizes = {
        name: _count_values(sheet, options.categorical) + len(formulas.get(name, ())) for name, sheet in sheets.items()
    }
    name, warnings = _matrix_among(sizes)
    try:
        grid = read_rows(rows_of(sheets[name]), replace(options, format=None))
    except DataError as error:
        refuse_uncalculated(name, formulas.get(name, []), _WITHOUT_FORMULAS)
        raise DataError(f"Worksheet {name!r}: {error}") from error
    refuse_uncalculated(name, _in_use(formulas.get(name, []), sheets[name], grid), _WITHOUT_FORMULAS)
    return replace(grid, format="xlsx").noting(warnings, table=name)


def _in_use(cells: Sequence[Cell], sheet: Worksheet, grid: Grid) -> list[Cell]:
    """Leave out the cells above the header, and those in columns that were dropped."""
    if not (line := grid.details["header_line"]):
        return list(cells)
    names = {position: clean(cell_text(cell)) for position, cell in enumerate(sheet[line - 1])}
    dropped = set(grid.details["dropped_columns"])
    return [cell for cell in cells if cell.row >= line - 1 and names.get(cell.column) not in dropped]


def _matrix_among(sizes: dict[str, int]) -> tuple[str, list[str]]:
    """The worksheet with by far the most values. A workbook often has a legend and a list of samples too."""
    largest = max(sizes, key=lambda name: sizes[name])
    others = [name for name, size in sizes.items() if name != largest and size > 3]
    if rivals := [name for name in others if 2 * sizes[name] >= sizes[largest]]:
        raise DataError(f"The worksheets {listed([largest, *rivals], 20)} all hold tables. Choose with --table NAME.")
    warning = f"The largest worksheet, {largest!r}, was read and not {listed(others)}. Choose with --table NAME."
    return largest, [warning] if others else []


def _count_values(sheet: Worksheet, categorical: bool) -> int:
    cells = (cell for row in sheet for cell in row if cell != "")
    return sum(categorical or isinstance(cell, float) or is_number(str(cell)) for cell in cells)
