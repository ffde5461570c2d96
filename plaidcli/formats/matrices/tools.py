"""The files in which quantification tools write several measures of one sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.errors import DataError
from plaidcli.formats.matrices.loci import one_row_for_each_gene
from plaidcli.formats.options import TOOL_FORMATS, ReadOptions
from plaidcli.formats.tables.finish import has_counters
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import as_ids, bare, clean
from plaidcli.formats.tables.numbers import is_number, parse_numbers
from plaidcli.formats.tables.plan import Columns, Layout, Role
from plaidcli.formats.tables.rows import Row, Rows

#: GDC's names for STAR's three columns of counts.
STRANDS = ("unstranded", "stranded_first", "stranded_second")
#: Old versions of salmon write a long comment above the header.
HEADER_ROWS = 40


@dataclass(frozen=True)
class Tool:
    """The columns by which a tool's files are known, without letter case and punctuation."""

    format: str
    ids: str
    measures: tuple[str, ...]
    #: Columns that are the same for every sample.
    annotations: tuple[str, ...] = ()


_BARE_STRANDS = tuple(map(bare, STRANDS))
STAR = Tool("star", "gene", _BARE_STRANDS)
_PLACE = ("strand", "start", "end")
_CUFFLINKS_ANNOTATIONS = (
    *("classcode", "nearestrefid", "geneid", "geneshortname", "tssid"),
    *("locus", "length", "coverage", "fpkmstatus"),
)
#: The first whose ids and measures all stand in a header is taken.
_TOOLS = (
    Tool("gdc", "geneid", _BARE_STRANDS, ("genename", "genetype")),
    Tool("gdc", "gene", _BARE_STRANDS),
    Tool("gdc", "mirnaid", ("readcount", "readspermillionmirnamapped")),
    Tool("salmon", "name", ("numreads", "tpm"), ("length",)),
    Tool("kallisto", "targetid", ("estcounts", "tpm"), ("length",)),
    Tool("rsem", "transcriptid", ("expectedcount", "tpm"), ("geneid", "length")),
    Tool("rsem", "geneid", ("expectedcount", "tpm"), ("transcriptids",)),
    Tool("rsem", "geneid", ("rawcount", "scaledestimate"), ("transcriptid",)),  # as TCGA gave it out
    Tool("stringtie", "geneid", ("coverage", "fpkm", "tpm"), ("genename", "reference", *_PLACE)),
    Tool("stringtie", "tname", ("cov", "fpkm"), ("tid", "chr", *_PLACE, "numexons", "length", "geneid", "genename")),
    Tool("cufflinks", "trackingid", ("fpkm", "fpkmconflo", "fpkmconfhi"), _CUFFLINKS_ANNOTATIONS),
)
#: The columns of ids in files of transcripts, for the tools that write files of genes too.
TRANSCRIPT_IDS = ("transcriptid", "tname")


def tool_layout(rows: Rows, options: ReadOptions) -> Layout | None:
    """Lay out every measure as a column of values, of which one is taken later. None unless a tool wrote the file."""
    if options.format not in (None, *TOOL_FORMATS) or options.long:
        return None
    tool, row = recognise(rows.head()[:HEADER_ROWS], options.format) or (None, None)
    if tool and row and options.header_line in (None, 0 if tool is STAR else row.line):
        if tool is STAR:
            return Layout("star", _columns(tool, ["gene", *STRANDS]), None, row.line)
        names = [name.lstrip("# ") for name in as_ids(row.cells[: row.reach])]
        return Layout(tool.format, _columns(tool, names), row.line, row.end)
    if options.format:
        raise DataError(f"It does not have the columns of the format {options.format}. Leave out --format.")
    return None


def recognise(head: Sequence[Row], asked: str | None = None) -> tuple[Tool, Row] | None:
    """Find the tool that wrote these rows, and its header. STAR writes none, so its first row is given."""
    for position, row in enumerate(head):
        if asked in (None, "star") and _starts_star(head[position:], asked == "star"):
            return STAR, row
        if len(row.cells) > 2 and (tool := _tool_with(row.cells)) and asked in (None, tool.format):
            return tool, row
        if row.reach > 1 and not row.is_comment and row.cells[row.reach - 1].strip()[-1].isdecimal():
            break  # the values have begun
    return None


def with_tool_noted(grid: Grid, layout: Layout) -> Grid:
    """Record the tool and its own column of ids, by which files are joined whatever --id-column says."""
    key_column = layout.columns.names[layout.columns.having(Role.ID)[0]]
    if (keys := grid.row_annotations.get(key_column)) is not None:
        is_counter = [has_counters([key]) for key in keys]  # they have no other name, and are left out by this one
        grid = replace(grid, row_ids=np.where(is_counter, keys, grid.row_ids))
    units = [int(row) for row in np.flatnonzero(grid.row_ids == "") if np.isnan(grid.values[row]).all()]
    grid = grid.without_rows(units).noting(tool=layout.format, key_column=key_column)
    if layout.format in ("stringtie", "cufflinks"):
        return one_row_for_each_gene(grid, grid.row_annotations.get(key_column, grid.row_ids))
    return grid


def is_star_by_name(name: str, head: Sequence[Row]) -> bool:
    """Tell STAR's file by its name and shape. People often cut off the counters by which it is known otherwise."""
    return "ReadsPerGene.out" in name and bool(head) and _is_counts(head[0])


def _tool_with(names: Sequence[str]) -> Tool | None:
    """Files that were pasted together repeat a measure, and those that were stacked have a column of samples."""
    keys = [bare(name) for name in names]
    if any(key.startswith("sample") for key in keys):
        return None
    return next((tool for tool in _TOOLS if all(keys.count(key) == 1 for key in (tool.ids, *tool.measures))), None)


def _starts_star(rows: Sequence[Row], asked: bool) -> bool:
    """Tell STAR's three columns from three samples that were pasted together.

    STAR repeats the number of unmapped reads in each column, and the two strands share out the reads of the first.
    """
    if not _is_counts(rows[0]) or not (asked or clean(rows[0].cells[0]) == "N_unmapped"):
        return False
    if asked or len(set(map(clean, rows[0].cells[1:4]))) == 1:
        return True
    genes = [row for row in rows if _is_counts(row) and not has_counters([clean(row.cells[0])])]
    if (counts := parse_numbers(cell for row in genes for cell in row.cells[1:4])) is None:
        return False
    unstranded, first, second = np.nansum(counts.reshape(-1, 3), axis=0)
    return bool(abs(first + second - unstranded) < 0.1 * unstranded)


def _is_counts(row: Row) -> bool:
    return row.reach == 4 and is_number(row.cells[3])


def _role(tool: Tool, name: str) -> Role:
    key = bare(name)
    if key == tool.ids:
        return Role.ID
    if key in tool.annotations:
        return Role.ANNOTATION
    return Role.SAMPLE if key in tool.measures or key.startswith(("tpm", "fpkm")) else Role.OPEN


def _columns(tool: Tool, names: Sequence[str]) -> Columns:
    return Columns(names, [_role(tool, name) for name in names])
