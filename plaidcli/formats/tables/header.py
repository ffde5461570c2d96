"""Finds the header among titles, comments, units and values.

It may have several rows: pandas' levels of columns, groups in merged cells, and traits under the names.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from plaidcli.errors import DataError, Doubt, Flag, counted
from plaidcli.formats.tables.labels import as_ids, heads_labels, is_whole, names_alignments, names_trait
from plaidcli.formats.tables.numbers import Content, as_cells, clean, contents, mostly_numbers
from plaidcli.formats.tables.rows import Row, fitted, usual
from plaidcli.matrix import Ints, Mask

_MOST_ROWS = 30
_MOST_LEVELS = 4
#: Merged cells span this many columns on average. A row with fewer gaps is one with unknown values.
_LEAST_WIDTH = 1.5
_INDEX_NAME = re.compile(r"(.*[ _.])?(id|ids|name|names|gene|genes|index)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    #: None if the table has no header.
    row: Row | None
    #: The line at which the values start.
    end: int
    #: Further rows of text beside the header, such as groups or units.
    companions: Sequence[Row] = ()
    doubts: Sequence[Doubt] = ()


class Merit(NamedTuple):
    """What speaks for a row being the header, the weightiest first."""

    uncommented: bool
    names_the_ids: bool
    distinct: bool
    full: bool

    @property
    def is_complete(self) -> bool:
        return self.distinct and self.full


class Head:
    """The first rows of a table. Most have `length` cells, of which the first `reach` are in use."""

    def __init__(self, rows: Sequence[Row], missing: Sequence[str] = ()) -> None:
        if not rows:
            raise DataError("The table is empty. Check the step that made it.")
        self.rows, self._missing = rows, missing
        table = [row for row in rows if not row.is_comment] or rows
        self.length = usual(len(row.cells) for row in table)
        reaches = sorted(row.reach for row in table if len(row.cells) == self.length)
        self.reach = reaches[3 * len(reaches) // 4]  # empty last cells shorten a row, and stray notes lengthen it
        #: A worksheet's table need not start in column A.
        self.first = min(_indent(row) for row in table[len(table) // 2 :])

    @cached_property
    def contents(self) -> Ints:
        """The `Content` of every cell, with the rows cut or filled to one length."""
        width = max(self.length, self.reach)
        cells = [cell for row in self.rows for cell in fitted(row.cells, width)]
        return contents(as_cells(cells), self._missing).reshape(-1, width)

    @cached_property
    def numeric(self) -> Mask:
        """The columns that hold numbers, below any titles."""
        return mostly_numbers(self.contents[len(self.rows) // 2 :])

    def is_one_short(self, row: Row) -> bool:
        """R's write.table gives the column of ids no name."""
        return row.reach == self.reach - 1 and len(row.cells) < self.length

    def spans(self, row: Row) -> bool:
        """Whether the row could name the columns."""
        if self.is_one_short(row):
            return not row.is_comment
        n_filled = sum(bool(cell.strip()) for cell in row.cells)
        if row.is_comment and row.reach != self.reach:
            return False
        is_filled = 2 * n_filled > self.reach - self.first
        return len(row.cells) >= self.reach and (is_filled or self._names_values_alone(row))

    def corner(self, row: Row) -> str:
        return clean(row.cells[self.first]) if self.first < len(row.cells) else ""

    def names(self, row: Row) -> list[str]:
        cells = ["", *row.cells] if self.is_one_short(row) else row.cells
        return list(as_ids(fitted(cells, max(self.reach, row.reach))))

    def merit(self, row: Row) -> Merit:
        names = [cell.strip() for cell in row.cells[self.first + 1 : row.reach]]
        full = not self.is_one_short(row)
        distinct = all(names) and len(set(names)) == len(names)
        return Merit(not row.is_comment, full and heads_labels(self.corner(row)), distinct, full)

    def _names_values_alone(self, row: Row) -> bool:
        """Tell whether a row has names over the values, and none over the ids and annotations, as HTSeq's has."""
        start = _indent(row)
        names = row.cells[start : row.reach]
        if row.reach != self.reach or start <= self.first or not all(map(str.strip, names)):
            return False
        return all(map(names_alignments, names)) or not self.numeric[self.first + 1 : start].any()


