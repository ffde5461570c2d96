"""Plain tables: TSV and CSV, and what R, pandas, featureCounts, HTSeq and cBioPortal write."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.registry import SEPARATORS
from plaidcli.formats.tables.assign import columns_of, with_ids
from plaidcli.formats.tables.grid import COUNTERS, Grid
from plaidcli.formats.tables.header import Head, Header, header_above_numbers, header_as_asked, with_all_its_rows
from plaidcli.formats.tables.labels import bare, names_alignments, names_ids, numbered
from plaidcli.formats.tables.numbers import Content, is_number, mostly_numbers
from plaidcli.formats.tables.plan import Columns, Plan, Role, annotation_rows
from plaidcli.formats.tables.rows import Rows, fitted, text_line, value_lines
from plaidcli.matrix import ExpressionMatrix, Ints

_FEATURECOUNTS = ["geneid", "chr", "start", "end", "strand", "length"]


def look(rows: Rows, options: ReadOptions) -> Plan:
    line = options.header_line
    while line and rows.lines.number < line and rows.lines.peek(rows.lines.number) is not None:
        rows.lines.skip_to(rows.lines.number + 1)
    head = Head(rows.head(), options.missing)
    header = with_all_its_rows(head, header_above_numbers(head)) if line is None else header_as_asked(head, line)
    _refuse_shifted_names(head, header)
    names = head.names(header.row) if header.row else [""] * head.reach
    is_below = [row.line >= header.end and len(row.cells) >= head.reach for row in head.rows]
    below = [fitted(row.cells, len(names)) for row in compress(head.rows, is_below)]
    columns = _columns(names, head.contents[is_below, : len(names)], options.categorical)
    columns, doubts = with_ids(columns, lambda at: [cells[at] for cells in below], options, head.first)
    return Plan(
        _format_name(names, rows.separator, options.format),
        columns if header.row else Columns(_numbered_samples(columns.roles), columns.roles),
        header.row.line if header.row else None,
        header.end,
        annotation_rows(header.companions, len(names), head.first),
        doubts=[*header.doubts, *doubts],
    )


def tidy(grid: Grid, options: ReadOptions) -> Grid:
    """Know HTSeq's files by the counters at their end. That they have no header is then no cause for doubt."""
    htseq = options.format == "htseq" or (options.format is None and not COUNTERS.isdisjoint(grid.row_ids[-5:]))
    if htseq and grid.plan.header_line is None:
        grid = replace(grid, plan=replace(grid.plan, format="htseq")).without_doubt("no_header")
    return replace(grid, measure="counts") if grid.plan.format in ("htseq", "featurecounts") else grid


def chunks(matrix: ExpressionMatrix, format_name: str) -> Iterator[bytes]:
    """Write the ids and values alone."""
    separator = SEPARATORS[format_name]
    # Numbers as ids or sample names are told from values only by a header that plainly names the ids.
    doubtful = is_number(matrix.genes[0]) or any(map(is_number, matrix.samples)) or matrix.id_name.startswith("#")
    id_name = "gene" if doubtful and not names_ids(matrix.id_name) else matrix.id_name
    yield text_line([id_name, *matrix.samples], separator)
    yield from value_lines([matrix.genes], matrix.stored, separator, missing="NA")


def _columns(names: Sequence[str], found: Ints, categorical: bool) -> Columns:
    """Judge the columns by the `Content` that was `found` in their first cells."""
    found = np.pad(found, ((0, 0), (0, len(names) - found.shape[1])), constant_values=Content.MISSING)
    empty = (found == Content.MISSING).all(axis=0)
    columns = columns_of(names, (~empty if categorical else mostly_numbers(found)).tolist())
    samples = columns.having(Role.SAMPLE) or [0]
    # A named column among the samples is one, though it starts empty.
    late = [at for at in columns.having(Role.OPEN) if samples[0] < at < samples[-1] and empty[at] and names[at]]
    # HTSeq names only the files of reads, and none of the attributes before them, which can be numbers.
    n_unnamed = next((at for at, name in enumerate(names) if name), 0)
    attributes = range(1, n_unnamed) if all(map(names_alignments, names[n_unnamed:])) else ()
    return columns.giving(late, Role.SAMPLE).giving([at for at in attributes if not empty[at]], Role.ANNOTATION)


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
    counts = [bare(name) for name in names[:6]] == _FEATURECOUNTS
    if asked == "featurecounts" and not counts:
        raise DataError(
            f"The header of a featureCounts table starts with {listed(_FEATURECOUNTS, 6)}. Check {Flag('--format')}."
        )
    plain = next(name for name, mark in SEPARATORS.items() if mark == separator)
    return asked or ("featurecounts" if counts else plain)
