"""Against statsmodels, on times with many ties."""

import numpy as np
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from plaidcli.engines.shaving.outcome import SurvivalOutcome
from plaidcli.engines.stats.cox import fit_cox
from plaidcli.engines.stats.survival import Survival, kaplan_meier, log_rank
from tests.engines.shaving.direct import centred
from tests.engines.shaving.studies import survival_times


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    predictors = rng.standard_normal((3, 80)) * [[1], [30], [0.1]] + [[0], [60], [0]]
    return Survival(*survival_times(rng, predictors[0])), predictors


def test_kaplan_meier_and_its_interval(study):
    survival, _ = study
    ours, theirs = kaplan_meier(survival), SurvfuncRight(survival.time, survival.event)
    steps = ours.events > 0
    assert ours.time[steps] == pytest.approx(theirs.surv_times)
    assert ours.at_risk[steps] == pytest.approx(theirs.n_risk)
    assert ours.survival[steps] == pytest.approx(theirs.surv_prob)
    assert ours.censored.sum() == (~survival.event).sum()
    curve, error = theirs.surv_prob[:-1], theirs.surv_prob_se[:-1]
    reach = 1.959964 * error / (curve * np.log(curve))
    assert ours.lower[steps][:-1] == pytest.approx(curve ** np.exp(-reach), rel=1e-5)
    assert ours.upper[steps][:-1] == pytest.approx(curve ** np.exp(reach), rel=1e-5)


def test_a_curve_at_one_or_zero_has_no_interval():
    curve = kaplan_meier(Survival(np.array([1.0, 2, 3]), np.array([False, True, True])))
    assert curve.survival.tolist() == [1, 0.5, 0]
    assert np.isnan(curve.lower).tolist() == [True, False, True]


def test_log_rank(study):
    survival, predictors = study
    test = log_rank(survival, predictors[0] > 0)
    assert (test.chi2, test.p_value) == pytest.approx(survdiff(survival.time, survival.event, predictors[0] > 0))


def test_cox_fit(study):
    survival, predictors = study
    ours, theirs = fit_cox(survival, predictors), PHReg(survival.time, predictors.T, survival.event).fit()
    assert ours.coefficients == pytest.approx(theirs.params, rel=1e-5)
    assert ours.standard_errors == pytest.approx(theirs.bse, rel=1e-5)
    assert ours.p_values == pytest.approx(theirs.pvalues, rel=1e-4)


@pytest.mark.parametrize("n_covariates", [0, 2])
def test_the_score_test_allows_for_covariates(study, n_covariates):
    survival, predictors = study
    covariates, gene = predictors[:n_covariates], predictors[2] + 0.1 * predictors[0]
    null = PHReg(survival.time, covariates.T, survival.event).fit().params if n_covariates else []
    model, at = PHReg(survival.time, np.vstack([covariates, gene]).T, survival.event), np.append(null, 0)
    expected = model.score(at) @ np.linalg.solve(-model.hessian(at), model.score(at))
    assert SurvivalOutcome(survival, covariates).chi2(centred(gene[None])) == pytest.approx([expected], rel=1e-5)


def test_a_group_without_events_has_no_estimate_and_spoils_no_other(study):
    survival, predictors = study
    spared = ~survival.event & (np.arange(80) < 40)
    fit = fit_cox(survival, np.array([spared, predictors[0]]))
    rest = PHReg(survival.time[~spared], predictors[0, ~spared], survival.event[~spared]).fit()
    assert np.isnan(fit.coefficients[0])
    assert fit.coefficients[1] == pytest.approx(rest.params[0], rel=1e-5)


@pytest.mark.parametrize("n_samples", [5, 30, 400])
def test_a_predictor_that_gives_the_order_of_events_has_no_estimate(n_samples):
    time = np.random.default_rng(1).exponential(size=n_samples)
    assert np.isnan(fit_cox(Survival(time, np.ones(n_samples, bool)), time[None]).coefficients).all()
