"""Simulated single cells, and how well activities recover their types."""

import numpy as np
import pandas as pd


def simulated_cells(rng, n_cells=400, n_genes=800, n_types=4, reads=1500, share_raised=0.05, active=True):
    """Give counts as genes x cells, each cell's type, and how far it has an activity that cuts across the types.

    Depths vary about twofold either way. Without `share_raised`, that is all that the cells differ in.
    """
    usual = rng.lognormal(0, 1.2, n_genes)
    raised = rng.random((n_types + 1, n_genes)) < share_raised
    profiles = usual * np.where(raised, rng.uniform(3, 12, raised.shape), 1)
    profiles /= profiles.sum(axis=1, keepdims=True)
    types = rng.integers(n_types, size=n_cells)
    activity = active * (rng.random(n_cells) < 0.25) * rng.uniform(0.3, 0.7, n_cells)
    means = profiles[types].T * (1 - activity) + np.outer(profiles[-1], activity)
    means *= reads * rng.lognormal(0, 0.6, n_cells)
    counts = pd.DataFrame(rng.negative_binomial(5, 5 / (5 + means)))
    return counts.add_prefix("c").rename(index="g{}".format), types, activity


def type_recovery(activities, types, fewest=9):
    """For each type with enough cells: the best Jaccard index of any run of cells from either end of any activity."""
    types, best = np.asarray(types), []
    orders = np.argsort(np.vstack([activities, -activities]), axis=1)
    for name, count in zip(*np.unique(types, return_counts=True), strict=True):
        if count >= fewest:
            shared = (types == name)[orders].cumsum(axis=1)
            best.append((shared / (np.arange(1, len(types) + 1) + count - shared)).max())
    return np.array(best)
