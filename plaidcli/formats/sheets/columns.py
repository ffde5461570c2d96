"""Reads a column of annotations as numbers, groups or dates. Whatever uses such a column takes it from here."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from statistics import mode

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, Doubt, Flag, counted, listed
from plaidcli.formats.options import DECIMAL_MARKS
from plaidcli.formats.sheets.headings import names_a_quantity, names_an_id, names_groups, names_subjects
from plaidcli.formats.tables.labels import number_text
from plaidcli.formats.tables.numbers import Notation, is_missing, is_number, is_unknown_trait, notation_of
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts

BOUND = re.compile(r"=?[<>≤≥]=?|(?i:(less|more|greater) than |below |above |under |over )")
#: A number with a bound before it or a unit after it. Only well-known units count without a blank: 4T1 is a name.
_MEASUREMENT = re.compile(
    rf"(?P<bound>{BOUND.pattern})?\s*(?P<number>.{{0,200}}?\d\.?)(?P<plus>\+| (or|and) (older|over|more|above))?"
    r"(?P<unit>(\s+(\(?[^\W\d_]|10\^)[\w/^.%)-]*){1,3}|\s*(%|°[CF]|[hdwy]|Y|[cmµμun][mM]|Gy|[A-Za-zµμ]{0,4}/[^\W\d_]+"
    r"|(?i:(hr|hour|min|day|wk|week|mo|month|yr|year|lb)s?|yo|mmHg|bpm|[mdµμu]l)( old)?|[kmµμun]?g))?"
)
#: What laboratories write for a value that is too low to measure.
_BELOW_LIMIT = re.compile(
    r"(< ?|below )(l?lo[dq]|dl|(detection )?limit.*|detection)|bl?[dq]l|blo?[dq]|undetect(ed|able)", re.IGNORECASE
)
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y"),
    *("%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%b %d, %Y", "%B %d, %Y"),
)
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")

#: The notation is told from this many of a column's numbers.
_WITNESSES = 2000
#: Numbers that take at most this many values can be time points, doses or grades.
_FEW_VALUES = 12
#: A column is one of numbers despite some words, if it has this many different ones, ...
_NUMBERS_OF_A_MEASUREMENT = 6
#: ... and they fill this share of its known cells.
_SHARE_OF_NUMBERS = 0.8


class Kind(StrEnum):
    """What a column holds. A user may write any of these after its name, as in ``plate:groups``."""

    NUMBER = "number"
    GROUPS = "groups"
    DATE = "date"


@dataclass(frozen=True)
class Column:
    """An annotation as it was understood, with one entry for each sample."""

    name: str
    kind: Kind
    #: Why it is of that kind, in a few words.
    reason: str
    #: The cells, with "" for the unknown. 2 and 2.0 are spelt alike.
    labels: Texts
    #: What the cells stand for, with NaN where that is no number. Dates are days since 1970.
    numbers: Floats
    #: Whether it has a few numbers that recur, such as doses or grades. Those can serve as groups and as a number.
    is_graded: bool = False
    #: The words among its numbers, which count as unknown.
    unread: Sequence[str] = ()
    #: A cell such as 1,033, if the column has no numbers because nothing tells what its mark means.
    ambiguous: str = ""

    @property
    def unknown(self) -> Mask:
        return self.labels == ""

    @property
    def levels(self) -> Texts:
        """The different labels, in the order of their numbers or else of the alphabet."""
        number_of = dict(zip(self.labels[~self.unknown], self.numbers[~self.unknown], strict=True))
        levels = sorted(number_of)
        if not np.isnan(self.numbers[~self.unknown]).any():
            levels.sort(key=number_of.__getitem__)
        return np.array(levels, object)

    @property
    def codes(self) -> Ints:
        """For each sample the position of its label among the `levels`, or -1."""
        return pd.Index(self.levels).get_indexer(self.labels)

    def take(self, samples: Mask | Ints) -> "Column":
        """Keep these samples, and the reading that all of them led to."""
        return replace(self, labels=self.labels[samples], numbers=self.numbers[samples])

    def describe(self) -> str:
        """Say how the column was taken: ``3 groups (numbers that recur), 2 unknown``."""
        if self.unknown.all():
            return "no known values"
        levels = self.levels
        if len(levels) == 1:
            text = f"only {listed(levels)}"
        elif self.kind is Kind.GROUPS:
            text = f"{counted(len(levels), 'group')} ({self.reason})"
        elif self.kind is Kind.DATE:
            text = f"dates from {levels[0]} to {levels[-1]}"
        else:
            text = f"numbers from {np.nanmin(self.numbers):.10g} to {np.nanmax(self.numbers):.10g}"
        text += f", {self.unknown.sum():,} unknown" if self.unknown.any() else ""
        return text + (f" (such as {listed(self.unread, 2)})" if self.unread else "")


def sample_columns(
    matrix: ExpressionMatrix, subjects: Ints | None = None, names: Sequence[str] | None = None
) -> dict[str, Column]:
    """Read every sample annotation, or those with the given `names`, each as what it seems to be."""
    chosen = matrix.sample_annotations if names is None else names
    return {name: _of_matrix(matrix, name, None, subjects) for name in chosen}


def named_column(
    matrix: ExpressionMatrix, request: str, flag: str, kind: Kind | None = None, subjects: Ints | None = None
) -> Column:
    """Read the sample annotation that the option `flag` names, and refuse cells that are not of its kind.

    `kind` is what the option needs, if it can use only one. Otherwise the request may end in one, as ``dose:number``.
    """
    name, asked = split_request(request, matrix.sample_annotations)
    matrix.sample_column(name, flag)
    if kind and asked and kind is not asked:
        raise DataError(f"{Flag(flag)} cannot take {request!r}, as it reads its column as {kind}. Give {name!r} alone.")
    column = _of_matrix(matrix, name, kind or asked, subjects)
    if column.ambiguous and (kind or asked) is not Kind.GROUPS:
        raise DataError(f"{Flag(flag)}: {_ambiguity(column)}")
    if column.unread and column.unknown.all():
        raise DataError(
            f"{Flag(flag)}: the column {name!r} holds no {column.kind}, but {listed(column.unread)}. Name another."
        )
    if column.unread:
        raise DataError(
            f"{Flag(flag)}: the column {name!r} holds text that is not a number ({listed(column.unread)}). Correct the "
            f"sheet, or name such text with {Flag('--missing')} if it means unknown."
        )
    return column


def find_subject_codes(matrix: ExpressionMatrix, name: str | None = None) -> tuple[str | None, Ints]:
    """Give the column of subjects, and their numbers as they appear. A sample without one is a subject of its own.

    Without a `name`, take a column such as "patient" that has repeats, if there is one.
    """
    alone = np.arange(len(matrix.samples))
    for each in filter(names_subjects, matrix.sample_annotations) if name is None else [name]:
        column = named_column(matrix, each, "--trait-subject", Kind.GROUPS)
        codes = pd.factorize(np.where(column.unknown, -1 - alone, column.codes))[0]
        # Two values under such a name are rather a yes and a no, as in a column "case".
        if name is not None or (len(column.levels) > 2 and codes.max() < alone[-1]):
            return column.name, codes
    return None, alone


def split_request(request: str, names: Collection[str]) -> tuple[str, Kind | None]:
    """Take the kind off a request such as ``plate:groups``, unless a column has that very name."""
    name, _, kind = request.rpartition(":")
    return (name, Kind(kind)) if name and kind in list(Kind) and request not in names else (request, None)


def unclear_numbers(matrix: ExpressionMatrix) -> Iterator[Doubt]:
    """Warn of each sample annotation whose numbers stay unread, because they can be read in two ways."""
    for name, texts in matrix.sample_annotations.items():
        digits_after_marks = set(map(len, re.findall(r"\d[.,](\d+)", "\n".join(texts))))
        if digits_after_marks == {3} and (column := _of_matrix(matrix, name, None, None)).ambiguous:
            yield Doubt("sheet_numbers_unclear", _ambiguity(column))


def _ambiguity(column: Column) -> str:
    return (
        f"{column.ambiguous!r} in the column {column.name!r} may have a decimal mark or one between thousands, and no "
        f"other value tells which. Give {Flag('--decimal', 'point')} or {Flag('--decimal', 'comma')}."
    )


def _of_matrix(matrix: ExpressionMatrix, name: str, kind: Kind | None, subjects: Ints | None) -> Column:
    return read_column(
        name,
        matrix.sample_annotations[name],
        kind,
        declared=name in matrix.declared_groups,
        subjects=subjects,
        plain="sheet_decimal" in matrix.reading,
    )


def read_column(
    name: str,
    texts: Texts,
    kind: Kind | None = None,
    *,
    declared: bool = False,
    subjects: Ints | None = None,
    plain: bool = False,
) -> Column:
    """Read cells as `kind`, or else as what their values show, then their `declared` type, and last their name.

    `subjects` numbers the subject of each cell: a value does not recur just because a subject has several samples.
    `plain` says that a point is known to be the decimal mark.
    """
    labels = known_labels(texts)
    cells = [cell for cell in dict.fromkeys(labels) if cell]
    values, ambiguous = ({}, "") if kind is Kind.DATE else _numbers(cells, plain)
    days = {} if values or kind is Kind.NUMBER else _dates(cells)
    numbers = np.array([(values or days).get(label, np.nan) for label in labels], float)
    column = Column(name, Kind.GROUPS, "text", _spelt_alike(labels, values), numbers, ambiguous=ambiguous)
    if kind is not None:
        column = replace(column, kind=kind, reason="as asked")
    elif values:
        column = _numbers_or_groups(column, _sizes(column, subjects), declared)
    elif days and _mostly_recur(_sizes(column, subjects)):
        column = replace(column, reason="dates that recur")
    elif days:
        column = replace(column, kind=Kind.DATE, reason="dates")
    if column.kind is Kind.GROUPS:
        return column
    unread = [cell for cell in dict.fromkeys(labels[np.isnan(numbers)]) if not is_missing(cell)]
    return replace(column, labels=np.where(np.isnan(numbers), "", column.labels), unread=unread)


def known_labels(texts: Texts) -> Texts:
    """Blank the cells that say "unknown" in some way. "None", "-" and sodium's "Na" can be groups, and stay."""
    unknown = {text for text in set(texts) - {"Na"} if is_unknown_trait(text)}
    return np.array(["" if text in unknown else text for text in texts], dtype=object)


