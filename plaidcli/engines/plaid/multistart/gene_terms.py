"""What single genes add to the evidence for a pattern.

A gene whose variation a pattern explains to the share r2 gains -df / 2 log(1 - r2) in log likelihood, and pays a
price for joining. Its odds of being a member are exp(gain - price), and it adds log(1 + odds) to the evidence.
The least odds that count are taken off every gene's, so most genes add exactly nothing, and need not be looked at.
"""

import numpy as np

from plaidcli.engines.plaid.multistart import tuning
from plaidcli.matrix import Floats

#: Beyond these log odds a gene is in or out, to the precision of float32.
_CERTAIN = 20.0
#: Keeps the gain of a gene without noise finite.
_MOST_EXPLAINED = 0.9999


class GeneTerms:
    """The odds that genes follow patterns, from their `projections` on them, as patterns x genes."""

    def __init__(self, projections: Floats, prices: Floats, df: float) -> None:
        self._projections, self._unexplained = _unexplained_shares(projections, df)
        self._log_odds = np.log(self._unexplained)
        self._log_odds *= -df / 2
        self._log_odds -= prices
        self._odds = self._log_odds.clip(tuning.LEAST_LOG_ODDS, _CERTAIN)
        np.exp(self._odds, out=self._odds)
        self._odds -= np.exp(np.float32(tuning.LEAST_LOG_ODDS))
        self._in_or_out = self._odds + 1
        self._weights = (projections > 0) * np.float32(1 - tuning.OPPOSITE_WEIGHT)
        self._weights += np.float32(tuning.OPPOSITE_WEIGHT)

    def evidence(self) -> Floats:
        """Sum the genes' evidence for each pattern."""
        evidence = np.log(self._in_or_out)
        np.maximum(evidence, self._log_odds, out=evidence)  # where the odds were clipped
        return np.vecdot(evidence, self._weights)

    def memberships(self) -> Floats:
        """Compute each gene's probability of following each pattern, weighted like its evidence."""
        memberships = self._odds / self._in_or_out
        memberships *= self._weights
        return memberships

    def slopes(self) -> Floats:
        """Compute the derivative of each gain by its projection."""
        return self._projections / self._unexplained


def gains(projections: Floats, df: float) -> Floats:
    """Compute the gain of genes that lie this far along a pattern, either way."""
    _, unexplained = _unexplained_shares(projections, df)
    return -df / 2 * np.log(unexplained)


def least_projections(prices: Floats, df: float) -> Floats:
    """Compute for each price how far a gene must lie along the pattern to add anything."""
    least_gains = np.maximum(prices + tuning.LEAST_LOG_ODDS, 0)
    return np.sqrt(-df * np.expm1(-2 * least_gains / df))


def probabilities(log_odds: Floats) -> Floats:
    """Turn log odds into probabilities."""
    odds = np.exp(log_odds.clip(-_CERTAIN, _CERTAIN))
    return odds / (odds + 1)


def _unexplained_shares(projections: Floats, df: float) -> tuple[Floats, Floats]:
    """Bound the projections, and give them with the share of each gene's variation that they leave."""
    limit = (_MOST_EXPLAINED * df) ** 0.5
    bounded = projections.clip(-limit, limit)
    unexplained = np.square(bounded)
    unexplained *= -1 / df
    unexplained += 1
    return bounded, unexplained
