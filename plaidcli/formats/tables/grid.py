"""A table as its file holds it, and the steps from there to an expression matrix that all formats share."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Doubt, Flag, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.labels import distinct_names, number_text
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.plan import TRANSCRIPTS, Plan, matching, names_in
from plaidcli.matrix import ExpressionMatrix, Floats, Source, Texts, Values, count_missing, take_columns, take_rows
from plaidcli.sparse import with_missing

logger = logger_for(__name__)

_HTSEQ_COUNTERS = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
_STAR_COUNTERS = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")
#: HTSeq and STAR list the reads that they gave to no gene as if they were genes.
COUNTERS = {*_HTSEQ_COUNTERS, *(f"__{name}" for name in _HTSEQ_COUNTERS), *_STAR_COUNTERS}
#: How Ensembl's and RefSeq's ids of transcripts start, and Ensembl's ids of genes.
_TRANSCRIPT_ID, _GENE_ID = re.compile(r"ENS[A-Z]*T\d{6}|[NX][MR]_\d{6}"), re.compile(r"ENS[A-Z]*G\d")


@dataclass(frozen=True)
class Grid:
    """What every reader makes. `plan` has the roles that the file's columns were given in the end."""

    plan: Plan
    values: Values
    row_ids: Texts
    column_ids: Texts
    id_name: str
    row_annotations: Mapping[str, Texts]
    column_annotations: Mapping[str, Texts]
    levels: tuple[str, ...] = ()
    #: The names of the columns and samples that were left out.
    dropped: tuple[str, ...] = ()
    #: As the `ExpressionMatrix` has them.
    measure: str | None = None
    lengths: Floats | None = None
    embedding: Floats | None = None
    warnings: tuple[Doubt, ...] = ()
    #: What `inspect` and report.json tell of the reading. It is only written here, and decides nothing.
    record: Mapping[str, Any] = field(default_factory=dict)

    @property
    def keys(self) -> Texts:
        """The ids by which files are joined: a tool's own, even if the user has named others."""
        return self.row_annotations.get(self.plan.key, self.row_ids)

    def noting(self, warnings: Sequence[Doubt] = (), **facts: Any) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings), record={**self.record, **facts})

    def without_doubt(self, code: str) -> Self:
        return replace(self, warnings=tuple(doubt for doubt in self.warnings if doubt.code != code))

    def transposed(self) -> Self:
        rows, columns = self.row_annotations, self.column_annotations
        turned = replace(self, row_ids=self.column_ids, column_ids=self.row_ids, id_name="gene")
        turned = replace(turned, lengths=None, embedding=None)
        return replace(turned, values=self.values.T, row_annotations=columns, column_annotations=rows)

    def without_rows(self, positions: Sequence[int]) -> Self:
        if not len(positions):
            return self
        n_kept = len(self.row_ids) - len(positions)
        # Such rows mostly come last, and then the values need no copy.
        keep: Any = slice(n_kept) if min(positions) == n_kept else np.delete(np.arange(len(self.row_ids)), positions)
        return replace(
            self,
            values=take_rows(self.values, keep),
            row_ids=self.row_ids[keep],
            row_annotations={name: column[keep] for name, column in self.row_annotations.items()},
            lengths=None if self.lengths is None else self.lengths[keep],
        )

    def without_columns(self, positions: Sequence[int]) -> Self:
        if not len(positions):
            return self
        keep = np.delete(np.arange(len(self.column_ids)), positions)
        return replace(
            self,
            values=take_columns(self.values, keep),
            column_ids=self.column_ids[keep],
            column_annotations={name: column[keep] for name, column in self.column_annotations.items()},
            lengths=None if self.lengths is None else self.lengths[:, keep],
            embedding=None if self.embedding is None else self.embedding[keep],
            dropped=(*self.dropped, *self.column_ids[positions]),
        )

    def keeping_columns(self, patterns: Sequence[str]) -> Self:
        """Apply --keep-columns where the samples are not the columns of one file."""
        if not patterns:
            return self
        kept = matching(self.column_ids.tolist(), patterns)
        others = [position for position in range(len(self.column_ids)) if position not in kept]
        return self.without_columns(others).noting(kept_columns=len(kept))