def _numbers_or_groups(column: Column, sizes: Ints, declared: bool) -> Column:
    """Decide about a column with numbers in it. `sizes` says how often each of them occurs, the rarest first."""
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    n_numbers, n_known = np.count_nonzero(~np.isnan(column.numbers)), np.count_nonzero(~column.unknown)
    if n_numbers < n_known and (len(sizes) < _NUMBERS_OF_A_MEASUREMENT or n_numbers < _SHARE_OF_NUMBERS * n_known):
        return column
    is_whole = bool((numbers % 1 == 0).all())
    counts_up = numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
    is_few = len(sizes) <= _FEW_VALUES
    may_be_codes = is_whole and not names_a_quantity(column.name)
    if declared and (is_few or may_be_codes):
        return replace(column, reason="declared as categories")
    if may_be_codes and (names_an_id(column.name) or (names_groups(column.name) and _mostly_recur(sizes))):
        return replace(column, reason="numbered, as the name says")
    if is_few and len(sizes) > 1 and (sizes[0] > 1 or sizes[1] >= (2 if counts_up else 3)):
        is_plain = all(map(is_number, column.levels))
        is_share = all(is_number(label[:-1]) and label.endswith("%") for label in column.levels)
        kind = Kind.NUMBER if is_share or (is_plain and not is_whole) else Kind.GROUPS
        return replace(column, kind=kind, reason="numbers that recur", is_graded=is_plain or is_share)
    if may_be_codes and sizes[0] > 1 and not is_few and (counts_up or np.median(np.diff(numbers)) > 10):
        return replace(column, reason="numbers that recur")
    return replace(column, kind=Kind.NUMBER, reason="numbers")


