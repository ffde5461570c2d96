"""What looks wrong with a matrix. A clean one draws no remark."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from plaidcli.errors import counted, listed
from plaidcli.matrix import CONSTANT, ExpressionMatrix, Texts
from plaidcli.prepare.diagnosis.advice import advice_on
from plaidcli.prepare.diagnosis.names import date_warnings
from plaidcli.prepare.diagnosis.view import Doubt
from plaidcli.prepare.summaries import Margin, gene_margin, sample_margin, spread_reference

_CELLS_FOR_THE_RANGE = 100_003
#: A value is stray this many times the range of the central 98% beyond that range.
_STRAY_RANGES = 20
_SINGLE_SAMPLE = (
    "This is a single sample, and an analysis needs several. Give one file for each sample, or the folder that "
    "holds them, as in: plaidcli inspect FILE1 FILE2 FILE3, or plaidcli inspect FOLDER."
)


def diagnose(matrix: ExpressionMatrix) -> list[str]:
    """The warnings on a matrix as it goes into an analysis."""
    return warnings_with(matrix, doubts_about_input(matrix))


def warnings_with(matrix: ExpressionMatrix, doubts: Sequence[Doubt]) -> list[str]:
    """Give the messages of `doubts`, and the warnings that no option of reading would lift."""
    warnings = [doubt.message for doubt in doubts]
    if any("--long" in doubt.remedy for doubt in doubts):  # its rows are no genes yet
        return warnings
    genes = gene_margin(matrix.stored)
    if not warnings:  # on the wrong scale, far-out values are the rule
        with np.errstate(over="ignore", invalid="ignore"):
            warnings += _stray_value_warnings(matrix, genes)
    warnings += [*_id_warnings(matrix), *date_warnings(matrix)]
    if len(matrix.samples) == 1:  # every gene is constant then
        return [_SINGLE_SAMPLE, *warnings] if matrix.reading.get("single_sample") else warnings
    return [*warnings, *_gene_gap_warnings(matrix, genes), *_sample_gap_warnings(matrix)]


def doubts_about_input(matrix: ExpressionMatrix, transform: str = "none") -> list[Doubt]:
    """What can be seen only before preparation. `transform` is the one that is about to be applied."""
    return [] if matrix.steps else advice_on(matrix, transform).doubts


def _stray_value_warnings(matrix: ExpressionMatrix, genes: Margin) -> Iterator[str]:
    """A code for "missing", such as 9999, or a slipped decimal point."""
    some = matrix.stored[spread_reference(matrix, _CELLS_FOR_THE_RANGE)]
    if np.isnan(some).all():
        return
    low, high = np.nanquantile(some, [0.01, 0.99])
    for outermost, extremes in ((np.fmin, genes.least), (np.fmax, genes.greatest)):
        by_gene = np.where(matrix.reference, extremes, np.nan)
        extreme = outermost.reduce(by_gene)
        if 0 < _STRAY_RANGES * (high - low) < max(low - extreme, extreme - high):
            gene = np.argmax(by_gene == extreme)
            sample = np.argmax(matrix.stored[gene] == extreme)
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


def _gene_gap_warnings(matrix: ExpressionMatrix, genes: Margin) -> Iterator[str]:
    """Name the genes that are mostly missing, and those that are constant."""
    gappy = 2 * genes.n_known < len(matrix.samples)
    constant = (matrix.silence == CONSTANT) & ~gappy
    if gappy.any():
        yield _mostly_missing("gene", matrix.genes[gappy], "--max-missing 0.5")
    if constant.any():
        yield _constant("gene", matrix.genes[constant]) + " There is no need to remove them."


def _sample_gap_warnings(matrix: ExpressionMatrix) -> Iterator[str]:
    """Name the samples that are mostly missing, and those that are constant, among the informative genes."""
    samples = sample_margin(matrix.stored, matrix.reference)
    gappy = 2 * samples.n_known < matrix.reference.sum()
    constant = samples.constant & (samples.n_known > 1) & ~gappy
    if gappy.any():
        yield _mostly_missing("sample", matrix.samples[gappy], "--drop-columns")
    if constant.any():
        remedy = "" if matrix.levels else " You can leave them out with --drop-columns."
        yield _constant("sample", matrix.samples[constant]) + remedy


def _mostly_missing(noun: str, ids: Texts, flag: str) -> str:
    return (
        f"{counted(len(ids), f'{noun} is', f'{noun}s are')} mostly missing: {listed(ids)}. "
        f"Imputed values will stand in for the rest, unless you leave them out with {flag}."
    )


def _constant(noun: str, ids: Texts) -> str:
    return f"{counted(len(ids), f'{noun} is', f'{noun}s are')} constant, with one value throughout: {listed(ids)}."
