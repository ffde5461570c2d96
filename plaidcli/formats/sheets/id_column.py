"""Finds the row of a sheet for each sample or gene: by its id, by another annotation, or by the start of its barcode.

Row numbers and run orders can pass for numeric ids, so the names of the columns have a say.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from plaidcli.errors import DataError, Doubt, Flag, counted, listed
from plaidcli.formats.sheets.headings import names_subjects
from plaidcli.formats.sheets.names import NameMatch, loose, match_names
from plaidcli.formats.sheets.sheet import NO_HEADER, Sheet
from plaidcli.formats.tables.labels import are_row_numbers, as_ids, bare, may_number_rows, names_ids
from plaidcli.formats.tables.numbers import is_number
from plaidcli.matrix import ExpressionMatrix, Ints, Texts

_ORDER_NAME = re.compile(r".*(order|rank|index)|(row|line|run|serial)?(no|nr|num|number)?|rowid|n|unnamed\d+")
_ENDS_IN_ID = re.compile(r".*([\W_](?i:id|name)|[a-z]I[Dd])")
_GDC_PATIENT = re.compile(r"(TCGA|TARGET)[-._]\w\w[-._][A-Z\d]+")
_GDC_VIAL = re.compile(rf"({_GDC_PATIENT.pattern}[-._]\d\d)[A-Z].*")
#: Where a part of a barcode ends: at a mark, or between a number and the letters that close it, as in -01A and P7T.
_END_OF_PART = re.compile(r"(?<=\w)(?=[-._ ])|(?<=\d)(?=[A-Za-z]+(\b|_))")
#: With more ids than this, other forms are looked for only in the columns that may hold the ids.
_MANY_IDS = 2000
#: The code of the error for row numbers beside names that number the samples in another order.
_ROW_NUMBERS = "sheet_row_numbers"
_REMEDIES = {
    "sample": f"Give the name or number of the column of ids with {Flag('--sheet-id')}.",
    "gene": "Name the column of ids 'gene', and no other column as ids.",
}


class Heading(IntEnum):
    """How much a column's name says that it holds the ids."""

    NUMBERING = 0  # row numbers, or a run order
    OTHER = 1
    SOME_IDS = 2  # "id", "patient", "mouse_id"
    THE_IDS = 3  # "sample", "sample_id", or row names


@dataclass(frozen=True)
class Axis:
    """The "gene" or "sample" `side` of a matrix."""

    side: str
    ids: Texts
    annotations: Mapping[str, Texts]
    #: The ids and the annotations of the other side.
    across: Sequence[Texts]

    @classmethod
    def of(cls, matrix: ExpressionMatrix, side: str) -> "Axis":
        if side == "gene":
            return cls(
                side, matrix.genes, matrix.gene_annotations, [matrix.samples, *matrix.sample_annotations.values()]
            )
        return cls(side, matrix.samples, matrix.sample_annotations, [matrix.genes, *matrix.gene_annotations.values()])

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.ids))


@dataclass(frozen=True)
class IdColumn:
    """A column of a sheet, and the first row in it for each of the matrix's distinct ids."""

    position: int
    name: str
    cells: Sequence[str]
    match: NameMatch
    axis: Axis
    #: Whether it matches by the starts of barcodes, its own or the matrix's.
    by_barcode: bool = False
    notices: Sequence[str] = ()
    doubts: Sequence[Doubt] = ()

    @cached_property
    def n_matched(self) -> int:
        return int(np.count_nonzero(self.match.positions >= 0))

    @cached_property
    def spellings(self) -> Texts:
        """For each gene or sample of the matrix, the cell of its row, or "" if it has none."""
        row_of = dict(zip(self.axis.distinct, self.match.positions.tolist(), strict=True))
        return np.array([*self.cells, ""], object)[[row_of[name] for name in self.axis.ids]]

    @cached_property
    def is_numeric(self) -> bool:
        return all(is_number(cell) for cell in self.cells if cell)

    @cached_property
    def heading(self) -> Heading:
        name = bare(self.name)
        if may_number_rows(self.name, self.cells) or (self.is_numeric and _ORDER_NAME.fullmatch(name)):
            return Heading.NUMBERING
        if re.fullmatch(f"{self.axis.side}s?(id|name|identifier)?", name) or (not name and self.position == 0):
            return Heading.THE_IDS
        is_named = name != "time" and (names_ids(name) or names_subjects(name) or _ENDS_IN_ID.fullmatch(self.name))
        return Heading.SOME_IDS if is_named else Heading.OTHER

    @property
    def looks_like_ids(self) -> bool:
        is_distinct_text = not self.is_numeric and len(set(self.cells)) == len(self.cells)
        return self.heading >= Heading.SOME_IDS or is_distinct_text

    @property
    def label(self) -> str:
        return repr(self.name) if self.name else f"number {self.position + 1}"

    @property
    def subject_heading(self) -> str:
        """The name under which its cells become an annotation, so that each patient counts once."""
        has_patients = self.heading >= Heading.SOME_IDS or patient_of(self.cells[0])
        return "patient" if has_patients and not names_subjects(self.name) else self.name

    def contradicts(self, other: "IdColumn") -> bool:
        """Tell whether the two columns put some id in different rows."""
        rows, other_rows = self.match.positions, other.match.positions
        return bool(np.any((rows != other_rows) & (rows >= 0) & (other_rows >= 0)))

    def doubting(self, code: str, message: str) -> "IdColumn":
        return replace(self, doubts=[*self.doubts, Doubt(code, message)])