def _sizes(column: Column, subjects: Ints | None) -> Ints:
    """Count the subjects that have each number, the rarest first."""
    subjects = np.arange(len(column.labels)) if subjects is None else subjects
    known = ~np.isnan(column.numbers)
    pairs = set(zip(column.labels[known], subjects[known], strict=True))
    return np.sort(list(Counter(label for label, _ in pairs).values()))


def _mostly_recur(sizes: Ints) -> bool:
    return bool(2 * len(sizes) <= sizes.sum() + 1)


def _spelt_alike(labels: Texts, values: Mapping[str, float]) -> Texts:
    """Give plain numbers that are equal the spelling of the first."""
    first: dict[float, str] = {}
    spelling = {cell: first.setdefault(number, cell) for cell, number in values.items() if is_number(cell)}
    return np.array([spelling.get(label, label) for label in labels], object)


def with_points(texts: Texts, decimal: str | None, usual_mark: str = ".") -> Texts:
    """Write a column's numbers in plain notation, if `decimal` or the custom of the file says what their marks mean."""
    if not (decimal or usual_mark == ","):
        return texts
    cells = [cell for cell in dict.fromkeys(known_labels(texts)) if not is_missing(cell)]
    parts = _measurements(cells)
    numbers = {cell: found["number"] for cell, found in parts.items()}
    has_commas = any("," in text for text in numbers.values())
    may_have_thousands = decimal == "comma" and _notation(list(numbers.values()), False) != Notation(".")
    if len(parts) < _SHARE_OF_NUMBERS * len(cells) or not (has_commas or may_have_thousands):
        return texts
    if not decimal and _notation(list(numbers.values()), False) == Notation(".", grouped=True):
        return texts  # the column itself shows that its commas stand between thousands
    with suppress(ValueError, DataError):  # then they stay text, and an analysis that needs numbers will say so
        notation = Notation(DECIMAL_MARKS[decimal], True) if decimal else notation_of(numbers.values(), ",")
        plain = {cell: cell.replace(text, number_text(notation.read(text)), 1) for cell, text in numbers.items()}
        return np.array([plain.get(text, text) for text in texts], object)
    return texts


