"""How the outcome is permuted, by the scheme of `stats/exchange.py`.

Samples that differ in a covariate can differ in their noise as well as in their outcome. Regressing the covariate out
of the genes does not mend that, and the search makes the most of it. So here the blocks are narrower than for a trait:
a unit changes places only with others that are like it in every covariate, numbers included.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.shaving.outcome import Outcome
from plaidcli.engines.stats.exchange import (
    Exchange,
    changes_within,
    crossed,
    crossed_levels,
    make_ups,
    members_of,
    unit_blocks,
    unit_means,
)
from plaidcli.matrix import Floats, Ints

#: Neighbours are grouped by the cube root of the number of units, and by no fewer than this. Larger groups hold
#: units that differ too much, and smaller ones leave too few permutations.
_LEAST_NEIGHBOURS = 3
#: Expected outcomes that agree to this many decimals of their range differ by rounding alone.
_DECIMALS = 9


@dataclass(frozen=True)
class Relabelling:
    """The outcomes that chance could have given the samples. All samples of a unit get the same one."""

    exchange: Exchange
    #: For each sample, the number of its unit.
    units: Ints
    #: How many labellings fit any genes exactly as well as the real one, which is among them.
    n_alike: float

    @classmethod
    def of(cls, outcome: Outcome, subjects: Ints, factors: Sequence[Ints], strata: Ints | None = None) -> "Relabelling":
        """Set up the blocks: by the `factors` as far as enough units can still move, and always by the `strata`."""
        units = crossed(subjects, outcome.labels)
        first = np.unique(units, return_index=True)[1]
        within = changes_within(subjects, outcome.labels)[first]
        alike = batches_of([make_ups(units, factor)[~within] for factor in factors], int((~within).sum()), outcome)
        if strata is not None:
            alike = crossed(alike, make_ups(units, strata)[~within])
        neighbours = neighbourhoods(alike, unit_means(outcome.expected(), units)[~within])
        exchange = Exchange(unit_blocks(subjects[first], within, neighbours), outcome.labels[first])
        return cls(exchange, units, exchange.n_renamings() if outcome.has_classes else 1)

    def count(self, permutations: int) -> int:
        """Count the permutations that are made: those asked for, or all the other labellings if they are fewer."""
        return int(min(permutations, self.exchange.n_labellings - 1))

    def is_exact(self, permutations: int) -> bool:
        return self.exchange.n_labellings - 1 <= permutations

    def least_p(self, permutations: int) -> float:
        """Give the p-value of genes that fit the real outcome better than any other."""
        return min(max(self.n_alike / self.exchange.n_labellings, 1 / (1 + permutations)), 1)

    def sources(self, order: Ints) -> Ints:
        """Turn an order of the units into the sample from which each sample takes its outcome."""
        return np.unique(self.units, return_index=True)[1][order][self.units]


def batches_of(factors: Sequence[Ints], count: int, outcome: Outcome) -> Ints:
    """Cross the factors, as far as they leave half of the degrees of freedom that the covariates do."""
    return crossed_levels(factors, count, least_free=(count - 1 - len(outcome.covariates)) / 2)


def neighbourhoods(batches: Ints, expected: Floats) -> Ints:
    """Split each batch into groups of units for which the covariates predict nearly the same outcome.

    Among such units the outcome no longer depends on the covariates, as within strata of a propensity score.
    """
    size = max(_LEAST_NEIGHBOURS, round(len(batches) ** (1 / 3)))
    spread = expected.max(initial=0) - expected.min(initial=0)
    expected = np.round(expected / (spread or 1), _DECIMALS)
    parts = np.zeros(len(batches), int)
    for members in members_of(batches):
        ranks = np.searchsorted(np.sort(expected[members]), expected[members])  # ties share a rank, and so a group
        parts[members] = ranks * max(1, len(members) // size) // len(members)
    return crossed(batches, parts)
