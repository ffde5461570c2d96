import numpy as np
import pytest

from plaidcli.engines.consensus.matching import Lists, grouped, similarities


def test_similarity_is_the_cosine_on_the_genes_that_both_measured():
    rng = np.random.default_rng(0)
    measured = rng.random((2, 500)) < 0.7
    weights = rng.normal(1, 0.5, (2, 500)) * (np.arange(500) < 60) * measured
    lists = Lists(weights, np.arange(2), measured)
    first, second = weights[:, measured.all(axis=0)]
    assert similarities(lists, lists)[0, 1] == pytest.approx(
        first @ second / np.sqrt(first @ first * (second @ second))
    )


def test_lists_that_share_genes_by_chance_are_not_alike():
    rng = np.random.default_rng(0)
    n_alike = 0
    for _ in range(100):
        first, second = (Lists.complete((rng.random((20, 100)) < 0.1) * 1.0) for _ in range(2))
        n_alike += similarities(first, second).any()
    assert n_alike <= 5


def test_a_list_that_points_the_other_way_joins_with_its_sign():
    weights = np.zeros((4, 300))
    weights[:3, :20], weights[3, 100:120] = np.array([[1], [-2], [3]]), 1
    groups = sorted(grouped(Lists.complete(weights)).tolist(), key=np.count_nonzero)
    assert np.abs(groups[0]).tolist() == [0, 0, 0, 1] and groups[1] in ([1, -1, 1, 0], [-1, 1, -1, 0])
