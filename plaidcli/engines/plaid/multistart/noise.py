"""Noise levels, and the standardised residual that the search works on."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.matrix import Floats, Ints, row_blocks

_CELLS_PER_PASS = 1 << 16
#: For data without noise: the least variance of the typical gene, as a share of the mean square.
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class VariancePrior:
    """Draws the variance of each gene toward that of the typical gene."""

    #: The typical variance counts as this many observations.
    weight: float
    #: The degrees of freedom of a gene's variance: its own and the prior's.
    df: float

    @classmethod
    def of(cls, n_genes: int, n_arrays: int, n_means: int) -> Self:
        """Weigh the prior, for genes that have each lost `n_means` means.

        Among few genes the median one says little, and may well be in a layer.
        """
        weight = tuning.PRIOR_DF * _trust(n_genes)
        return cls(weight, n_arrays - n_means + weight)

    def variances(self, rows: Floats, typical_variance: float) -> Floats:
        """Estimate the variance of each row."""
        return (self.weight * typical_variance + np.vecdot(rows, rows)) / self.df


@dataclass(frozen=True)
class Noise:
    """What turns genes of the residual into units of their noise. An array is one sample at one time."""

    #: The root mean square of the residual. Dividing by it brings any data into the range of float32.
    unit: float
    #: One over each array's noise level, relative to the median array's.
    array_weights: Floats
    #: The variance of the median gene, once the arrays are weighted.
    typical_variance: float
    prior: VariancePrior
    #: How many means each gene has lost: none, its level, or one for each time.
    n_means: int

    @classmethod
    def with_standardised(cls, model: Model, courses_removed: bool = False) -> tuple[Self, Floats]:
        """Estimate the noise from the model's residual, and give that residual standardised too."""
        residual = model.residual
        n_means = residual.shape[2] if courses_removed else int(model.background.effects.gene)
        n_genes, n_arrays = len(residual), residual.n_arrays
        unit = (max(model.rss(), model.rounding_error) / residual.size) ** 0.5 or 1.0
        cube = residual.scaled(1 / unit)
        rows = cube.reshape(n_genes, n_arrays)

        n_observed = n_genes - np.bincount(model.missing % n_arrays, minlength=n_arrays)
        weights = _array_weights(rows, n_observed)
        squares = [np.square(rows[part]) @ np.square(weights) for part in row_blocks(rows, _CELLS_PER_PASS)]
        typical_variance = _typical(np.concatenate(squares) / (n_arrays - n_means))
        noise = cls(unit, weights, typical_variance, VariancePrior.of(n_genes, n_arrays, n_means), n_means)
        noise._standardise_in_place(cube)
        return noise, cube

    def standardise(self, residual: Floats) -> Floats:
        """Divide these genes by the arrays' noise levels and their own, and clip them, as float32."""
        cube = np.multiply(residual, 1 / self.unit, out=np.empty(residual.shape, np.float32), casting="same_kind")
        self._standardise_in_place(cube)
        return cube

    def _standardise_in_place(self, cube: Floats) -> None:
        flat = cube.reshape(len(cube), -1)
        for part in row_blocks(flat, _CELLS_PER_PASS):
            rows = flat[part]
            if self.n_means and cube.shape[2] > 1:
                # A plain mean would pass the levels of noisy subjects on to all the quiet ones, as a layer.
                _centre_by_weight(rows, self.n_means, np.square(self.array_weights))
            elif self.n_means:
                centre_rows(rows)
            rows *= self.array_weights
            rows *= 1 / np.sqrt(self.prior.variances(rows, self.typical_variance))[:, None]
            rows.clip(-tuning.CLIP, tuning.CLIP, out=rows)
            if self.n_means > 1:
                _centre_by_weight(rows, self.n_means, np.ones_like(self.array_weights))
            elif self.n_means:
                centre_rows(rows)


def _trust(n_genes: Any) -> Any:
    """Give the weight, from 0 to 1, of an estimate that rests on this many genes."""
    return n_genes / (n_genes + tuning.PRIOR_DF)


def centre_rows(rows: Floats) -> None:
    """Subtract each row's mean, in place."""
    rows -= (rows @ np.ones(rows.shape[1], rows.dtype) / rows.shape[1])[:, None]


def _centre_by_weight(rows: Floats, n_means: int, weights: Floats) -> None:
    """Subtract, in place, each row's weighted mean, or with `n_means` times its weighted mean at each time."""
    shares = weights.reshape(-1, n_means) / weights.reshape(-1, n_means).sum(0)
    courses = rows.reshape(len(rows), -1, n_means)
    courses -= np.einsum("gst,st->gt", courses, shares)[:, None, :]


def _typical(variances: Floats) -> float:
    return max(float(np.median(variances)), _LEAST_VARIANCE)


def _array_weights(rows: Floats, n_observed: Ints) -> Floats:
    """Weigh each array by one over its noise level, relative to the median array's."""
    variances = np.vecdot(rows, rows) / rows.shape[1]
    gene_weights = 1 / np.maximum(variances, _typical(variances))
    sums = np.zeros(rows.shape[1], np.float32)
    for part in row_blocks(rows, _CELLS_PER_PASS):
        squares = np.square(rows[part])
        squares *= gene_weights[part, None]
        squares.clip(0, tuning.CLIP**2, out=squares)
        sums += np.ones(len(squares), np.float32) @ squares
    levels = np.sqrt(sums / np.maximum(n_observed, 1))
    relative = np.clip(levels / (np.median(levels) or 1), 1 / tuning.ARRAY_RANGE, tuning.ARRAY_RANGE)
    return (relative ** -_trust(n_observed)).astype(np.float32)
