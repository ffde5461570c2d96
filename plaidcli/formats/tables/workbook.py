"""Excel worksheets as the text that they would be saved as, and their formulas that were saved without values."""

import datetime
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats.tables.labels import number_text
from plaidcli.formats.tables.limits import require_room, require_sane_expansion
from plaidcli.formats.tables.rows import Lines, Rows
from plaidcli.formats.tables.streams import damage_reported

Worksheet = list[list[Any]]

#: calamine's own cell, and the Python object made of it.
_BYTES_PER_CELL = 80
_PIECE_CELLS = 100_000

_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")
_OWN_CELL = re.compile(r"(?<![\w!:$])\$?[A-Z]{1,3}\$?\d+(?![\w(!])|\[@")
_REFERENCE = re.compile(r"([A-Z]+)(\d+)")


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
            raise DataError(
                f"{Flag('--table')}: there is no worksheet {wanted!r}. Choose from {listed(book.sheet_names, 20)}."
            )
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    if filled := {name: cells for name, cells in sheets.items() if any(cell != "" for row in cells for cell in row)}:
        return filled
    raise DataError(f"The worksheet is empty. Check the step that made it, or name another with {Flag('--table')}.")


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
    return n_rows, _column_number(last.decode())


def _pieces(sheet: Worksheet) -> Iterator[bytes]:
    step = _PIECE_CELLS // len(sheet[0]) + 1
    for start in range(0, len(sheet), step):
        yield "".join(map(_line, sheet[start : start + step])).encode()


def _line(cells: Sequence[Any]) -> str:
    return "\t".join(map(_cell_text, cells)) + "\n"


def _cell_text(cell: Any) -> str:
    """Write a cell as it stands in a file with tabs."""
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    text = re.sub(r"[\t\r\n]+", " ", str(cell))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


class Cell(NamedTuple):
    #: As a spreadsheet shows it, such as M2.
    name: str
    #: Both from 0.
    row: int
    column: int
    #: Whether its formula takes a cell of its own worksheet.
    is_derived: bool = False


def uncalculated_cells(file: IO[bytes]) -> dict[str, list[Cell]]:
    """Find the formulas without values in each worksheet that has formulas."""
    with damage_reported("xlsx"), zipfile.ZipFile(file) as archive:
        book_path = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
        book = ElementTree.fromstring(archive.read(book_path))
        stale = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
        return {
            name: _without_values(archive, path, stale)
            for name, path in _worksheet_paths(archive, book_path, book)
            if path in archive.namelist() and _has_formulas(archive, path)
        }


def refuse_uncalculated(worksheet: str, cells: Sequence[Cell], other_remedy: str) -> None:
    """Refuse a worksheet if there are any such `cells`, which would be read as empty or as 0."""
    if cells:
        raise DataError(
            f"Worksheet {worksheet!r}: {counted(len(cells), 'cell holds', 'cells hold')} a formula without its value "
            f"({listed((cell.name for cell in cells), 3)}). Open the workbook in Excel or LibreOffice, recalculate and "
            f"save it, or {other_remedy}."
        )


def _column_number(letters: str) -> int:
    """Count a column from 1: A is 1, and AA is 27."""
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _worksheet_paths(archive: zipfile.ZipFile, book_path: str, book: ElementTree.Element) -> Iterator[tuple[str, str]]:
    folder = posixpath.dirname(book_path)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels/workbook.xml.rels")))
    targets = {link.get("Id"): posixpath.join(folder, link.get("Target", "")).lstrip("/") for link in links}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        yield sheet.get("name", ""), targets.get(link, "")


def _has_formulas(archive: zipfile.ZipFile, path: str) -> bool:
    """Search the bytes, which is many times quicker than parsing them."""
    tail = b""
    with archive.open(path) as xml:
        while data := xml.read(1 << 22):
            if _FORMULA_TAG.search(tail + data):
                return True
            tail = data[-20:]
    return False


def _without_values(archive: zipfile.ZipFile, path: str, stale: bool) -> list[Cell]:
    """In a workbook that is `stale`, which asks to be calculated, XlsxWriter gives every formula the value 0."""
    formulas = list(_formulas(archive, path))
    if stale and all(value == "0" for _, value in formulas):
        return [cell for cell, _ in formulas]
    return [cell for cell, value in formulas if value is None]


def _formulas(archive: zipfile.ZipFile, path: str) -> Iterator[tuple[Cell, str | None]]:
    """Give each formula's cell and its value, which is None if it has none. Empty text is a value."""
    with archive.open(path) as xml:
        for _, row in ElementTree.iterparse(xml):
            if row.tag.rpartition("}")[2] != "row":
                continue
            for cell in row:
                if cell.find("{*}f") is not None and (at := _REFERENCE.fullmatch(cell.get("r", ""))):
                    value = cell.findtext("{*}v")
                    known = bool(value) or (value is not None and cell.get("t") == "str")
                    is_derived = bool(_OWN_CELL.search(cell.findtext("{*}f") or ""))
                    yield Cell(at[0], int(at[2]) - 1, _column_number(at[1]) - 1, is_derived), value if known else None
            row.clear()