def finish(grid: Grid, options: ReadOptions, path: str | None, sha256: str) -> ExpressionMatrix:
    """Apply the options that do not depend on the format, and record how the file was read."""
    if options.transpose:
        if isinstance(grid.values, np.ndarray):
            require_room(len(grid.row_ids), len(grid.column_ids), bytes_per_cell=16)
        grid = grid.transposed()
    grid = _with_markers_missing(_without_counters(_with_annotation_rows(grid, options)), options.missing)
    values: Any = np.ascontiguousarray(grid.values) if isinstance(grid.values, np.ndarray) else grid.values
    (n_genes, n_samples), n_missing = values.shape, count_missing(values)
    if n_missing == values.size:
        raise DataError("The table is empty: every value is missing. Check the step that made it.")
    if of_transcripts := _lists_transcripts(grid):
        logger.info(
            f"The ids are transcripts. To add them up to genes, give {Flag('--genes FILE.gtf')} or another map, and "
            f"{Flag('--collapse COLUMN')}."
        )
        grid = grid.noting(transcripts=True)
    given = {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(options).items()}
    measured = {} if grid.measure is None else {"measure": grid.measure}
    return ExpressionMatrix(
        values,
        grid.row_ids,
        grid.column_ids,
        np.arange(n_genes),
        np.arange(n_samples),
        Source(path, sha256, grid.plan.format, n_genes, n_samples, n_missing),
        grid.row_annotations,
        grid.column_annotations,
        grid.id_name,
        grid.levels,
        {"options": given, **grid.record, "dropped_columns": list(grid.dropped), **measured},
        warnings=grid.warnings,
        declared_groups=grid.plan.declared_groups.intersection(grid.column_annotations),
        measure=grid.measure,
        of_transcripts=of_transcripts,
        lengths=grid.lengths,
        embedding=grid.embedding,
    )


def _lists_transcripts(grid: Grid) -> bool:
    """Go by the form of the ids, and failing that by the kind of file."""
    some = grid.row_ids[:: len(grid.row_ids) // 100 + 1]
    transcripts, genes = (sum(bool(form.match(name)) for name in some) for form in (_TRANSCRIPT_ID, _GENE_ID))
    return 2 * transcripts > len(some) or (grid.plan.level == TRANSCRIPTS and 2 * genes < len(some))


def _without_counters(grid: Grid) -> Grid:
    rows = [row for row, name in enumerate(grid.row_ids) if name in COUNTERS]
    if not rows:
        return grid
    logger.info("Left out the read counters %s, which are not genes.", listed(grid.row_ids[rows]))
    return grid.without_rows(rows).noting(counters=list(grid.row_ids[rows]))


def _with_markers_missing(grid: Grid, markers: Sequence[str]) -> Grid:
    """A marker such as -999 stands for a missing value however the file spells that number."""
    numbers = []
    for marker in markers:
        with suppress(ValueError):
            numbers.append(float(marker))
    if grid.levels or not numbers:
        return grid
    return replace(grid, values=with_missing(grid.values, numbers))


def _with_annotation_rows(grid: Grid, options: ReadOptions) -> Grid:
    """Turn the rows that --annotation-rows names into annotations of the samples.

    `grid` has its genes in rows. After --transpose, a name can also be that of a row of the file, which describes
    the genes.
    """
    if not options.annotation_rows:
        return grid
    described = {*grid.column_annotations, *(grid.row_annotations if options.transpose else ())}
    file_rows = grid.column_ids.tolist() if options.transpose else []
    names = names_in(options.annotation_rows, {*grid.row_ids, *file_rows, *described})
    about_genes = [name for name in names if name in file_rows and name not in grid.row_ids]
    # A reader may have taken one of several rows of a name already, and left the others.
    about_samples = [name for name in names if name in grid.row_ids or name not in (*described, *about_genes)]
    grid = _rows_as_annotations(grid, about_samples)
    if about_genes:
        grid = replace(_rows_as_annotations(grid.transposed(), about_genes).transposed(), id_name=grid.id_name)
    if not grid.values.size:
        raise DataError(f"{Flag('--annotation-rows')} leaves no values. Name only the rows that describe the samples.")
    return grid.noting(annotation_rows=names)


def _rows_as_annotations(grid: Grid, names: Sequence[str]) -> Grid:
    rows = sorted({row for name in names for row in _rows_named(grid.row_ids, name)})
    labels = distinct_names([*grid.column_annotations, *(grid.row_ids[row] or f"row {row + 1}" for row in rows)])
    columns = [*grid.column_annotations.values(), *(_texts_of_row(grid, row) for row in rows)]
    return replace(grid.without_rows(rows), column_annotations=dict(zip(labels, columns, strict=True)))


def _rows_named(ids: Texts, name: str) -> list[int]:
    """Find rows by their id, and failing that by their number among the rows of values."""
    if rows := np.flatnonzero(ids == name).tolist():
        return list(rows)
    if name.isdecimal() and 1 <= int(name) <= len(ids):
        return [int(name) - 1]
    raise DataError(f"{Flag('--annotation-rows')}: there is no row {name!r}. The rows are {listed(ids, 8)}.")


def _texts_of_row(grid: Grid, row: int) -> Texts:
    texts = [number_text(value) for value in grid.values[row].tolist()]
    return np.array([grid.levels[int(text)] if grid.levels and text else text for text in texts], dtype=object)
