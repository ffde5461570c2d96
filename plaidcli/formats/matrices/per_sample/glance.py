"""What kind of sample a file holds, told from its first lines alone."""

import re
from pathlib import PurePath
from typing import NamedTuple

from plaidcli.errors import DataError
from plaidcli.formats.matrices.per_sample.measures import are_measures, measure_in
from plaidcli.formats.matrices.plain import FEATURECOUNTS
from plaidcli.formats.matrices.tools import HEADER_ROWS, TRANSCRIPT_IDS, Tool, is_star_by_name, recognise
from plaidcli.formats.tables.labels import bare, clean, heads_labels, names_ids
from plaidcli.formats.tables.numbers import is_missing, is_number
from plaidcli.formats.tables.rows import Row, split
from plaidcli.formats.tables.streams import Decoder, open_stream

PLAIN = "plain"
GENES, TRANSCRIPTS = "genes", "transcripts"
#: What tools write beside their results: bootstraps, summaries, logs and statistics.
_BY_PRODUCT = re.compile(
    r"(.*/)?(bs_abundance_\d+\.tsv|[^/]*\.(summary|jcounts|log|json|fai|sizes)|[^/]*(_mqc\.\w+|[lL]engths?\.\w+|SJ\.out\.tab)"
    r"|([ei]2t|[ei]_data)\.ctab|(aux_info|aux|libParams|[^/]*\.stat)/[^/]*)(\.gz)?"
)
_ROWS_JUDGED = 4


class Glance(NamedTuple):
    #: A tool's format, "featurecounts", or PLAIN for a table of ids and one column of values.
    format: str
    #: GENES or TRANSCRIPTS for a tool that writes both. For a plain table, the measure if it is stated.
    variant: str = ""
    #: For a plain table: the name of its first column, or None without a header; and an id in it.
    corner: str | None = None
    an_id: str = ""


def glance(path: str, value_column: str | None = None, asked: str | None = None) -> Glance | None:
    """Tell what one sample's file is. None for any other file, and for one that cannot be read."""
    if is_by_product(path):
        return None
    try:
        with open_stream(path) as stream:
            if stream.binary_format == "parquet":
                return Glance("parquet")
            rows = _first_rows(stream.head.decode(Decoder(stream, None).encoding, "replace"))
    except DataError:
        return None
    name = PurePath(path).name
    is_star = is_star_by_name(name, rows) or (asked == "star" and "ReadsPerGene" in name)
    if found := recognise(rows, "star" if is_star else None):
        return Glance(found[0].format, _level(found[0], name))
    table = [row for row in rows if row.reach > 1 and not row.is_comment]
    if table and list(map(bare, table[0].cells[:6])) == FEATURECOUNTS:
        n_samples = sum(not heads_labels(heading) for heading in _numeric_headings(table, len(FEATURECOUNTS)))
        return Glance("featurecounts") if table[0].reach == 7 or n_samples == 1 else None
    if table and are_measures(_numeric_headings(table, 1)):
        return Glance(PLAIN, "", bare(table[0].cells[0]), clean(table[-1].cells[0]))
    return _plain(table[:_ROWS_JUDGED], name, value_column) if table else None


def is_by_product(path: str) -> bool:
    """Tell by its name whether a file is one that tools write beside their results."""
    return bool(_BY_PRODUCT.fullmatch(path))


def _level(tool: Tool, name: str) -> str:
    """Tell whether a file holds GENES or TRANSCRIPTS. It is "" for a tool that writes only one of them."""
    if tool.format in ("salmon", "cufflinks"):  # their two files differ only in name
        of_genes = ".genes." in name if tool.format == "salmon" else "isoforms" not in name
        return GENES if of_genes else TRANSCRIPTS
    if tool.format in ("rsem", "stringtie"):
        return TRANSCRIPTS if tool.ids in TRANSCRIPT_IDS else GENES
    return ""


def _numeric_headings(table: list[Row], start: int) -> list[str]:
    """List the headings of the columns from `start` on that have a number in the last row."""
    columns = zip(table[0].cells[start:], table[-1].cells[start:], strict=False)
    return [clean(heading) for heading, cell in columns if is_number(cell)]


def _first_rows(text: str) -> list[Row]:
    """Split the first lines, but not the last, which may be cut off."""
    lines = [line for line in text.lstrip("\ufeff").splitlines()[:HEADER_ROWS] if line.strip()]
    lines = lines if len(lines) < 3 or text.endswith("\n") else lines[:-1]
    separator = next((mark for mark in "\t;," if any(mark in line for line in lines[-3:])), " ")
    return [Row(number, number + 1, split(line, separator)) for number, line in enumerate(lines, 1)]


def _plain(rows: list[Row], name: str, value_column: str | None) -> Glance | None:
    """A plain table holds one sample if it has ids and one column of numbers, or the column that the user names."""
    first, last = rows[0], rows[-1]
    value_name = clean(first.cells[first.reach - 1])
    has_header = not is_number(value_name) or is_missing(first.cells[0])
    numeric = [
        at
        for at in range(1, last.reach)
        if any(is_number(row.cells[at]) for row in rows[has_header:] if at < row.reach)
    ]
    is_named = has_header and value_column is not None and bare(value_column) in map(bare, first.cells)
    describes_genes = "length" in bare(value_name) or (names_ids(value_name) and "id" in bare(value_name))
    if not is_named and (numeric != [last.reach - 1] or describes_genes):
        return None
    measure = (has_header and measure_in(value_name)) or measure_in(name)
    corner = bare(first.cells[0]) if has_header else None
    return Glance(PLAIN, "" if is_named else measure or "", corner, clean(last.cells[0]))
