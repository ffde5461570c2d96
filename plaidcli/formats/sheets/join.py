"""Joins sample sheets and a gene sheet to a matrix by id, and keeps the samples that have certain values."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Doubt, Flag, OptionError, counted, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.sheets.columns import (
    Kind,
    known_labels,
    named_column,
    read_column,
    unclear_numbers,
    with_points,
)
from plaidcli.formats.sheets.headings import names_an_id, names_subjects
from plaidcli.formats.sheets.id_column import Axis, IdColumn, id_column, patient_of
from plaidcli.formats.sheets.sheet import Sheet, SheetSource, read_sheet
from plaidcli.formats.tables.labels import as_annotation, as_ids, distinct_names
from plaidcli.formats.tables.numbers import is_number
from plaidcli.formats.tables.plan import names_in
from plaidcli.matrix import ExpressionMatrix, Mask, Texts

logger = logger_for(__name__)

#: A column with more labels than this is free text.
_MOST_GROUPS = 50
_LANE_NAME = re.compile(
    r"(?<![a-z])(lanes?|runs?|units?|flow_?cell|fastq|fq|bam|files?|path|url|md5|r[12]|reads?)(id|name)?(?![a-z])"
    r"|^(avgspotlen|avglength|bases|bytes|spots|releasedate|loaddate|create_date)$"  # SRA's table of runs
)
_READ_FILE = re.compile(r".*\.(fastq|fq|bam|cram|sra)(\.gz)?", re.IGNORECASE)
_COUNT_OF_READS = re.compile(r"\d{6,}")

#: For each id with several rows, the distinct known values that they have in one column.
_Values = Mapping[str, Sequence[str]]


def with_sheets(
    matrix: ExpressionMatrix, samples: Sequence[SheetSource], genes: SheetSource | None, options: ReadOptions
) -> ExpressionMatrix:
    """Add the annotations of all sheets, and keep the samples that `options.where` asks for.

    A sheet's column wins over the matrix file's of the same name.
    """
    if options.decimal:
        own = {name: with_points(cells, options.decimal) for name, cells in matrix.sample_annotations.items()}
        matrix = matrix.replaced(sample_annotations=own, reading={**matrix.reading, "sheet_decimal": options.decimal})
    waiting = []
    for number, source in enumerate(samples):
        asked = None if number else options.sheet_id
        try:
            matrix = _with_sheet(matrix, "sample", source, asked, options)
        except DataError as error:  # a sheet of patients may stand before the one that names each sample's patient
            if error.code != "sheet_lacks_ids" or number + 1 == len(samples) or str(source) == "-":
                raise
            waiting.append((source, asked))
    for source, asked in waiting:
        matrix = _with_sheet(matrix, "sample", source, asked, options)
    if genes is not None:
        matrix = _with_sheet(matrix, "gene", genes, None, options)
    matrix = _samples_where(matrix, options.where)
    return matrix.replaced(warnings=(*matrix.warnings, *unclear_numbers(matrix)))


def _with_sheet(
    matrix: ExpressionMatrix, side: str, source: SheetSource, asked: str | None, options: ReadOptions
) -> ExpressionMatrix:
    """Join one sheet to the "gene" or "sample" `side`, and record how."""
    axis = Axis.of(matrix, side)
    sheet = read_sheet(source, side, axis.distinct, _patients(axis), options)
    try:
        key = id_column(sheet, axis, asked)
        columns, notices, doubts = _annotations(sheet, key, options)
    except DataError as error:
        raise error.about(sheet.name) if sheet.origin else error from None
    notices = [*sheet.notices, *key.notices, *notices]
    for notice in notices:
        logger.info("%s: %s", sheet.name, notice)
    doubts = [*sheet.doubts, *key.doubts, *doubts, *_spelling_doubts(columns)]
    join = {"id_column": key.name, "n_matched": key.n_matched, "notices": notices}
    annotations, has_row = dict(axis.annotations), key.spellings != ""
    declared = set(matrix.declared_groups)
    for heading, cells in columns.items():
        earlier = annotations.get(heading, np.full(len(cells), "", object))
        name = heading
        if f"{side}_sheet" in matrix.reading and ((earlier != "") & (earlier != cells)).any():
            name = distinct_names([*annotations, heading])[-1]
            doubts.append(Doubt("sheets_differ", f"Another sheet has other values in {heading!r}. These are {name!r}."))
        annotations[name] = np.where(has_row, cells, earlier)
        if side == "sample":
            declared = declared | {name} if heading in sheet.declared_groups else declared - {name}
    return matrix.replaced(
        reading=_recorded(matrix.reading, side, sheet, join),
        warnings=(*matrix.warnings, *(doubt.about(sheet.name) for doubt in doubts)),
        declared_groups=frozenset(declared),
        **{f"{side}_annotations": annotations},
    )


def _patients(axis: Axis) -> set[str]:
    """Collect the other names that a sheet may know the samples by."""
    named = [cells for name, cells in axis.annotations.items() if names_an_id(name)]
    return set(map(patient_of, axis.distinct)).union(*named) - {""} if axis.side == "sample" else set()


def _recorded(reading: Mapping[str, Any], side: str, sheet: Sheet, join: Mapping[str, Any]) -> dict[str, Any]:
    """Add a sheet to the record of how the input was read."""
    if f"{side}_sheet" not in reading:
        return {**reading, f"{side}_sheet": sheet.origin, f"{side}_sheet_join": join}
    further = [*reading.get("further_sample_sheets", ()), {"sheet": sheet.origin, "join": join}]
    return {**reading, "further_sample_sheets": further}


def _annotations(sheet: Sheet, key: IdColumn, options: ReadOptions) -> tuple[dict[str, Texts], list[str], list[Doubt]]:
    """Give each column but the ids in the matrix's order, with the notices and doubts about repeated rows."""
    wanted = set(key.spellings) - {""}
    used = [row for row, name in enumerate(key.cells) if name in wanted]
    if key.axis.side == "sample" and key.cells != list(key.spellings):
        used = _rows_where(sheet, key, used, options.where)
    kept = [
        position
        for position, name in enumerate(sheet.names)
        if position != key.position and (name or (position and any(map(str.strip, sheet.columns[position]))))
    ]
    headings = distinct_names(sheet.names[position] or f"column {position + 1}" for position in kept)
    columns = {}
    for heading, position in zip(headings, kept, strict=True):
        cells = as_annotation([sheet.columns[position][row] for row in used], options.missing)
        columns[heading] = with_points(cells, options.decimal, sheet.usual_mark)
    by_own_ids = list(key.spellings) == list(key.axis.ids)
    if by_own_ids and key.cells == list(key.spellings):  # a sheet that mirrors the matrix says which repeat is which
        return columns, [], []
    rows_of = defaultdict(list)
    for position, row in enumerate(used):
        rows_of[key.cells[row]].append(position)
    columns, notices, doubts = _one_row_each(columns, rows_of, key)
    order = [rows_of[name][0] if name else -1 for name in key.spellings]
    columns = {heading: np.append(cells, "")[order] for heading, cells in columns.items()}
    if key.by_barcode and not by_own_ids and not any(map(names_subjects, [*columns, *key.axis.annotations])):
        columns[key.subject_heading] = np.array([patient_of(name) or name for name in key.spellings], object)
    return columns, notices, doubts


