"""Filling in missing values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Flag, counted
from plaidcli.matrix import ExpressionMatrix, Floats, Mask, count_missing, row_blocks
from plaidcli.prepare.steps.record import after_step
from plaidcli.prepare.summaries import gene_margin, spread_rows

logger = logger_for(__name__)

_RANKS = (1, 2, 3, 5, 8, 12, 18, 27, 40)
_HELD_OUT = 0.05
_CELLS_FOR_RANK = 1_000_000
#: The iteration ends when the imputed values move by this share of their distance from the gene means.
_TOLERANCE = 0.005
_MAX_ITERATIONS = 200


@dataclass(frozen=True)
class _LowRankFit:
    basis: Floats
    iterations: int
    converged: bool


def impute(matrix: ExpressionMatrix, method: str) -> ExpressionMatrix:
    """Fill the gaps of informative genes by `method`, from those genes alone, and the others' with their own value."""
    n_missing, values, warnings = count_missing(matrix.values), matrix.values, matrix.warnings
    record: dict[str, Any] = {"step": "impute", "method": method, "n_imputed": n_missing}
    if n_missing == values.size:
        raise DataError("Every value that is left is missing, so none can be imputed. Keep more genes or samples.")
    informative = values[~matrix.silent] if n_missing and matrix.silent.any() else values
    has_gaps = count_missing(informative) > 0
    if has_gaps and method == "svd":
        informative, fit = _fill_by_svd(informative)
        record |= {"rank": fit.basis.shape[1], "iterations": fit.iterations, "converged": fit.converged}
        if not fit.converged:
            advice = f"Drop the emptiest genes with {Flag('--max-missing')}, or use {Flag('--impute')} additive."
            warnings += (f"The SVD imputation had not settled after {fit.iterations} iterations. {advice}",)
    elif has_gaps:
        informative = _fill_with_modes(informative) if method == "mode" else _fill_additively(informative)
    if n_missing:
        values = _with_silent_genes(informative, matrix)
        logger.info(
            "Imputed %s (%.2g%%, %s).", counted(n_missing, "missing value"), 100 * n_missing / values.size, method
        )
    return after_step(matrix, record, values=values, warnings=warnings)


def _with_silent_genes(informative: Floats, matrix: ExpressionMatrix) -> Floats:
    """Put the silent genes back among the filled informative ones, each with its usual value in its gaps."""
    if not matrix.silent.any():
        return informative
    filled = matrix.values.copy()
    filled[~matrix.silent] = informative
    with_gaps = np.flatnonzero(np.isnan(filled).any(axis=1))
    rows = filled[with_gaps]
    usual = _middle_values(rows)
    if np.isnan(usual).any():  # a gene without any value takes that of a typical gene
        levels = np.fmin.reduce(matrix.values, axis=1) if matrix.levels else gene_margin(matrix.values).mean
        usual[np.isnan(usual)] = _middle_values(levels[None])[0]
    filled[with_gaps] = np.where(np.isnan(rows), usual[:, None], rows)
    return filled


def _middle_values(rows: Floats) -> Floats:
    """Find each row's upper median, which unlike a mean is one of its values. It is NaN for an empty row."""
    n_known = np.count_nonzero(~np.isnan(rows), axis=1)
    return np.sort(rows, axis=1)[np.arange(len(rows)), n_known // 2]


def _fill_additively(values: Floats) -> Floats:
    """Gene mean + sample mean - overall mean (Lazzeroni and Owen 2002). Without known values, an effect is 0."""
    genes, samples = gene_margin(values), gene_margin(values.T)
    overall = np.nansum(genes.mean * genes.n_known) / genes.n_known.sum()
    gene_means, sample_effects = np.nan_to_num(genes.mean, nan=overall), np.nan_to_num(samples.mean - overall)
    filled = values.copy()
    for block in row_blocks(filled):
        np.copyto(filled[block], gene_means[block, None] + sample_effects, where=np.isnan(filled[block]))
    return filled


def _fill_with_modes(codes: Floats) -> Floats:
    """Each gene's commonest level: a mean of codes would stand for nothing."""
    counts = np.array([(codes == code).sum(axis=1) for code in range(int(np.nanmax(codes)) + 1)])
    return np.where(np.isnan(codes), counts.argmax(axis=0)[:, None], codes)


def _fill_by_svd(values: Floats) -> tuple[Floats, _LowRankFit]:
    """The iterative SVD imputation that Hastie et al. 2000 use, at the rank that predicts held-out values best."""
    with threadpool_limits(1):  # the sums, and so the result, must not depend on the number of threads
        basis = _best_basis(spread_rows(values, _CELLS_FOR_RANK))
        filled = _fill_additively(values)
        return filled, _iterate(filled, np.isnan(values), basis)


def _best_basis(values: Floats) -> Floats:
    # A fixed seed: preparation is part of the data, and must not change with the analysis's --seed.
    rng, missing = np.random.default_rng(0), np.isnan(values)
    held_out = ~missing & (rng.random(values.shape) < _HELD_OUT)
    basis = rng.standard_normal((values.shape[1], _RANKS[-1]))
    best, least_error = basis[:, :1].copy(), np.inf
    if not held_out.any() or (held_out | missing).all():
        return best
    filled = _fill_additively(np.where(held_out, np.nan, values))
    for rank in (rank for rank in _RANKS if rank == 1 or 2 * rank <= min(values.shape)):
        basis[:, :rank] = _iterate(filled, missing | held_out, basis[:, :rank]).basis
        error = np.sum((filled[held_out] - values[held_out]) ** 2)
        if error < least_error:
            best, least_error = basis[:, :rank].copy(), error
        elif error > 1.05 * least_error:
            break
    return best


def _iterate(filled: Floats, missing: Mask, basis: Floats) -> _LowRankFit:
    """Replace the `missing` cells of `filled` by the gene means plus a low-rank fit, until they settle."""
    for _ in range(5):  # a basis that is still random would spoil the start
        basis = _improved(basis, filled)
    for iteration in range(1, _MAX_ITERATIONS + 1):
        basis, moved, size = _improved(basis, filled), 0.0, 0.0
        for block in row_blocks(filled):
            rows, gaps = filled[block], missing[block]
            centred = rows - rows.mean(axis=1, keepdims=True)
            fitted = (centred @ basis @ basis.T)[gaps]
            change = fitted - centred[gaps]
            rows[gaps] += change
            moved, size = moved + change @ change, size + fitted @ fitted
        if moved <= _TOLERANCE**2 * size:
            return _LowRankFit(basis, iteration, converged=True)
    return _LowRankFit(basis, _MAX_ITERATIONS, converged=False)


def _improved(basis: Floats, filled: Floats) -> Floats:
    """One step of subspace iteration towards the leading right singular vectors, in place of a whole SVD."""
    product = np.zeros_like(basis)
    for block in row_blocks(filled):
        centred = filled[block] - filled[block].mean(axis=1, keepdims=True)
        product += centred.T @ (centred @ basis)
    return np.linalg.qr(product)[0]
