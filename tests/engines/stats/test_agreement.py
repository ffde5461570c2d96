from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plaidcli.engines.stats.agreement import consensus, jaccard_matrix, recovery, relevance

positions = st.sets(st.integers(0, 6), min_size=1).map(lambda members: np.array(sorted(members)))
blocks = st.lists(st.tuples(positions, positions), min_size=1, max_size=4)


def jaccard(first, second):
    one, other = set(product(*first)), set(product(*second))
    return len(one & other) / len(one | other)


@given(blocks, blocks)
def test_measures_equal_those_counted_cell_by_cell(found, truth):
    counted = np.array([[jaccard(one, other) for other in truth] for one in found])
    fewer, more = sorted([found, truth], key=len)
    best = max(sum(map(jaccard, fewer, matched)) for matched in permutations(more, len(fewer)))
    assert jaccard_matrix(found, truth) == pytest.approx(counted)
    assert consensus(found, truth) == pytest.approx(best / len(more))
    assert recovery(found, truth) == pytest.approx(counted.max(axis=0).mean())
    assert relevance(found, truth) == pytest.approx(counted.max(axis=1).mean())


@pytest.mark.parametrize("measure", [consensus, recovery, relevance])
def test_nothing_agrees_only_with_nothing(measure):
    block = np.arange(3), np.arange(2)
    assert (measure([], []), measure([block], []), measure([], [block])) == (1, 0, 0)
