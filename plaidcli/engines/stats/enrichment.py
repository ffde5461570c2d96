"""The hypergeometric test for over-representation."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.stats.association import q_values
from plaidcli.matrix import Floats, Ints, Mask

#: Tests with a larger q-value than this are not made a second time.
_WORTH_MATCHING = 0.1


@dataclass(frozen=True)
class Enrichment:
    """Each array is gene lists by gene sets."""

    fold: Floats
    p_value: Floats
    q_value: Floats
    #: Against lists of similar genes. It is never below `q_value`.
    q_matched: Floats


def over_representation(
    overlap: Ints, list_sizes: Ints, set_sizes: Ints, universe: int, expected: Floats
) -> Enrichment:
    """Test for at least this overlap in lists drawn at random, with Benjamini and Hochberg's q-values over all tests.

    The second test draws from a universe so much smaller that it gives the `expected` overlap.
    """
    pairs = np.outer(list_sizes, set_sizes)
    p_value = _tails(overlap, list_sizes, set_sizes, np.array(universe), overlap > 0)
    q_value = _q_values(p_value)
    smaller = np.divide(pairs, expected, out=np.full(pairs.shape, float(universe)), where=expected > 0)
    smaller = smaller.clip(np.add.outer(list_sizes, set_sizes) - overlap, universe)
    p_matched = _tails(overlap, list_sizes, set_sizes, smaller.round().astype(int), q_value < _WORTH_MATCHING)
    p_matched = np.where(q_value < _WORTH_MATCHING, p_matched, p_value)
    return Enrichment(overlap * universe / np.maximum(pairs, 1), p_value, q_value, _q_values(p_matched))


def _tails(overlap: Ints, list_sizes: Ints, set_sizes: Ints, universes: Ints, wanted: Mask) -> Floats:
    """Give the hypergeometric p-values that are `wanted`, and 1 elsewhere."""
    from scipy.stats import hypergeom

    # Most of the tests repeat another's counts, and the distribution function is slow.
    counts = np.stack(np.broadcast_arrays(overlap - 1, universes, set_sizes, list_sizes[:, None]), axis=-1)[wanted]
    distinct, position = np.unique(counts, axis=0, return_inverse=True)
    p_value = np.ones(overlap.shape)
    p_value[wanted] = hypergeom.sf(*distinct.T).clip(0, 1)[position.ravel()]
    return p_value


def _q_values(p_values: Floats) -> Floats:
    return q_values(p_values.ravel()).reshape(p_values.shape)