def patient_of(barcode: str) -> str:
    """Give the patient of a barcode of TCGA or TARGET, and "" for any other name."""
    found = _GDC_PATIENT.match(barcode)
    return found[0] if found else ""


def id_column(sheet: Sheet, axis: Axis, asked: str | None) -> IdColumn:
    """Find the column that is `asked` for by name or number, or else the one that leads to the matrix's ids."""
    positions = _worth_matching(sheet, axis.distinct) if asked is None else [_position_of(asked, sheet.names)]
    columns = []
    for position in positions:
        cells = as_ids(sheet.columns[position]).tolist()
        columns.append(IdColumn(position, sheet.names[position], cells, match_names(axis.distinct, cells), axis))
    best = max(columns, key=lambda column: (column.n_matched, column.heading))
    # Version 0.1.0 joined by the first column that spells all the ids, and passed over row numbers before a named one.
    is_numbered = len(columns) > 1 and not columns[0].name and names_ids(columns[1].name)
    in_turn = [*columns[1:2], columns[0], *columns[2:]] if is_numbered else columns
    complete = [column for column in in_turn if column.n_matched == len(axis.distinct) and not column.match.notice]
    try:
        key = _checked(_best_indirect(columns, best) or _direct(columns, best, sheet))
    except DataError as error:
        others = [each for each in columns if complete and each is not complete[0]]
        if not others or error.code == _ROW_NUMBERS or any(_disproves(each, complete[0]) for each in others):
            raise
        return _checked(_despite(complete[0], max(others, key=lambda each: (each.n_matched, each.heading))))
    rivals = [each for each in complete if each.contradicts(key) and (each.name or not is_numbered)]
    is_close_call = any(each.heading == key.heading or each is complete[0] for each in rivals)
    return _despite(key, rivals[0]) if is_close_call else key


def _disproves(column: IdColumn, first: IdColumn) -> bool:
    """Tell whether a better named column gives other rows than the `first`, which is outranked or just counts them."""
    just_counts = column.heading > first.heading and are_row_numbers(first.cells)
    return column.contradicts(first) and (just_counts or _outranks(column, first))


def _despite(key: IdColumn, rival: IdColumn) -> IdColumn:
    """Warn that another column may be the one to join by."""
    how = "holds them in another order" if rival.contradicts(key) else f"has {listed(rival.cells, 3)}"
    return key.doubting(
        "sheet_id_chosen",
        f"It was joined by the column {key.label}, which holds the matrix's {key.axis.side} ids, but the column "
        f"{rival.label} {how}. Check which is right. {_REMEDIES[key.axis.side]}",
    )


def _direct(columns: Sequence[IdColumn], best: IdColumn, sheet: Sheet) -> IdColumn:
    """Choose among the columns that hold the ids themselves, and say what was decided."""
    key = _among_rivals(columns, best) if best.n_matched else best
    is_first_with_a_name = key.position == 0 or (key.position == 1 and not sheet.names[0] and not key.is_numeric)
    notices = [] if is_first_with_a_name else [f"Joined by the column {key.label}, which holds the ids."]
    if key.match.notice:
        notices.append(f"Matched the matrix's {key.axis.side}s by overlooking {key.match.notice}.")
    return replace(key, notices=notices)


def _position_of(asked: str, names: Sequence[str]) -> int:
    if asked in names:
        return names.index(asked)
    if asked.isdecimal() and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    raise DataError(f"{Flag('--sheet-id')}: the sheet has no column {asked!r}. Choose from {listed(names, 40)}.")


