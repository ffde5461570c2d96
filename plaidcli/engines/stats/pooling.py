"""The effect of a trait in one cohort, and the pooling of several with random effects (DerSimonian and Laird 1986)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from plaidcli.engines.stats.association import Groups, Values, cox_terms
from plaidcli.engines.stats.cox import fit_cox
from plaidcli.engines.stats.nuisance import ROUNDING, Nuisance, ranks_of, unit_length
from plaidcli.engines.stats.signatures import standardised
from plaidcli.engines.stats.survival import Survival
from plaidcli.matrix import Floats

#: The variance of Fisher's z is this much larger for ranks than for normal values (Fieller et al. 1957).
_OF_RANKS = 1.06
_LARGEST_CORRELATION = 0.999
_FEWEST_DF = 4


@dataclass(frozen=True)
class Effects:
    """Each array is levels x scores, with one row for a trait that has no levels, and NaN for no estimate."""

    #: A level's lead over the others in standard deviations, Fisher's z of the ranks, or a log hazard ratio.
    effects: Floats
    variances: Floats
    #: The share of each score's variance. NaN for survival.
    explained: Floats


@dataclass(frozen=True)
class Pooled:
    """The mean effect over cohorts, and how much their true effects differ."""

    effect: float
    standard_error: float
    p_value: float
    #: The variance of the true effects, and the share of the estimates' scatter that is not chance.
    tau2: float
    i2: float
    #: Of Cochran's Q.
    p_heterogeneity: float


def pool(effects: Floats, variances: Floats) -> Pooled:
    """Pool two or more estimates."""
    df, fixed = len(effects) - 1, 1 / variances
    q = float(fixed @ np.square(effects - np.average(effects, weights=fixed)))
    tau2 = float(max(q - df, 0) / (fixed.sum() - fixed @ fixed / fixed.sum()))
    weights = 1 / (variances + tau2)
    effect, error = float(np.average(effects, weights=weights)), float(weights.sum() ** -0.5)
    return Pooled(effect, error, float(2 * ndtr(-abs(effect) / error)), tau2, 1 - df / max(q, df), float(chdtrc(df, q)))


def effects_of(scores: Floats, values: Values, nuisance: Nuisance) -> Effects:
    """Estimate how each score (a row) goes with a trait, beyond the nuisance."""
    scores = standardised(scores)
    if isinstance(values, Survival):
        return _hazards(scores, values, nuisance)
    if nuisance.df_left <= _FEWEST_DF:
        return Effects(*np.full((3, len(values.levels) if isinstance(values, Groups) else 1, len(scores)), np.nan))
    if isinstance(values, Groups):
        return _leads(nuisance.removed_from(scores), nuisance.removed_from(values.indicators), nuisance.df_left - 1)
    ranks, trait = (unit_length(nuisance.removed_from(ranks_of(rows))) for rows in (scores, values[None]))
    correlations = np.clip(trait @ ranks.T, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    variances = np.full_like(correlations, _OF_RANKS / (nuisance.df_left - 2))
    return Effects(np.arctanh(correlations), variances, np.square(correlations))


def _hazards(scores: Floats, survival: Survival, nuisance: Nuisance) -> Effects:
    terms = cox_terms(nuisance)
    fits = [fit_cox(survival, np.vstack([score, terms])) for score in scores]
    effects = np.array([[fit.coefficients[0] for fit in fits]])
    errors = np.array([[fit.standard_errors[0] for fit in fits]])
    return Effects(effects, np.square(errors), np.full_like(effects, np.nan))


def _leads(scores: Floats, levels: Floats, df: int) -> Effects:
    """Regress each score on each level.

    The variance is the usual one or the sandwich, whichever is larger, as a level may scatter more than the others. It
    is widened to that of Student's t, since pooling takes it as known.
    """
    sizes = np.vecdot(levels, levels)[:, None]
    sizes[sizes < ROUNDING] = np.nan
    leads, totals = levels @ scores.T / sizes, np.maximum(np.vecdot(scores, scores), ROUNDING)
    explained = np.square(leads) * sizes / totals
    usual = (1 - explained) * totals / sizes / df
    scatter = levels**2 @ scores.T**2 - 2 * leads * (levels**3 @ scores.T) + leads**2 * (levels**4).sum(axis=1)[:, None]
    variances = np.maximum(usual, scatter / np.square(sizes)) * df / (df - 2)
    return Effects(leads, np.maximum(variances, ROUNDING), explained)
