"""Many cells of text at once: which are numbers, and the values that they stand for."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.errors import Flag
from plaidcli.formats.options import DECIMAL_MARKS, ReadOptions
from plaidcli.formats.tables.labels import clean
from plaidcli.formats.tables.limits import MAX_LEVELS
from plaidcli.formats.tables.numbers import Notation, is_missing, is_no_call, is_number, notation_of
from plaidcli.matrix import Floats, Ints

_PLAIN_NUMBER = r"^-?[0-9]{{1,200}}([{mark}][0-9]+)?([eE][+-]?[0-9]{{1,2}})?$"
_NOTATION_WITNESSES = 2000


class Content(IntEnum):
    MISSING = 0
    NUMBER = 1
    TEXT = 2


class BadCell(Exception):
    """The caller knows where the cell at `position` stands in the file, and makes the message."""

    def __init__(self, position: int, text: str, complaint: str) -> None:
        self.position, self.text, self.complaint = position, text, complaint


class Measurements:
    """Reads cells as numbers. `missing` holds the user's own markers."""

    def __init__(self, notation: Notation, missing: Sequence[str]) -> None:
        self.notation, self.missing = notation, missing

    def read(self, cells: pa.Array) -> Floats:
        plain = pc.match_substring_regex(cells, _PLAIN_NUMBER.format(mark=self.notation.mark))
        numbers = cells.filter(plain)
        if self.notation.mark == ",":
            numbers = pc.replace_substring(numbers, ",", ".")
        values, mask = np.empty(len(cells)), plain.to_numpy(zero_copy_only=False)
        values[mask] = numbers.cast(pa.float64()).to_numpy()
        values[~mask] = _each_distinct(cells, np.flatnonzero(~mask), self._value)
        return values

    def _value(self, text: str) -> float:
        return math.nan if _is_named(text, self.missing) else self.notation.read(text)


class Categories:
    """Reads cells as the codes of unordered values, such as genotypes."""

    def __init__(self, missing: Sequence[str]) -> None:
        self._missing = missing
        self._codes: dict[str, int] = {}

    def read(self, cells: pa.Array) -> Floats:
        return _each_distinct(cells, np.arange(len(cells)), self._code)

    def sort(self, values: Floats) -> tuple[str, ...]:
        """Recode `values` in place, so that codes do not depend on the order of the rows. Returns the levels."""
        levels = sorted(self._codes, key=lambda level: (len(level) if level.isdecimal() else math.inf, level))
        known = ~np.isnan(values)
        values[known] = np.array([levels.index(level) for level in self._codes], np.uint8)[
            values[known].astype(np.uint8)
        ]
        return tuple(levels)

    def _code(self, text: str) -> float:
        level = clean(text)
        if is_no_call(level) or _is_named(level, self._missing):
            return math.nan
        with suppress(ValueError):
            level = level if "." not in level else f"{float(level):g}"  # 1.0 and 1 are one level
        if _is_named(level, self._missing):
            return math.nan
        if level not in self._codes and len(self._codes) == MAX_LEVELS:
            raise ValueError(
                f"brings the number of different values past the limit of {MAX_LEVELS}. {Flag('--categorical')} is "
                f"for data such as genotypes: leave it out, or use {Flag('--drop-columns')} if the column is not a "
                "sample"
            )
        return self._codes.setdefault(level, len(self._codes))


CellReader = Measurements | Categories


def cell_reader(witnesses: Sequence[str], options: ReadOptions, usual_mark: str = ".") -> CellReader:
    """The reader for values of which `witnesses` are some."""
    if options.categorical:
        return Categories(options.missing)
    if options.decimal:
        return Measurements(Notation(DECIMAL_MARKS[options.decimal], grouped=True), options.missing)
    # Whole numbers say little about the notation, and must not crowd out the few cells that do.
    marked = [text for text in witnesses if "." in text or "," in text]
    chosen = [*marked[:: len(marked) // _NOTATION_WITNESSES + 1], *witnesses[:_NOTATION_WITNESSES]]
    return Measurements(notation_of(chosen, usual_mark), options.missing)


def contents(cells: pa.Array, missing: Sequence[str]) -> Ints:
    """The `Content` of each cell."""

    def content(text: str) -> Content:
        if is_missing(text) or _is_named(text, missing):
            return Content.MISSING
        return Content.NUMBER if is_number(text) else Content.TEXT

    plain = pc.match_substring_regex(cells, _PLAIN_NUMBER.format(mark=".,")).to_numpy(zero_copy_only=False)
    found = np.full(len(cells), Content.NUMBER, np.int8)
    found[~plain] = _each_distinct(cells, np.flatnonzero(~plain), content)
    return found


def mostly_numbers(found: Ints) -> Any:
    """For each column of `contents`: whether it has numbers, and no more text than numbers."""
    n_numbers = (found == Content.NUMBER).sum(axis=0)
    return (n_numbers > 0) & (n_numbers >= (found == Content.TEXT).sum(axis=0))


def as_cells(texts: Sequence[str]) -> pa.Array:
    return pa.array(texts, pa.string())


def _is_named(text: str, markers: Sequence[str]) -> bool:
    return any(text.strip().casefold() == marker.casefold() for marker in markers)


def _each_distinct(cells: pa.Array, positions: Ints, value_of: Callable[[str], float]) -> Floats:
    """`value_of` the cells at `positions`, called once for each text, in the order of first appearance."""
    encoded = cells.take(positions).dictionary_encode()
    codes, values = encoded.indices.to_numpy(), []
    for code, text in enumerate(encoded.dictionary.to_pylist()):
        try:
            values.append(value_of(text))
        except ValueError as error:
            raise BadCell(int(positions[np.argmax(codes == code)]), text, str(error)) from None
    return np.array(values, dtype=float)[codes]
