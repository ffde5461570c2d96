"""Cells as people write them: which are numbers or missing, and the values that they stand for, one or many at once."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.errors import DataError, Flag
from plaidcli.formats.options import DECIMAL_MARKS, ReadOptions
from plaidcli.formats.tables.limits import MAX_LEVELS
from plaidcli.matrix import Floats, Ints

#: Every way to write "missing" is listed here, by where it has that meaning. These have it anywhere, in just this
#: spelling. "None", "null", "Na" and "-" do not: each is the name of a group in some study.
BLANKS = ("", "NA", "na", "N/A", "n/a", "N.A.", "n.a.", "NaN", "nan", "NAN", "NULL", "<NA>", "NaT", r"\N")
#: These have it where a trait, a call or a number is expected, in any letter case.
_NO_ANSWER = {"--", "---", "?"}
#: These have it only for a number, only for a call such as a genotype, and only for a trait.
_NO_VALUE = {"-nan", "none", "nil", "missing", "-", ".", "\N{EN DASH}", "\N{EM DASH}"}
_NO_CALL = {".", "./.", ".|."}
_NO_TRAIT = re.compile(
    r"[\[(<]?(unknown(/not reported)?|unk|missing|unspecified|unavailable|discrepancy|no[ _]data|n\.?a\.?|n\.d\.?"
    r"|n/[ad]|(data )?not[ _-]?(available|applicable|reported|evaluated|determined|known|assessed|collected|provided"
    r"|recorded|specified|stated|tested|done|performed|allowed to collect))[\])>]?"
    r"|\[(pending|completed)\]|'?-{2,}|\.",
    re.IGNORECASE,
)
_MISSING_NUMBERS = {*(blank.casefold() for blank in BLANKS if blank != "NaT"), *_NO_ANSWER, *_NO_VALUE}  # NAT is a gene
_SPREADSHEET_ERROR = re.compile(r"#¡?[^\W\d][\w/]*[!?]|#n/?[adv]", re.IGNORECASE)
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
#: ``1,234`` and ``1.234``: a little over one, or over a thousand.
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

_PLAIN_NUMBER = r"^-?[0-9]{{1,200}}([{mark}][0-9]+)?([eE][+-]?[0-9]{{1,2}})?$"
_NOTATION_WITNESSES = 2000


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} '\N{{RIGHT SINGLE QUOTATION MARK}}]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Notation:
    """`grouped` says that the other mark is known to stand between thousands."""

    mark: str = "."
    grouped: bool = False

    def read(self, text: str) -> float:
        """NaN for a missing value. Raises ValueError, with the cause and the remedy, for all but a finite number."""
        plain = _plain(text)
        if is_missing(plain):
            return math.nan
        doubtful = not self.grouped and self.mark not in plain and _TWO_READINGS.fullmatch(plain)
        if not doubtful and _NUMBER[self.mark].fullmatch(plain):
            number = float(re.sub(rf"[^\d{self.mark}eE+-]", "", plain).replace(",", "."))
            if math.isfinite(number):
                return number
        elif is_number(plain) and not _INFINITY.fullmatch(plain):
            mark = "point" if self.mark == "." else "comma"
            raise ValueError(
                f"does not fit the other values, which were read with a decimal {mark}. Correct it, or give "
                f"{Flag('--decimal', 'point')} or {Flag('--decimal', 'comma')}, and the other mark will be read as "
                "one between thousands"
            )
        raise ValueError(INFINITE if is_number(plain) else _NO_NUMBER)


INFINITE = (
    f"is infinite, as the log of 0 is. Take logs again with a pseudocount, as {Flag('--transform', 'log2p1')} does, "
    f"or read it as a missing value with {Flag('--missing', 'inf')} {Flag('--missing', '-inf')}"
)
_NO_NUMBER = (
    f"is not a number. Correct it, name it with {Flag('--missing TEXT')} if it marks a missing value, or use "
    f"{Flag('--drop-columns')} if the column is not a sample, or {Flag('--annotation-rows')} if the row is not a gene"
)


def is_unknown(text: str) -> bool:
    """Tell whether a cell says nothing, whatever its column holds."""
    return text in BLANKS or (text.startswith("#") and bool(_SPREADSHEET_ERROR.fullmatch(text)))


def is_missing(text: str) -> bool:
    """Tell whether a cell is missing, where a number is expected."""
    text = text.strip().casefold()
    return text in _MISSING_NUMBERS or is_unknown(text)


def is_no_call(text: str) -> bool:
    """Tell whether a cell is missing, where a call such as a genotype is expected."""
    return text in _NO_CALL or text in _NO_ANSWER or is_unknown(text)


def is_unknown_trait(text: str) -> bool:
    """Tell whether a cell is missing, where a trait is expected, as "not reported" is."""
    return text in _NO_ANSWER or is_unknown(text) or bool(_NO_TRAIT.fullmatch(text))


def is_number(text: str) -> bool:
    """In any notation, and infinity too."""
    text = _plain(text)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text) or _INFINITY.fullmatch(text))


def notation_of(texts: Iterable[str], usual_mark: str = ".") -> Notation:
    """The notation that most of these numbers prove. `usual_mark` is the custom of this kind of file."""
    plain = [_plain(text) for text in texts]
    if votes := Counter(filter(None, map(_proven_by, plain))):
        mark = max(_NUMBER, key=lambda mark: votes[Notation(mark)] + votes[Notation(mark, True)])
        return Notation(mark, grouped=votes[Notation(mark, True)] > 0)
    doubtful = list(filter(_TWO_READINGS.fullmatch, plain))
    if all("," in text for text in doubtful) and (usual_mark == "," or not doubtful):
        return Notation(usual_mark)
    if all("." in text for text in doubtful) and not _look_grouped(doubtful, plain, usual_mark):
        return Notation(".")
    text = doubtful[0]
    raise DataError(
        f"{text!r} can be read as {float(text.replace(',', '.')):g} or as {re.sub('[.,]', '', text)}, and no other "
        f"value tells which. Give the decimal mark with {Flag('--decimal', 'point')} or {Flag('--decimal', 'comma')}."
    )


def parse_numbers(texts: Iterable[str]) -> Floats | None:
    """Annotation text as numbers, with NaN where it is missing. None unless each text is one finite number."""
    texts = list(texts)
    if not all(is_missing(text) or is_number(text) for text in texts):
        return None
    try:
        notation = notation_of(texts)
        return np.array([notation.read(text) for text in texts], dtype=float)
    except (ValueError, DataError):
        return None


def _proven_by(text: str) -> Notation | None:
    marks = [mark for mark, number in _NUMBER.items() if number.fullmatch(text)]
    return (
        Notation(marks[0], grouped=("." in text and "," in text) or marks[0] not in text) if len(marks) == 1 else None
    )


def _look_grouped(pointed: Sequence[str], texts: Sequence[str], usual_mark: str) -> bool:
    """Counts with points between thousands: who writes 15 for 15.000 would not write 2.250, nor always 3 decimals."""
    beside_whole = any(text.isdecimal() and text != "0" for text in texts)
    return beside_whole and (usual_mark == "," or len(pointed) > 100 or any(text.endswith("0") for text in pointed))


def _plain(text: str) -> str:
    """Without typography: full-width digits, no-break spaces and the minus sign."""
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):  # NFKC would turn 10² into 102
            return text
        text = re.sub("[\N{MINUS SIGN}\N{EN DASH}](?=.)", "-", unicodedata.normalize("NFKC", text))
    return text.strip()


def clean(text: str) -> str:
    """Without the differences that nobody can see: outer blanks, no-break spaces, and how accents are stored."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ").replace("\ufeff", "")
    return text.strip().strip("\0")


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
