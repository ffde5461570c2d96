"""The hypergeometric test for over-representation."""

from dataclasses import dataclass

import numpy as np

from plaidcli.matrix import Floats, Ints


@dataclass(frozen=True)
class Enrichment:
    """Each array is gene lists by gene sets."""

    fold: Floats
    p_value: Floats
    q_value: Floats


def over_representation(overlap: Ints, list_sizes: Ints, set_sizes: Ints, universe: int) -> Enrichment:
    """P(at least this overlap) for lists drawn at random from the universe, and Benjamini-Hochberg over all tests."""
    from scipy.stats import false_discovery_control, hypergeom

    # Most of the tests repeat another's counts, and the distribution function is slow.
    counts = np.stack(np.broadcast_arrays(overlap, set_sizes, list_sizes[:, None]), axis=-1)[overlap > 0]
    distinct, position = np.unique(counts, axis=0, return_inverse=True)
    p_value = np.ones(overlap.shape)
    tails = hypergeom.sf(distinct[:, 0] - 1, universe, distinct[:, 1], distinct[:, 2])
    p_value[overlap > 0] = tails.clip(0, 1)[position.ravel()]
    q_value = false_discovery_control(p_value.ravel()).reshape(p_value.shape)
    fold = overlap * universe / np.maximum(np.outer(list_sizes, set_sizes), 1)
    return Enrichment(fold, p_value, q_value)
