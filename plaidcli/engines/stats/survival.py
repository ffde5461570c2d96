"""Right-censored survival times: risk sets, Kaplan-Meier curves and the log-rank test."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc

from plaidcli.engines.stats.exchange import crossed, numbered
from plaidcli.matrix import Floats, Ints, Mask

#: A 95% interval reaches this many standard errors to each side.
Z_95 = 1.959963984540054


@dataclass(frozen=True)
class Survival:
    """Each sample's time of follow-up, and whether it ended with the event."""

    time: Floats
    event: Mask

    @property
    def labels(self) -> Ints:
        """For each sample, a number that it shares with those of the same time and the same ending."""
        return crossed(numbered(self.time), self.event.astype(int))

    def take(self, samples: Ints | Mask) -> Self:
        return type(self)(self.time[samples], self.event[samples])


class RiskSets:
    """For each distinct time of an event, the samples still followed. One censored at that very time is among them."""

    def __init__(self, survival: Survival) -> None:
        times, self.events = np.unique(survival.time[survival.event], return_counts=True)
        self._latest_first = np.argsort(-survival.time, kind="stable")
        self._last_member = np.searchsorted(-survival.time[self._latest_first], -times, side="right") - 1
        self._sets_joined = np.searchsorted(times, survival.time, side="right")

    def totals(self, values: Floats) -> Floats:
        """The sum over each risk set, of `values` with samples on the last axis."""
        return values.take(self._latest_first, axis=-1).cumsum(axis=-1).take(self._last_member, axis=-1)

    def accumulated(self, values: Floats) -> Floats:
        """For each sample, the sum of `values` over the risk sets that it is in."""
        return np.append(0, values.cumsum())[self._sets_joined]


def upper_half(scores: Floats) -> Mask:
    """Split at the median. Samples at the median go to the lower group, unless that would leave the upper one empty."""
    median = np.median(scores)
    return scores > median if scores.max() > median else scores > scores.min()


@dataclass(frozen=True)
class KaplanMeier:
    """A survival curve at each distinct time, with a 95% interval that is NaN where the curve is 0 or 1."""

    time: Floats
    at_risk: Ints
    events: Ints
    censored: Ints
    survival: Floats
    lower: Floats
    upper: Floats


def kaplan_meier(survival: Survival) -> KaplanMeier:
    """The product-limit estimate, with Greenwood's variance on the log(-log) scale."""
    time, position, leaving = np.unique(survival.time, return_inverse=True, return_counts=True)
    events = np.bincount(position[survival.event], minlength=len(time))
    at_risk = leaving[::-1].cumsum()[::-1]
    curve = np.cumprod(1 - events / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.sqrt(np.cumsum(events / (at_risk * (at_risk - events)))) / -np.log(curve)
    inner = np.where((curve > 0) & (curve < 1), curve, np.nan)
    lower, upper = inner ** np.exp(Z_95 * error), inner ** np.exp(-Z_95 * error)
    return KaplanMeier(time, at_risk, events, leaving - events, curve, lower, upper)


@dataclass(frozen=True)
class LogRank:
    """The events seen in a group, and those expected if it fared as the rest did."""

    observed: int
    expected: float
    chi2: float
    p_value: float


def log_rank(survival: Survival, group: Mask) -> LogRank:
    """The test of `group` against the other samples, with the hypergeometric variance for tied times."""
    risk = RiskSets(survival)
    at_risk = risk.totals(np.ones(len(group)))
    share = risk.totals(group.astype(float)) / at_risk
    observed, expected = int((survival.event & group).sum()), float(risk.events @ share)
    variance = float(risk.events @ (share * (1 - share) * (at_risk - risk.events) / np.maximum(at_risk - 1, 1)))
    chi2 = (observed - expected) ** 2 / variance if variance > 0 else 0.0
    return LogRank(observed, expected, chi2, float(chdtrc(1, chi2)))
