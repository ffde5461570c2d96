"""Numbered lines, which can be looked at before they are taken, or taken in bulk without being split."""

from collections.abc import Iterator

import numpy as np

from plaidcli.errors import DataError
from plaidcli.formats.tables.limits import MAX_LINES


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
