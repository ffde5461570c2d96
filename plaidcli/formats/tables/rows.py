"""Text as numbered lines and as rows of cells, read and written: a file's separator, and what its quotes mean."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.errors import DataError
from plaidcli.formats.tables.labels import shield, unshield
from plaidcli.formats.tables.limits import MAX_COLUMNS, MAX_LINES
from plaidcli.formats.tables.numbers import is_number
from plaidcli.matrix import Texts, Values, row_blocks

#: The head, on which the layout is decided, has this many characters, or more until it has a few lines.
_HEAD_SIZE = 200_000
_HEAD_LINES = (12, 2000)
_TOP_LINES = 200
_MOST_LINES_IN_A_CELL = 200
#: A whole cell in quotes, whichever the separator.
_QUOTED_CELL = re.compile(r'(?<![^\t;, ])"(?:[^"]|"")*"(?![^\t;, ])')
_QUOTED_LINES = re.compile(r'(?<![^\t;,\n])"(?:[^"]|"")*"(?![^\t;,\n])')


class Lines:
    """`pieces` are UTF-8, and each ends with a line feed. `number` is that of the next line to be taken."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        #: The lines that nobody has looked at. Who takes a piece from here gives it to `hold`, or calls `passed`.
        self.pieces = pieces
        self._held: list[str] = []
        self._first_held = self.number = 1

    @property
    def holding(self) -> bool:
        """Whether lines have been looked at and not yet taken."""
        return self.number < self._first_held + len(self._held)

    def peek(self, number: int) -> str | None:
        """The line of that number, or None past the end."""
        while number >= self._first_held + len(self._held):
            if not (piece := next(self.pieces, b"")):
                return None
            self.hold(piece)
        return self._held[number - self._first_held]

    def skip_to(self, number: int) -> None:
        self.number = number

    def skip_blank(self) -> None:
        while (line := self.peek(self.number)) is not None and not line.strip():
            self.number += 1

    def hold(self, piece: bytes) -> None:
        self._held, self._first_held = self._held[self.number - self._first_held :], self.number
        _require_few(self.number + len(self._held) + count_lines(piece))
        self._held += piece.decode().split("\n")[:-1]

    def passed(self, n_lines: int) -> None:
        self._held = []
        self._first_held = self.number = self.number + n_lines
        _require_few(self.number)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        while (line := self.peek(self.number)) is not None:
            self.number += 1
            yield self.number - 1, line


def count_lines(piece: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))  # many times quicker than bytes.count


def _require_few(next_number: int) -> None:
    if next_number - 1 > MAX_LINES:
        raise DataError(f"It has more than the limit of {MAX_LINES:,} lines. Split it, or leave out genes.")


class Row(NamedTuple):
    """A quoted cell can hold line breaks, so the next row starts at line `end`, which need not be `line` + 1."""

    line: int
    end: int
    cells: list[str]

    @property
    def reach(self) -> int:
        """The number of cells up to the last that is not empty."""
        reach = len(self.cells)
        while reach and not self.cells[reach - 1].strip():
            reach -= 1
        return reach

    @property
    def is_comment(self) -> bool:
        return is_comment(self.cells[0])


