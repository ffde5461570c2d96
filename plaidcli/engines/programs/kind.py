"""The test of whether an activity is a subgroup, with samples in or out, or a gradient.

A subgroup has a valley between its two groups. Cut a distribution with one peak anywhere: on at least one side the
density falls away from the cut, and the mean of that side lies at most sqrt(3) of its standard deviations from the cut.
The uniform distribution reaches that bound on both sides, so it is the null. A long tail leaves wide gaps by chance,
so a cut must also be deeper than those of an exponential distribution that set as many samples apart.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from plaidcli.matrix import Floats, Mask

#: A subgroup's valley is deeper than that of all but this share of samples with one peak.
LEVEL = 0.05
#: The two groups hold at least this share of the variance between them, so a gradient with an outlier stays one.
_LEAST_SHARE = 0.5
_NULL_DRAWS = 399
#: A group's variance is drawn towards that of both groups, as if by this many more samples.
_PRIOR_DF = 2
_FEWEST_SAMPLES = 3


@dataclass(frozen=True)
class Split:
    """The best cut of the samples into two groups."""

    upper: Mask
    p_value: float

    @property
    def is_subgroup(self) -> bool:
        return self.p_value <= LEVEL


def split_samples(activity: Floats) -> Split:
    """Cut an activity at its deepest valley, and test that against samples with one peak."""
    if len(activity) < _FEWEST_SAMPLES:
        return Split(activity > activity.mean(), 1.0)
    ordered = np.sort(activity)
    depths = _valley_depths(ordered)
    cut = int(depths.argmax())
    uniform, exponential = _null_depths(len(activity))
    n_apart = min(cut + 1, len(activity) - cut - 1)
    n_as_deep = max(np.count_nonzero(null >= depths[cut]) for null in (uniform, exponential[:, n_apart - 1]))
    return Split(activity > ordered[cut], (1 + int(n_as_deep)) / (1 + _NULL_DRAWS))


def _valley_depths(ordered: Floats) -> Floats:
    """For a cut after each value but the last: how many of its own standard deviations the nearer group lies away."""
    values, count = ordered - ordered.mean(), len(ordered)
    n_below = np.arange(1, count)
    n_above = count - n_below
    sums, squares, total = values.cumsum()[:-1], np.square(values).cumsum()[:-1], values @ values
    mean_below, mean_above = sums / n_below, -sums / n_above
    scatter_below = np.maximum(squares - sums * mean_below, 0)
    scatter_above = np.maximum(total - squares + sums * mean_above, 0)
    scatter = np.maximum(scatter_below + scatter_above, 1e-12 * total)
    prior = _PRIOR_DF * scatter / (count - 2)
    sd_below = np.sqrt((scatter_below + prior) / (n_below - 1 + _PRIOR_DF))
    sd_above = np.sqrt((scatter_above + prior) / (n_above - 1 + _PRIOR_DF))
    equally_far = (mean_below * sd_above + mean_above * sd_below) / (sd_below + sd_above)
    cut = np.clip(equally_far, values[:-1], values[1:])
    depths = np.minimum((cut - mean_below) / sd_below, (mean_above - cut) / sd_above)
    return np.where(scatter <= (1 - _LEAST_SHARE) * total, depths, 0)


@lru_cache(maxsize=4)
def _null_depths(count: int) -> tuple[Floats, Floats]:
    """Simulate the deepest valleys of uniform and of exponential samples. They depend on `count` alone.

    Each exponential draw has a row: its deepest valley among the cuts that set at least 1, 2, ... samples apart.
    """
    rng, half = np.random.default_rng(count), count // 2
    uniform, exponential = np.empty(_NULL_DRAWS), np.empty((_NULL_DRAWS, half))
    for draw in range(_NULL_DRAWS):
        ordered = np.sort(rng.random(count))
        uniform[draw] = _valley_depths(ordered).max()
        depths = _valley_depths(-np.log1p(-ordered))
        from_either_end = np.maximum(depths, depths[::-1])[:half]
        exponential[draw] = np.maximum.accumulate(from_either_end[::-1])[::-1]
    return uniform, exponential
