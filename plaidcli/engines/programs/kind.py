"""The test of whether an activity is a subgroup, with samples in or out, or a gradient.

A subgroup has a valley between its two groups, which shows in one of two ways.

Groups that lie apart have a deep valley. Cut a distribution with one peak anywhere: on at least one side the density
falls away from the cut, and the mean of that side lies at most sqrt(3) of its standard deviations from the cut. The
uniform distribution reaches that bound on both sides, so it is the null. A long tail leaves wide gaps by chance, so a
cut must also be deeper than those of an exponential distribution that set as many samples apart.

Groups that overlap, or of which one is much the wider, have a shallow one. Then two normal groups must describe the
activity far better than a bell, an even spread or a long tail does.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from plaidcli.engines.programs.sides import scatters
from plaidcli.engines.stats.signatures import standardised
from plaidcli.matrix import Floats, Ints, Mask

#: A subgroup's valley is clearer than that of all but this share of samples with one peak.
LEVEL = 0.05
#: The two groups hold at least this share of the variance between them, so a gradient with an outlier stays one.
_LEAST_SHARE = 0.5
_NULL_DRAWS = 399
#: A group's variance is drawn towards that of both groups, as if by this many more samples.
_PRIOR_DF = 2
_FEWEST_SAMPLES = 3
#: Of the variance of an activity. It keeps groups without any scatter finite.
_LEAST_VARIANCE = 1e-12

#: Two normal groups must gain this much log likelihood, times the log of the samples. One bell in a hundred does.
_PRICE_OF_GROUPS = 1.25
#: Between the two, the density must fall below this share of the lower peak.
_SHALLOWEST = 0.9
_EM_STEPS = 10
#: Chance gains less the more samples there are, so larger studies are judged by simulations of this size.
_LARGEST_MIXTURE_NULL = 100


def p_of_two_groups(activity: Floats) -> float:
    """Test an activity against samples with one peak, by the clearer of the two signs of a valley."""
    if len(activity) < _FEWEST_SAMPLES:
        return 1.0
    ordered = standardised(np.sort(activity)[None])
    return (1 + min(_n_as_deep(ordered[0]), _n_as_well_mixed(ordered))) / (1 + _NULL_DRAWS)


def _n_as_deep(ordered: Floats) -> int:
    """Count the simulated gradients that have as deep a valley, for the shape that has the most."""
    depths = _valley_depths(ordered)
    cut = int(depths.argmax())
    uniform, exponential = _null_depths(len(ordered))
    n_apart = min(cut + 1, len(ordered) - cut - 1)
    return int(max(np.count_nonzero(null >= depths[cut]) for null in (uniform, exponential[:, n_apart - 1])))


def _valley_depths(ordered: Floats) -> Floats:
    """For a cut after each value but the last: how many of its own standard deviations the nearer group lies away."""
    values, count = ordered - ordered.mean(), len(ordered)
    n_below = np.arange(1, count)
    n_above = count - n_below
    sums, total = values.cumsum()[:-1], values @ values
    mean_below, mean_above = sums / n_below, -sums / n_above
    scatter_below, scatter_above = scatters(values)
    scatter = np.maximum(scatter_below + scatter_above, _LEAST_VARIANCE * total)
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


def _n_as_well_mixed(ordered: Floats) -> int:
    """Count the simulated gradients that two normal groups suit as well. All do, unless the groups earn their price."""
    (gain,), count = _gains_of_two_groups(ordered), ordered.shape[1]
    if gain < _PRICE_OF_GROUPS * np.log(count):
        return _NULL_DRAWS
    return int((_null_gains(min(count, _LARGEST_MIXTURE_NULL)) >= gain).sum(axis=1).max())


@lru_cache(maxsize=4)
def _null_gains(count: int) -> Floats:
    """Simulate what two groups gain on gradients, with a row for each of their shapes."""
    rng = np.random.default_rng(count)
    shapes = [draw(size=(_NULL_DRAWS, count)) for draw in (rng.normal, rng.uniform, rng.exponential)]
    return np.array([_gains_of_two_groups(standardised(np.sort(draws))) for draws in shapes])


def _gains_of_two_groups(ordered: Floats) -> Floats:
    """Give for each ascending standardised row the log likelihood of two groups beyond that of the best gradient."""
    two_groups = np.max([_likelihood_of_two_groups(ordered, cuts) for cuts in _first_cuts(ordered)], axis=0)
    count, least, greatest = ordered.shape[1], ordered[:, 0], ordered[:, -1]
    normal = -np.log(2 * np.pi * np.e) / 2
    uniform = -np.log((greatest - least) * (count + 1) / (count - 1))
    exponential = -1 - np.log(np.minimum(-least, greatest) * count / (count - 1))
    return two_groups - count * np.maximum(normal, np.maximum(uniform, exponential))


def _first_cuts(ordered: Floats) -> tuple[Ints, Ints]:
    """Give the last position of each row's lower group: at the best cut for equal spreads, and for unequal ones."""
    count = ordered.shape[1]
    within = np.array(scatters(ordered))
    sizes = np.array([np.arange(1, count), np.arange(count - 1, 0, -1)], float)[:, None]
    fits = (sizes * np.log(sizes / np.sqrt(_variances(within, sizes)))).sum(axis=0)
    splits_enough = within.sum(axis=0) <= (1 - _LEAST_SHARE) * count
    return within.sum(axis=0).argmin(axis=1), np.where(splits_enough, fits, -np.inf).argmax(axis=1)


