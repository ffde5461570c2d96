"""Noise levels, and the standardised residual that the search works on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.plaid.layer import Effects
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.matrix import Floats, Ints, row_blocks

_CELLS_PER_PASS = 1 << 16
#: For data without noise: the least variance of the typical gene, as a share of the mean square.
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Noise:
    """What turns genes of the residual into units of their noise. An array is one sample at one time."""

    #: Each array's median, as far as the background has a level for it.
    array_levels: Floats
    #: One over each array's noise level, which also brings any unit into the range of float32.
    array_weights: Floats
    #: The variance of the median gene, once the arrays are weighted.
    typical_variance: float
    genes_centred: bool

    @classmethod
    def estimate(cls, model: Model) -> Self:
        """Estimate the noise from the model's residual."""
        background = model.background.effects
        flat = model.residual.reshape(len(model.residual), -1)
        n_genes, n_arrays = flat.shape
        unit = np.sqrt(max(model.rss(), model.rounding_error) / flat.size) or np.float64(1)
        rows = np.multiply(flat, 1 / unit, out=np.empty(flat.shape, np.float32), casting="same_kind")

        levels = _array_levels(rows, background)
        rows -= levels
        if background.gene:
            _centre(rows)
        rows.reshape(-1)[model.missing] = 0

        n_observed = n_genes - np.bincount(model.missing % n_arrays, minlength=n_arrays)
        weights = _array_weights(rows, n_observed)
        rows *= weights
        typical_variance = _typical(np.vecdot(rows, rows) / (n_arrays - background.gene))
        return cls(levels * unit, weights / unit, typical_variance, background.gene)

    def standardise(self, residual: Floats) -> Floats:
        """Divide these genes by the arrays' noise levels and their own, and clip them, as float32."""
        flat = residual.reshape(len(residual), -1)
        standardised = np.empty(flat.shape, np.float32)
        for part in row_blocks(flat, _CELLS_PER_PASS):
            block = flat[part] - self.array_levels
            if self.genes_centred:
                _centre(block)
            rows = np.multiply(block, self.array_weights, out=standardised[part], casting="same_kind")
            rows *= self._variances(rows)[:, None] ** -0.5
            np.clip(rows, -tuning.CLIP, tuning.CLIP, out=rows)
            if self.genes_centred:
                _centre(rows)
        return standardised.reshape(residual.shape)

    def _variances(self, rows: Floats) -> Floats:
        """Shrink each row's variance toward the typical one, and floor it there.

        Without the floor, a gene that hardly varies would count as much as one that does.
        """
        squares = tuning.PRIOR_DF * self.typical_variance + np.vecdot(rows, rows)
        shrunk = squares / noise_df(rows.shape[1], self.genes_centred)
        return np.maximum(shrunk, tuning.VARIANCE_FLOOR * self.typical_variance)


def noise_df(n_arrays: int, genes_centred: bool) -> float:
    """Count the degrees of freedom of a gene's noise level: its own and the prior's."""
    return n_arrays - genes_centred + tuning.PRIOR_DF


def _centre(rows: Floats) -> None:
    rows -= (rows @ np.ones(rows.shape[1], rows.dtype) / rows.shape[1])[:, None]


def _typical(variances: Floats) -> float:
    return max(float(np.median(variances)), _LEAST_VARIANCE)


def _array_levels(rows: Floats, background: Effects) -> Floats:
    """Take each array's median. Its mean, which the background holds, has absorbed part of every layer."""
    levels = np.zeros(rows.shape[1], np.float32)
    if not background.mean:
        return levels
    middle = [(len(rows) - 1) // 2, len(rows) // 2]
    for part in row_blocks(rows.T):
        arrays = np.array(rows.T[part], order="C")
        arrays.sort(axis=1)  # vectorised, and so quicker than numpy.median
        levels[part] = arrays[:, middle].mean(1)
    return levels if background.sample else np.full_like(levels, np.median(levels))


def _array_weights(rows: Floats, n_observed: Ints) -> Floats:
    """Weigh each array by one over its noise level, relative to the median array's."""
    variances = np.vecdot(rows, rows) / rows.shape[1]
    gene_weights = 1 / np.maximum(variances, _typical(variances))
    sums = np.zeros(rows.shape[1], np.float32)
    for part in row_blocks(rows, _CELLS_PER_PASS):
        squares = np.square(rows[part]) * gene_weights[part, None]
        np.minimum(squares, tuning.CLIP**2, out=squares)
        sums += np.ones(len(squares), np.float32) @ squares
    levels = np.sqrt(sums / np.maximum(n_observed, 1))
    relative = np.clip(levels / (np.median(levels) or 1), 1 / tuning.ARRAY_RANGE, tuning.ARRAY_RANGE)
    trust = n_observed / (n_observed + tuning.PRIOR_DF)
    return (relative**-trust).astype(np.float32)