def header_above_labels(head: Head, ids: Collection[str] = ()) -> Row | None:
    """The header of a table of text. It stands above the first row that holds one of `ids`."""
    rows = head.rows[:50]
    above = list(takewhile(lambda row: head.corner(row) not in ids, rows))
    touching = {row.line for row, below in pairwise(rows) if row.end == below.line}

    def merit(row: Row) -> tuple[bool, ...]:
        plain, named, distinct, full = head.merit(row)
        # Over two columns, a header that is one short looks just like a title.
        return plain, named, distinct, row.line in touching, full or head.reach > 2 or row is above[-1]

    return max(filter(head.spans, above), key=merit, default=None)


def header_above_numbers(head: Head) -> Header:
    numeric = head.numeric.copy()
    numeric[: head.first + 1] &= not numeric[head.first + 1 :].any()  # ids may be numbers, and so tell nothing
    if not numeric.any():
        row = header_above_labels(head) or head.rows[0]
        return Header(row, row.end)
    candidates: list[Row] = []
    for index, row in enumerate(head.rows):
        n_numbers, n_texts = ((head.contents[index, numeric] == kind).sum() for kind in (Content.NUMBER, Content.TEXT))
        named = heads_labels(head.corner(row))
        if head.spans(row) and (n_texts > n_numbers or not head.corner(row)) and _is_title(head, candidates, row):
            candidates = []
        if n_numbers and len(row.cells) >= head.reach and not row.is_comment:
            if candidates and (not named or any(head.merit(other).is_complete for other in candidates)):
                break
            if head.spans(row) and (named or n_texts >= n_numbers or not head.corner(row)):
                return _chosen(head, [*candidates, row], numeric)
            if head.spans(row):
                return _header_or_values(head, index, numeric)
        elif head.spans(row) and (n_texts or named or head.is_one_short(row)):
            candidates.append(row)
    return _chosen(head, candidates, numeric) if candidates else _no_header(head, len(head.rows) - 1)


def header_as_asked(head: Head, line: int) -> Header:
    """`line` 0 says that there is no header."""
    if line == 0:
        return Header(
            None,
            next((row for row in head.rows if len(row.cells) >= head.reach and head.spans(row)), head.rows[0]).line,
        )
    if row := next((row for row in head.rows if row.line == line), None):
        return Header(row, row.end)
    raise DataError(
        f"{Flag('--header-line')}: line {line} is empty or past the end. Give the line that names the columns."
    )


def _is_title(head: Head, candidates: Sequence[Row], below: Row) -> bool:
    """A title can have as many commas as the header, but it stands apart, and starts with an ordinary word."""
    return all(
        row.end < below.line and head.corner(row) and head.merit(row).full and not head.merit(row).names_the_ids
        for row in candidates
    )


def _chosen(head: Head, candidates: Sequence[Row], numeric: Mask) -> Header:
    header = max(candidates, key=head.merit)
    words = {
        row.line
        for row, found in zip(head.rows, head.contents[:, numeric], strict=True)
        if (found == Content.TEXT).sum() > 1 and not (found == Content.NUMBER).any()
    }
    below = takewhile(lambda row: row.line in words, (row for row in head.rows if row.line > header.line))
    above = (row for row in candidates if row.line < header.line and row.line in words)
    companions = [row for row in (*above, *below) if len(row.cells) >= head.reach and not row.is_comment]
    warnings = [
        f"Line {header.line} was read as the header, and line {row.line}, which holds text too, as an annotation of "
        f"the columns. If that is wrong, give {Flag('--header-line')}."
        for row in companions[:1]
    ]
    end = max(row.end for row in (header, *companions))
    return Header(header, end, companions, [Doubt("header_rows", warning) for warning in warnings])


