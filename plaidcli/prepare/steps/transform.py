"""Logarithms, centring and scaling."""

import numpy as np

from plaidcli.errors import DataError, listed
from plaidcli.matrix import ExpressionMatrix, Floats, Mask, row_blocks
from plaidcli.prepare.steps.record import after_step
from plaidcli.prepare.summaries import gene_margin, gene_variances, value_range

#: A spread this far below the values themselves is rounding error, which scaling must not blow up.
_ROUNDING = 1e-13


def take_logs(matrix: ExpressionMatrix, method: str) -> ExpressionMatrix:
    """``log-cpm`` is log2(1 + counts per million), with each sample's total as its library size."""
    _require_logarithms(matrix, method)
    if method == "log2":
        return after_step(matrix, {"step": "transform", "method": method}, values=np.log2(matrix.values))
    values = matrix.values * (_per_million(matrix.values) if method == "log-cpm" else 1)
    values += 1
    return after_step(matrix, {"step": "transform", "method": method}, values=np.log2(values, out=values))


def center(matrix: ExpressionMatrix, axis: str) -> ExpressionMatrix:
    margin = gene_margin(_as_rows(matrix, axis))
    means = np.where(margin.constant, margin.least, margin.mean)  # a rounded mean would not leave exact zeros
    means = np.nan_to_num(means)  # a sample may have values only in silent genes
    return after_step(matrix, {"step": "center", "axis": axis}, values=matrix.values - _along(means, axis))


def scale(matrix: ExpressionMatrix, axis: str) -> ExpressionMatrix:
    """Constant genes or samples are left as they are."""
    deviations, constant = _deviations(_as_rows(matrix, axis))
    record = {"step": "scale", "axis": axis, "n_constant": int(constant.sum())}
    return after_step(matrix, record, values=matrix.values / _along(np.where(constant, 1, deviations), axis))


def _deviations(rows: Floats) -> tuple[Floats, Mask]:
    """Compute each row's standard deviation, and tell which are only rounding error."""
    deviations = np.sqrt(gene_variances(rows))
    return deviations, ~(deviations > _ROUNDING * np.abs(gene_margin(rows).mean))


def _per_million(counts: Floats) -> Floats:
    totals = np.sum([np.nansum(counts[block], axis=0) for block in row_blocks(counts)], axis=0)
    return 1e6 / np.where(totals > 0, totals, 1)


def _require_logarithms(matrix: ExpressionMatrix, method: str) -> None:
    least, _ = value_range(matrix.values)
    if least > 0 or (least == 0 and method != "log2"):
        return
    wrong = matrix.values < 0 if least < 0 else matrix.values == 0
    row, column = np.unravel_index(wrong.argmax(), wrong.shape)
    if least < 0:
        kind, remedy = (
            "negative values",
            "Data with such values is usually on a log scale already: leave out --transform",
        )
    else:
        kind, remedy = "zeros", "Use --transform log2p1, or log-cpm for raw counts"
    raise DataError(
        f"{matrix.source.path or 'The matrix'}: --transform {method} cannot take the log of {kind}, of which there "
        f"are {wrong.sum():,}. The first is {matrix.values[row, column]:g}, for gene {listed([matrix.genes[row]])} "
        f"(row {matrix.rows[row] + 1}) in sample {listed([matrix.samples[column]])}. {remedy}."
    )


def _as_rows(matrix: ExpressionMatrix, axis: str) -> Floats:
    """Give one row for each gene, or one for each sample without its silent genes."""
    return matrix.values if axis == "genes" else matrix.reference_values().T


def _along(numbers: Floats, axis: str) -> Floats:
    return numbers[:, None] if axis == "genes" else numbers