class Rows:
    """The rows that are not empty, from the next line on."""

    def __init__(self, lines: Lines, separator: str | None = None, file_name: str = "") -> None:
        self.file_name = file_name
        lines.skip_blank()
        head = [line for line in _head_lines(lines, _HEAD_SIZE) if line.strip()]
        if not head:
            raise DataError("The file is empty. Check the step that made it.")
        #: The first lines in lower case, for a quick search.
        self.top = "\n".join(head[:_TOP_LINES]).lower()
        head = _with_broken_cells_joined(head)
        self.lines, self.separator = lines, separator or _separator_of(head)
        self.usual_length = usual(line.count(self.separator) + 1 for line in head)

    def head(self, size: int = _HEAD_SIZE) -> list[Row]:
        """The first rows, which are not taken."""
        number, rows = self.lines.number, []
        end = number + len(_head_lines(self.lines, size))
        while number < end and (row := self._row_at(number)):
            rows.append(row)
            number = row.end
        return [row for row in rows if row.reach]

    def held(self) -> Iterator[Row]:
        """Takes the rows whose lines have been looked at."""
        while self.lines.holding and (row := self._row_at(self.lines.number)):
            self.lines.skip_to(row.end)
            if row.reach:
                yield row

    def __iter__(self) -> Iterator[Row]:
        while self.lines.peek(self.lines.number) is not None:
            yield from self.held()

    def _row_at(self, number: int) -> Row | None:
        if (line := self.lines.peek(number)) is None:
            return None
        if len(line) > MAX_COLUMNS and line.count(self.separator) >= MAX_COLUMNS:
            raise DataError(f"Line {number} has more than the limit of {MAX_COLUMNS:,} columns. Split the table.")
        if (cells := _split_quoted(line, self.separator)) is not None:
            return Row(number, number + 1, _unshielded(cells) if "'" in line else cells)
        return self._row_over_lines(number) or Row(number, number + 1, split(line, self.separator))

    def _row_over_lines(self, number: int) -> Row | None:
        """None if the open quote is a stray one, which must not swallow the rows below it."""
        following = (self.lines.peek(number + step) for step in range(_MOST_LINES_IN_A_CELL))
        pair = (self.lines.peek(number + step) or "" for step in (0, 1))
        if all(line.count(self.separator) + 1 >= self.usual_length for line in pair):
            return None
        texts = (f"{line}\n" for line in takewhile(lambda line: line is not None, following))
        reader = csv.reader(texts, delimiter=self.separator, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            return None
        return Row(number, number + reader.line_num, _unshielded(cells))


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. A quote that is never closed is part of the text."""
    if (cells := _split_quoted(line, separator)) is None:
        cells = [re.sub(r'^"(.*)"$', r"\1", cell) for cell in _split_plain(line, separator)]
    return _unshielded(cells) if "'" in line else cells


def is_comment(first_cell: str) -> bool:
    return first_cell.lstrip().startswith(("#", "```"))


def usual(lengths: Iterable[int]) -> int:
    """The length of row that accounts for most cells, so that many short title lines do not outvote the table."""
    counts = Counter(lengths)
    return max(counts, key=lambda length: (counts[length] * length, length))


def _unshielded(cells: list[str]) -> list[str]:
    return list(map(unshield, cells))


def _split_plain(line: str, separator: str) -> list[str]:
    return line.split() or [""] if separator == " " else line.split(separator)


def _split_quoted(line: str, separator: str) -> list[str] | None:
    """None if the line ends inside a quote."""
    if '"' not in line:
        return _split_plain(line, separator)
    text = line.replace("\t", " ").strip() if separator == " " else line
    try:
        cells = next(csv.reader([text + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell past the csv module's limit on length
        return None
    return None if cells[-1].endswith("\n") else cells


def _head_lines(lines: Lines, size: int) -> list[str]:
    head: list[str] = []
    (fewest, most), total = _HEAD_LINES, 0
    while len(head) < most and (line := lines.peek(lines.number + len(head))) is not None:
        head.append(line)
        total += len(line)
        if total > size and len(head) >= (fewest if total < 40 * size else 3):
            break
    return head


def _with_broken_cells_joined(head: list[str]) -> list[str]:
    """Join the lines that a quoted cell runs over, if the rows then have one length and the lines do not."""
    if not any(line.count('"') % 2 for line in head):
        return head
    joined = _QUOTED_LINES.sub(lambda cell: cell[0].replace("\n", "_"), "\n".join(head)).split("\n")
    return joined if _are_even(joined) and not _are_even(head) else head


def _are_even(lines: list[str]) -> bool:
    unquoted = [_QUOTED_CELL.sub("", line) for line in lines]
    counts = [{line.count(separator) for line in unquoted} for separator in "\t;,"]
    return any(len(found) == 1 and found != {0} for found in counts)


def _separator_of(head: list[str]) -> str:
    """A tab, if rows have one. Otherwise the separator that leaves most numbers whole."""
    lines = [line for line in head if not is_comment(line)] or head
    sample = [line[:2000] for line in lines[:10] + lines[10:][-40:]]
    sample = [_QUOTED_CELL.sub(_without_separators, line) for line in sample]
    lower = sample[len(sample) // 3 :]  # titles stand at the top

    def splits_most(mark: str) -> bool:
        return 2 * sum(len(split(line, mark)) > 1 for line in lower) >= len(lower)

    if splits_most("\t") or not (found := list(filter(splits_most, ";, "))):
        return "\t"
    if len(found) > 1 and not _all_numbers(split(sample[-1], " ")[1:]):  # blanks are common inside names
        found = [mark for mark in found if mark != " "]
    return max(found, key=lambda mark: _merit([split(line, mark) for line in sample]))


def _without_separators(cell: re.Match[str]) -> str:
    """Take the tabs and semicolons out of a quoted cell, where they are text. Commas and blanks may be a number's."""
    return re.sub(r"[\t;]", "_", cell[0])


def _all_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_number, cells[:-1]))  # the last may have been cut short


def _merit(rows: list[list[str]]) -> tuple[int, int]:
    length = usual(map(len, rows))
    return sum(is_number(cell) for row in rows for cell in row[1:]), sum(len(row) == length for row in rows)


def fitted(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def text_line(cells: Iterable[str], separator: str = "\t") -> bytes:
    return (_joined(cells, separator) + "\n").encode()


def value_lines(labels: Sequence[Texts], values: Values, separator: str = "\t", missing: str = "") -> Iterator[bytes]:
    """Each row's `labels`, then its values in the fewest digits that read back exactly."""
    for block in row_blocks(values):
        cells = pa.array(values[block].ravel(), from_pandas=True).cast(pa.string()).fill_null(missing)
        rows = pa.ListArray.from_arrays(np.arange(0, len(cells) + 1, values.shape[1], dtype=np.int32), cells)
        starts = (_joined(texts, separator) for texts in zip(*(column[block] for column in labels), strict=True))
        ends = pc.binary_join(rows, separator).to_pylist()
        yield "".join(f"{start}{separator}{end}\n" for start, end in zip(starts, ends, strict=True)).encode()


def _joined(cells: Iterable[str], separator: str) -> str:
    return separator.join(_quoted(shield(cell), separator) for cell in cells)


def _quoted(text: str, separator: str) -> str:
    # Tabs and semicolons are quoted in a CSV too, so that no reader takes them for the separator.
    special = '"\t\n\r' if separator == "\t" else '"\t\n\r;' + separator
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in special) else text
