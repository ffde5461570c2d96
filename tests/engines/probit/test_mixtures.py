from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from plaidcli.engines.probit import em, gaussians, starts
from plaidcli.engines.probit.candidates import Problem
from plaidcli.engines.probit.covariance import count_parameters
from plaidcli.engines.probit.em import Rivals, best_of_starts, expect, maximise, run_em
from plaidcli.engines.probit.gaussians import Cloud
from plaidcli.engines.probit.mixtures import cluster_by_mixture
from plaidcli.engines.probit.options import MODELS
from plaidcli.engines.probit.partitions import indicators
from plaidcli.engines.probit.transform import normalise
from plaidcli.runtime.run import Run

DATA = Path(__file__).parent / "data"
MCLUST = pd.read_csv(DATA / "mclust.tsv", sep="\t", index_col="model")
_table = pd.read_csv(DATA / "points.tsv", sep="\t")
POINTS, TRUTH = _table.iloc[:, 1:].to_numpy(), indicators(_table["cluster"].to_numpy() - 1)
CLOUD = Cloud.standardised(POINTS)


def converge(model, cloud=CLOUD):
    return run_em(cloud, model, maximise(cloud.passes(model), model, TRUTH, None), Rivals(), tolerance=1e-12)


def covariance_matrices(mixture):
    variances, axes = mixture.covariances.variances, mixture.covariances.axes
    axes = np.eye(variances.shape[1]) if axes is None else axes
    matrices = axes * variances[:, None, :] @ axes.mT
    return np.broadcast_to(matrices, (len(mixture.weights), *matrices.shape[1:]))


def search(points, counts, models=MODELS):
    return cluster_by_mixture(Problem(normalise(points, centre=False), points, counts, ""), models, Run())


@pytest.mark.parametrize("model", MODELS)
def test_em_from_the_truth_ends_where_mclust_does(model):
    fit, theirs = converge(model).fit, MCLUST.loc[model]
    assert count_parameters(model, 3, 3) == theirs["parameters"]
    assert fit.bic - 2 * fit.log_likelihood == pytest.approx(
        theirs.bic_from_truth - 2 * theirs.log_likelihood_from_truth
    )
    if model == "VVE":  # mclust stops short of the maximum, which the optimiser's test confirms
        assert fit.bic >= theirs.bic_from_truth
    else:
        assert fit.bic == pytest.approx(theirs.bic_from_truth, abs=1e-3)


