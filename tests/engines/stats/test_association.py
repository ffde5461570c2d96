"""The tests of traits against plain enumeration, scipy and statsmodels, and on scores that are far from normal."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as models
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.stats.multitest import multipletests

from plaidcli.engines.stats.association import Groups, associate, q_values
from plaidcli.engines.stats.nuisance import Nuisance
from plaidcli.engines.stats.survival import Survival
from tests.engines.stats.naive import min_p


def groups(codes):
    return Groups(np.asarray(codes, int), np.arange(np.max(codes) + 1).astype(str).astype(object))


def judged(scores, values, nuisance=None, plain=None):
    versions = np.array([np.atleast_2d(each) for each in (scores, plain) if each is not None], float)
    return associate(versions, values, nuisance or Nuisance.none(versions.shape[2]), np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(4))
def test_a_small_study_gets_the_exact_p_value(seed):
    score = np.random.default_rng(seed).standard_t(2, 9) + (np.arange(9) < 4)
    splits = np.array([np.isin(range(9), chosen) for chosen in itertools.combinations(range(9), 4)]) - 4 / 9
    assert judged(score, groups(np.arange(9) < 4)).p_value[0] == pytest.approx(
        min_p(score, stats.rankdata(score), splits)
    )


def test_a_perfect_split_of_eight_samples_has_odds_of_1_in_35():
    found = judged(np.r_[0, 0.01, 0.02, 0.03, 9, 9.01, 9.02, 9.03], groups(np.arange(8) > 3))
    assert (found.p_value[0], found.least_p) == pytest.approx((1 / 35, 1 / 35))
    assert found.direction.apart[0] and found.direction.level[0] == 1


def test_groups_as_scipy_and_statsmodels_compare_them():
    codes = np.arange(90) % 3
    score = np.random.default_rng(0).standard_normal(90) - 0.8 * (codes == 1)
    found = judged(score, groups(codes))
    assert found.direction.effect[0] == pytest.approx(
        (score[codes == 1].mean() - score[codes != 1].mean()) / score.std()
    )
    assert found.explained[0] == pytest.approx(models.ols("y ~ C(g)", {"y": score, "g": codes}).fit().rsquared_adj)
    assert (found.test, found.direction.level[0], found.direction.extreme[0]) == ("anova", 1, True)


def test_beyond_the_reach_of_the_draws_it_is_kruskal_and_wallis():
    codes = np.arange(90) % 3
    score = np.random.default_rng(0).standard_normal(90) + 2 * codes
    expected = stats.kruskal(*(score[codes == k] for k in range(3))).pvalue
    assert judged(score, groups(codes)).p_value[0] == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("count", [12, 45])
def test_numbers_as_scipy_correlates_them(count):
    numbers, noise = np.random.default_rng(0).standard_normal((2, count)).round(1)
    score = noise - numbers / 3
    found, expected = judged(score, numbers), stats.spearmanr(score, numbers)
    assert found.direction.effect[0] == pytest.approx(expected.statistic)
    shuffled = np.random.default_rng(1).permuted(np.tile(stats.rankdata(numbers), (3000, 1)), axis=1)
    labellings = np.vstack([stats.rankdata(numbers), shuffled]) - (count + 1) / 2
    assert found.p_value[0] == pytest.approx(min_p(score, stats.rankdata(score), labellings), abs=0.04)


def test_blocks_and_covariates_as_statsmodels_allows_for_them():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"block": np.arange(90) // 15, "g": rng.permutation(90) % 3})
    data["x"] = rng.random(90) + data["g"] / 3
    data["y"] = rng.standard_normal(90) + data["block"] + 0.4 * data["g"] + 3 * data["x"]
    nuisance = Nuisance(data["block"].to_numpy(), data["x"].to_numpy()[None])
    with_trait, without = (models.ols(f"y ~ C(block) + x{terms}", data).fit() for terms in (" + C(g)", ""))
    found = judged(data["y"], groups(data["g"]), nuisance)
    assert found.explained[0] == pytest.approx(1 - with_trait.mse_resid / without.mse_resid)
    data["ranks"] = without.resid.groupby(data["block"]).rank()
    tests = [models.ols(f"{y} ~ C(block) + x + C(g)", data).fit().wald_test_terms(scalar=True) for y in ("y", "ranks")]
    better = min(test.table["pvalue"]["C(g)"] for test in tests)
    assert better - 0.03 < found.p_value[0] < 2 * better


def test_survival_as_statsmodels_fits_it():
    rng = np.random.default_rng(0)
    age = rng.standard_normal(120)
    score = stats.zscore(age + rng.standard_normal(120))
    survival = Survival(rng.exponential(np.exp(-0.3 * score - age)).round(1) + 0.1, rng.random(120) < 0.7)
    fit = PHReg(survival.time, np.column_stack([score, age]), survival.event).fit()
    found = judged(5 + 3 * score, survival, Nuisance(np.zeros(120, int), age[None]))
    assert found.direction.effect[0] == pytest.approx(fit.params[0], rel=1e-5)
    assert found.p_value[0] == pytest.approx(fit.pvalues[0], abs=0.05)


SHAPES = {
    "two values": lambda rng, shape: 9 * (rng.random(shape) < 0.15) + rng.normal(size=shape),
    "outliers": lambda rng, shape: rng.standard_cauchy(shape),
    "ties": lambda rng, shape: rng.random(shape) < 0.3,
}
TRAITS = {
    "rare levels": lambda rng: groups([0] * 2 + [1] * 3 + [2] * 35),
    "skewed numbers": lambda rng: rng.lognormal(0, 2, 40),
    "survival": lambda rng: Survival(rng.exponential(size=40), rng.random(40) < 0.3),
}


@pytest.mark.parametrize("trait", TRAITS)
@pytest.mark.parametrize("shape", SHAPES)
def test_unrelated_scores_of_any_shape_keep_the_level(shape, trait):
    rng = np.random.default_rng(0)
    nuisance = Nuisance(np.arange(40) % 2, rng.normal(size=(1, 40)))
    p_values = judged(SHAPES[shape](rng, (1500, 40)), TRAITS[trait](rng), nuisance).p_value
    assert 0.025 < np.mean(p_values <= 0.05) < 0.07 and np.mean(p_values <= 0.002) < 0.006


def test_longer_follow_up_in_a_subgroup_is_no_link_with_survival():
    rng, inside = np.random.default_rng(0), np.arange(100) < 20
    p_values = []
    for _ in range(150):
        death, last_seen = rng.exponential(size=100), np.where(inside, 5, 0.2)
        survival = Survival(np.minimum(death, last_seen), death < last_seen)
        p_values.append(judged(9 * inside + rng.normal(size=100), survival).p_value[0])
    assert np.mean(np.array(p_values) <= 0.05) < 0.09


def test_a_clean_knock_out_among_many_small_groups_is_found():
    genotype = np.arange(36) // 3
    found = judged(np.random.default_rng(0).standard_normal(36) - 20 * (genotype == 5), groups(genotype))
    assert found.p_value[0] < 0.004 and found.direction.level[0] == 5 and found.direction.effect[0] < 0


def test_an_outlier_does_not_hide_a_shift():
    inside = np.arange(60) < 8
    score = np.random.default_rng(0).standard_normal(60) + 2 * inside
    score[-1] = -200
    assert judged(score, groups(inside)).p_value[0] < 0.005


def test_one_extreme_sample_in_a_rare_level_is_no_finding():
    score = np.r_[100, np.random.default_rng(0).standard_normal(99)]
    assert judged(score, groups(np.arange(100) < 2)).p_value[0] > 0.01


@pytest.mark.parametrize("kind", ["groups", "numbers", "survival"])
def test_the_plain_mean_must_confirm_a_link_and_its_direction(kind):
    rng = np.random.default_rng(0)
    score, unrelated = rng.standard_normal((2, 80))
    values = {"groups": groups(score > 0), "numbers": score, "survival": Survival(np.exp(-score), np.ones(80, bool))}
    confirmed, unconfirmed, opposed = judged([score] * 3, values[kind], plain=[score, unrelated, -score]).p_value
    assert confirmed < 1e-6 and unconfirmed > 0.05 and opposed == 1


def test_a_constant_score_is_not_tested():
    assert np.isnan(judged(np.full(8, 0.1), groups(np.arange(8) % 2)).p_value[0])


def test_q_values_pass_over_the_tests_that_were_not_made():
    p_values = np.array([0.04, np.nan, 0.001, 0.9, 0.04])
    made = ~np.isnan(p_values)
    assert np.allclose(q_values(p_values)[made], multipletests(p_values[made], method="fdr_bh")[1])
    assert np.isnan(q_values(p_values)[1])
