"""Which genes of a short series are flat: their profile is noise, and has its shape by chance.

Whitened noise lies evenly on a sphere. So the genes' directions are fitted by an even background and any number of
bumps (von Mises-Fisher laws). Each class of amplitude has its own mixing weights: amplitude helps to tell a gene from
the background, but only a shared shape can make a bump.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from plaidcli.engines.probit.noise import Whitened
from plaidcli.matrix import Floats, Ints, Mask

#: Classes of amplitude begin at these quantiles. They are finer at the top, where a few changing genes would be.
_CLASS_STARTS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99])
_FEWEST_IN_CLASS = 50
#: New bumps start in each class at the genes, among so many, whose nearest few neighbours are closest.
_SEED_SAMPLE, _SEED_NEIGHBOURS, _SEEDS_PER_CLASS = 300, 6, 3
#: The most that two seeds of a class may be alike, and the weight that all new seeds share.
_SEED_COSINE, _SEED_WEIGHT = 0.5, 0.05
_MOST_ROUNDS, _STEPS_BETWEEN_PRUNING = 5, 4
#: Identical profiles would make a bump infinitely narrow. This one is 0.05 radians wide.
_MOST_CONCENTRATED = 400.0
#: A bump is a pattern if it holds this many times the genes that it gets from shuffled profiles,
_LEAST_EXCESS = 1.3
#: and this many standard errors more.
_LEAST_Z = 3.5
_SHUFFLES = 3
_TINY = 1e-12
_LOG_FLOOR = -100.0


@dataclass(frozen=True)
class _Genes:
    """The genes in order of amplitude."""

    directions: Floats
    dimension: int
    #: Where each class of amplitude begins, and how many genes it has.
    starts: Ints
    sizes: Ints


@dataclass(frozen=True)
class _Bumps:
    centres: Floats
    #: The mean cosine between a bump's genes and its centre.
    tightness: Floats
    #: Bumps x classes of amplitude. The background has the rest of each class.
    weights: Floats

    def take(self, kept: Mask | Ints) -> "_Bumps":
        return _Bumps(self.centres[kept], self.tightness[kept], self.weights[kept])


def flat_probabilities(whitened: Whitened, rng: np.random.Generator) -> Floats:
    """Give each gene's probability of belonging to no pattern."""
    order = np.argsort(whitened.log_amplitudes, kind="stable")
    starts = _class_starts(len(order))
    genes = _Genes(whitened.directions[order], whitened.dimension, starts, np.diff(starts, append=len(order)))
    bumps = _find_bumps(genes, rng)
    patterns = np.ones(len(bumps.centres), dtype=bool)
    for as_measured in (False, True):
        shuffles = [whitened.shuffled(rng, as_measured)[order] for _ in range(_SHUFFLES)]
        patterns &= _beats_shuffles(genes, bumps, shuffles)
    return _background_shares(genes, bumps, patterns)[np.argsort(order)]


def _background_shares(genes: _Genes, bumps: _Bumps, patterns: Mask) -> Floats:
    """Give each gene's share in no pattern. At amplitudes where most genes follow a pattern, every bump is one."""
    mostly_patterned = np.repeat(bumps.weights[patterns].sum(axis=0) > 0.5, genes.sizes)
    counted = patterns[:, None] | mostly_patterned
    return (1 - (_responsibilities(genes, bumps) * counted).sum(axis=0)).clip(0, 1)


def _class_starts(n_genes: int) -> Ints:
    starts = [0]
    for start in (_CLASS_STARTS * n_genes).astype(int):
        if min(start - starts[-1], n_genes - start) >= _FEWEST_IN_CLASS:
            starts.append(start)
    return np.array(starts)


