"""A batch self-organising map (Kohonen), with one node for each cluster."""

from math import isqrt

import numpy as np

from plaidcli.engines.probit.partitions import indicators, nearest
from plaidcli.matrix import Floats, Ints

_ORDERING_STEPS = 30
_LAST_RADIUS = 0.3
MAX_TUNING_STEPS = 1000


def map_positions(nodes: int) -> Ints:
    """Each node's row and column, from 0, on the squarest grid: 1 x 3 for three nodes, 3 x 4 for twelve."""
    rows = max(divisor for divisor in range(1, isqrt(nodes) + 1) if nodes % divisor == 0)
    return np.column_stack(np.divmod(np.arange(nodes), nodes // rows))


def train_map(points: Floats, nodes: int, rng: np.random.Generator) -> tuple[Ints, float, bool]:
    """Each gene's node, the sum of squared distances to the nodes, and whether the map came to rest.

    A shrinking Gaussian neighbourhood orders the map. Then each node is tuned to its own genes alone.
    """
    positions = map_positions(nodes)
    squared_steps = ((positions[:, None] - positions) ** 2).sum(axis=2)
    centres = points[rng.choice(len(points), nodes, replace=False)]
    labels = nearest(points, centres)
    for radius in np.geomspace(max(positions.max() / 2, _LAST_RADIUS), _LAST_RADIUS, _ORDERING_STEPS):
        labels = _move_nodes(points, centres, labels, np.exp(-squared_steps / (2 * radius**2)))
    for _ in range(MAX_TUNING_STEPS):
        labels, before = _move_nodes(points, centres, labels, np.eye(nodes)), labels
        if at_rest := np.array_equal(labels, before):
            break
    return labels, float(((points - centres[labels]) ** 2).sum()), at_rest


def _move_nodes(points: Floats, centres: Floats, labels: Ints, neighbourhood: Floats) -> Ints:
    """Moves `centres` in place, and gives the new labels. A node that no gene pulls stays where it is."""
    members = indicators(labels)
    pulls = neighbourhood[:, : len(members)]
    weights = (pulls @ members.sum(axis=1))[:, None]
    np.divide(pulls @ (members @ points), weights, out=centres, where=weights > 0)
    return nearest(points, centres)
