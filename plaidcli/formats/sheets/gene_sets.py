"""Reads gene sets from a GMT file, or from a table in another of the usual arrangements."""

import logging
from collections.abc import Iterable, Sequence

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.sheets.arrangements import Table, sets_in
from plaidcli.formats.tables.labels import as_ids, distinct_names
from plaidcli.formats.tables.limits import require_small_sheet
from plaidcli.formats.tables.rows import Lines, is_comment, split
from plaidcli.formats.tables.streams import Decoder, Location, Stream, name_of, open_stream
from plaidcli.formats.tables.workbook import rows_of, worksheets

logger = logging.getLogger(__name__)


def read_gene_sets(path: Location) -> dict[str, tuple[str, ...]]:
    """Each set's distinct genes, in the file's order. What is odd about the file is logged as a warning."""
    with open_stream(path) as stream:
        tables, warnings = _tables(stream)
        found = [sets_in(table, name_of(path)) for table in map(_trimmed, tables) if table]
        named = [(name, _genes(cells)) for each in found for name, cells in each.sets]
        sets = [(name or "unnamed", genes) for name, genes in named if genes]
        if not sets:
            raise DataError(
                "The file is empty or holds no gene sets. Each line of a GMT file has the name of a set, a "
                "description, and then its genes, with tabs between them."
            )
    if bare := [name for name, genes in named if not genes]:
        warnings.append(f"Skipped {counted(len(bare), 'line')} without genes: {listed(bare)}.")
    names = distinct_names(name for name, _ in sets)
    if repeated := dict.fromkeys(name for (name, _), new in zip(sets, names, strict=True) if new != name):
        warnings.append(f"More than one set is named {listed(repeated)}. The later ones got _2, _3 and so on.")
    for notice in dict.fromkeys(each.notice for each in found if each.notice):
        logger.info("%s: %s", name_of(path), notice)
    for warning in [*warnings, *(each.warning for each in found if each.warning)]:
        logger.warning("%s: %s", name_of(path), warning)
    return {name: genes for name, (_, genes) in zip(names, sets, strict=True)}


def _tables(stream: Stream) -> tuple[list[Table], list[str]]:
    """Give the cells of each worksheet, or of the text, and warnings about its encoding."""
    if stream.binary_format == "xlsx":
        with stream.as_file() as file:
            return [[row.cells for row in rows_of(sheet)] for sheet in worksheets(file).values()], []
    decoder = Decoder(stream, code_page=None)
    lines = [line for _, line in Lines(require_small_sheet(decoder.pieces())) if line.strip()]
    separator = _separator_of([line for line in lines if not is_comment(line)])
    return [[split(line, separator) for line in lines]], decoder.warnings


def _trimmed(table: Table) -> Table:
    """Take out comments, empty rows, and the empty cells at the end of each row."""
    rows = [as_ids(cells).tolist() for cells in table]
    for cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    return [cells for cells in rows if cells and not is_comment(cells[0])]


def _separator_of(lines: Sequence[str]) -> str:
    """Sets differ in length, so rows cannot vote as in a table. Any tab settles it: names often hold the others."""
    if any("\t" in line.strip() for line in lines):
        return "\t"
    for separator in sorted(";,", key=lambda mark: -sum(line.count(mark) for line in lines)):
        if 2 * sum(len(split(line, separator)) > 2 for line in lines) >= len(lines):
            return separator
    return next((mark for mark in ";," if _splits_in_two(lines, mark)), " ")


def _splits_in_two(lines: Sequence[str], separator: str) -> bool:
    return 2 * sum(len(split(line, separator)) == 2 for line in lines) > len(lines)


def _genes(cells: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, cells)))
