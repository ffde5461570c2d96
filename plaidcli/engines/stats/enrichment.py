"""The hypergeometric test for over-representation."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from plaidcli.engines.stats.association import q_values
from plaidcli.matrix import Floats, Ints, Mask

#: Tests with a larger q-value than this are not made a second time.
_WORTH_MATCHING = 0.1
#: A term whose log lies this far below that of the sum changes nothing.
_NEGLIGIBLE = 40.0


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
    counts = np.broadcast_arrays(overlap, list_sizes[:, None], set_sizes, universes)
    p_value = np.ones(overlap.shape)
    p_value[wanted] = np.exp(log_tails(*(each[wanted] for each in counts)))
    return p_value


def log_tails(overlap: Ints, list_sizes: Ints, set_sizes: Ints, universes: Ints) -> Floats:
    """Give the log of the chance of at least each overlap. scipy.stats has this, but takes a second to import."""
    shared, n_listed, n_in_set = (np.array(each, float) for each in (overlap, list_sizes, set_sizes))
    n_outside = universes - n_in_set
    terms = _log_choices(n_in_set, shared) + _log_choices(n_outside, n_listed - shared)
    terms -= _log_choices(n_in_set + n_outside, n_listed)
    sums, most = terms.copy(), np.minimum(n_listed, n_in_set)
    going = np.flatnonzero(shared < most)
    while len(going):
        k, listed = shared[going], n_listed[going]
        terms[going] += np.log((n_in_set[going] - k) * (listed - k) / ((k + 1) * (n_outside[going] - listed + k + 1)))
        sums[going] = np.logaddexp(sums[going], terms[going])
        shared[going] += 1
        going = going[(k + 1 < most[going]) & (terms[going] > sums[going] - _NEGLIGIBLE)]
    return np.minimum(sums, 0)


def _log_choices(total: Floats, chosen: Floats) -> Floats:
    return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)


def _q_values(p_values: Floats) -> Floats:
    return q_values(p_values.ravel()).reshape(p_values.shape)
