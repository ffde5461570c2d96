"""One file of any format. If it holds several measures of one sample, one of them is taken.

That is the counts, on the strand that has them, or what the user names.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

import numpy as np

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Doubt, Flag, OptionError, counted, listed
from plaidcli.formats.matrices.text import read_text
from plaidcli.formats.matrices.tools import STRANDS
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.paths import sample_names
from plaidcli.formats.registry import MODULES, REGISTRY
from plaidcli.formats.tables.grid import COUNTERS, Grid
from plaidcli.formats.tables.labels import bare, words_of
from plaidcli.formats.tables.streams import Stream
from plaidcli.matrix import Floats, Mask

logger = logger_for(__name__)

#: The words that name each measure, in the order of preference.
_MEASURES = {
    "counts": {"count", "counts", "readcount", "readcounts", "rawcounts", "numreads", "reads"},
    "tpm": {"tpm"},
    "fpkm": {"fpkm", "rpkm"},
}
#: Beside the name of a measure, these words say that the values are no longer that measure.
_DERIVED = {"norm", "normalized", "normalised", "log", "log2", "scaled", "million", "deviation", "conf"}
#: A whole name of a measure or a length, with no room for the name of a sample in it.
_MEASURE_ALONE = re.compile(
    r"(raw|read|est|expected|norm|normali[sz]ed)?counts?|(num|total|unique)?reads|tpm|fpkm(uq)?|rpkm|cpm|rpm"
    r"|scaledestimate|cov(erage)?|(gene|eff|effective|median)?length(normalized)?"
)
#: STAR's columns have no names, and its users know them by these.
_STAR_NAMES = {"2": STRANDS[0], "3": STRANDS[1], "4": STRANDS[2], "forward": STRANDS[1], "reverse": STRANDS[2]}
#: The share of the reads on one strand: about 0.5 in an unstranded library, and above 0.9 in a stranded one.
_STRANDED, _LEAST_ON_STRAND = 0.8, 0.6
#: A library with fewer reads has failed, and says nothing about the strand.
_FEWEST_READS = 50
_MOSTLY_DISTINCT = 0.75


def read_file(stream: Stream, options: ReadOptions) -> Grid:
    """Read a file in the format that the user names, or else in the one that its content shows."""
    binary = [known for known in REGISTRY if known.signature]
    if options.format:  # HDF5 allows other bytes before its signature
        asked = [known for known in binary if options.format in known.names]
        if asked and asked[0].signature not in stream.head:
            raise DataError(
                f"It does not start as a file of the format {options.format} does. Leave out {Flag('--format')}."
            )
    else:
        asked = [known for known in binary if stream.head.startswith(known.signature)]
    if not asked:
        return read_text(stream, options).noting(compression=stream.compression)
    with stream.as_file() as file:
        for known in asked:
            if grid := import_module(MODULES[known.names[0]]).read(file, options):
                return grid.noting(compression=stream.compression)
    if options.format:
        raise DataError(f"This HDF5 file is not in the format {options.format}. Leave out {Flag('--format')}.")
    raise DataError(
        "This HDF5 file is not AnnData, which has obs and var, nor a 10x matrix. Save the data as h5ad or as a table. "
        "Of kallisto's files, give abundance.tsv."
    )


def with_one_measure(grid: Grid, path: str, options: ReadOptions) -> Grid:
    """Keep one of the measures in one sample's file. Any other table stays as it is."""
    names, wanted = grid.column_ids.tolist(), options.value_column
    if holds_measures(grid) and (grid.plan.tool or not (options.transpose or options.keep_columns)):
        return _as_one_sample(grid, "sample1" if path == "-" else sample_names([path])[0], wanted)
    own = [names[0], measure_in(names[0])] if len(names) == 1 else []
    if wanted is not None and wanted not in (*own, grid.measure) and grid.plan.format != "maxquant":
        raise OptionError(
            f"{Flag('--value-column')} chooses among the measures of one sample, and this is a table of samples. "
            f"Leave it out, or choose columns with {Flag('--keep-columns')}."
        )
    if not own or options.transpose or options.drop_columns or options.keep_columns:
        return grid
    # One column of counts, or one that is named for its measure or not at all, is one file of a study.
    is_unnamed = grid.plan.start > 0 and grid.plan.header_line is None
    return grid.noting(single_sample=True) if grid.measure == "counts" or is_unnamed or own[1] else grid


def _as_one_sample(grid: Grid, name: str, wanted: str | None) -> Grid:
    columns = columns_to_read(grid.column_ids.tolist(), wanted)
    values = values_of(grid, columns)
    totals = np.nansum(values, axis=1, where=gene_rows(grid))[None]
    chosen = strand_of(totals) if len(columns) > 1 else 0
    lengths = values_of(grid, found).T if (found := length_columns(grid, columns)) else None
    grid = with_choice_noted(grid, columns, chosen, totals, wanted).noting(single_sample=True)
    return replace(grid, values=values[chosen, :, None], column_ids=np.array([name], dtype=object), lengths=lengths)


def holds_measures(grid: Grid) -> bool:
    """Tell whether the columns are measures of one sample. A long table has such columns too, but repeats its ids."""
    if grid.plan.tool or not are_measures(grid.column_ids.tolist()):
        return bool(grid.plan.tool)
    ids = grid.row_ids[grid.row_ids != ""]
    return len(set(ids)) >= _MOSTLY_DISTINCT * len(ids)


