"""Parses the rows of values below a header.

pyarrow parses several whole pieces of the file at a time. A piece that it finds irregular is read row by row, which is
slower, but copes with what people do to files, and knows the line and column of a fault.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import chain, takewhile
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from plaidcli.errors import DataError, Doubt, counted, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.assign import Body, bad_cell_error
from plaidcli.formats.tables.labels import distinct_names
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.numbers import (
    BLANKS,
    BadCell,
    CellReader,
    Measurements,
    as_cells,
    cell_reader,
    clean,
    is_missing,
)
from plaidcli.formats.tables.plan import Plan, Role, names_in
from plaidcli.formats.tables.rows import Row, Rows, count_lines, fitted
from plaidcli.formats.tables.streams import is_thread_failure
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.resources import usable_cpus

#: pyarrow pays for every column of every piece. Past this width that costs more than it saves.
WIDEST = 10_000
_LARGEST_BLOCK = 1 << 30

_BATCH_CELLS = 200_000

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: Each thread holds its input several times over, and the one thread that takes the outcomes keeps up with no more.
_MOST_THREADS = 4


class Block(NamedTuple):
    """Some rows of a table: the values of its samples, and its columns of text."""

    values: Floats
    texts: Sequence[pa.Array]


class BulkParser:
    """Parses whole pieces of a file with pyarrow. Its rows have `length` cells, of which the last may be empty."""

    def __init__(self, plan: Plan, separator: str, length: int, numbers: Measurements) -> None:
        self._separator, self._end_marker = separator, plan.end_marker
        samples, texts = plan.columns.having(Role.SAMPLE), plan.columns.of_text
        self._n_samples, self._n_texts = len(samples), len(texts)
        empty = range(len(plan.columns.names), length)
        groups = (samples, pa.float64()), (texts, pa.string()), (empty, pa.null())
        types = {str(position): kind for positions, kind in groups for position in positions}
        self._names = [str(position) for position in range(len(plan.columns.names) + len(empty))]
        self._parsing = csv.ParseOptions(delimiter=separator)
        self._conversion = csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=[*filter(is_missing, BLANKS), *numbers.missing],
            decimal_point=numbers.notation.mark,
            check_utf8=False,
        )

    def parse(self, piece: bytes) -> Block | None:
        """None unless every line is one row, which would be read just the same row by row."""
        table = self._table(piece) if self._suits_pyarrow(piece) else None
        if table is None or table.num_rows != count_lines(piece):
            return None
        batch = table.combine_chunks().to_batches()[0]
        values = batch.select(range(self._n_samples)).to_tensor(null_to_nan=True).to_numpy()
        texts = [batch.column(self._n_samples + index) for index in range(self._n_texts)]
        shielded = any(pc.any(pc.starts_with(cells, "'")).as_py() for cells in texts)
        return None if shielded or np.isinf(values).any() else Block(values, texts)

    def _table(self, piece: bytes) -> pa.Table | None:
        """None if the rows are irregular, or if pyarrow can start no thread."""
        reading = csv.ReadOptions(column_names=self._names, block_size=len(piece) + 1, use_threads=False)
        try:
            return csv.read_csv(pa.BufferReader(piece), reading, self._parsing, self._conversion)
        except (pa.ArrowException, OSError) as error:
            if isinstance(error, pa.ArrowInvalid) or is_thread_failure(error):
                return None
            raise

    def _suits_pyarrow(self, piece: bytes) -> bool:
        if not 0 < len(piece) < _LARGEST_BLOCK or (self._end_marker and self._end_marker.encode() in piece):
            return False
        if b'"' not in piece:
            return True
        ends_in_quote = piece[piece.rfind(b"\n", 0, -1) + 1 :].count(b'"') % 2
        blank_before_quote = self._separator != " " and any(
            f'{mark} "'.encode() in piece for mark in (self._separator, "\n")
        )
        return not ends_in_quote and not blank_before_quote


class BodyReader:
    """Reads the rows that a plan describes."""

    def __init__(self, rows: Rows, plan: Plan, options: ReadOptions) -> None:
        self._rows, self._plan = rows, plan.as_asked(options)
        self._columns = self._plan.columns
        self._width = len(self._columns.names)
        self._samples, self._texts = self._columns.having(Role.SAMPLE), self._columns.of_text
        self._sample_cells = _picker(self._samples)
        self._closed = False
        self._short_lines: list[int] = []
        self._id_columns = self._columns.having(Role.ID)
        self._trait_names = (
            set() if options.long else {*options.annotation_rows, *names_in(options.annotation_rows, ())}
        )
        self._trait_rows: list[Row] = []
        rows.lines.skip_to(plan.start)
        head = [row for row in rows.head() if not self._is_trait(row)]
        witnesses = [cell for row in head for cell in self._sample_cells(fitted(row.cells, self._width))]
        self.reader: CellReader = cell_reader(witnesses, options, "," if rows.separator == ";" else ".")

    def read(self, share_read: Callable[[], float | None]) -> Body:
        """`share_read` tells how far the file has been read, so that one too large is refused near its start."""
        # One buffer that grows in place: joining blocks at the end would need the memory twice.
        buffer, n_rows = bytearray(), 0
        lines, texts = [np.empty(0, int)], [[as_cells([])] for _ in self._texts]
        for numbers, block in self._blocks():
            n_rows += len(numbers)
            share = share_read() if len(buffer) > 1 << 24 else None
            require_room(max(n_rows, int(0.9 * n_rows / (share or 1))), len(self._samples))
            buffer.extend(block.values.ravel().view(np.uint8).data)
            lines.append(numbers)
            for column, cells in zip(texts, block.texts, strict=True):
                column.append(cells)
        if self._plan.end_marker and not self._closed:
            raise DataError(f"The file is truncated: it ends before {self._plan.end_marker}. Download it again.")
        line_of = np.concatenate(lines)
        mark = self.reader.notation.mark if isinstance(self.reader, Measurements) else None
        return Body(
            replace(self._plan, annotation_rows=self._annotation_rows(), mark=mark, doubts=self._doubts()),
            np.frombuffer(buffer).reshape(n_rows, len(self._samples)),
            dict(zip(self._texts, map(pa.concat_arrays, texts), strict=True)),
            self.reader,
            lambda row: f"Line {line_of[row]}",
        )

    def _doubts(self) -> Sequence[Doubt]:
        if not self._short_lines:
            return self._plan.doubts
        message = (
            f"{counted(len(self._short_lines), 'row')} had fewer cells than the header, first at line "
            f"{self._short_lines[0]}. The cells at the end were read as missing: check that the file is whole."
        )
        return [*self._plan.doubts, Doubt("short_rows", message)]

    def _is_trait(self, row: Row) -> bool:
        """Whether --annotation-rows names the row, whose cells then need not be numbers."""
        return bool(self._trait_names) and any(
            at < len(row.cells) and clean(row.cells[at]) in self._trait_names for at in self._id_columns
        )

    def _annotation_rows(self) -> dict[str, Sequence[str]]:
        above = self._plan.annotation_rows
        names = distinct_names([*above, *(clean(row.cells[self._id_columns[0]]) for row in self._trait_rows)])
        return dict(zip(names, [*above.values(), *(row.cells for row in self._trait_rows)], strict=True))

    def _blocks(self) -> Iterator[tuple[Ints, Block]]:
        """Each with the line numbers of its rows."""
        lines, width = self._rows.lines, max(self._width, self._rows.usual_length)
        if not (isinstance(self.reader, Measurements) and self._samples and width <= WIDEST):
            yield from self._row_by_row(self._rows)
            return
        parser = BulkParser(self._plan, self._rows.separator, width, self.reader)
        with closing(map_ahead(lambda piece: (piece, parser.parse(piece)), lines.pieces)) as ahead:
            lines.pieces = (piece for piece, _ in ahead)  # for a quoted cell that runs on into the next piece
            yield from self._row_by_row(self._rows.held())
            for piece, block in takewhile(lambda _: not self._closed, ahead):
                if block:
                    yield lines.number + np.arange(len(block.values)), block
                    lines.passed(len(block.values))
                else:
                    lines.hold(piece)
                    yield from self._row_by_row(self._rows.held())

    def _row_by_row(self, rows: Iterable[Row]) -> Iterator[tuple[Ints, Block]]:
        batch: list[Row] = []
        for row in rows:
            if row.cells[0].strip() == self._plan.end_marker:
                self._closed = True
                break
            if self._is_trait(row):
                self._trait_rows.append(self._evened(row) if len(row.cells) != self._width else row)
            elif not (row.is_comment and len(row.cells) != self._width and row.reach != self._width):
                batch.append(row if len(row.cells) == self._width else self._evened(row))
            if len(batch) * self._width >= _BATCH_CELLS:
                yield self._block_of(batch)
                batch = []
        if batch:
            yield self._block_of(batch)

    def _evened(self, row: Row) -> Row:
        short = len(row.cells) < self._width
        if row.reach > self._width or (short and not self._plan.short_rows):
            n_cells = len(row.cells) if short else row.reach
            remedy = (
                "Write NA for a missing value, start a note with #, and check that the file is not truncated"
                if short
                else "Remove the extra cells, or put quotes around text that holds the separator"
            )
            raise DataError(
                f"Line {row.line} ({listed(row.cells[:1])}) has {counted(n_cells, 'cell')} "
                f"where the table has {counted(self._width, 'column')}. {remedy}."
            )
        if short:
            self._short_lines.append(row.line)
        return row._replace(cells=fitted(row.cells, self._width))

    def _block_of(self, batch: Sequence[Row]) -> tuple[Ints, Block]:
        cells: list[str] = []
        for row in batch:
            cells += self._sample_cells(row.cells)
        try:
            values = self.reader.read(as_cells(cells))
        except BadCell as cell:
            index, sample = divmod(cell.position, len(self._samples))
            row = batch[index]
            row_id = next((row.cells[position] for position in self._id_columns), None)
            raise bad_cell_error(f"Line {row.line}", self._columns, self._samples[sample], row_id, cell) from None
        texts = [as_cells([row.cells[position] for row in batch]) for position in self._texts]
        return np.array([row.line for row in batch]), Block(values, texts)


def _picker(positions: Sequence[int]) -> Callable[[list[str]], Sequence[str]]:
    if not positions:
        return itemgetter(slice(0))
    adjacent = positions[-1] - positions[0] + 1 == len(positions)
    return itemgetter(slice(positions[0], positions[-1] + 1)) if adjacent else itemgetter(*positions)


def map_ahead(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[Outcome, None, None]:
    """Yield `work` of each item in order, while threads do the next few. Without threads, it is done here."""
    n_threads, remaining = min(usable_cpus(), _MOST_THREADS), iter(items)
    running: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(n_threads) as pool:
        for item in remaining:
            try:
                running.append(pool.submit(work, item))
            except RuntimeError:  # can't start new thread
                remaining = chain([item], remaining)
                break
            if len(running) > n_threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    yield from map(work, remaining)
