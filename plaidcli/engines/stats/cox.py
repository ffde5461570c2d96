"""Cox's proportional hazards model, with Breslow's rule for tied times. Predictors are rows, and samples columns."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from plaidcli.engines.stats.survival import RiskSets, Survival
from plaidcli.matrix import Floats

_MOST_STEPS = 60
_MOST_HALVINGS = 30
#: Newton's method ends when its next step promises less than this gain in log likelihood.
_SETTLED = 1e-14
#: A standardised coefficient that would still move this far when the likelihood has settled is on its way to infinity.
_DRIFTING = 1e-3
#: Keeps the sum over a risk set above zero while a coefficient runs away.
_LEAST_LOG_HAZARD = -600.0


class CoxModel:
    """The partial likelihood and its derivatives at given coefficients."""

    def __init__(self, survival: Survival, predictors: Floats, coefficients: Floats) -> None:
        self.predictors, self.coefficients = predictors, coefficients
        self._risk = RiskSets(survival)
        linear = coefficients @ predictors
        linear = np.maximum(linear - linear.max(), _LEAST_LOG_HAZARD)
        self._hazards = np.exp(linear)
        self._totals = self._risk.totals(self._hazards)
        self._expected = self._hazards * self._risk.accumulated(self._risk.events / self._totals)
        self.log_likelihood = float(linear[survival.event].sum() - self._risk.events @ np.log(self._totals))
        #: Martingale residuals: the score of any predictor is its inner product with them.
        self.residuals = survival.event - self._expected
        self._means = self._risk_means(predictors)
        self.covariance = np.linalg.pinv(self._joint_information(predictors, self._means), hermitian=True)

    def newton_step(self) -> Floats:
        return self.covariance @ (self.predictors @ self.residuals)

    def information(self, candidates: Floats) -> Floats:
        """The variance of each candidate's score, were it added to the model: the denominator of its score test."""
        means = self._risk_means(candidates)
        alone = candidates**2 @ self._expected - means**2 @ self._risk.events
        joint = self._joint_information(candidates, means)
        return alone - ((joint @ self.covariance) * joint).sum(axis=1)

    def _risk_means(self, values: Floats) -> Floats:
        return self._risk.totals(values * self._hazards) / self._totals

    def _joint_information(self, values: Floats, means: Floats) -> Floats:
        return values @ (self.predictors * self._expected).T - means @ (self._means * self._risk.events).T


def maximise_likelihood(survival: Survival, predictors: Floats) -> CoxModel:
    """Newton's method with step halving. `predictors` must be centred and of similar scale. There may be none."""
    model = CoxModel(survival, predictors, np.zeros(len(predictors)))
    for _ in range(_MOST_STEPS):
        step = model.newton_step()
        if step @ (predictors @ model.residuals) < _SETTLED:
            break
        trials = (CoxModel(survival, predictors, model.coefficients + step / 2**n) for n in range(_MOST_HALVINGS))
        better = next((trial for trial in trials if trial.log_likelihood > model.log_likelihood), None)
        if better is None:
            break
        model = better
    return model


@dataclass(frozen=True)
class CoxFit:
    """Log hazard ratios with Wald tests. All are NaN for a predictor that has no finite estimate."""

    coefficients: Floats
    standard_errors: Floats
    p_values: Floats


def fit_cox(survival: Survival, predictors: Floats) -> CoxFit:
    spread = predictors.std(axis=1)
    spread[spread == 0] = 1
    standard = (predictors - predictors.mean(axis=1, keepdims=True)) / spread[:, None]
    model = maximise_likelihood(survival, standard)
    variances = model.covariance.diagonal()
    finite = (np.abs(model.newton_step()) < _DRIFTING) & (variances > 0) & (variances < 1 / _DRIFTING**2)
    coefficients = np.where(finite, model.coefficients, np.nan) / spread
    errors = np.sqrt(np.where(finite, variances, np.nan)) / spread
    return CoxFit(coefficients, errors, chdtrc(1, (coefficients / errors) ** 2))
