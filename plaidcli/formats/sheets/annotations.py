"""Sample sheets and gene sheets: tables of annotations that are joined to a matrix by id."""

import logging
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.sheets.columns import with_points
from plaidcli.formats.sheets.id_column import IdColumn, id_column
from plaidcli.formats.sheets.names import match_names
from plaidcli.formats.sheets.repeats import one_row_each
from plaidcli.formats.sheets.sheet import NO_HEADER, Sheet, file_sheet, frame_sheet
from plaidcli.formats.tables.labels import as_annotation, distinct_names
from plaidcli.formats.tables.streams import Location, name_of, open_stream
from plaidcli.matrix import ExpressionMatrix, Texts

logger = logging.getLogger(__name__)

#: A column with more labels than this is free text.
_MOST_GROUPS = 50


@dataclass(frozen=True)
class _Joined:
    """The annotations of one axis after a sheet has been added, and what there is to say about that."""

    annotations: Mapping[str, Texts]
    key: IdColumn
    notices: Sequence[str]
    warnings: Sequence[str]


def with_sheet(
    matrix: ExpressionMatrix, axis: str, source: Location | pd.DataFrame, options: ReadOptions
) -> ExpressionMatrix:
    """Add annotations to the "gene" or "sample" `axis` of `matrix`. The sheet's win over the file's of one name."""
    ids = list(dict.fromkeys(matrix.genes if axis == "gene" else matrix.samples))
    if isinstance(source, pd.DataFrame):
        name, origin = f"The {axis} sheet", None
        joined = _join(matrix, axis, frame_sheet(source, axis, ids), options)
    else:
        with open_stream(source) as stream:
            joined = _join(matrix, axis, file_sheet(stream, axis, ids, options), options)
            name, origin = name_of(source), {"path": str(source), "sha256": stream.sha256()}
    for notice in joined.notices:
        logger.info("%s: %s", name, notice)
    record = {"id_column": joined.key.name, "n_matched": joined.key.n_matched, "notices": list(joined.notices)}
    matrix = matrix.replaced(
        reading={**matrix.reading, f"{axis}_sheet": origin, f"{axis}_sheet_join": record}
        | ({"sheet_decimal": options.decimal} if options.decimal else {}),
        warnings=(*matrix.warnings, *(f"{name}: {warning}" for warning in joined.warnings)),
    )
    if axis == "gene":
        return matrix.replaced(gene_annotations=joined.annotations)
    return matrix.replaced(sample_annotations=joined.annotations)


def _join(matrix: ExpressionMatrix, axis: str, sheet: Sheet, options: ReadOptions) -> _Joined:
    if axis == "gene":
        ids, across, earlier, asked = matrix.genes, matrix.samples, matrix.gene_annotations, None
    else:
        ids, across, earlier, asked = matrix.samples, matrix.genes, matrix.sample_annotations, options.sheet_id
    distinct = list(dict.fromkeys(ids))
    key = id_column(sheet, axis, distinct, asked)
    spelling = {name: key.cells[row] for name, row in zip(distinct, key.match.positions, strict=True) if row >= 0}
    warnings = [*sheet.warnings, *_check_overlap(key, distinct, spelling, across)]

    has_row = np.array([name in spelling for name in ids])
    found, merges = _rows_for([spelling[name] for name in ids[has_row]], key, sheet, options)
    annotations = dict(earlier)
    for heading, cells in found.items():
        annotations[heading] = np.array(earlier.get(heading, [""] * len(ids)), dtype=object)
        annotations[heading][has_row] = cells
    notices = [*sheet.notices, *_key_notices(key, sheet), *merges]
    return _Joined(annotations, key, notices, [*warnings, *_spelling_warnings(found)])