def _worth_matching(sheet: Sheet, ids: Sequence[str]) -> Sequence[int]:
    """Leave out the columns without any exact id, if another spells most of many ids exactly and in words."""
    positions = range(len(sheet.columns))
    if len(ids) <= _MANY_IDS:
        return positions
    words = {name for name in ids if not name.isdecimal()}
    n_exact = [len(words.intersection(cells)) for cells in sheet.columns]
    return [position for position in positions if n_exact[position]] if 2 * max(n_exact) > len(ids) else positions


def _among_rivals(columns: Sequence[IdColumn], best: IdColumn) -> IdColumn:
    """Take the column that is named as ids, or any if they all give the same rows."""
    rivals = [column for column in columns if _rivals(column, best)]
    if any(not column.match.notice and not column.is_numeric for column in rivals):
        most_exact = max(column.n_matched for column in rivals if not column.match.notice)
        rivals = [column for column in rivals if not column.match.notice or column.n_matched > most_exact]
    chosen = max(rivals, key=lambda column: (column.heading, column.n_matched))
    against = [column for column in rivals if column.contradicts(chosen)]
    if not against:
        chosen = max(rivals, key=lambda column: (column.heading > Heading.NUMBERING, column.n_matched, column.heading))
        return _unless_by_chance(chosen, columns)
    if all(_outranks(chosen, column) for column in against):
        return chosen
    raise DataError(
        f"The columns {chosen.label} and {against[0].label} both hold the matrix's {chosen.axis.side} ids, in "
        f"different orders. {_REMEDIES[chosen.axis.side]}"
    )


def _rivals(column: IdColumn, best: IdColumn) -> bool:
    """Tell whether `column` may hold the ids, although `best` has as many of them or more."""
    has_half = 2 * column.n_matched >= best.n_matched
    if column.n_matched == best.n_matched or (has_half and column.axis.side == "gene"):
        return True
    if not (column.n_matched and best.is_numeric and column.heading > best.heading):
        return False
    # Numbers match by chance, so they must not stand in for a column of ids with a slip in it.
    if column.heading == Heading.THE_IDS:
        return True
    return best.heading == Heading.NUMBERING and (has_half or column.heading == Heading.SOME_IDS)


def _outranks(column: IdColumn, other: IdColumn) -> bool:
    """Tell whether names and places settle which column holds the ids. Of two that are named alike, the first does."""
    if column.position == 0 and (column.heading >= Heading.SOME_IDS or names_subjects(column.name)):
        return True
    is_better_named = column.heading > max(other.heading, Heading.OTHER)
    return is_better_named and (column.heading == Heading.THE_IDS or other.heading == Heading.NUMBERING)


def _unless_by_chance(chosen: IdColumn, columns: Sequence[IdColumn]) -> IdColumn:
    """Doubt numbers that merely count the rows or measure the genes, where another column looks like the ids."""
    is_partial = chosen.n_matched < len(chosen.axis.distinct)
    if chosen.heading == Heading.NUMBERING:  # row numbers rise even after a filter, and row names seldom do
        is_doubtful = bool(chosen.name) or chosen.cells == sorted(chosen.cells, key=lambda cell: (len(cell), cell))
    else:
        may_measure = chosen.position > 0 and chosen.heading == Heading.OTHER and chosen.is_numeric
        is_doubtful = may_measure and is_partial and chosen.axis.side == "gene"
    likelier = next((column for column in columns if column is not chosen and column.looks_like_ids), None)
    if likelier is None or not is_doubtful:
        return chosen
    message = (
        f"The column {chosen.label} matches the matrix's {chosen.axis.side} ids, but its numbers may do so by chance, "
        f"and the column {likelier.label} has {listed(likelier.cells, 3)}. {_REMEDIES[chosen.axis.side]}"
    )
    digits = [re.sub(r"\D", "", cell) for cell in likelier.cells]
    if not chosen.name and digits != chosen.cells and sorted(digits) == sorted(chosen.cells):  # as M3, M1, M2 are
        raise DataError(message, code=_ROW_NUMBERS)
    if is_partial:
        raise DataError(message)
    return chosen.doubting("sheet_id_by_chance", message)


def _best_indirect(columns: Sequence[IdColumn], best: IdColumn) -> IdColumn | None:
    """Find another way to the rows, if no column has the ids, or only one of patients that has some by chance."""
    n_ids = len(best.axis.distinct)
    if not best.n_matched:
        keys = [column for column in columns if column.looks_like_ids or names_subjects(column.name)]
        found = [each for key in keys for each in (*_through_annotations(key), *_by_barcode(key))]
    elif names_subjects(best.name) and best.is_numeric:
        found = [each for each in _through_annotations(best) if each.n_matched == n_ids]
    elif best.n_matched < n_ids and (names_subjects(best.name) or patient_of(best.cells[0])):
        found = [each for each in (*_through_annotations(best), *_by_barcode(best)) if each.n_matched == n_ids]
    else:
        return None

    def merit(column: IdColumn) -> tuple[int, ...]:
        return column.n_matched, len(set(column.spellings)), max(map(len, column.spellings))

    return max((column for column in found if column.n_matched), key=merit, default=None)