def _header_or_values(head: Head, index: int, numeric: Mask) -> Header:
    """The first row has numbers: are they values, or the names of samples, such as times?"""
    row = head.rows[index]
    names = [cell.strip() for cell, keep in zip(row.cells, numeric, strict=False) if keep]
    below = [cell for other in head.rows[index + 1 :] for cell, keep in zip(other.cells, numeric, strict=False) if keep]
    whole = all(map(is_whole, names)) and len(set(names)) == len(names) > 1
    rising = whole and len(names) > 4 and all(int(a) < int(b) for a, b in pairwise(names))
    unlike_values = whole and 2 * sum("." in cell or "," in cell for cell in below) > len(below)
    if not (rising or unlike_values or np.any(head.contents[index, numeric] == Content.TEXT)):
        return _no_header(head, index)
    warning = (
        f"Line {row.line} was read as the header, though it holds numbers. Give {Flag('--header-line', 0)} if it is a "
        f"row of values, or {Flag('--header-line', row.line)} to confirm."
    )
    return Header(row, row.end, doubts=[Doubt("numeric_header", warning)])


def _no_header(head: Head, index: int) -> Header:
    row = head.rows[index]
    if wide := [above for above in head.rows[:index] if above.reach > 1 and not above.is_comment]:
        raise DataError(
            f"Line {wide[-1].line} has {counted(wide[-1].reach, 'cell')}, and does not name the {row.reach} columns "
            f"of line {row.line}. Correct the header, or give {Flag('--header-line N')} (0 if there is none)."
        )
    warning = (
        f"No header was found, so the samples are numbered. If line {row.line} names them, give "
        f"{Flag('--header-line', row.line)}, and otherwise {Flag('--header-line', 0)} to confirm."
    )
    return Header(None, row.line, doubts=[Doubt("no_header", warning)])


def _indent(row: Row) -> int:
    return next(position for position, cell in enumerate(row.cells) if cell.strip())


def with_all_its_rows(head: Head, header: Header) -> Header:
    """Add the rows above and below that belong to the header, and name each sample from them."""
    stack = _Stack(head)
    # A first level of numbers, such as doses, passes for values.
    top = header.row or next((row for row in head.rows if row.line == header.end), None)
    if top is None or len(stack.samples) < 2 or head.is_one_short(top):
        return header
    rows = sorted([top, *header.companions])
    rows = [*stack.groups_above(rows[0]), *rows]
    below, index_row = stack.rows_below(rows)
    rows += below
    naming = max([top, *reversed(rows)], key=stack.fitness_as_names)
    if len(rows) == 1 or not all(stack.labels(naming)):
        return header
    given = [row for row in rows if row is not naming]
    others = [stack.filled(row) if row.line < naming.line else row for row in given]
    titles = [stack.title(row, naming) for row in given]
    warning = (
        f"Line {naming.line} was read as the header, and {_lines(others)} as describing the samples. If that is "
        f"wrong, give {Flag('--header-line')}."
    )
    return replace(
        header,
        row=stack.named(naming, others, index_row),
        end=(index_row or rows[-1]).end,
        companions=[stack.with_corner(row, title) for row, title in zip(others, titles, strict=True)],
        doubts=[Doubt("header_rows", warning)],
    )


