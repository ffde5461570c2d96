"""Tests of significance on arrays that differ in their noise."""

import numpy as np
import pytest

from plaidcli.engines.shaving.exchangeable import batches_of, neighbourhoods
from plaidcli.engines.shaving.genes import orthonormal
from plaidcli.engines.shaving.null import GeneShuffle
from plaidcli.engines.shaving.outcome import LinearOutcome, SurvivalOutcome
from plaidcli.engines.shaving.search import Problem
from plaidcli.engines.shaving.spreads import variances_before_projection
from plaidcli.engines.stats.exchange import members_of
from plaidcli.engines.stats.survival import Survival
from tests.engines.adjusted_cases import DESIGNS, adjusted
from tests.engines.shaving.noises import NOISES, confounded_study
from tests.engines.shaving.studies import shaved, survival_times

QUICK = {"clusters": 1, "fraction": 0.5}


def uneven(rng, n_genes, n_samples):
    return rng.standard_normal((n_genes, n_samples)) * np.geomspace(0.5, 2, n_samples)


def test_variances_before_a_projection_are_recovered():
    rng = np.random.default_rng(0)
    variances, lost = np.geomspace(0.5, 3, 20), orthonormal(rng.standard_normal((3, 20)), np.empty((0, 20)))
    projection = np.eye(20) - lost.T @ lost
    seen = np.diag(projection * variances @ projection)
    assert variances_before_projection(seen, lost) == pytest.approx(variances, rel=1e-3)


@pytest.mark.parametrize("earlier_clusters", [0, 1])
def test_a_shuffle_has_the_covariance_of_uneven_noise_and_other_values(earlier_clusters):
    rng = np.random.default_rng(0)
    search = Problem(uneven(rng, 8000, 16), 1, None).first_search([], 0)
    search = search.beyond(search.genes.values[0]) if earlier_clusters else search
    real, null = search.genes.values, GeneShuffle.of(search, keeps_spreads=True)(rng).values
    assert null.std(axis=0) / null.std() == pytest.approx(real.std(axis=0) / real.std(), rel=0.04)
    assert np.corrcoef(null.T) == pytest.approx(np.corrcoef(real.T), abs=0.07)
    assert abs(np.corrcoef(real.ravel(), null.ravel())[0, 1]) < 0.1


@pytest.mark.parametrize(("keeps_spreads", "ratio"), [(True, 2), (False, 1)])
def test_a_noisy_array_stays_noisy_in_adjusted_data_unless_the_papers_null_is_asked_for(keeps_spreads, ratio):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((2000, 24))
    values[:, -1] *= 2
    matrix = adjusted(rng, values, next(iter(DESIGNS.values())))
    search = Problem(matrix.values, 1, None, matrix.adjustment).first_search([], 0)
    spreads = GeneShuffle.of(search, keeps_spreads)(rng).values.std(axis=0)
    assert spreads[-1] / spreads[-2] == pytest.approx(ratio, rel=0.15)


def test_uneven_arrays_are_a_cluster_only_under_the_papers_null():
    values = uneven(np.random.default_rng(0), 400, 20)
    ours, papers = (shaved(values, **QUICK, gap_null=null)["clusters"].iloc[0] for null in ("spread", "paper"))
    assert ours["p_gap"] > 0.05 >= papers["p_gap"]
    assert ours["n_module"] == 0


def test_a_cluster_that_is_one_noisy_array_is_pointed_out():
    values = np.random.default_rng(0).standard_normal((200, 24))
    values[:, 7] *= 4
    assert any("variance ('7')" in warning for warning in shaved(values, **QUICK, size=20, permutations=0).warnings)


@pytest.mark.parametrize("covariate", ["batch", "age"])
def test_a_covariate_that_brings_both_noise_and_cases_is_no_association(covariate):
    rng = np.random.default_rng(0)
    values, sheet = confounded_study(rng, NOISES["Gaussian"](rng), covariate)
    cause = sheet["age"] if covariate == "age" else 2.0 * (sheet["batch"] == "b2")
    options = {"classes": "class", "covariates": covariate, "size": 20, "permutations": 0, "outcome_permutations": 39}
    columns = {name: sheet[name] for name in ("class", covariate)}
    assert shaved(values * np.exp(0.5 * cause), columns, **QUICK, **options)["clusters"]["p_best_size"].item() > 0.05


def test_samples_change_places_only_within_a_batch_and_with_their_neighbours_in_age():
    rng = np.random.default_rng(0)
    age, batches = rng.standard_normal(30), np.arange(30) % 2
    outcome = SurvivalOutcome(Survival(*survival_times(rng, age)), np.array([age, batches]))
    by_age = [np.flatnonzero(batches == batch)[np.argsort(age[batches == batch])] for batch in (0, 1)]
    expected = {frozenset(triple) for triple in np.reshape(by_age, (-1, 3))}
    assert set(map(frozenset, members_of(neighbourhoods(batches, outcome.expected())))) == expected


def test_levels_alone_are_not_split_and_a_factor_that_would_pin_the_samples_is_passed_over():
    sex, site = np.arange(24) % 2, np.arange(24) // 2
    outcome = LinearOutcome(np.random.default_rng(0).standard_normal((1, 24)), sex[None] * 1.0, np.zeros(24, int))
    assert batches_of([sex, site], 24, outcome).tolist() == sex.tolist()
    assert [len(group) for group in members_of(neighbourhoods(sex, outcome.expected()))] == [12, 12]


def test_genes_that_come_back_only_because_the_outcome_chose_them_are_not_stable():
    values = np.random.default_rng(0).standard_normal((400, 30))
    options = {"classes": "class", "supervision": 1, "size": 30, "permutations": 0, "outcome_permutations": 1}
    result = shaved(values, {"class": "ab" * 15}, **QUICK, **options, stability=16)
    share, cluster = result["cluster_genes"]["frequency"].mean(), result["clusters"].iloc[0]
    assert share > 0.4
    assert cluster["stability_baseline"] == pytest.approx(share, abs=0.1)
    assert cluster["stability"] < 0.15