def _check_overlap(key: IdColumn, ids: Sequence[str], spelling: Mapping[str, str], across: Texts) -> list[str]:
    """Refuse a sheet that lacks a sample or all genes, and give warnings about the other ids that one side lacks."""
    absent = [name for name in ids if name not in spelling]
    used = {"", *spelling.values()}
    excess = [name for name in dict.fromkeys(key.cells) if name not in used]
    if key.name and match_names([key.name], absent).positions[0] >= 0:
        raise DataError(NO_HEADER)
    lacks = f"lacks {counted(len(absent), key.axis)} of the matrix"
    if absent and (key.axis == "sample" or not spelling):
        raise DataError(f"The {key.axis} sheet {lacks}: {listed(absent, 10)}. {_remedy(key, excess, across)}")
    warnings = [f"It {lacks}, whose annotations stay unknown: {listed(absent)}."] if absent else []
    if excess:
        unused = counted(len(excess), key.axis)
        warnings.append(f"The matrix lacks {unused} of the sheet: {listed(excess)}. Those rows were not used.")
    return warnings


def _remedy(key: IdColumn, excess: Sequence[str], across: Texts) -> str:
    if not key.n_matched and set(key.cells).issuperset(across):
        return "Its ids are those of the matrix's other side: swap --samples and --genes, or check --transpose."
    if not excess:
        return "Add a row for each, with empty cells for what is unknown."
    other_column = ", or name another column with --sheet-id" if key.axis == "sample" else ""
    return f"Its column {key.label} has {listed(excess)} instead. Make those the same as the matrix's{other_column}."


def _rows_for(
    names: Sequence[str], key: IdColumn, sheet: Sheet, options: ReadOptions
) -> tuple[dict[str, Texts], list[str]]:
    """Give the annotations of `names`, which are spelt as in the `key` column, and notices about repeated rows."""
    wanted = set(names)
    used = [row for row, name in enumerate(key.cells) if name in wanted]
    annotations = _annotations(sheet, key, used, options)
    if list(key.cells) == list(names):  # a sheet that mirrors the matrix row for row says which repeat is which
        return annotations, []
    rows_of = defaultdict(list)
    for position, row in enumerate(used):
        rows_of[key.cells[row]].append(position)
    merged, notices = one_row_each(annotations, rows_of, key.axis)
    order = [rows_of[name][0] for name in names]
    return {heading: column[order] for heading, column in merged.items()}, notices


def _annotations(sheet: Sheet, key: IdColumn, rows: Sequence[int], options: ReadOptions) -> dict[str, Texts]:
    """Give these `rows` of each column but the ids. A nameless column is left out if it is first or empty."""
    kept = [
        position
        for position, name in enumerate(sheet.names)
        if position != key.position and (name or (position and any(map(str.strip, sheet.columns[position]))))
    ]
    names = distinct_names(sheet.names[position] or f"column {position + 1}" for position in kept)
    columns = (as_annotation([sheet.columns[position][row] for row in rows], options.missing) for position in kept)
    return dict(zip(names, (with_points(column, options.decimal, sheet.usual_mark) for column in columns), strict=True))


def _key_notices(key: IdColumn, sheet: Sheet) -> Iterator[str]:
    is_first_with_a_name = key.position == 0 or (key.position == 1 and not sheet.names[0] and not key.is_numeric)
    if not is_first_with_a_name:
        yield f"Joined by the column {key.label}, which holds the ids."
    if key.match.notice:
        yield f"Matched the matrix's {key.axis}s by overlooking {key.match.notice}."


def _spelling_warnings(annotations: Mapping[str, Texts]) -> Iterator[str]:
    """A slip of the keyboard makes two groups of one."""
    for name, column in annotations.items():
        spellings = defaultdict(list)
        for label in (labels := dict.fromkeys(column.tolist())):
            spellings[unicodedata.normalize("NFKC", label).casefold().removesuffix(".") or label].append(label)
        alike = [group for group in spellings.values() if len(group) > 1]
        if alike and len(labels) <= _MOST_GROUPS:
            yield f"{listed(alike[0])} in the column {name!r} count as different. If they are one, spell them alike."
