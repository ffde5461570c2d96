"""The survival tables of one cluster: in all samples (Figure 11b), and within strata (Figure 14, Tables 3 and 4)."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.shaving.covariates import level_terms
from plaidcli.engines.shaving.outcome import centred_basis
from plaidcli.engines.stats.cox import fit_cox
from plaidcli.engines.stats.survival import Z_95, Survival, kaplan_meier, log_rank, upper_half
from plaidcli.formats import Column
from plaidcli.matrix import Floats, Mask

Terms = Mapping[str, Floats]


def survival_tables(survival: Survival, covariates: Terms, scores: Floats, p_outcome: float) -> dict[str, pd.DataFrame]:
    """Describe the survival of the samples by one cluster's `scores`, beside its permutation p-value."""
    high = upper_half(scores)
    return {
        "kaplan_meier": _kaplan_meier(survival, high),
        "log_rank": _log_rank(survival, high).assign(p_outcome=p_outcome),
        "cox": _cox(survival, _predictors(scores), covariates, p_outcome),
    }


def strata_tables(
    survival: Survival, covariates: Terms, scores: Floats, strata: Column, p_outcome: float
) -> dict[str, pd.DataFrame]:
    """Describe survival within each stratum. The groups stay those of the median of all samples, as in the paper."""
    high = upper_half(scores)
    members = {level: strata.labels == level for level in strata.levels}
    describers = {"strata_kaplan_meier": _kaplan_meier, "strata_counts": _counts, "strata_log_rank": _log_rank}
    tables = {
        name: stacked("stratum", {level: describe(survival.take(own), high[own]) for level, own in members.items()})
        for name, describe in describers.items()
    }
    known = ~strata.unknown
    terms = _independent(_among({**level_terms(strata), **covariates}, known))
    return tables | {"strata_cox": _cox(survival.take(known), _among(_predictors(scores), known), terms, p_outcome)}


def stacked(column: str, parts: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Put the parts one below the other, with each one's key in a first `column`."""
    return pd.concat(parts, names=[column]).reset_index(column).reset_index(drop=True)


def _kaplan_meier(survival: Survival, high: Mask) -> pd.DataFrame:
    groups = {name: members for name, members in _groups(high).items() if members.any()}
    curves = {name: pd.DataFrame(asdict(kaplan_meier(survival.take(members)))) for name, members in groups.items()}
    return stacked("group", curves)


def _counts(survival: Survival, high: Mask) -> pd.DataFrame:
    return pd.DataFrame(
        {"group": name, "n_samples": members.sum(), "events": survival.event[members].sum()}
        for name, members in _groups(high).items()
    )


def _groups(high: Mask) -> dict[str, Mask]:
    return {"high": high, "low": ~high}


def _log_rank(survival: Survival, high: Mask) -> pd.DataFrame:
    test = log_rank(survival, high)
    return pd.DataFrame(
        {
            "n_high": [high.sum()],
            "n_low": (~high).sum(),
            "events_high": test.observed,
            "events_low": survival.event.sum() - test.observed,
            "expected_high": test.expected,
            "chi2": test.chi2,
            "p_train": test.p_value,
        }
    )


def _predictors(scores: Floats) -> Terms:
    """Give the mean gene in standard deviations, and its median split."""
    return {"score": scores / (scores.std() or 1), "group": upper_half(scores).astype(float)}


def _among(terms: Terms, samples: Mask) -> Terms:
    return {name: row[samples] for name, row in terms.items()}


def _independent(terms: Terms) -> Terms:
    """Drop the terms that follow from those before them, as a covariate may from the strata."""
    kept: dict[str, Floats] = {}
    for name, row in terms.items():
        if len(centred_basis(np.array([*kept.values(), row]))) > len(kept):
            kept[name] = row
    return kept


def _cox(survival: Survival, predictors: Terms, covariates: Terms, p_outcome: float) -> pd.DataFrame:
    """Fit one model for each of the `predictors`, with all the covariates. The cluster's rows get its `p_outcome`."""
    models = {
        model: _cox_estimates(survival, [model, *covariates], np.array([predictor, *covariates.values()]))
        for model, predictor in predictors.items()
    }
    table = stacked("model", models)
    return table.assign(p_outcome=np.where(table.groupby("model").cumcount() == 0, p_outcome, np.nan))


def _cox_estimates(survival: Survival, terms: list[str], predictors: Floats) -> pd.DataFrame:
    fit = fit_cox(survival, predictors)
    with np.errstate(over="ignore"):  # a covariate in tiny units has a huge hazard ratio per unit
        ratio, lower, upper = np.exp(fit.coefficients + np.outer([0, -Z_95, Z_95], fit.standard_errors))
    return pd.DataFrame(
        {
            "term": terms,
            "coefficient": fit.coefficients,
            "standard_error": fit.standard_errors,
            "hazard_ratio": ratio,
            "lower": lower,
            "upper": upper,
            "p_train": fit.p_values,
        }
    )