def _measurements(cells: Sequence[str]) -> dict[str, re.Match[str]]:
    """Split the cells that are numbers into bound, number and unit."""
    return {cell: found for cell in cells if (found := _MEASUREMENT.fullmatch(cell)) and is_number(found["number"])}


def _numbers(cells: Sequence[str], plain: bool) -> tuple[Mapping[str, float], str]:
    """Read the cells that are numbers in the column's usual unit. Or else give a cell that can be read in two ways."""
    parts = _measurements(cells)
    if all(found["bound"] for found in parts.values()):  # <50 and >=50 are two groups
        return {}, ""
    units = {cell: _unit(found["unit"]) for cell, found in parts.items() if found["unit"]}
    usual = mode(units.values()) if units else ""
    texts = {cell: found["number"] for cell, found in parts.items() if units.get(cell, usual) == usual}
    notation = _notation(list(texts.values()), plain)
    if notation is None:
        marked = next(cell for cell, text in texts.items() if not text.isdecimal())
        return {}, marked if len(texts) >= _SHARE_OF_NUMBERS * len(cells) else ""
    values = {}
    for cell, text in texts.items():
        with suppress(ValueError):  # one that does not fit the notation counts as a word
            values[cell] = notation.read(text)
    if len(values) >= _NUMBERS_OF_A_MEASUREMENT:
        values |= dict.fromkeys(filter(_BELOW_LIMIT.fullmatch, cells), min(values.values()))
    return values, ""


def _unit(text: str) -> str:
    """Spell a unit in one way: "Years old" as "y". The letter case of a symbol such as mM matters."""
    unit = text.strip().removesuffix(" old")
    if re.fullmatch(r"(y|yo|yr|year|wk|week|day|hr|hour)s?", unit, re.IGNORECASE):
        return unit[0].lower()
    return unit.lower().removesuffix("s") if len(unit) > 2 else unit


def _notation(texts: Sequence[str], plain: bool) -> Notation | None:
    """Find the notation of numbers. 1,033 and 1.969 are thousands if the column's other numbers run up to them."""
    marked = [text for text in texts if not text.isdecimal()]
    hundreds = [int(text[:9]) for text in texts if text.isdecimal() and len(text) > 2]
    for mark, other in (",.", ".,"):
        may_be_thousands = marked and all(re.fullmatch(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}", text) for text in marked)
        if may_be_thousands and plain:
            return Notation(".", grouped=True)
        if may_be_thousands and hundreds and max(hundreds) < 1000:
            return Notation(other, grouped=True) if len(hundreds) > 2 else None
    try:
        return notation_of([*marked[:_WITNESSES], *texts[:_WITNESSES]])
    except DataError:
        return None


def _dates(cells: Sequence[str]) -> Mapping[str, float]:
    """Give each cell's day, if all are dates. 03/04/2020 is one only if another cell tells the day from the month."""
    readings = set()
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            readings.add(tuple(datetime.strptime(_TIME_OF_DAY.sub("", cell), form) for cell in cells))
    if len(readings) != 1:
        return {}
    return {cell: (day - datetime(1970, 1, 1)) / timedelta(1) for cell, day in zip(cells, readings.pop(), strict=True)}
