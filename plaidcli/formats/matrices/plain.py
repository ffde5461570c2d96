"""Plain tables: TSV and CSV, and what R, pandas, featureCounts, salmon, HTSeq and cBioPortal write."""

from collections.abc import Iterator, Sequence

import numpy as np

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.options import SEPARATORS, ReadOptions
from plaidcli.formats.tables.cells import Content, mostly_numbers
from plaidcli.formats.tables.header import Head, Header, header_above_numbers, header_as_asked, with_all_its_rows
from plaidcli.formats.tables.ids import id_column
from plaidcli.formats.tables.labels import annotations_by_name, bare, may_number_rows, names_ids, numbered
from plaidcli.formats.tables.numbers import is_number
from plaidcli.formats.tables.plan import Columns, Layout, Role, annotation_rows
from plaidcli.formats.tables.rows import Row, Rows, fitted
from plaidcli.formats.tables.writing import text_line, value_lines
from plaidcli.matrix import ExpressionMatrix, Ints

FEATURECOUNTS = ["geneid", "chr", "start", "end", "strand", "length"]


def table_layout(rows: Rows, options: ReadOptions) -> Layout:
    line = options.header_line
    while line and rows.lines.number < line and rows.lines.peek(rows.lines.number) is not None:
        rows.lines.skip_to(rows.lines.number + 1)
    head = Head(rows.head(), options.missing)
    header = with_all_its_rows(head, header_above_numbers(head)) if line is None else header_as_asked(head, line)
    names = head.names(header.row) if header.row else [""] * head.reach
    found = _contents_below(head, header, len(names))
    roles = _roles(names, found, options.categorical)
    _refuse_shifted_names(head, header)
    below = [fitted(row.cells, len(names)) for row in head.rows if _is_below(row, head, header)]
    ids, doubt = id_column(below, names, roles, head.first, header.row is not None)
    if ids is not None:
        roles[ids] = Role.ID
    if ids not in (None, head.first) and may_number_rows(names[head.first], [row[head.first] for row in below]):
        roles[head.first] = Role.ANNOTATION
    if header.row is None:
        names = _numbered_samples(roles)
    return Layout(
        _format_name(names, rows.separator, options.format),
        Columns(names, roles),
        header.row.line if header.row else None,
        header.end,
        annotation_rows(header.companions, len(names), head.first),
        warnings=[*header.warnings, *([doubt] if doubt and options.id_column is None and not options.long else [])],
    )


def table_chunks(matrix: ExpressionMatrix, separator: str) -> Iterator[bytes]:
    """Ids and values alone."""
    # Numbers as ids or sample names are told from values only by a header that plainly names the ids.
    doubtful = is_number(matrix.genes[0]) or any(map(is_number, matrix.samples)) or matrix.id_name.startswith("#")
    id_name = "gene" if doubtful and not names_ids(matrix.id_name) else matrix.id_name
    yield text_line([id_name, *matrix.samples], separator)
    yield from value_lines([matrix.genes], matrix.stored, separator, missing="NA")


def _is_below(row: Row, head: Head, header: Header) -> bool:
    return row.line >= header.end and len(row.cells) >= head.reach


def _contents_below(head: Head, header: Header, width: int) -> Ints:
    below = [_is_below(row, head, header) for row in head.rows]
    found = head.contents[below, :width]
    return np.pad(found, ((0, 0), (0, width - found.shape[1])), constant_values=Content.MISSING)


def _roles(names: Sequence[str], found: Ints, categorical: bool) -> list[Role]:
    empty = (found == Content.MISSING).all(axis=0)
    annotation = np.array(annotations_by_name(names))
    sample = (~empty if categorical else mostly_numbers(found)) & ~annotation
    if len(positions := np.flatnonzero(sample)):  # a named column among the samples is one, though it starts empty
        inner = slice(positions[0], positions[-1])
        sample[inner] |= (empty & np.array([bool(name) for name in names]))[inner]
    return [
        Role.ANNOTATION if is_annotation else Role.SAMPLE if is_sample else Role.OPEN
        for is_annotation, is_sample in zip(annotation, sample, strict=True)
    ]


def _refuse_shifted_names(head: Head, header: Header) -> None:
    """A header that has lost a sample's name must not pass for one of R's, which lacks the name of the ids."""
    row = header.row
    if row and head.is_one_short(row) and names_ids(row.cells[0]) and mostly_numbers(head.contents[-1:])[1]:
        raise DataError(
            f"Line {row.line}, the header, starts with {listed(row.cells[:1])} and has {counted(row.reach, 'name')}, "
            f"but line {header.end} has {head.reach} cells. Add the name that is missing."
        )


def _numbered_samples(roles: Sequence[Role]) -> list[str]:
    numbers = iter(numbered(len(roles)))
    return [f"sample{next(numbers)}" if role is Role.SAMPLE else "" for role in roles]


def _format_name(names: Sequence[str], separator: str, asked: str | None) -> str:
    counts = [bare(name) for name in names[:6]] == FEATURECOUNTS
    if asked == "featurecounts" and not counts:
        raise DataError(f"The header of a featureCounts table starts with {listed(FEATURECOUNTS, 6)}. Check --format.")
    plain = next(name for name, mark in SEPARATORS.items() if mark == separator)
    return asked or ("featurecounts" if counts else plain)
