"""Where the search starts. Nothing here is random, so the seed decides the null alone."""

from dataclasses import replace

import numpy as np

from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.climb import ascend
from plaidcli.engines.plaid.multistart.objective import Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns, PatternSpace, unit_rows
from plaidcli.matrix import Floats, Ints, Mask, row_blocks

_CELLS_PER_PASS = 1 << 16
_GENES_PER_PRODUCT = 2048
_COUNTS_PER_BAND = 3


def gene_starts(objective: Objective, *, grouped: bool = False) -> Patterns:
    """Start, both ways, from the genes that gain most by a pattern of their own. They lead to small layers.

    Each size of pattern gets its share of the starts, as any gene gains most by an even split.
    """
    space, rows = objective.space, objective.rows
    bands, counts = _size_bands(space), _screened_counts(space)
    takes_highest = (np.arange(space.n_samples, 0, -1)[:, None] <= counts).astype(np.float32)
    screened = np.empty((len(counts), len(rows)), np.float32)
    for part in row_blocks(rows, _CELLS_PER_PASS):
        heights, profiles = _own_heights(space, rows[part], grouped)
        sums = np.sort(heights, axis=1) @ takes_highest
        screened[:, part] = (sums / np.sqrt(space.visible_squares(counts[None], profiles))).T
    best_in_band = [screened[band[counts - 1]].max(0) for band in bands]

    per_band = min(-(-tuning.GENE_STARTS // len(bands)), len(rows))
    chosen = np.concatenate([_largest(projections, per_band) for projections in best_in_band])
    allowed = np.repeat(bands, per_band, axis=0)
    patterns, _ = _own_patterns(space, rows[chosen], grouped, allowed)
    return patterns.with_opposites()


def array_starts(objective: Objective) -> Patterns:
    """Start from the mean of the genes that are high, or low, in one array. These lead to faint layers."""
    means = _anchored_means(objective)
    blocks = [_own_patterns(objective.space, means[part], grouped=False) for part in row_blocks(means)]
    patterns, projections = zip(*blocks, strict=True)
    return Patterns.joined(*patterns)[_largest(np.concatenate(projections), tuning.ARRAY_STARTS)]


def group_starts(objective: Objective, free: Patterns, how: str | None, n_steps: int) -> Patterns:
    """Start from whole groups, and move them as wholes (Turner et al. 2005, section 3).

    `how` is "average", to start from the groups' means, or "convert", to put the `free` starts to a vote.
    """
    pooled = objective.group_rows()
    if len(pooled):
        objective = replace(objective, rows=pooled, gene_groups=None)
    sample_groups = objective.space.groups
    if how == "average":
        patterns = gene_starts(objective, grouped=True)
    elif sample_groups is None:
        patterns = free
    else:
        patterns = Patterns(sample_groups.convert(free.samples), free.profiles)
    for _ in range(n_steps):
        patterns = ascend(objective, patterns, objective.evaluate(patterns), grouped=True)
    return patterns


def _size_bands(space: PatternSpace) -> Mask:
    """Mark for each band the counts of samples in it. Each band holds patterns half the size of the last."""
    sizes = space.reported_sizes[0]
    halvings = np.log2(sizes.max() / np.maximum(sizes, 2)).clip(0).astype(int)
    if space.all_samples:
        return np.ones((1, space.n_samples), bool)
    return halvings == np.unique(halvings)[:, None]


def _screened_counts(space: PatternSpace) -> Ints:
    """Choose the counts of samples at which all genes are tried: a few in every band, from either end."""
    if space.all_samples:
        return np.array([space.n_samples])
    largest = space.reported_sizes.max()
    sizes = np.unique(np.geomspace(1, largest, 1 + _COUNTS_PER_BAND * int(largest).bit_length()).round()).astype(int)
    return np.union1d(sizes, space.n_samples - sizes) if space.mirrored else sizes


def _anchored_means(objective: Objective) -> Floats:
    """Sum the genes, weighted by the square of how high they are in an anchor array, and then how low."""
    rows = objective.rows
    n_arrays = rows.shape[1]
    anchors: Ints = np.arange(n_arrays)
    if n_arrays > tuning.MOST_ANCHORS:
        tails = sum(_sums_of_fourth_powers(rows[part]) for part in row_blocks(rows, _CELLS_PER_PASS))
        anchors = _largest(np.asarray(tails), tuning.MOST_ANCHORS)
    sums = np.zeros((2 * len(anchors), n_arrays), np.float32)
    of_high, of_low = np.split(sums, 2)
    for start in range(0, len(rows), _GENES_PER_PRODUCT):
        block = rows[start : start + _GENES_PER_PRODUCT]
        values = block.take(anchors, axis=1)
        for sums_of_side, limits in ((of_high, (0, np.inf)), (of_low, (-np.inf, 0))):
            weights = values.clip(*limits)
            sums_of_side += np.square(weights, out=weights).T @ block

    # An anchor's own sum is large by selection. The array that goes with it most stands in for it.
    own = np.arange(len(sums)), np.tile(anchors, 2)
    sums[own] = 0
    if objective.space.genes_centred:
        sums -= sums.sum(1, keepdims=True) / (n_arrays - 1)
        sums[own] = 0
    sums[own] = np.concatenate([of_high.max(1), of_low.min(1)])
    if objective.space.genes_centred:
        sums -= sums.mean(1, keepdims=True)
    return sums


def _sums_of_fourth_powers(rows: Floats) -> Floats:
    powers = np.square(rows)
    return np.ones(len(rows), np.float32) @ np.square(powers, out=powers)


def _own_patterns(
    space: PatternSpace, rows: Floats, grouped: bool, allowed: Mask | bool = True
) -> tuple[Patterns, Floats]:
    """Fit to each row a pattern with an `allowed` count of samples, and give the row's projection on it."""
    heights, profiles = _own_heights(space, rows, grouped)
    projections = np.where(allowed, space.leading_projections(heights, profiles), -np.inf)
    samples = space.best_leading(heights, profiles, projections).samples
    courses = rows.reshape(len(rows), space.n_samples, space.n_times)
    return Patterns(samples, space.fit_profiles(courses, samples)), projections.max(1)


def _own_heights(space: PatternSpace, rows: Floats, grouped: bool) -> tuple[Floats, Floats]:
    """Measure each row's samples along the time course of its most extreme one, and give that profile too."""
    courses = rows.reshape(len(rows), space.n_samples, space.n_times)
    if space.mirrored and space.n_times == 1:
        profiles = np.ones((len(rows), 1), np.float32)
    else:
        most_extreme = np.einsum("rst,rst->rs", courses, courses).argmax(1)
        profiles = unit_rows(courses[np.arange(len(rows)), most_extreme])
    return space.heights(courses, profiles, grouped=grouped), profiles


def _largest(values: Floats, count: int) -> Ints:
    """Find the positions of the `count` largest values, largest first, and the earlier first among equals."""
    rank = max(len(values) - count, 0)
    large = np.flatnonzero(values >= np.partition(values, rank)[rank])
    return large[np.argsort(-values[large], kind="stable")[:count]]
