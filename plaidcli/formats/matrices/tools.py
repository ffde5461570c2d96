"""The files in which quantification tools write several measures of one sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, Doubt, Flag
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import COUNTERS, Grid
from plaidcli.formats.tables.labels import as_ids, bare
from plaidcli.formats.tables.numbers import clean, is_number, parse_numbers
from plaidcli.formats.tables.plan import GENES, TRANSCRIPTS, Columns, Plan, Role
from plaidcli.formats.tables.rows import Row, Rows

#: GDC's names for STAR's three columns of counts.
STRANDS = ("unstranded", "stranded_first", "stranded_second")
#: Old versions of salmon write a long comment above the header.
_HEADER_ROWS = 40


@dataclass(frozen=True)
class Tool:
    """The columns by which a tool's files are known, without letter case and punctuation."""

    format: str
    ids: str
    measures: tuple[str, ...]
    #: Columns that are the same for every sample.
    annotations: tuple[str, ...] = ()


_BARE_STRANDS = tuple(map(bare, STRANDS))
_STAR = Tool("star", "gene", _BARE_STRANDS)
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


def look(rows: Rows, options: ReadOptions) -> Plan | None:
    """Plan every measure as a column of values, of which one is taken later. None unless a tool wrote the file."""
    head, asked = rows.head()[:_HEADER_ROWS], options.format
    if options.long or not head:
        return None
    if not asked and "ReadsPerGene.out" in rows.file_name and _is_counts(head[0]):
        asked = "star"  # people often cut off the counters by which its file is known otherwise
    tool, row = _recognise(head, asked) or (None, None)
    if tool and row and options.header_line in (None, 0 if tool is _STAR else row.line):
        if tool is _STAR:
            return _plan(tool, ["gene", *STRANDS], None, row.line)
        names = [name.lstrip("# ") for name in as_ids(row.cells[: row.reach])]
        return replace(_plan(tool, names, row.line, row.end), level=_level(tool, rows.file_name))
    if options.format:
        raise DataError(f"It does not have the columns of the format {options.format}. Leave out {Flag('--format')}.")
    return None


def _recognise(head: Sequence[Row], asked: str | None) -> tuple[Tool, Row] | None:
    """Find the tool that wrote these rows, and its header. STAR writes none, so its first row is given."""
    for position, row in enumerate(head):
        if asked in (None, "star") and _starts_star(head[position:], asked == "star"):
            return _STAR, row
        if len(row.cells) > 2 and (tool := _tool_with(row.cells)) and asked in (None, tool.format):
            return tool, row
        if row.reach > 1 and not row.is_comment and row.cells[row.reach - 1].strip()[-1].isdecimal():
            break  # the values have begun
    return None


def tidy(grid: Grid, options: ReadOptions) -> Grid:
    """Leave out a row of units, and give each gene one row."""
    if (keys := grid.row_annotations.get(grid.plan.key)) is not None:
        is_counter = [key in COUNTERS for key in keys]  # they have no other name, and are left out by this one
        grid = replace(grid, row_ids=np.where(is_counter, keys, grid.row_ids))
    units = [int(row) for row in np.flatnonzero(grid.row_ids == "") if np.isnan(grid.values[row]).all()]
    grid = grid.without_rows(units).noting(tool=grid.plan.tool, key_column=grid.plan.key)
    return _with_loci_added_up(grid) if grid.plan.tool in ("stringtie", "cufflinks") else grid


def _with_loci_added_up(grid: Grid) -> Grid:
    """Add up the rows that a gene has for each stretch of overlapping transcripts. They differ between samples."""
    keys = grid.keys
    genes = np.where(keys == "", -1 - np.arange(len(keys)), pd.factorize(keys)[0])  # rows without an id stay apart
    repeats = np.flatnonzero(pd.Index(genes).duplicated())
    if not len(repeats):
        return grid
    loci = pd.DataFrame(grid.values).groupby(genes, sort=False)
    is_coverage = [bare(name).startswith("cov") for name in grid.column_ids]  # a depth, which does not add up
    values = np.where(is_coverage, loci.max(), loci.sum(min_count=1))
    doubt = Doubt("loci", "Some genes have a row for each of several loci. Their TPM and FPKM were added up.")
    return replace(grid.without_rows(repeats.tolist()), values=values).noting([doubt])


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
    genes = [row for row in rows if _is_counts(row) and clean(row.cells[0]) not in COUNTERS]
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


def _plan(tool: Tool, names: Sequence[str], header_line: int | None, start: int) -> Plan:
    columns = Columns(names, [_role(tool, name) for name in names])
    return Plan(tool.format, columns, header_line, start, tool=tool.format, key=columns.named(Role.ID)[0])


def _level(tool: Tool, file_name: str) -> str:
    """Tell whether a file lists GENES or TRANSCRIPTS. The two files of salmon and of Cufflinks differ only in name."""
    by_name = {"salmon": ".genes." not in file_name, "cufflinks": "isoforms" in file_name}
    if tool.format == "gdc":
        return ""
    return TRANSCRIPTS if by_name.get(tool.format, tool.ids in ("transcriptid", "tname", "targetid")) else GENES
