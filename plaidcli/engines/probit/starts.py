"""Where EM starts. A start is a matrix of responsibilities, components by genes."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from plaidcli.engines.probit.partitions import centres_of, cut_tree, grow_tree, nearest
from plaidcli.matrix import Floats, Ints, Mask

_SAMPLE_GENES = 4000
_SCATTERED_SHARE = 0.05
_MEMBER_SHARE = 0.01
_MERGES = 4


def sample_genes(n_genes: int, clusters: int, rng: np.random.Generator) -> Ints:
    """The genes that starts are worked out on. A tree is quadratic in its genes, and most starts are thrown away."""
    return np.sort(rng.permutation(n_genes)[: max(_SAMPLE_GENES, clusters)])


def ward_partitions(points: Floats, sample: Ints, counts: range) -> dict[int, Ints]:
    """Ward's partition of the sample for each count. The other genes join the nearest branch."""
    tree, partitions = grow_tree(points[sample], "ward"), {}
    for clusters in counts:
        branches = cut_tree(tree, clusters)
        partitions[clusters] = nearest(points, centres_of(points[sample], branches))
        partitions[clusters][sample] = branches
    return partitions


def with_scattered(start: Floats) -> Floats:
    """One more component, as broad as the data. A tree deals scattered genes out among the other clusters."""
    return np.vstack([start * (1 - _SCATTERED_SHARE), np.full(start.shape[1], _SCATTERED_SHARE)])


def splits(points: Floats, start: Floats) -> Iterator[Floats]:
    """Starts with one more component: one for scattered genes, or any component cut across its longest axis."""
    yield with_scattered(start)
    for component, weights in enumerate(start):
        beyond = _far_side(points, weights)
        yield np.vstack([np.delete(start, component, axis=0), weights * beyond, weights * ~beyond])


def _far_side(points: Floats, weights: Floats) -> Mask:
    """Leaves the genes of little weight out of the axis, which saves most of the work."""
    members, centre = weights >= _MEMBER_SHARE * weights.max(), weights @ points / weights.sum()
    deviations = points[members] - centre
    axis = np.linalg.eigh(deviations.T * weights[members] @ deviations)[1][:, -1]
    return points @ axis > centre @ axis


def merges(start: Floats) -> Iterator[Floats]:
    """Starts with one component fewer: the pairs that share most genes, each joined."""
    shared = start @ start.T
    lengths = np.sqrt(shared.diagonal())
    overlaps = shared / np.outer(lengths, lengths)
    pairs = np.column_stack(np.triu_indices(len(start), 1))
    for pair in islice(pairs[np.argsort(-overlaps[tuple(pairs.T)], kind="stable")], _MERGES):
        yield np.vstack([np.delete(start, pair, axis=0), start[pair].sum(axis=0)])