def _rows_where(sheet: Sheet, key: IdColumn, rows: list[int], conditions: Sequence[str]) -> list[int]:
    """Choose among the rows of each id by --where, as a trial's table with a row for each end point needs."""
    for condition in conditions:
        name, text = _name_and_values(condition, sheet.names)
        if name not in sheet.names or _LANE_NAME.search(name.lower()):
            continue
        cells = as_ids(sheet.columns[sheet.names.index(name)])
        values = names_in([text], set(cells))
        meeting = [row for row in rows if cells[row] in values]
        found = {key.cells[row] for row in meeting}
        # Any one row will do for the other ids, whose samples are about to be left out.
        others = {key.cells[row]: row for row in rows if key.cells[row] not in found}
        rows = sorted([*meeting, *others.values()]) if meeting else rows
    return rows


def _one_row_each(
    columns: Mapping[str, Texts], rows_of: Mapping[str, Sequence[int]], key: IdColumn
) -> tuple[dict[str, Texts], list[str], list[Doubt]]:
    """Write into the first row of each id what all its rows say.

    Rows for lanes have their differences listed. Rows for anything else, such as treatments, lose the columns in which
    they differ. A difference that looks like a slip is refused.
    """
    repeated = {name: list(rows) for name, rows in rows_of.items() if len(rows) > 1}
    if not repeated:
        return dict(columns), [], []
    values = {heading: _values_by_id(cells, repeated) for heading, cells in columns.items()}
    differing = {heading: found for heading, found in values.items() if _disagreeing(found)}
    per_lane = _per_lane(differing) if key.axis.side == "sample" else []
    lost = [heading for heading in differing if heading not in per_lane]
    is_slip = not (names_subjects(key.name) or key.by_barcode) and (bool(per_lane) or len(repeated) == 1)
    by_where = f", as {Flag('--where COLUMN=VALUE')} can" if key.axis.side == "sample" else ""
    if lost and (is_slip or len(differing) == len(columns)):
        names = _disagreeing(differing[lost[0]])
        raise DataError(
            f"The {key.axis.side} sheet has more than one row for {listed(names)}, and they disagree in the column "
            f"{lost[0]!r}: {names[0]!r} has {listed(differing[lost[0]][names[0]])}. Make them agree, remove that "
            f"column, or keep one row each{by_where}."
        )
    merged = {heading: cells.copy() for heading, cells in columns.items() if heading not in lost}
    for heading, cells in merged.items():
        for name, rows in repeated.items():
            cells[rows[0]] = "; ".join(values[heading][name])
    notice = f"Made one row of the several for each of {listed(repeated, 3)}."
    if per_lane:
        notice += f" They differ in {listed(per_lane, 10)}, whose values were listed with '; ' between them."
    doubt = Doubt(
        "sheet_rows_differ",
        f"Left out {counted(len(lost), 'column')} in which the rows for one id differ: {listed(lost, 20)}. To use such "
        f"a column, keep one row for each id{by_where}.",
    )
    return merged, [notice], [doubt] if lost else []