@dataclass(frozen=True)
class _Mixtures:
    """Two normal groups for each of some activities. Arrays are groups x activities x 1."""

    shares: Floats
    means: Floats
    variances: Floats

    def log_densities(self, values: Floats) -> Floats:
        """Give each group's part of the density at each activity's row of `values`."""
        squares = np.square(values - self.means) / self.variances
        return np.log(self.shares / np.sqrt(2 * np.pi * self.variances)) - squares / 2

    def have_a_valley(self) -> Mask:
        """Tell for each activity whether its density dips between the means of the groups."""
        lower, upper = self.means
        density = np.logaddexp(*self.log_densities(lower + np.linspace(0, 1, 33) * (upper - lower)))
        peak_below = np.maximum.accumulate(density, axis=1)
        peak_above = np.maximum.accumulate(density[:, ::-1], axis=1)[:, ::-1]
        return (density - np.minimum(peak_below, peak_above)).min(axis=1) < np.log(_SHALLOWEST)


def _likelihood_of_two_groups(ordered: Floats, cuts: Ints) -> Floats:
    """Fit two normal groups to each row by EM, from a cut. Groups without a valley get minus infinity."""
    count = ordered.shape[1]
    below = np.arange(count) <= cuts[:, None]
    belonging = np.array([below, ~below], float)
    for _ in range(_EM_STEPS):
        sizes = belonging.sum(axis=2, keepdims=True) + np.finfo(float).eps
        means = (belonging * ordered).sum(axis=2, keepdims=True) / sizes
        within = (belonging * np.square(ordered - means)).sum(axis=2, keepdims=True)
        mixtures = _Mixtures(sizes / count, means, _variances(within, sizes))
        parts = mixtures.log_densities(ordered)
        densities = np.logaddexp(*parts)
        belonging = np.exp(parts - densities)
    splits_enough = within.sum(axis=0)[:, 0] <= (1 - _LEAST_SHARE) * count
    return np.where(splits_enough & mixtures.have_a_valley(), densities.sum(axis=1), -np.inf)


def _variances(within: Floats, sizes: Floats) -> Floats:
    """Estimate the variances of two groups, along the first axis, from their sums of squares."""
    pooled = np.maximum(within.sum(axis=0) / sizes.sum(axis=0), _LEAST_VARIANCE)
    return (within + _PRIOR_DF * pooled) / (sizes + _PRIOR_DF)
