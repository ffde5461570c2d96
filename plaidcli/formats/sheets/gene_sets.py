"""Gene sets in the GMT format: on each line a name, a description and the genes."""

import logging
from collections.abc import Iterable, Sequence

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.tables.labels import as_ids, distinct_names
from plaidcli.formats.tables.limits import require_small_sheet
from plaidcli.formats.tables.streams import Location, Stream, name_of, open_stream
from plaidcli.formats.tables.text.decoding import Decoder
from plaidcli.formats.tables.text.lines import Lines
from plaidcli.formats.tables.text.rows import is_comment, split
from plaidcli.formats.tables.workbook import rows_of, worksheets

logger = logging.getLogger(__name__)


def read_gene_sets(path: Location) -> dict[str, tuple[str, ...]]:
    """Each set's distinct genes, in the file's order. What is odd about the file is logged as a warning."""
    with open_stream(path) as stream:
        rows, warnings = _rows(stream)
        named = [
            (cells[0], _genes(cells[2:])) for cells in map(as_ids, rows) if any(cells) and not is_comment(cells[0])
        ]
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
    for warning in warnings:
        logger.warning("%s: %s", name_of(path), warning)
    return {name: genes for name, (_, genes) in zip(names, sets, strict=True)}


def _rows(stream: Stream) -> tuple[list[list[str]], list[str]]:
    if stream.binary_format == "xlsx":
        with stream.as_file() as file:
            return [row.cells for sheet in worksheets(file).values() for row in rows_of(sheet)], []
    decoder = Decoder(stream, code_page=None)
    lines = [line for _, line in Lines(require_small_sheet(decoder.pieces())) if line.strip()]
    separator = _separator_of([line for line in lines if not is_comment(line)])
    return [split(line, separator) for line in lines], decoder.warnings


def _separator_of(lines: Sequence[str]) -> str:
    """Sets differ in length, so rows cannot vote as in a table. Any tab settles it: names often hold the others."""
    if any("\t" in line.strip() for line in lines):
        return "\t"
    for separator in sorted(";,", key=lambda mark: -sum(line.count(mark) for line in lines)):
        if 2 * sum(line.count(separator) > 1 for line in lines) >= len(lines):
            return separator
    return " "


def _genes(cells: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, cells)))
