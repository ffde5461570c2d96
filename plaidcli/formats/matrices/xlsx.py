"""Excel workbooks: which worksheet holds the matrix. It is then read as delimited text."""

from collections.abc import Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from plaidcli.errors import DataError, Doubt, Flag, listed
from plaidcli.formats.matrices.text import read_rows
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.numbers import is_number
from plaidcli.formats.tables.plan import Role
from plaidcli.formats.tables.workbook import (
    Cell,
    Worksheet,
    refuse_uncalculated,
    rows_of,
    uncalculated_cells,
    worksheets,
)

_WITHOUT_FORMULAS = f"leave out such columns with {Flag('--drop-columns')}"


def read(file: IO[bytes], options: ReadOptions) -> Grid:
    sheets, formulas = worksheets(file, options.table), uncalculated_cells(file)
    sizes = {
        name: _count_values(sheet, options.categorical) + len(formulas.get(name, ())) for name, sheet in sheets.items()
    }
    name, doubts = _matrix_among(sizes)
    sheet, cells = sheets[name], formulas.get(name, [])
    for cell in cells:
        if cell.row < len(sheet) and cell.column < len(sheet[0]):
            sheet[cell.row][cell.column] = ""  # some programs store a 0
    try:
        grid = read_rows(rows_of(sheet), replace(options, format=None))
    except DataError as error:
        refuse_uncalculated(name, cells, _WITHOUT_FORMULAS)
        raise error.about(f"Worksheet {name!r}") from None
    grid = _without_uncalculated(grid, name, cells, options)
    return replace(grid, plan=replace(grid.plan, format="xlsx")).noting(doubts, table=name)


def _without_uncalculated(grid: Grid, worksheet: str, cells: Sequence[Cell], options: ReadOptions) -> Grid:
    """Refuse formulas without values among the ids, the names and the samples, and do without the others.

    A whole column that is worked out from the worksheet's other cells, such as their mean, is no sample.
    """
    columns, header = grid.plan.columns, (grid.plan.header_line or 0) - 1
    in_use = set(columns.having(Role.ID, Role.SAMPLE, Role.ANNOTATION, Role.OPEN))
    in_use |= {cell.column for cell in cells if cell.row == header}.difference(columns.to_drop(options))
    cells = [cell for cell in cells if cell.row >= header and cell.column in in_use]
    if options.long or not cells:
        refuse_uncalculated(worksheet, cells, _WITHOUT_FORMULAS)
        return grid
    samples, derived = columns.having(Role.SAMPLE), {cell.column for cell in cells if cell.is_derived}
    empty = [index for index, at in enumerate(samples) if at in derived and np.isnan(grid.values.T[index]).all()]
    spared = {*columns.having(Role.ANNOTATION), *(samples[index] for index in empty if len(empty) < len(samples))}
    refuse_uncalculated(worksheet, [cell for cell in cells if cell.column not in spared], _WITHOUT_FORMULAS)
    message = (
        f"The formulas under {listed(dict.fromkeys(columns.label(cell.column) for cell in cells))} were saved without "
        "their values, and were left out. If they are needed, recalculate and save the workbook."
    )
    return grid.without_columns(empty).noting([Doubt("uncalculated", message)])


def _matrix_among(sizes: dict[str, int]) -> tuple[str, list[Doubt]]:
    """The worksheet with by far the most values. A workbook often has a legend and a list of samples too."""
    largest = max(sizes, key=lambda name: sizes[name])
    others = [name for name, size in sizes.items() if name != largest and size > 3]
    if rivals := [name for name in others if 2 * sizes[name] >= sizes[largest]]:
        raise DataError(
            f"The worksheets {listed([largest, *rivals], 20)} all hold tables. Choose with {Flag('--table NAME')}."
        )
    warning = (
        f"The largest worksheet, {largest!r}, was read and not {listed(others)}. Choose with {Flag('--table NAME')}."
    )
    return largest, [Doubt("other_worksheets", warning)] if others else []


def _count_values(sheet: Worksheet, categorical: bool) -> int:
    cells = (cell for row in sheet for cell in row if cell != "")
    return sum(categorical or isinstance(cell, float) or is_number(str(cell)) for cell in cells)