@pytest.mark.parametrize(("model", "kind"), [("VII", "spherical"), ("VVI", "diag"), ("EEE", "tied"), ("VVV", "full")])
def test_em_agrees_with_scikit_learn(model, kind):
    ours, means = converge(model), TRUTH @ POINTS / TRUTH.sum(axis=1, keepdims=True)
    theirs = GaussianMixture(3, covariance_type=kind, means_init=means, reg_covar=0, tol=1e-13, random_state=0)
    theirs.set_params(max_iter=2000, weights_init=TRUTH.mean(axis=1)).fit(POINTS)
    assert ours.fit.bic == pytest.approx(-theirs.bic(POINTS))
    np.testing.assert_allclose(ours.responsibilities.T, theirs.predict_proba(POINTS), atol=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_m_step_reaches_the_maximum_that_an_optimiser_finds(model):
    members = [CLOUD.points[:, genes > 0] for genes in TRUTH]
    scatter, counts = np.array([np.cov(x, bias=True) * x.shape[1] for x in members]), TRUTH.sum(axis=1)

    def cost(covariances):
        traces = np.trace(np.linalg.solve(covariances, scatter), axis1=1, axis2=2)
        return counts @ np.linalg.slogdet(covariances)[1] + traces.sum()

    def equation_2(free):
        tied = {"I": lambda part: 0 * part, "E": lambda part: part[[0, 0, 0]], "V": lambda part: part}
        parts = np.split(free.reshape(3, 7), [1, 4], axis=1)
        volume, shape, angles = (tied[letter](part) for letter, part in zip(model, parts, strict=True))
        axes = expm(np.cross(np.eye(3), angles[:, None, :]))
        return axes * np.exp(volume + shape - shape.mean(axis=1, keepdims=True))[:, None, :] @ axes.mT

    mixture = None
    for _ in range(100):
        mixture = maximise(CLOUD.passes(model), model, TRUTH, mixture)
    guesses = np.random.default_rng(0).normal(0, 0.3, (2, 21))
    lowest = min(minimize(lambda free: cost(equation_2(free)), guess).fun for guess in guesses)
    assert cost(covariance_matrices(mixture)) == pytest.approx(lowest, abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_likelihood_is_equation_1_and_never_falls(model):
    passes, mixture, history = CLOUD.passes(model), None, []
    responsibilities = np.random.default_rng(1).dirichlet(np.ones(4), CLOUD.size).T
    for _ in range(40):
        mixture = maximise(passes, model, responsibilities, mixture)
        responsibilities, log_likelihood = expect(passes, mixture)
        history.append(log_likelihood)
    components = zip(mixture.weights, mixture.means, covariance_matrices(mixture), strict=True)
    density = sum(weight * multivariate_normal(mean, matrix).pdf(CLOUD.points.T) for weight, mean, matrix in components)
    assert log_likelihood == pytest.approx(np.log(density).sum())
    assert np.diff(history).min() > -1e-9


@pytest.mark.parametrize("model", ["VEE", "VVE", "EEV", "VVV"])
def test_features_too_large_to_store_give_the_same_fit(model, monkeypatch):
    stored = converge(model)
    monkeypatch.setattr(gaussians, "_FEATURE_BYTES", 0)
    np.testing.assert_allclose(
        converge(model, Cloud.standardised(POINTS)).responsibilities, stored.responsibilities, atol=1e-5
    )


def test_search_is_at_least_as_good_as_mclust_for_the_best_bic():
    found = search(POINTS, range(1, 6))
    assert found.best.bic == np.nanmax([score.bic for score in found.scores]) >= MCLUST["best_bic"].max() - 1e-3
    assert len(found.scores) == 5 * len(MODELS)


@pytest.mark.parametrize("model", ["VII", "EVI", "VVI", "VEV", "EVV", "VVV"])
def test_a_cluster_of_identical_points_collapses(model):
    points = POINTS.copy()
    points[TRUTH[2] > 0] = 30
    assert best_of_starts(Cloud.standardised(points), model, [TRUTH]) is None


def test_in_one_dimension_the_simplest_of_equal_models_wins():
    rng = np.random.default_rng(2)
    best = search(np.r_[rng.normal(0, 1, 200), rng.normal(9, 0.2, 200)][:, None], range(1, 5)).best
    assert (best.model, best.clusters) == ("VII", 2)


def test_split_and_merge_repairs_a_bad_start(monkeypatch):
    truth = np.repeat(np.arange(4), 50)
    points = np.random.default_rng(3).standard_normal((200, 2)) + np.array([[0, 0], [0, 8], [40, 0], [80, 0]])[truth]
    bad = np.r_[[0] * 100, [1] * 50, [2] * 25, [3] * 25]
    monkeypatch.setattr("plaidcli.engines.probit.mixtures.ward_partitions", lambda *_: {4: bad})
    assert adjusted_rand_score(truth, search(points, range(4, 5), ("EII",)).labels) == 1


def test_starts_from_a_sample_serve_all_genes(monkeypatch):
    monkeypatch.setattr(starts, "SAMPLE_GENES", 60)
    truth = np.arange(600) % 3
    points = np.random.default_rng(4).standard_normal((600, 2)) + 20 * truth[:, None]
    assert adjusted_rand_score(truth, search(points, range(1, 6), ("EII", "VVV")).labels) == 1


def test_a_cluster_that_the_sample_misses_is_fitted_on_all_genes():
    cloud = Cloud.standardised(POINTS, sample=np.arange(100))
    assert best_of_starts(cloud, "VVV", [TRUTH]).fit.bic == pytest.approx(MCLUST.bic_from_truth["VVV"], abs=0.1)


def test_a_fit_says_why_it_stopped(monkeypatch):
    start = [np.random.default_rng(5).dirichlet(np.ones(3), CLOUD.size).T * 0.5 + TRUTH * 0.5]
    assert best_of_starts(CLOUD, "VVV", start).fit.status == "converged"
    assert best_of_starts(CLOUD, "VVV", start, rival=1e6).fit.status == "abandoned"
    monkeypatch.setattr(em, "MAX_ITERATIONS", 1)
    assert best_of_starts(CLOUD, "VVV", start).fit.status == "unconverged"
