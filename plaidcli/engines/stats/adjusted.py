"""Shuffles of data from which batches or covariates were taken out.

Adjusted noise is not exchangeable. It has lost some directions, small batches are quieter than large ones, and the
error of the estimated effects lies along the preserved terms. So a shuffle goes the way that the data went: the
residuals of the removed terms are shuffled within batches, and adjusted again (after Freedman and Lane 1983).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.matrix import Adjustment, Floats, Ints, row_blocks

#: Taking out the terms and restoring the samples' spreads disturb each other, so they take turns.
_MOST_ROUNDS = 8
_SETTLED = 0.002
#: A sample with less than this share of the largest spread has been fitted exactly.
_NO_SPREAD = 1e-4


@dataclass(frozen=True)
class Readjuster:
    """An adjustment as linear maps of float32 rows, which have one value for each sample."""

    #: The terms that were taken out, and the rows whose products with a gene are their coefficients.
    terms: Floats
    estimator: Floats
    #: Orthonormal rows for the directions in which residuals do not vary.
    lost: Floats
    weights: Floats

    @classmethod
    def of(cls, adjustment: Adjustment, centred: bool) -> Self:
        """Set up the maps. If the genes are `centred`, their residuals have lost the mean too."""
        terms = adjustment.centred_removed
        estimator = np.linalg.pinv(np.vstack([adjustment.preserved, terms]))[:, len(adjustment.preserved) :].T
        spanned = np.vstack([np.ones(terms.shape[1]), terms]) if centred else terms
        _, lengths, directions = np.linalg.svd(spanned, full_matrices=False)
        lost = directions[lengths > 1e-9 * lengths.max()]
        return cls(*(rows.astype(np.float32) for rows in (terms, estimator, lost, adjustment.weights)))

    def residuals(self, rows: Floats) -> Floats:
        """Give what the removed terms leave of the rows. That is the same before and after adjusting."""
        residuals = np.divide(rows, self.weights, dtype=np.float32)
        _subtract(residuals, self.lost, self.lost)
        return residuals

    def adjusted(self, residuals: Floats) -> Floats:
        """Turn residuals into adjusted rows, in place. This adds the error along the preserved terms."""
        _subtract(residuals, self.estimator, self.terms)
        residuals *= self.weights
        return residuals

    def shuffled(self, residuals: Floats, shuffle: Callable[[Floats], Floats], holes: Ints | None = None) -> Floats:
        """Make residuals that are as alike as chance makes them, in which each sample keeps its spread.

        `shuffle` gets rows whose samples have equal spreads. The flat positions `holes` took no part in adjusting.
        """
        has_holes = holes is not None and len(holes) > 0
        spreads = _spreads(residuals)
        rows = np.ascontiguousarray(shuffle(residuals * _ratios(np.ones_like(spreads), spreads)))
        for done in range(_MOST_ROUNDS):
            factors = _ratios(spreads, _spreads(rows))
            if done and not has_holes and np.abs(factors[factors > 0] - 1).max(initial=0) < _SETTLED:
                break
            rows *= factors
            _subtract(rows, self.lost, self.lost)
            if has_holes:
                rows.reshape(-1)[holes] = 0
        return rows


def _subtract(rows: Floats, estimator: Floats, terms: Floats) -> None:
    """Subtract from each row, in place, the `terms` with the coefficients that `estimator` gives."""
    for block in row_blocks(rows):
        rows[block] -= (rows[block] @ estimator.T) @ terms


def _spreads(rows: Floats) -> Floats:
    """Compute each sample's root mean square."""
    squares = np.sum([np.square(rows[block]).sum(axis=0, dtype=float) for block in row_blocks(rows)], axis=0)
    return np.sqrt(squares / len(rows)).astype(np.float32)


def _ratios(wanted: Floats, spreads: Floats) -> Floats:
    """Give the factors that turn `spreads` into `wanted`, with 0 for a sample that does not vary."""
    return np.divide(wanted, spreads, out=np.zeros_like(wanted), where=spreads > _NO_SPREAD * spreads.max())
