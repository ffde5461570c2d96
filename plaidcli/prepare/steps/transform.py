"""Logarithms, centring and scaling."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from plaidcli.errors import DataError, Flag, listed
from plaidcli.matrix import ExpressionMatrix, Floats, Mask, row_blocks
from plaidcli.methods import CELLS
from plaidcli.prepare.options import TRANSFORMS
from plaidcli.prepare.steps.cells import normalise_cells, repeat_cells
from plaidcli.prepare.steps.counts import library_sizes, normalise_counts, repeat_counts
from plaidcli.prepare.steps.record import after_step
from plaidcli.prepare.summaries import gene_margin, gene_variances, value_range
from plaidcli.sparse import changed

#: A spread this far below the values themselves is rounding error, which scaling must not blow up.
_ROUNDING = 1e-13


def take_logs(matrix: ExpressionMatrix, method: str, n_genes: int | None = None) -> ExpressionMatrix:
    """Bring the values to a log scale. Only the transform of cells chooses `n_genes` of the genes.

    ``log-cpm`` is log2(1 + counts per million), with each sample's total as its library size.
    """
    _require_logarithms(matrix, method)
    if method == "counts":
        return normalise_counts(matrix)
    if method == CELLS:
        return normalise_cells(matrix, n_genes)
    record: dict[str, Any] = {"step": "transform", "method": method}
    if method == "log2":
        return after_step(matrix, record, values=changed(matrix.stored, np.log2))
    weights = None
    if method == "log-cpm":
        sizes = library_sizes(matrix.stored)
        record["library_sizes"] = sizes.tolist()
        weights = 1e6 / np.where(sizes > 0, sizes, 1)
    return after_step(matrix, record, values=changed(matrix.stored, partial(_log2p1, weights=weights)))


def _log2p1(rows: Floats, weights: Floats | None) -> Floats:
    """Overwrite `rows` with log2(1 + value), after multiplying each sample by its weight."""
    if weights is not None:
        rows *= weights
    rows += 1
    return np.log2(rows, out=rows)


def repeat_transform(matrix: ExpressionMatrix, record: Mapping[str, Any]) -> ExpressionMatrix:
    """Transform new samples as the saved `record` of a transform step says, on its scale, and keep every gene."""
    method = record["method"]
    if method not in TRANSFORMS:
        raise DataError(
            f"The result was made with {Flag('--transform', method)}, which this version lacks. Update plaidcli."
        )
    if method in ("counts", CELLS):
        _require_logarithms(matrix, method)
        return (repeat_cells if method == CELLS else repeat_counts)(matrix, record)
    return matrix if method == "none" else take_logs(matrix, method)


def center(matrix: ExpressionMatrix, axis: str) -> ExpressionMatrix:
    margin = gene_margin(_as_rows(matrix, axis))
    means = np.where(margin.constant, margin.least, margin.mean)  # a rounded mean would not leave exact zeros
    means = np.nan_to_num(means)  # a sample may have values only in silent genes
    return after_step(matrix, {"step": "center", "axis": axis}, values=matrix.values - _along(means, axis))


def scale(matrix: ExpressionMatrix, axis: str) -> ExpressionMatrix:
    """Constant genes or samples are left as they are."""
    deviations, constant = _deviations(_as_rows(matrix, axis))
    record = {"step": "scale", "axis": axis, "n_constant": int(constant.sum())}
    divisors, adjustment = np.where(constant, 1, deviations), matrix.adjustment
    if adjustment is not None and axis == "samples":
        adjustment = adjustment.weighted(np.median(divisors) / divisors)
    return after_step(matrix, record, values=matrix.values / _along(divisors, axis), adjustment=adjustment)


def _deviations(rows: Floats) -> tuple[Floats, Mask]:
    """Compute each row's standard deviation, and tell which are only rounding error."""
    deviations = np.sqrt(gene_variances(rows))
    return deviations, ~(deviations > _ROUNDING * np.abs(gene_margin(rows).mean))


def _require_logarithms(matrix: ExpressionMatrix, method: str) -> None:
    least, _ = value_range(matrix.stored)
    if least > 0 or (least == 0 and method != "log2"):
        return
    is_wrong, values = np.less if least < 0 else np.equal, matrix.stored
    n_wrong = np.concatenate([is_wrong(values[genes], 0).sum(axis=1) for genes in row_blocks(values)])
    row = np.flatnonzero(n_wrong)[0]
    column = is_wrong(values[row], 0).argmax()
    if least < 0:
        kind, remedy = (
            "negative values",
            f"Data with such values is usually on a log scale already: leave out {Flag('--transform')}",
        )
    else:
        kind, remedy = (
            "zeros",
            f"Use {Flag('--transform', 'log2p1')}, or {Flag('--transform', 'counts')} for raw counts",
        )
    raise DataError(
        f"{matrix.source.path or 'The matrix'}: {Flag('--transform', method)} cannot take the log of {kind}, of which "
        f"there are {n_wrong.sum():,}. The first is {values[row][column]:g}, for gene {listed([matrix.genes[row]])} "
        f"(row {matrix.rows[row] + 1}) in sample {listed([matrix.samples[column]])}. {remedy}."
    )


def _as_rows(matrix: ExpressionMatrix, axis: str) -> Floats:
    """Give one row for each gene, or one for each sample without its silent genes."""
    return matrix.values if axis == "genes" else matrix.reference_values().T


def _along(numbers: Floats, axis: str) -> Floats:
    return numbers[:, None] if axis == "genes" else numbers