class _Stack:
    """The first rows of a table, as they stand over its columns of numbers."""

    def __init__(self, head: Head) -> None:
        self._head = head
        self.samples: list[int] = [at for at in np.flatnonzero(head.numeric).tolist() if at > head.first]

    def labels(self, row: Row) -> list[str]:
        cells = self._cells(row)
        return [cells[position].strip() for position in self.samples]

    def fitness_as_names(self, row: Row) -> tuple[bool, bool]:
        """Rank a row as the names of the samples: none is empty, and they are different words."""
        labels = self.labels(row)
        return all(labels), len(set(labels)) == len(labels) and self._is_words(row)

    def groups_above(self, top: Row) -> list[Row]:
        """Find the rows of merged cells that stand directly on `top`."""
        above = next((row for row in self._head.rows if row.end == top.line), None)
        if above is None or above.is_comment or len(above.cells) < self._head.reach or not self._is_merged(above):
            return []
        return [*self.groups_above(above), above]

    def rows_below(self, rows: Sequence[Row]) -> tuple[list[Row], Row | None]:
        """Find further rows of the header, and the row in which pandas names the ids, if there is one."""
        below = [row for row in self._head.rows if row.line > rows[-1].line][:_MOST_ROWS]
        for count, row in enumerate(below[:_MOST_LEVELS]):
            if len(rows) + count > 1 and self._names_the_index(row):
                return below[:count], row
        if below and self._is_merged(rows[-1]) and not self._head.corner(below[0]):
            return below[:1], None
        # Rows of numbers can be told from genes here only by a row of words below them.
        traits = list(takewhile(self._is_about_samples, below))
        while traits and not self._is_words(traits[-1]):
            traits.pop()
        return traits, None

    def filled(self, row: Row) -> Row:
        """Repeat each label of a row of merged cells over the empty cells to its right."""
        if not self._is_merged(row):
            return row
        cells, label = self._cells(row), ""
        for position in range(self._first_label(row), self.samples[-1] + 1):
            label = cells[position] = cells[position].strip() or label
        return row._replace(cells=cells)

    def named(self, row: Row, others: Sequence[Row], index_row: Row | None) -> Row:
        """Complete the row of names from the other rows of the header."""
        cells = self._cells(row)
        for position in set(range(len(cells))).difference(self.samples):
            given = [fitted(source.cells, len(cells))[position] for source in (index_row, row, *others) if source]
            cells[position] = next(filter(str.strip, given), "")
        for position, name in zip(self.samples, self._distinct_names(row, others), strict=True):
            cells[position] = name
        return row._replace(cells=cells)

    def title(self, row: Row, naming: Row) -> str:
        """Call a row "group" if it has no name of its own, or only the heading of the ids."""
        corner = self._head.corner(row)
        heads_the_ids = heads_labels(corner) and not names_trait(corner) and not self._head.corner(naming)
        return "group" if heads_the_ids or (self._is_merged(row) and not corner) else corner

    def with_corner(self, row: Row, text: str) -> Row:
        cells = self._cells(row)
        cells[self._head.first] = text
        return row._replace(cells=cells)

    def _distinct_names(self, row: Row, others: Sequence[Row]) -> list[str]:
        """Join the levels, as in "Control rep1", if only that tells the samples apart."""
        nearest = sorted(others, key=lambda other: abs(other.line - row.line))
        for count in range(len(nearest) + 1):
            levels = sorted([row, *nearest[:count]])
            names = [" ".join(filter(None, parts)) for parts in zip(*map(self.labels, levels), strict=True)]
            if len(set(names)) == len(names):
                return names
        return self.labels(row)

    def _cells(self, row: Row) -> list[str]:
        return fitted(row.cells, max(len(row.cells), self.samples[-1] + 1))

    def _first_label(self, row: Row) -> int:
        return next(position for position, label in zip(self.samples, self.labels(row), strict=True) if label)

    def _is_merged(self, row: Row) -> bool:
        """Say whether a row has a few labels, each at the left of the columns that it stands for."""
        labels = self.labels(row)
        starts = [index for index, label in enumerate(labels) if label]
        if len(starts) < 2:
            return False
        widths = np.diff([*starts, len(labels)])
        if starts[0] and starts[0] + widths[-1] == widths[0]:  # each stands over the middle of its columns
            return False
        regular, distinct = len(set(widths)) == 1, len({labels[index] for index in starts}) == len(starts)
        return bool(widths.mean() >= _LEAST_WIDTH and (regular or distinct))

    def _is_words(self, row: Row) -> bool:
        found = self._head.contents[self._head.rows.index(row), self.samples]
        return bool((found == Content.TEXT).sum() > (found == Content.NUMBER).sum())

    def _is_about_samples(self, row: Row) -> bool:
        corner = self._head.corner(row)
        return names_trait(corner) or heads_labels(corner)

    def _names_the_index(self, row: Row) -> bool:
        corner = self._head.corner(row)
        return not any(self.labels(row)) and (heads_labels(corner) or bool(_INDEX_NAME.fullmatch(corner)))


def _lines(rows: Sequence[Row]) -> str:
    return f"line{'s' if len(rows) > 1 else ''} {', '.join(str(row.line) for row in rows)}"
