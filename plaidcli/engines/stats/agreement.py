"""How far two sets of biclusters agree. Each measure is 1 for identical sets, and 0 for sets that share no cell."""

from collections.abc import Sequence

import numpy as np

from plaidcli.matrix import Floats, Ints

#: The positions of a bicluster's genes, and of its samples.
Block = tuple[Ints, Ints]


def shared_members(first: Sequence[Ints], second: Sequence[Ints]) -> Floats:
    """How many positions each set of `first` (rows) has in common with each set of `second` (columns)."""
    sets = [*first, *second]
    member = np.zeros((len(sets), max((int(np.max(each)) + 1 for each in sets if len(each)), default=0)))
    for row, positions in zip(member, sets, strict=True):
        row[np.asarray(positions, dtype=np.intp)] = 1
    return member[: len(first)] @ member[len(first) :].T


def jaccard_matrix(first: Sequence[Block], second: Sequence[Block]) -> Floats:
    """Shared cells over the cells of either, for each block of `first` (rows) and of `second` (columns)."""
    genes, samples = (shared_members([b[axis] for b in first], [b[axis] for b in second]) for axis in (0, 1))
    shared = genes * samples
    either = _cells(first)[:, None] + _cells(second) - shared
    return shared / np.maximum(either, 1)


def consensus(first: Sequence[Block], second: Sequence[Block]) -> float:
    """The Jaccard indices of the best one-to-one matching, summed, over the larger count (Hochreiter et al. 2010)."""
    from scipy.optimize import linear_sum_assignment

    if not first and not second:
        return 1.0
    similarity = jaccard_matrix(first, second)
    return float(similarity[linear_sum_assignment(similarity, maximize=True)].sum() / max(similarity.shape))


def recovery(found: Sequence[Block], truth: Sequence[Block]) -> float:
    """How much of the truth was found: the mean, over true blocks, of the Jaccard index of the best match."""
    if not truth:
        return float(not found)
    return float(jaccard_matrix(found, truth).max(axis=0, initial=0).mean())


def relevance(found: Sequence[Block], truth: Sequence[Block]) -> float:
    """How much of what was found is true: the mean, over found blocks, of the Jaccard index of the best match."""
    return recovery(truth, found)


def _cells(blocks: Sequence[Block]) -> Floats:
    return np.array([len(genes) * len(samples) for genes, samples in blocks], dtype=float)