def _through_annotations(key: IdColumn) -> Iterator[IdColumn]:
    """Match a column with each annotation that shares its values. Numbers must be named alike too."""
    cells = set(key.cells) - {""}
    for name, values in key.axis.annotations.items():
        is_namesake = bare(name) == bare(key.name) or (names_subjects(name) and names_subjects(key.name))
        if is_namesake or not (key.is_numeric or cells.isdisjoint(values)):
            value_of = dict(zip(key.axis.ids, values, strict=True))
            match = match_names(list(value_of.values()), key.cells)
            rows = np.where([bool(value) for value in value_of.values()], match.positions, -1)
            notice = f"Joined its column {key.label} to the {key.axis.side}s' annotation {name!r}."
            yield replace(key, match=NameMatch(rows, match.notice), notices=[notice])


def _by_barcode(key: IdColumn) -> Iterator[IdColumn]:
    """Match barcodes with their patients, whether the matrix or the sheet has the barcodes."""
    ids = key.axis.distinct
    if key.axis.side != "sample" or (key.is_numeric and not names_subjects(key.name)):
        return
    notice = f"Joined by the column {key.label}, whose names and the samples' start alike."
    yield replace(key, match=NameMatch(_starts(ids, key.cells), ""), by_barcode=True, notices=[notice])
    if all(map(_GDC_VIAL.fullmatch, key.cells)):  # two vials of one sample share its row
        samples = [_GDC_VIAL.sub(r"\1", cell) for cell in key.cells]
        yield replace(key, cells=samples, match=NameMatch(_starts(ids, samples), ""), by_barcode=True, notices=[notice])
    if not all(map(is_number, ids)):
        shortened = [ids[at] if at >= 0 else cell for cell, at in zip(key.cells, _starts(key.cells, ids), strict=True)]
        yield replace(key, cells=shortened, match=match_names(ids, shortened), by_barcode=True, notices=[notice])


def _starts(barcodes: Sequence[str], names: Sequence[str]) -> Ints:
    """Find for each barcode the longest of `names` that it starts with, up to the end of a part, or -1."""
    position_of = {loose(name): position for position, name in reversed(list(enumerate(names)))}

    def find(barcode: str) -> int:
        starts = [loose(barcode[: end.start()]) for end in _END_OF_PART.finditer(barcode[:200])] + [loose(barcode)]
        return next((position_of[start] for start in reversed(starts) if start in position_of), -1)

    return np.array([find(barcode) for barcode in barcodes], int)


def _checked(key: IdColumn) -> IdColumn:
    """Refuse a sheet that lacks a sample or all genes, and warn of the other ids that one side lacks."""
    side = key.axis.side
    absent = list(dict.fromkeys(key.axis.ids[key.spellings == ""]))
    used = {"", *key.spellings}
    excess = [name for name in dict.fromkeys(key.cells) if name not in used]
    if key.name and match_names([key.name], absent).positions[0] >= 0:
        raise DataError(NO_HEADER)
    lacks = f"lacks {counted(len(absent), side)} of the matrix"
    if absent and (side == "sample" or not key.n_matched):
        raise DataError(
            f"The {side} sheet {lacks}: {listed(absent, 10)}. {_remedy(key, excess)}", code="sheet_lacks_ids"
        )
    if absent:
        key = key.doubting("sheet_lacks_ids", f"It {lacks}, whose annotations stay unknown: {listed(absent)}.")
    if excess:
        unused = f"{counted(len(excess), side)} of the sheet: {listed(excess)}"
        key = key.doubting("sheet_has_more_ids", f"The matrix lacks {unused}. Those rows were not used.")
    return key


def _remedy(key: IdColumn, excess: Sequence[str]) -> str:
    cells = set(key.cells)
    if not key.n_matched and any(cells.issuperset(names) for names in key.axis.across):
        return (
            f"Its ids are those of the matrix's other side: swap {Flag('--samples')} and {Flag('--genes')}, or check "
            f"{Flag('--transpose')}."
        )
    if not excess:
        return "Add a row for each, with empty cells for what is unknown."
    other_column = f", or name another column with {Flag('--sheet-id')}" if key.axis.side == "sample" else ""
    return f"Its column {key.label} has {listed(excess)} instead. Make those the same as the matrix's{other_column}."
