"""Where EM starts. A start is a matrix of responsibilities, components by genes."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from plaidcli.engines.probit.partitions import centres_of, cut_tree, grow_tree, nearest, scatter_about
from plaidcli.matrix import Floats, Ints, Mask

SAMPLE_GENES = 4000
#: Neighbours are found on this many leading eigensamples.
_STRATIFIED_AXES = 12
_SCATTERED_SHARE = 0.05
_MEMBER_SHARE = 0.01
_MERGES = 4


def sample_genes(points: Floats, clusters: int, rng: np.random.Generator) -> Ints:
    """Draw the genes that starts are worked out on: one from each run of neighbours in a k-d tree.

    Ward's tree is quadratic in its genes, and most starts are thrown away. Genes drawn without regard to their places
    have clumps of their own, and in few dimensions EM then needs many slow iterations on all genes to forget them.
    """
    from scipy.spatial import KDTree

    size = max(SAMPLE_GENES, clusters)
    if len(points) <= size:
        return np.arange(len(points))
    by_place = KDTree(points[:, :_STRATIFIED_AXES], leafsize=1).indices
    edges = np.arange(size + 1) * len(points) // size
    return np.sort(by_place[rng.integers(edges[:-1], edges[1:])])


def ward_partitions(points: Floats, sample: Ints, counts: range) -> dict[int, Ints]:
    """Ward's partition of the sample for each count. The other genes join the nearest branch."""
    sampled = points[sample]
    tree, partitions = grow_tree(sampled, "ward"), {}
    for clusters in counts:
        branches = cut_tree(tree, clusters)
        partitions[clusters] = nearest(points, centres_of(sampled, branches))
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
    """Say which genes lie beyond a component's centre along its longest axis."""
    centre = weights @ points / weights.sum()
    members = np.flatnonzero(weights >= _MEMBER_SHARE * weights.max())  # the others would hardly turn the axis
    axis = np.linalg.eigh(scatter_about(points, centre, members, weights))[1][:, -1]
    return points @ axis > centre @ axis


def merges(start: Floats) -> Iterator[Floats]:
    """Starts with one component fewer: the pairs that share most genes, each joined."""
    shared = start @ start.T
    lengths = np.sqrt(shared.diagonal())
    overlaps = shared / np.outer(lengths, lengths)
    pairs = np.column_stack(np.triu_indices(len(start), 1))
    for pair in islice(pairs[np.argsort(-overlaps[tuple(pairs.T)], kind="stable")], _MERGES):
        yield np.vstack([np.delete(start, pair, axis=0), start[pair].sum(axis=0)])
