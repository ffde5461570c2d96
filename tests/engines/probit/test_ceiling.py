import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import multivariate_normal

from plaidcli.engines.probit import ceiling, starts
from plaidcli.engines.probit.candidates import RULED_OUT, Problem
from plaidcli.engines.probit.mixtures import cluster_by_mixture
from plaidcli.engines.probit.partitions import _pair_distances
from plaidcli.engines.probit.transform import normalise
from plaidcli.runtime.run import Run

LABELS = np.arange(400) % 2


def two_clusters(dimension, n_factors=0):
    """Round clusters, or with `n_factors` each stretched along as many directions of its own."""
    rng = np.random.default_rng(0)
    factors = 5 * rng.standard_normal((2, n_factors, dimension))
    stretches = np.einsum("gf,gfd->gd", rng.standard_normal((len(LABELS), n_factors)), factors[LABELS])
    return rng.standard_normal((len(LABELS), dimension)) + stretches + 20 * LABELS[:, None]


def search(points):
    problem = Problem(normalise(points, centre=False), points, range(2, 3), "")
    return cluster_by_mixture(problem, ("EII", "EEE", "VVV"), Run())


def test_ceilings_are_the_likelihoods_of_the_best_gaussians():
    points = two_clusters(4, n_factors=1)
    groups = [points[label::2] - points[label::2].mean(axis=0) for label in (0, 1)]
    pooled, *free = (
        multivariate_normal(cov=np.cov(rows.T, bias=True)).logpdf(rows).sum() for rows in [np.vstack(groups), *groups]
    )
    assert ceiling.log_likelihood_ceilings(points, LABELS) == pytest.approx((pooled, sum(free)))


def test_tilts_are_ruled_out_only_where_they_lose(monkeypatch):
    points = two_clusters(50)
    screened = search(points)
    assert [score.model for score in screened.scores if score.status == RULED_OUT] == ["EEE", "VVV"]
    assert search(two_clusters(50, n_factors=10)).best.model == "VVV"
    monkeypatch.setattr(ceiling, "FEWEST_DIMENSIONS", 51)
    assert search(points).best == screened.best


def test_distances_from_products_are_those_of_scipy():
    points = two_clusters(30)
    np.testing.assert_allclose(_pair_distances(points), pdist(points))


def test_the_sample_for_starts_takes_one_of_each_run_of_neighbours(monkeypatch):
    monkeypatch.setattr(starts, "SAMPLE_GENES", 40)
    rng = np.random.default_rng(0)
    places = rng.permutation(400)
    assert sorted(places[starts.sample_genes(places[:, None], 3, rng)] // 10) == list(range(40))
