"""Excel workbooks. A worksheet is read as the text that it would be saved as, so that one set of rules serves both."""

import datetime
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

from plaidcli.errors import DataError, listed
from plaidcli.formats.matrices.delimited import read_rows
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.limits import require_room, require_sane_expansion
from plaidcli.formats.tables.numbers import is_number
from plaidcli.formats.tables.streams import damage_reported
from plaidcli.formats.tables.text.lines import Lines
from plaidcli.formats.tables.text.rows import Rows

Worksheet = list[list[Any]]

#: calamine's own cell, and the Python object made of it.
_BYTES_PER_CELL = 80
_PIECE_CELLS = 100_000


def read_xlsx(file: IO[bytes], options: ReadOptions) -> Grid:
    sheets = worksheets(file, options.table)
    name, warnings = _matrix_among(sheets, options.categorical)
    try:
        grid = read_rows(rows_of(sheets[name]), replace(options, format=None))
    except DataError as error:
        raise DataError(f"Worksheet {name!r}: {error}") from error
    return replace(grid, format="xlsx").noting(warnings, table=name)


def worksheets(file: IO[bytes], wanted: str | None = None) -> dict[str, Worksheet]:
    """The worksheet that is `wanted`, or all that are visible and not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damage_reported("xlsx"):
        _require_modest_workbook(file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        tables = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [wanted] if wanted else [sheet.name for sheet in tables if sheet.visible == SheetVisibleEnum.Visible]
        if wanted and wanted not in book.sheet_names:
            raise DataError(f"--table: there is no worksheet {wanted!r}. Choose from {listed(book.sheet_names, 20)}.")
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    if filled := {name: cells for name, cells in sheets.items() if any(cell != "" for row in cells for cell in row)}:
        return filled
    raise DataError("The worksheet is empty. Check the step that made it, or name another with --table.")


def rows_of(sheet: Worksheet) -> Rows:
    """Line numbers are the worksheet's row numbers."""
    return Rows(Lines(_pieces(sheet)), "\t")


def _require_modest_workbook(file: IO[bytes]) -> None:
    """calamine lays out the whole rectangle up to the farthest cell, and ends the process if memory runs out."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if not any(member.filename.endswith("workbook.xml") for member in members):
            raise DataError("This is a zip archive and no xlsx workbook. Unpack it, and name the file with the table.")
        require_sane_expansion(sum(one.compress_size for one in members), sum(one.file_size for one in members))
        for member in members:
            if re.search(r"worksheets/[^/]*$", member.filename):
                with archive.open(member) as xml:
                    require_room(*_extent(xml), _BYTES_PER_CELL)


def _extent(xml: IO[bytes]) -> tuple[int, int]:
    """The last row and column that hold a cell. A worksheet's own statement of them is often wrong."""
    n_rows, letters, tail = 0, {b""}, b""
    while data := xml.read(1 << 22):
        cells = re.findall(rb' r="([A-Z]{1,9})(\d{1,12})"[^<>/]*>', tail + data)
        letters |= {column for column, _ in cells}
        n_rows = max([n_rows, *map(int, {row for _, row in cells})])
        tail = data[-200:]
    last = max(letters, key=lambda column: (len(column), column))
    return n_rows, sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(last)))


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


def _pieces(sheet: Worksheet) -> Iterator[bytes]:
    step = _PIECE_CELLS // len(sheet[0]) + 1
    for start in range(0, len(sheet), step):
        yield "".join(map(_line, sheet[start : start + step])).encode()


def _line(cells: Sequence[Any]) -> str:
    return "\t".join(map(_text, cells)) + "\n"


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    text = re.sub(r"[\t\r\n]+", " ", str(cell))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