def are_measures(names: Sequence[str]) -> bool:
    """Tell whether columns such as count, TPM and FPKM are several measures of one sample, and no samples."""
    keys = list(map(bare, names))
    is_each_once = len(set(keys)) == len(keys) > 1
    return is_each_once and all(map(_MEASURE_ALONE.fullmatch, keys)) and any(map(measure_in, names))


def measure_in(name: str) -> str | None:
    """Tell from the name of a column or a file whether it holds "counts", "tpm" or "fpkm"."""
    if bare(name) in map(bare, STRANDS):
        return "counts"
    words = set(words_of(name))
    named = [measure for measure, spellings in _MEASURES.items() if words & spellings]
    return named[-1] if named and not words & _DERIVED else None


def columns_to_read(names: Sequence[str], wanted: str | None) -> list[str]:
    """Choose the column of values. All three strands are given if the counts are to tell which one it is."""
    has_strands = {bare(strand) for strand in STRANDS} <= set(map(bare, names))
    key = bare(wanted or "")
    if has_strands and key in ("", "counts"):
        return [next(name for name in names if bare(name) == bare(strand)) for strand in STRANDS]
    if wanted is None:
        return [next((name for measure in _MEASURES for name in names if measure_in(name) == measure), names[0])]
    key = bare(_STAR_NAMES.get(key, key)) if len(names) == len(STRANDS) and has_strands else key
    found = [name for name in names if bare(name) == key] or [name for name in names if measure_in(name) == key]
    if not found:
        raise DataError(f"{Flag('--value-column')}: there is no column {wanted!r}. Choose from {listed(names, 12)}.")
    return found[:1]


def length_columns(grid: Grid, columns: Sequence[str]) -> list[str]:
    """Find the column of effective lengths that goes with the chosen `columns`, if those are a tool's counts."""
    found = [name for name in grid.column_ids if bare(name) in ("effectivelength", "efflength")]
    return found[:1] if grid.plan.tool and measure_in(columns[0]) == "counts" else []


def values_of(grid: Grid, columns: Sequence[str]) -> Floats:
    """Give some columns, each as a row."""
    names = grid.column_ids.tolist()
    return grid.values.T[[names.index(column) for column in columns]]


def gene_rows(grid: Grid) -> Mask:
    """Mark the rows that are genes, and no counters of unassigned reads."""
    return np.array([name not in COUNTERS for name in grid.row_ids])


def with_choice_noted(grid: Grid, columns: Sequence[str], chosen: int, totals: Floats, wanted: str | None) -> Grid:
    """Say which of the `columns` was `chosen`, unless it was `wanted`. `totals` are those of `strand_of`."""
    column = columns[chosen]
    if len(columns) > 1:
        first, second = totals[:, 1:].sum(axis=0)
        share = float(first / (first + second)) if first + second else 0.5
        found = f"{share:.0%} of the reads lie on the first strand, and {1 - share:.0%} on the second"
        logger.info(f"Took the %s counts: %s. Choose others with {Flag('--value-column')}.", STRANDS[chosen], found)
        grid = grid.noting(strand=STRANDS[chosen], first_strand_share=round(share, 4))
    elif wanted is None and len(grid.column_ids) > 1:
        logger.info(f"Took the column %r. Choose another measure with {Flag('--value-column')}.", column)
    dropped = (*grid.dropped, *(name for name in grid.column_ids if name != column))
    measure = grid.measure or measure_in(column) or column
    return replace(grid, measure=measure, dropped=dropped).noting(value_column=column)


def strand_of(totals: Floats) -> int:
    """Choose one of `STRANDS` for a whole study. `totals` has a row for each sample, with its reads on each.

    The unstranded counts are right for any library, so they are taken wherever the libraries disagree.
    """
    shares = _first_strand_shares(totals)
    shares = shares[~np.isnan(shares)]
    for strand, on_strand in ((1, shares), (2, 1 - shares)):
        if len(shares) and np.median(on_strand) >= _STRANDED and on_strand.min() >= _LEAST_ON_STRAND:
            return strand
    return 0


def strand_warnings(totals: Floats, strand: int, samples: Sequence[str]) -> list[Doubt]:
    """Name the libraries of each kind, if unstranded counts were taken because they disagree."""
    shares, names = _first_strand_shares(totals), np.array(samples, dtype=object)
    first, second = shares >= _STRANDED, 1 - shares >= _STRANDED
    if strand or not (first | second).any():
        return []
    kinds = {"the first strand": first, "the second strand": second, "both": ~(first | second | np.isnan(shares))}
    found = [
        f"on {kind} in {counted(has.sum(), 'sample')} ({listed(names[has], 3)})"
        for kind, has in kinds.items()
        if has.any()
    ]
    message = (
        f"The libraries differ: the reads lie {', and '.join(found)}. The unstranded counts were taken for all. Treat "
        f"the kind of library as a batch, or choose a strand with {Flag('--value-column')}."
    )
    return [Doubt("mixed_strands", message)]


def _first_strand_shares(totals: Floats) -> Floats:
    reads = totals[:, 1] + totals[:, 2]
    return totals[:, 1] / np.where(reads >= _FEWEST_READS, reads, np.nan)
