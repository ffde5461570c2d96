import numpy as np
import pytest
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score, davies_bouldin_score

from plaidcli.engines.probit.partitions import cut_tree, davies_bouldin, grow_tree
from plaidcli.engines.probit.som import map_positions, train_map
from plaidcli.engines.probit.transform import normalise


def test_davies_bouldin_agrees_with_scikit_learn_also_with_an_unused_label():
    rng = np.random.default_rng(0)
    profiles, labels = normalise(rng.standard_normal((80, 5)), centre=True), rng.choice([0, 1, 3, 4], 80)
    assert davies_bouldin(profiles, labels) == pytest.approx(davies_bouldin_score(profiles, labels))
    assert np.isnan(davies_bouldin(profiles, np.full(80, 2)))


@pytest.mark.parametrize("clusters", [1, 2, 7, 60])
def test_cuts_agree_with_scikit_learn(clusters):
    points = np.random.default_rng(1).standard_normal((60, 3))
    theirs = AgglomerativeClustering(clusters, linkage="average").fit_predict(points)
    assert adjusted_rand_score(theirs, cut_tree(grow_tree(points, "average"), clusters)) == 1


def test_tied_heights_still_give_every_number_of_clusters():
    tree = grow_tree(np.eye(6), "average")
    assert [len(set(cut_tree(tree, clusters))) for clusters in range(1, 7)] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(("nodes", "grid"), [(1, [1, 1]), (3, [1, 3]), (4, [2, 2]), (12, [3, 4])])
def test_the_map_is_the_squarest_grid(nodes, grid):
    assert (map_positions(nodes).max(axis=0) + 1).tolist() == grid


@pytest.mark.parametrize("seed", range(5))
def test_a_map_keeps_the_order_of_its_data(seed):
    rng = np.random.default_rng(seed)
    labels, _, at_rest = train_map(np.linspace(0, 1, 300)[:, None], 5, rng)
    assert at_rest
    assert set(np.diff(labels)) in ({0, 1}, {0, -1})
