"""How the outcome is permuted, by the scheme of `stats/exchange.py`.

Samples that differ in a covariate can differ in their noise as well as in their outcome. Regressing the covariate out
of the genes does not mend that, and the search makes the most of it. So here the blocks are narrower than for a trait:
a unit changes places only with others that are like it in every covariate, numbers included.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.shaving.outcome import LinearOutcome, Outcome
from plaidcli.engines.stats.exchange import (
    Exchange,
    changes_within,
    crossed,
    crossed_levels,
    make_ups,
    members_of,
    numbered,
    unit_blocks,
    unit_means,
)
from plaidcli.matrix import Floats, Ints, Mask

#: Neighbours are grouped by the cube root of the number of units, and by no fewer than this. Larger groups hold
#: units that differ too much, and smaller ones leave too few permutations.
_LEAST_NEIGHBOURS = 3
#: Values that agree to this many decimals of their scale differ by rounding alone.
_DECIMALS = 9


@dataclass(frozen=True)
class Relabelling:
    """The outcomes that chance could have given the samples. All samples of a unit get the same one."""

    exchange: Exchange
    #: For each sample, the number of its unit.
    units: Ints
    #: How many labellings fit any genes exactly as well as the real one, which is among them.
    n_alike: float

    @staticmethod
    def of(outcome: Outcome, subjects: Ints, factors: Sequence[Ints], strata: Ints | None = None) -> "Relabelling":
        """Set up the blocks: by the `factors` as far as enough units can still move, and always by the `strata`."""
        changing = changes_within(subjects, outcome.labels)
        if isinstance(outcome, LinearOutcome) and not outcome.has_classes and changing.any():
            return _BySlopes.of_quantity(outcome, subjects, factors, np.unique(subjects[changing]))
        units = crossed(subjects, outcome.labels)
        first = np.unique(units, return_index=True)[1]
        between = _blocks(outcome, units, ~changing[first], factors, strata)
        exchange = Exchange(unit_blocks(subjects[first], changing[first], between), outcome.labels[first])
        return Relabelling(exchange, units, exchange.n_renamings() if outcome.has_classes else 1)

    def count(self, permutations: int) -> int:
        """Count the permutations that are made: those asked for, or all the other labellings if they are fewer."""
        return int(min(permutations, self.exchange.n_labellings - 1))

    def is_exact(self, permutations: int) -> bool:
        return self.exchange.n_labellings - 1 <= permutations

    def least_p(self, permutations: int) -> float:
        """Give the p-value of genes that fit the real outcome better than any other."""
        return min(max(self.n_alike / self.exchange.n_labellings, 1 / (1 + permutations)), 1)

    def applied(self, outcome: Outcome, order: Ints) -> Outcome:
        """Give each sample the outcome of the unit that an order puts in the place of its own."""
        return outcome.relabelled(np.unique(self.units, return_index=True)[1][order][self.units])


@dataclass(frozen=True)
class _BySlopes(Relabelling):
    """For a quantity that changes within subjects: their means change places, and each one's slope is kept or turned.

    The `units` are the subjects. In the exchange, a pair follows them for each subject that is `changing`.
    """

    changing: Ints

    @classmethod
    def of_quantity(cls, outcome: LinearOutcome, subjects: Ints, factors: Sequence[Ints], changing: Ints) -> Self:
        means = unit_means(outcome.response[0], subjects)
        between = _blocks(outcome, subjects, np.ones(len(means), bool), factors, None)
        pairs = np.arange(2 * len(changing))
        blocks = np.concatenate([between, between.max() + 1 + pairs // 2])
        labels = np.concatenate([numbered(_rounded(means, float(np.ptp(outcome.response)))), pairs % 2])
        return cls(Exchange(blocks, labels), subjects, 1, changing)

    def applied(self, outcome: Outcome, order: Ints) -> Outcome:
        assert isinstance(outcome, LinearOutcome)
        means = unit_means(outcome.response[0], self.units)
        signs = np.ones(len(means))
        signs[self.changing] = 1 - 2 * self.exchange.labels[order[len(means) :: 2]]
        deviations = outcome.response[0] - means[self.units]
        response = means[order[: len(means)]][self.units] + signs[self.units] * deviations
        return LinearOutcome(response[None], outcome.covariates, outcome.strata)


def _blocks(outcome: Outcome, units: Ints, between: Mask, factors: Sequence[Ints], strata: Ints | None) -> Ints:
    """Number the blocks of the units that are compared `between` subjects."""
    alike = batches_of([make_ups(units, factor)[between] for factor in factors], int(between.sum()), outcome)
    if strata is not None:
        alike = crossed(alike, make_ups(units, strata)[between])
    return neighbourhoods(alike, unit_means(outcome.expected(), units)[between])


def batches_of(factors: Sequence[Ints], count: int, outcome: Outcome) -> Ints:
    """Cross the factors, as far as they leave half of the degrees of freedom that the covariates do."""
    return crossed_levels(factors, count, least_free=(count - 1 - len(outcome.covariates)) / 2)


def neighbourhoods(batches: Ints, expected: Floats) -> Ints:
    """Split each batch into groups of units for which the covariates predict nearly the same outcome.

    Among such units the outcome no longer depends on the covariates, as within strata of a propensity score.
    """
    size = max(_LEAST_NEIGHBOURS, round(len(batches) ** (1 / 3)))
    expected = _rounded(expected, np.abs(expected).max(initial=0))
    parts = np.zeros(len(batches), int)
    for members in members_of(batches):
        ranks = np.searchsorted(np.sort(expected[members]), expected[members])  # ties share a rank, and so a group
        parts[members] = ranks * max(1, len(members) // size) // len(members)
    return crossed(batches, parts)


def _rounded(values: Floats, scale: float) -> Floats:
    return np.round(values / (scale or 1), _DECIMALS)
