"""Binary least squares for many starts at once, with a charge for membership.

Each start is a row of two membership matrices, so a step for all of them is two matrix products. The search model is
a mean and a time profile. It is fitted together with the background, which has absorbed part of any layer: a layer
on a share f of the samples shows as 1 - f inside, and as -f outside.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import lgamma

import numpy as np

from plaidcli.engines.plaid.groups import Groups
from plaidcli.matrix import Floats, Ints, Mask


@dataclass(frozen=True)
class Terrain:
    """The standardised residual, and what the background does to a layer in it."""

    cube: Floats
    genes_centred: bool
    samples_centred: bool
    all_samples: bool
    gene_groups: Groups | None
    sample_groups: Groups | None

    @property
    def flat(self) -> Floats:
        return self.cube.reshape(len(self.cube), -1)


@dataclass(frozen=True)
class Climbers:
    """One row for each start. `patterns` is the layer's values along a member gene, as the residual shows them."""

    genes: Mask
    samples: Mask
    sizes: Floats
    patterns: Floats
    #: Half the standardised sum of squares that the layer explains.
    gains: Floats

    def take(self, rows: Ints | Mask) -> "Climbers":
        return Climbers(self.genes[rows], self.samples[rows], self.sizes[rows], self.patterns[rows], self.gains[rows])


def choose_samples(terrain: Terrain, genes: Mask, samples: Mask, *, grouped: bool = False, moves: int = 2) -> Climbers:
    """Given the genes, update the samples `moves` times. These moves cost next to nothing beside the product."""
    n_genes, n_samples, n_times = terrain.cube.shape
    members = genes.astype(np.float32)
    sizes = members @ np.ones(n_genes, np.float32)
    weight = np.maximum(sizes * (1 - sizes / n_genes) if terrain.samples_centred else sizes, 0.5)[:, None]
    means = (members @ terrain.flat / weight).reshape(-1, n_samples, n_times)
    for _ in range(0 if terrain.all_samples else moves):
        profile, outside, count = _profile(terrain, means, samples)
        projections = weight * np.einsum("sjt,st->sj", means, profile)
        halfway = weight * np.vecdot(outside + profile / 2, profile)[:, None]
        moved = _joins(projections, halfway, _log_odds(count, n_samples), terrain.sample_groups if grouped else None)
        samples = np.where(moved.any(1, keepdims=True), moved, samples)
    patterns = (samples[:, :, None] * _profile(terrain, means, samples)[0][:, None, :]).reshape(len(genes), -1)
    if terrain.genes_centred:
        patterns -= patterns.sum(1, keepdims=True) / patterns.shape[1]
    return Climbers(genes, samples, sizes, patterns, 0.5 * weight[:, 0] * np.einsum("sc,sc->s", patterns, patterns))


def choose_genes(terrain: Terrain, climbers: Climbers, *, grouped: bool = False) -> Mask:
    """A gene joins when its gain beats the log odds against joining. No start is left with under two genes."""
    n_genes, patterns, sizes = len(terrain.cube), climbers.patterns, climbers.sizes[:, None]
    halfway = np.einsum("sc,sc->s", patterns, patterns)[:, None] * (0.5 - terrain.samples_centred * sizes / n_genes)
    projections = patterns @ terrain.flat.T
    genes = _joins(projections, halfway, _log_odds(sizes, n_genes), terrain.gene_groups if grouped else None)
    stuck = np.bitwise_count(np.packbits(genes, axis=1)).sum(1) < 2
    genes[stuck] = climbers.genes[stuck]
    return genes


def scores(terrain: Terrain, climbers: Climbers) -> Floats:
    """The gain, less what it costs to name the members. An empty layer scores minus infinity."""
    charge = membership_charge(climbers.genes, climbers.sizes.astype(np.intp), terrain.gene_groups)
    charge += membership_charge(climbers.samples, climbers.samples.sum(1), terrain.sample_groups)
    return np.where((climbers.gains > 0) & (climbers.sizes > 1), climbers.gains - charge, -np.inf)


def membership_charge(members: Mask, sizes: Ints, groups: Groups | None) -> Floats:
    """log C(n, k). With groups, the members may be named more cheaply as whole groups and exceptions."""
    table = log_binomials(members.shape[-1])
    if groups is None:
        return table[sizes]
    inside = groups.totals(members).astype(np.intp)
    exceptions = np.minimum(inside, groups.sizes - inside).sum(-1)
    by_group = log_binomials(len(groups.sizes))[(2 * inside > groups.sizes).sum(-1)] + table[exceptions]
    return np.minimum(table[sizes], by_group)


@lru_cache(maxsize=8)
def log_binomials(total: int) -> Floats:
    """log C(total, k) for every k."""
    log_factorials = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, total + 1)))])
    return lgamma(total + 1) - log_factorials - log_factorials[::-1]


def _profile(terrain: Terrain, means: Floats, samples: Mask) -> tuple[Floats, Floats, Floats]:
    """The layer's time profile above the level outside it, that level, and the number of samples."""
    n_samples, n_times = means.shape[1:]
    inside = samples.astype(np.float32)
    count = inside.sum(1, keepdims=True)
    sums = np.einsum("sj,sjt->st", inside, means)
    outside = np.zeros_like(count)
    if terrain.genes_centred:  # each gene sums to zero, so the rest holds the opposite of the layer's sum
        outside = -sums.sum(1, keepdims=True) / (n_times * np.maximum(n_samples - count, 1))
    return sums / np.maximum(count, 1) - outside, outside, count


def _log_odds(count: Floats, total: int) -> Floats:
    return np.log((total - count + 1) / (count + 1))


def _joins(projections: Floats, halfway: Floats, log_odds: Floats, groups: Groups | None) -> Mask:
    """The gain in log likelihood from joining is how far a projection lies past halfway to the layer."""
    if groups is None:
        return projections > halfway + log_odds
    return groups.spread(groups.totals(projections) > halfway * groups.sizes + log_odds)
