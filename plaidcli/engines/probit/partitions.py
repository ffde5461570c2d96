"""Partitions of genes: their centres, their quality, and cutting them from a tree. Labels count from 0."""

from collections.abc import Sequence

import numpy as np

from plaidcli.matrix import Floats, Ints

#: Genes whose mean correlation with their mean profile is below this may share no pattern.
WEAK_CORRELATION = 0.5
#: Beyond this many dimensions, distances come much faster from matrix products than from differences.
_FEW_DIMENSIONS = 24
#: So many genes at a time go into a scatter matrix, and have their distances taken.
_SCATTER_GENES, _TREE_GENES = 2000, 128


def indicators(labels: Ints) -> Floats:
    """Clusters by genes: 1 where the gene is a member."""
    return (labels == np.arange(labels.max() + 1)[:, None]).astype(float)


def centres_of(points: Floats, labels: Ints) -> Floats:
    """Each cluster's mean, and 0 for a label that no gene has."""
    members = indicators(labels)
    return members @ points / np.maximum(members.sum(axis=1, keepdims=True), 1)


def scatter_about(points: Floats, centre: Floats, members: Ints, weights: Floats) -> Floats:
    """Sum the outer products of the members' deviations from `centre`. `weights` has one for each row of `points`."""
    scatter = np.zeros((len(centre), len(centre)))
    for start in range(0, len(members), _SCATTER_GENES):
        genes = members[start : start + _SCATTER_GENES]
        deviations = points[genes]
        deviations -= centre
        deviations *= np.sqrt(weights[genes, None])
        scatter += deviations.T @ deviations
    return scatter


def nearest(points: Floats, centres: Floats) -> Ints:
    return (points @ centres.T - 0.5 * np.vecdot(centres, centres)).argmax(axis=1)


def grow_tree(points: Floats, method: str) -> Floats:
    """SciPy's linkage matrix on Euclidean distances, with ranks for heights so that no tie can spoil a cut."""
    from scipy.cluster.hierarchy import linkage

    tree = linkage(points if points.shape[1] <= _FEW_DIMENSIONS else _pair_distances(points), method)
    tree[:, 2] = np.arange(1, len(tree) + 1)
    return tree


def _pair_distances(points: Floats) -> Floats:
    """Give the distance of each pair of rows, in the order of SciPy's `pdist`."""
    n_points = len(points)
    squares = np.vecdot(points, points)
    distances, filled = np.empty(n_points * (n_points - 1) // 2), 0
    for start in range(0, n_points, _TREE_GENES):
        rows, later = slice(start, start + _TREE_GENES), slice(start, None)
        block = _distances(squares[rows, None], points[rows] @ points[later].T, squares[later])
        for position, row in enumerate(block, 1):
            beyond = row[position:]
            distances[filled : filled + len(beyond)] = beyond
            filled += len(beyond)
    return distances


def cut_tree(tree: Floats, clusters: int) -> Ints:
    from scipy.cluster.hierarchy import fcluster

    return fcluster(tree, len(tree) + 1.5 - clusters, "distance") - 1


def davies_bouldin(profiles: Floats, labels: Ints) -> float:
    """The DB index of Liang 2007, section 4, for profiles of unit length. NaN for a single cluster."""
    sizes = np.bincount(labels)
    used = sizes > 0
    if used.sum() < 2:
        return np.nan
    centres = centres_of(profiles, labels)
    products = centres @ centres.T
    lengths = products.diagonal()
    to_centre = _distances(1, (centres @ profiles.T)[labels, np.arange(len(labels))], lengths[labels])
    spreads = np.bincount(labels, to_centre)[used] / sizes[used]
    separations = _distances(lengths[:, None], products, lengths)[np.ix_(used, used)]
    np.fill_diagonal(separations, np.inf)
    return float(((spreads[:, None] + spreads) / separations).max(axis=1).mean())


def _distances(first_squares: Floats | int, products: Floats, second_squares: Floats) -> Floats:
    """|a - b| from a.a, a.b and b.b. Never 0, which is beyond this formula's precision."""
    return np.sqrt(np.maximum(first_squares - 2 * products + second_squares, np.finfo(float).eps ** 2))


def lowest_db_index(indices: Sequence[float]) -> int:
    """Its position, the first of equals. A single cluster has no index, and wins only where nothing else is offered."""
    return int(np.nan_to_num(indices, nan=np.inf).argmin())
