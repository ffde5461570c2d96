"""What looks wrong with a matrix. A clean one draws no remark."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from plaidcli.errors import counted, listed
from plaidcli.matrix import ExpressionMatrix, Texts
from plaidcli.prepare.diagnosis.names import date_warnings, orientation_doubts, summary_row_warnings
from plaidcli.prepare.diagnosis.values import Doubt, misplaced_columns, scale_doubts
from plaidcli.prepare.summaries import gene_margin

_CELLS_FOR_THE_RANGE = 100_003
#: A value is stray this many times the range of the central 98% beyond that range.
_STRAY_RANGES = 20


def diagnose(matrix: ExpressionMatrix) -> list[str]:
    """The warnings on a matrix as it goes into an analysis."""
    warnings = [doubt.message for doubt in doubts_about_input(matrix)]
    if not warnings:  # on the wrong scale, far-out values are the rule
        warnings += _stray_value_warnings(matrix)
    warnings += [*_id_warnings(matrix), *date_warnings(matrix), *summary_row_warnings(matrix)]
    return warnings + list(_gap_warnings(matrix))


def doubts_about_input(matrix: ExpressionMatrix, transform: str = "none") -> list[Doubt]:
    """What can be seen only before preparation. `transform` is the one that is about to be applied."""
    if matrix.steps:
        return []
    doubts = list(orientation_doubts(matrix))
    if not matrix.levels:
        columns, samples = misplaced_columns(matrix)
        doubts = [*(doubts or columns), *scale_doubts(samples, transform)]  # a transposed matrix's columns are genes
    return doubts


def _stray_value_warnings(matrix: ExpressionMatrix) -> Iterator[str]:
    """A code for "missing", such as 9999, or a slipped decimal point."""
    flat = matrix.values.reshape(-1)
    some = flat[:: 1 + len(flat) // _CELLS_FOR_THE_RANGE]
    if np.isnan(some).all():
        return
    low, high = np.nanquantile(some, [0.01, 0.99])
    for extreme in (np.fmin.reduce(flat), np.fmax.reduce(flat)):
        if 0 < _STRAY_RANGES * (high - low) < max(low - extreme, extreme - high):
            gene, sample = divmod(int(np.argmax(flat == extreme)), len(matrix.samples))
            yield (
                f"Gene {matrix.genes[gene]!r} has {extreme:g} in sample {matrix.samples[sample]!r}, while nearly all "
                f"values lie between {low:.3g} and {high:.3g}. Correct it, or declare it with --missing."
            )


def _id_warnings(matrix: ExpressionMatrix) -> Iterator[str]:
    if repeated := _repeated(matrix.genes):
        yield (
            f"{counted(len(repeated), 'gene id is', 'gene ids are')} repeated: {listed(repeated)}. Every row is kept, "
            f"and the column 'row' of a result tells them apart. To average them, use --collapse {matrix.id_name!r}."
        )
    if repeated := _repeated(matrix.samples):
        yield (
            f"{counted(len(repeated), 'sample name is', 'sample names are')} repeated: {listed(repeated)}. Every "
            "column is kept, and the column 'column' of a result tells them apart."
        )
    if len(unnamed := matrix.rows[matrix.genes == ""]):
        yield (
            f"{counted(len(unnamed), 'gene has', 'genes have')} no id, first in row {unnamed[0] + 1}. Such rows are "
            "kept. If another column has the ids, name it with --id-column."
        )


def _repeated(ids: Texts) -> list[str]:
    return [name for name, count in Counter(ids.tolist()).items() if count > 1 and name]


def _gap_warnings(matrix: ExpressionMatrix) -> Iterator[str]:
    sides = (
        ("gene", matrix.genes, matrix.values, "--max-missing 0.5", "--top-variable N"),
        ("sample", matrix.samples, matrix.values.T, "--drop-columns", "--drop-columns"),
    )
    for noun, ids, values, drops_gaps, drops_constants in sides:
        margin = gene_margin(values)
        gappy = 2 * margin.n_known < values.shape[1]
        constant = margin.constant & (margin.n_known > 1) & ~gappy
        if gappy.any():
            yield (
                f"{counted(int(gappy.sum()), f'{noun} is', f'{noun}s are')} mostly missing: {listed(ids[gappy])}. "
                f"Imputed values will stand in for the rest, unless you leave them out with {drops_gaps}."
            )
        if constant.any():
            remedy = "" if matrix.levels else f" You can leave them out with {drops_constants}."
            yield (
                f"{counted(int(constant.sum()), f'{noun} is', f'{noun}s are')} constant, with one value throughout: "
                f"{listed(ids[constant])}.{remedy}"
            )