def _values_by_id(cells: Texts, rows_of: Mapping[str, list[int]]) -> _Values:
    """Give each id's distinct values. A word for unknown agrees with any value."""
    labels = read_column("", cells, Kind.GROUPS).labels
    return {name: sorted(set(labels[rows]) - {""}) for name, rows in rows_of.items()}


def _disagreeing(values: _Values) -> list[str]:
    return [name for name, each in values.items() if len(each) > 1]


def _per_lane(differing: Mapping[str, _Values]) -> list[str]:
    """List the columns that describe a lane or a file, and not the sample. There are none unless one shows it."""

    def holds(values: _Values, pattern: re.Pattern[str]) -> bool:
        return all(pattern.fullmatch(value) for each in values.values() for value in each)

    named = [name for name, found in differing.items() if _LANE_NAME.search(name.lower()) or holds(found, _READ_FILE)]
    if not named:
        return []
    # No slip makes a column differ within every one of several samples.
    never_agree = [name for name, found in differing.items() if len(_disagreeing(found)) == len(found) > 1]
    return [name for name, found in differing.items() if name in named + never_agree or holds(found, _COUNT_OF_READS)]


def _spelling_doubts(columns: Mapping[str, Texts]) -> Iterator[Doubt]:
    """Warn where a slip of the keyboard makes two groups of one."""
    for name, cells in columns.items():
        labels = dict.fromkeys(cells.tolist())
        if len(labels) > _MOST_GROUPS:
            continue
        spellings = defaultdict(list)
        for label in filter(None, known_labels(np.array(list(labels), object))):
            spellings[unicodedata.normalize("NFKC", label).casefold().removesuffix(".")].append(label)
        if alike := next((group for group in spellings.values() if len(group) > 1), None):
            yield Doubt(
                "sheet_spelling",
                f"{listed(alike)} in the column {name!r} count as different. If they are one, spell them alike.",
            )


def _samples_where(matrix: ExpressionMatrix, conditions: Sequence[str]) -> ExpressionMatrix:
    """Keep the samples that meet every condition, such as ``tissue=tumour,metastasis``. Sparse values stay sparse."""
    if not conditions:
        return matrix
    kept = np.flatnonzero(np.all([_meeting(matrix, condition) for condition in conditions], axis=0))
    if not len(kept):
        raise DataError(
            f"{Flag('--where')}: no sample meets all of {listed(conditions)}. To keep several values of one column, "
            "name them together, with commas between them."
        )
    logger.info("Kept %s of %s, with %s.", len(kept), counted(len(matrix.samples), "sample"), listed(conditions))
    return matrix.take_samples(kept)


def _name_and_values(condition: str, names: Iterable[str]) -> tuple[str, str]:
    """Split a condition after the name of its column. A name may hold an equals sign, as a value may."""
    fitting = [name for name in names if condition.startswith(f"{name}=")]
    name = max(fitting, key=len, default=condition.partition("=")[0])
    return name, condition[len(name) + 1 :].strip()


def _meeting(matrix: ExpressionMatrix, condition: str) -> Mask:
    """Mark the samples that have one of a condition's values. A value that no sample has is refused as a slip."""
    name, text = _name_and_values(condition, matrix.sample_annotations)
    if not name.strip() or not text.replace(",", "").strip():
        raise OptionError(
            f"{Flag('--where')} cannot be {condition!r}. Give a column and its values, as in 'tissue=tumour'."
        )
    column = named_column(matrix, name.strip(), "--where", Kind.GROUPS)
    meeting = np.zeros(len(matrix.samples), bool)
    for value in names_in([text], set(column.labels)):
        wanted = read_column(name, np.array([value], object), Kind.GROUPS, plain=True)
        equal = column.labels == wanted.labels[0]  # any word for unknown finds all the unknown
        if not equal.any() and is_number(value):  # 2 finds 2.0
            equal = column.numbers == wanted.numbers[0]
        if not equal.any():
            held = listed(filter(None, dict.fromkeys(column.labels)), 20) or "no values"
            raise DataError(
                f"{Flag('--where')}: no sample has {value!r} in {column.name!r}, which holds {held}. Choose from those."
            )
        meeting |= equal
    return meeting
