"""MaxQuant's proteinGroups.txt, which has several measures of each sample among many other columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import as_ids, bare, words_of
from plaidcli.formats.tables.plan import Columns, Plan, Role
from plaidcli.formats.tables.rows import Rows
from plaidcli.matrix import as_dense

logger = logger_for(__name__)

#: The measures that are read unasked, the best first. In all of them 0 means that nothing was measured.
_ABUNDANCES = (
    *("Reporter intensity corrected", "Reporter intensity", "LFQ intensity"),
    *("Ratio H/L normalized", "Intensity", "iBAQ"),
)
_OTHER_MEASURES = (
    *("Ratio M/L normalized", "Ratio H/M normalized", "Ratio H/L", "Ratio M/L", "Ratio H/M", "Top3"),
    *("MS/MS count", "Peptides", "Unique peptides", "Razor + unique peptides"),
)
#: Columns that start like a measure, and are none.
_NO_MEASURE = re.compile(
    r"reporterintensitycount.*|ibaqpeptides|ratio[hm][lm](variability|count|isocount|type).*", re.IGNORECASE
)
_ID_NAMES = ("proteinids", "majorityproteinids")
_DESCRIPTIONS = {*_ID_NAMES, "proteinnames", "genenames", "fastaheaders"}
#: A + in one of these marks a decoy, a contaminant, or a protein known only by a modified site. Decoy was Reverse
#: before MaxQuant 2.8.
_FLAGS = {"reverse", "decoy", "potentialcontaminant", "contaminant", "onlyidentifiedbysite"}
_OWN_COLUMNS = {*_FLAGS, "peptidecountsall", "numberofproteins", "sequencelengths", "molweightkda", "qvalue", "score"}


def look(rows: Rows, options: ReadOptions) -> Plan | None:
    """Lay out the columns of one measure as the samples. None unless this is MaxQuant's table."""
    if options.long:
        return None
    header = next((row for row in rows.head()[:20] if not set(_ID_NAMES).isdisjoint(map(bare, row.cells))), None)
    names = list(as_ids(header.cells[: header.reach])) if header else []
    measures = [_measure_of(name) for name in names]
    asked = options.format or options.value_column
    if header and options.header_line in (None, header.line) and _is_maxquant(names, measures, bool(asked)):
        return Plan("maxquant", Columns(names, _roles(names, measures, options)), header.line, header.end)
    if options.format:
        raise DataError(
            f"MaxQuant's proteinGroups.txt has Protein IDs and intensities in its header. Check {Flag('--format')}."
        )
    return None


def tidy(grid: Grid, options: ReadOptions) -> Grid:
    """Leave out the flagged rows, read zero intensities as missing, and say what was done."""
    measures = [_measure_of(name) for name in grid.column_ids]
    measure = ", ".join(dict.fromkeys(filter(None, measures))) or str(grid.column_ids[0])
    logger.info(f"Read MaxQuant's %r columns. Choose another measure with {Flag('--value-column')}.", measure)
    flags = [name for name in grid.row_annotations if bare(name) in _FLAGS]
    flagged = sorted({int(row) for name in flags for row in np.flatnonzero(grid.row_annotations[name] == "+")})
    if flagged:
        logger.info("Left out %s with a + under %s.", counted(len(flagged), "protein group"), listed(flags))
    grid = grid.without_rows(flagged)
    zeros = (grid.values == 0) & np.isin(measures, _ABUNDANCES) & (not grid.levels)
    if n_zeros := int(zeros.sum()):
        logger.info(
            f"Read %s as missing, as {Flag('--missing', 0)} does: MaxQuant measured nothing.", counted(n_zeros, "zero")
        )
    annotations = {name: column for name, column in grid.row_annotations.items() if name not in flags}
    grid = replace(grid, values=np.where(zeros, np.nan, as_dense(grid.values)), row_annotations=annotations)
    return replace(grid, measure=measure).noting(tool="maxquant", flagged_rows=len(flagged), zeros_as_missing=n_zeros)


def _words(name: str) -> str:
    """R writes the names with points in place of blanks and slashes."""
    return " ".join(words_of(name)) + " "


def _measure_of(name: str) -> str:
    """Name the measure that a column holds, or give ""."""
    if _NO_MEASURE.fullmatch(bare(name)):
        return ""
    words = _words(name)
    fitting = [measure for measure in (*_ABUNDANCES, *_OTHER_MEASURES) if words.startswith(_words(measure))]
    return max(fitting, key=len, default="")


def _is_maxquant(names: Sequence[str], measures: Sequence[str], asked: bool) -> bool:
    """A table that was cut down to the ids and one measure is a plain one."""
    found = set(measures) - {""}
    has_more = len(found) > 1 or not _OWN_COLUMNS.isdisjoint(map(bare, names))
    return not found.isdisjoint(_ABUNDANCES) and (has_more or asked)


def _roles(names: Sequence[str], measures: Sequence[str], options: ReadOptions) -> list[Role]:
    keys = [bare(name) for name in names]
    unused = Role.OPEN if options.keep_columns and not options.value_column else Role.DROPPED
    roles = [Role.ANNOTATION if key in _DESCRIPTIONS | _FLAGS else unused for key in keys]
    roles[next(keys.index(name) for name in _ID_NAMES if name in keys)] = Role.ID
    if unused is Role.OPEN:  # the user's pattern chooses among all measures
        return [Role.SAMPLE if measure else role for measure, role in zip(measures, roles, strict=True)]
    for position in _samples(names, measures, options):
        roles[position] = Role.SAMPLE
    return roles


def _samples(names: Sequence[str], measures: Sequence[str], options: ReadOptions) -> list[int]:
    """Find the columns of the chosen measure, without those that sum over the experiments."""
    dropped = Columns(names, ()).to_drop(options)
    left = [at for at, measure in enumerate(measures) if measure and at not in dropped]
    measure = _chosen_measure([measures[at] for at in left], options.value_column)
    endings = {at: _words(names[at]).removeprefix(_words(measure)) for at in left if measures[at] == measure}
    return [position for position, ending in endings.items() if not _is_total(measure, ending, endings.values())]


def _is_total(measure: str, ending: str, endings: Collection[str]) -> bool:
    """A total names at most a channel, as "Intensity L" does, where other columns go on to name an experiment."""
    channel = r"(\d+ )?" if measure.startswith("Reporter") else r"([lmh] )?"
    return bool(re.fullmatch(channel, ending)) and any(
        other != ending and other.startswith(ending) for other in endings
    )


def _chosen_measure(measures: Sequence[str], wanted: str | None) -> str:
    present = [measure for measure in (*_ABUNDANCES, *_OTHER_MEASURES) if measure in measures]
    exact = [measure for measure in present if bare(measure) == bare(wanted or "")]
    started = [measure for measure in present if bare(measure).startswith(bare(wanted or ""))]
    if not started:
        raise DataError(
            f"{Flag('--value-column')}: there is no measure {wanted or ''!r}. Choose from {listed(present, 20)}."
        )
    return (exact or started)[0]
