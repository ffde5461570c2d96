"""Pooling and the cohorts' own estimates, against statsmodels and scipy."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import norm, spearmanr
from statsmodels.stats.meta_analysis import combine_effects

from plaidcli.engines.stats.association import Groups
from plaidcli.engines.stats.nuisance import Nuisance
from plaidcli.engines.stats.pooling import effects_of, pool
from plaidcli.engines.stats.signatures import standardised
from plaidcli.engines.stats.survival import Survival


@pytest.mark.filterwarnings("ignore:invalid value")  # statsmodels lets the variance between cohorts be negative
@pytest.mark.parametrize("seed", range(12))
def test_pooling_is_that_of_statsmodels(seed):
    rng = np.random.default_rng(seed)
    variances = rng.uniform(0.01, 0.2, 2 + seed)
    effects = rng.normal(0.3, np.sqrt(variances + 0.3 * (seed % 2)))
    ours, theirs = pool(effects, variances), combine_effects(effects, variances, method_re="dl")
    is_random = theirs.tau2 > 0
    effect = theirs.mean_effect_re if is_random else theirs.mean_effect_fe
    error = theirs.sd_eff_w_re if is_random else theirs.sd_eff_w_fe
    assert (ours.effect, ours.standard_error) == pytest.approx((effect, error))
    assert (ours.tau2, ours.i2) == pytest.approx((max(theirs.tau2, 0), max(theirs.i2, 0)))
    assert ours.p_heterogeneity == pytest.approx(theirs.test_homogeneity().pvalue)
    assert ours.p_value == pytest.approx(2 * norm.sf(abs(effect) / error))


def test_the_estimates_of_one_cohort():
    rng, nothing = np.random.default_rng(0), Nuisance.none(80)
    scores, age = standardised(rng.normal(size=(1, 80))), rng.normal(size=80)
    with_age = Nuisance(nothing.blocks, age[None])

    assert np.tanh(effects_of(scores, age, nothing).effects.item()) == pytest.approx(spearmanr(scores[0], age)[0])

    survival = Survival(rng.exponential(size=80), rng.random(80) < 0.7)
    ours = effects_of(scores, survival, with_age)
    theirs = sm.PHReg(survival.time, np.c_[scores[0], age], survival.event).fit()
    assert (ours.effects.item(), ours.variances.item()) == pytest.approx((theirs.params[0], theirs.bse[0] ** 2), 1e-5)

    codes = rng.integers(3, size=80)
    ours = effects_of(scores, Groups(codes, np.array(list("abc"), object)), with_age)
    for level in range(3):
        model = sm.OLS(scores[0], np.c_[codes == level, age, np.ones(80)])
        variance = max(model.fit(cov_type=kind).bse[0] for kind in ("nonrobust", "HC0")) ** 2 * 77 / 75
        assert (ours.effects[level, 0], ours.variances[level, 0]) == pytest.approx((model.fit().params[0], variance))


@pytest.mark.parametrize("size", [12, 60])
def test_unrelated_groups_keep_the_level_with_skewed_scores(size):
    rng, levels = np.random.default_rng(0), np.array(["few", "many"], object)
    groups, nothing = Groups((np.arange(size) >= size // 4) * 1, levels), Nuisance.none(size)
    cohorts = [effects_of(rng.exponential(size=(1000, size)), groups, nothing) for _ in range(3)]
    effects, variances = np.array([(each.effects[0], each.variances[0]) for each in cohorts]).transpose(1, 2, 0)
    assert np.mean([pool(*each).p_value < 0.05 for each in zip(effects, variances, strict=True)]) < 0.06