def _find_bumps(genes: _Genes, rng: np.random.Generator) -> _Bumps:
    """Add bumps among the genes of the background, for as long as that explains more of them."""
    bumps = _Bumps(np.empty((0, genes.directions.shape[1])), np.empty(0), np.empty((0, len(genes.starts))))
    unexplained = np.ones(len(genes.directions), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        before = unexplained.sum()
        bumps = _fit_and_prune(genes, _with_seeds(genes, bumps, unexplained, rng))
        unexplained = _responsibilities(genes, bumps).sum(axis=0) < 0.5
        if before - unexplained.sum() <= _SEED_NEIGHBOURS or unexplained.sum() <= _SEED_NEIGHBOURS:
            break
    return bumps


def _with_seeds(genes: _Genes, bumps: _Bumps, unexplained: Mask, rng: np.random.Generator) -> _Bumps:
    sums = []
    for start, size in zip(genes.starts, genes.sizes, strict=True):
        candidates = start + rng.permutation(np.flatnonzero(unexplained[start : start + size]))[:_SEED_SAMPLE]
        sums += _densest_means(genes.directions[candidates])
    if not sums:
        return bumps
    tightness = np.linalg.norm(sums, axis=1).clip(_TINY)
    weights = np.full((len(sums), len(genes.starts)), _SEED_WEIGHT / len(sums))
    return _Bumps(
        np.vstack([bumps.centres, sums / tightness[:, None]]),
        np.concatenate([bumps.tightness, tightness]),
        np.vstack([bumps.weights * (1 - _SEED_WEIGHT), weights]),
    )


def _densest_means(directions: Floats) -> list[Floats]:
    """Give the mean directions of the closest few groups of neighbours that do not touch."""
    if len(directions) <= _SEED_NEIGHBOURS:
        return []
    cosines = directions @ directions.T
    reach = np.partition(cosines, -_SEED_NEIGHBOURS, axis=1)[:, -_SEED_NEIGHBOURS]
    means: list[Floats] = []
    free = np.ones(len(directions), dtype=bool)
    while free.any() and len(means) < _SEEDS_PER_CLASS:
        gene = np.flatnonzero(free)[reach[free].argmax()]
        means.append(directions[cosines[gene] >= reach[gene]].mean(axis=0))
        free &= cosines[gene] < min(reach[gene], _SEED_COSINE)
    return means


def _fit_and_prune(genes: _Genes, bumps: _Bumps) -> _Bumps:
    """Run EM, and drop the worse half of the bumps that do not earn their parameters, until all do."""
    price = ((genes.dimension + 1) * log(len(genes.directions)) + len(genes.starts)) / 2
    while len(bumps.centres):
        for _ in range(_STEPS_BETWEEN_PRUNING):
            bumps = _maximise(genes, _responsibilities(genes, bumps))
        gains = _gains(genes, bumps)
        if not (failing := int((gains < price).sum())):
            break
        bumps = bumps.take(np.argsort(gains, kind="stable")[(failing + 1) // 2 :])
    return bumps


def _gains(genes: _Genes, bumps: _Bumps) -> Floats:
    """Give the log likelihood that is lost without each bump, if the others share out its weight."""
    without = np.log((1 - _responsibilities(genes, bumps)).clip(_TINY)).sum(axis=1)
    return np.log1p(-bumps.weights) @ genes.sizes - without


def _maximise(genes: _Genes, shares: Floats) -> _Bumps:
    """Take the M step. The background keeps one gene in each class."""
    counts = np.add.reduceat(shares, genes.starts, axis=1)
    sums = shares @ genes.directions
    lengths = np.linalg.norm(sums, axis=1).clip(_TINY)
    return _Bumps(sums / lengths[:, None], lengths / counts.sum(axis=1).clip(2 * _TINY), counts / (genes.sizes + 1))


def _responsibilities(genes: _Genes, bumps: _Bumps) -> Floats:
    """Take the E step, and return bumps x genes."""
    densities = _densities(genes, bumps, genes.directions)
    densities /= densities.sum(axis=0) + np.repeat(1 - bumps.weights.sum(axis=0), genes.sizes)
    return densities


def _densities(genes: _Genes, bumps: _Bumps, directions: Floats) -> Floats:
    """Give each bump's weight times its density at each gene, where an even density is 1."""
    from scipy.special import gammaln, ive

    tightness, order = bumps.tightness.clip(0.01, 1 - _TINY), genes.dimension / 2 - 1
    concentrations = tightness * (genes.dimension - tightness**2) / (1 - tightness**2)  # near their ML estimates
    concentrations = concentrations.clip(max=_MOST_CONCENTRATED)
    log_peaks = order * np.log(concentrations / 2) - gammaln(order + 1) - np.log(ive(order, concentrations))
    centres, densities = bumps.centres * concentrations[:, None], np.empty((len(bumps.centres), len(directions)))
    for start, size, weights in zip(genes.starts, genes.sizes, bumps.weights.T + _TINY, strict=True):
        logs = centres @ directions[start : start + size].T  # one class at a time, which stays in the cache
        logs += (log_peaks - concentrations)[:, None]
        np.exp(np.maximum(logs, _LOG_FLOOR, out=logs), out=logs)
        np.multiply(logs, weights[:, None], out=densities[:, start : start + size])
    return densities


def _beats_shuffles(genes: _Genes, bumps: _Bumps, shuffles: list[Floats]) -> Mask:
    """Say which bumps depend on the order of the values. Those that low counts and outliers make do not."""

    def membership(directions: Floats) -> Floats:
        densities = _densities(genes, bumps, directions)
        return densities / (1 + densities)

    observed = membership(genes.directions).sum(axis=1)
    expected = np.mean([membership(directions).sum(axis=1) for directions in shuffles], axis=0)
    error = np.sqrt((observed + expected) / 2)
    return (observed > _LEAST_EXCESS * expected) & (observed - expected > _LEAST_Z * error)
