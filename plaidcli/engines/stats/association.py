"""Tests of scores against one trait: groups, numbers or survival.

Scores come as versions x scores x units. The first version is the score itself. Any other, such as the plain mean of
its genes, must confirm a link: it has to be significant too, and to point the same way.
"""

from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.stats.cox import fit_cox, maximise_likelihood
from plaidcli.engines.stats.exchange import Exchange, numbered
from plaidcli.engines.stats.nuisance import ROUNDING, Nuisance, basis_of, ranks_of, unit_length
from plaidcli.engines.stats.permutation import Contrast, p_values
from plaidcli.engines.stats.signatures import standardised
from plaidcli.engines.stats.survival import Survival
from plaidcli.matrix import Floats, Ints, Mask, Texts

#: In `Association.level`, for a trait that has no levels.
NO_LEVEL = -1


@dataclass(frozen=True)
class Groups:
    """The position of each unit's level among the `levels`."""

    codes: Ints
    levels: Texts
    #: Where some units are a mixture, as a whole subject can be: the share of each level (rows) in each unit.
    shares: Floats | None = None

    @property
    def indicators(self) -> Floats:
        """A row for each level, of 0 and 1 but for mixtures."""
        if self.shares is not None:
            return self.shares
        return (self.codes == np.arange(len(self.levels))[:, None]).astype(float)


Values = Groups | Floats | Survival


@dataclass(frozen=True)
class Direction:
    """Which way each score goes with a trait."""

    #: The level that differs the most clearly from the rest.
    level: Ints
    #: That level's lead in standard deviations of the score; a correlation; or a log hazard ratio per deviation.
    effect: Floats
    #: Whether a version points the other way.
    contradicted: Mask
    #: Whether the level has the highest or the lowest mean, in every version.
    extreme: Mask
    #: Whether all its units lie beyond all others of their blocks, or the numbers are in perfect order.
    apart: Mask


@dataclass(frozen=True)
class Association:
    """One test for each score."""

    test: str
    #: NaN for a score that leaves nothing to test, and 1 if the versions point different ways.
    p_value: Floats
    #: The smallest p-value that these labels allow.
    least_p: float
    #: The share of the score's variance that the trait explains, less what chance would give. NaN for survival.
    explained: Floats
    direction: Direction


@dataclass(frozen=True)
class _Views:
    """What the nuisance leaves of the scores, and the ranks of that. Both are versions x scores x units."""

    values: Floats
    ranks: Floats

    def leanings(self, rows: Floats) -> Floats:
        """Correlate with each centred row, on a third axis: the values or the ranks, whichever follow it better."""
        of_values, of_ranks = (unit_length(view) @ unit_length(rows).T for view in (self.values, self.ranks))
        return np.where(np.abs(of_values) >= np.abs(of_ranks), of_values, of_ranks)


def associate(scores: Floats, values: Values, nuisance: Nuisance, rng: np.random.Generator | None) -> Association:
    """Test each score against the trait, beyond the nuisance. Without `rng`, only describe it: p is then 1."""
    n_versions, n_scores, n_units = scores.shape
    scores = standardised(scores.reshape(-1, n_units)).reshape(scores.shape)
    residuals, contrast = nuisance.removed_from(scores), contrast_of(values, nuisance)
    views = _Views(residuals, nuisance.ranks(residuals))
    testable = (np.vecdot(residuals[0], residuals[0]) > ROUNDING * n_units) & contrast.is_testable
    if isinstance(values, Survival):
        test, direction = "cox", _hazards(scores[0], views, values, contrast)
    elif isinstance(values, Groups):
        test, direction = "anova", _leading_levels(views, values, nuisance)
    else:
        test, direction = "spearman", _correlations(views, contrast)
    p_value, explained = np.full((2, n_scores), np.nan)
    p_value[testable] = 1
    if rng is not None and testable.any():
        tested, ranks = (view[:, testable].reshape(-1, n_units) for view in (views.values, views.ranks))
        p_value[testable] = p_values(tested, ranks, contrast, rng).reshape(n_versions, -1).max(axis=0)
        if isinstance(values, Groups):
            p_value = np.minimum(p_value, _p_of_a_clean_split(direction.apart, values, contrast))
        p_value[testable & direction.contradicted] = 1
    if testable.any() and not isinstance(values, Survival):
        as_they_are = contrast if isinstance(values, Groups) else replace(contrast, rows=values[None])
        explained[testable] = _adjusted_r2(residuals[0, testable], as_they_are)
    return Association(test, p_value, contrast.least_p, explained, direction)


def labels_of(values: Values) -> Ints:
    """Give each unit a number that it shares with those of the same value."""
    if isinstance(values, Groups) and values.shares is not None:
        return np.unique(values.shares, axis=1, return_inverse=True)[1].ravel()
    if isinstance(values, Groups):
        return values.codes
    return values.labels if isinstance(values, Survival) else numbered(values)


def contrast_of(values: Values, nuisance: Nuisance) -> Contrast:
    """Turn a trait into rows: the indicators of groups, the ranks of numbers, or the deaths beyond those expected.

    The last are the martingale residuals of the Cox model with the known terms alone, which makes its score test.
    """
    if isinstance(values, Groups):
        labels = labels_of(values)
        return Contrast(values.indicators, labels, nuisance, Exchange(nuisance.blocks, labels).n_renamings())
    if isinstance(values, Survival):
        residuals = maximise_likelihood(values, cox_terms(nuisance)).residuals
        expected = values.event - residuals
        return Contrast(residuals[None], numbered(residuals), nuisance, n_alike=1, variances=expected)
    return Contrast(ranks_of(values[None]), numbered(values), nuisance, n_alike=2)


def q_values(p_values: Floats) -> Floats:
    """Adjust the p-values that are not NaN for their number (Benjamini and Hochberg 1995)."""
    adjusted, made = np.full(len(p_values), np.nan), np.flatnonzero(~np.isnan(p_values))
    largest_first = made[np.argsort(-p_values[made])]
    adjusted[largest_first] = np.minimum.accumulate(p_values[largest_first] * (len(made) / np.arange(len(made), 0, -1)))
    return adjusted


def _p_of_a_clean_split(apart: Mask, groups: Groups, contrast: Contrast) -> Floats:
    """Give the exact p-value of the ranks where two groups lie `apart` and no draws could resolve it, and else 1."""
    either_way = 2 / contrast.exchange.n_labellings
    is_plain = len(groups.levels) == 2 and groups.shares is None and not len(contrast.nuisance.basis)
    return np.where(apart & is_plain & (either_way < 1 / (contrast.most_draws + 1)), either_way, 1)


def _adjusted_r2(residuals: Floats, contrast: Contrast) -> Floats:
    df = contrast.nuisance.df_left
    share_left = 1 - np.square(residuals @ contrast.own_part.T).sum(axis=1) / np.vecdot(residuals, residuals)
    return np.clip(1 - share_left * df / max(df - len(contrast.own_part), 1), 0, 1)


def _leading_levels(views: _Views, groups: Groups, nuisance: Nuisance) -> Direction:
    """Name the level that stands out most clearly in the version that is least clear about it."""
    indicators, scores = groups.indicators, np.arange(views.values.shape[1])
    levels = nuisance.removed_from(indicators)
    totals = views.values @ levels.T
    leads = totals[0] / np.maximum(np.vecdot(levels, levels), ROUNDING)
    clarity = (np.sign(leads) * views.leanings(levels)).min(axis=0)
    # Each of two levels stands out as much as the other, so the higher one is named.
    level = (leads if len(levels) == 2 else clarity).argmax(axis=1)
    sign = np.sign(leads[scores, level])[:, None]
    return Direction(
        level=level,
        effect=leads[scores, level],
        contradicted=clarity[scores, level] < 0,
        extreme=((sign * totals / indicators.sum(axis=1)).argmax(axis=2) == level).all(axis=0),
        apart=_in_perfect_order(sign * views.ranks, indicators[level], nuisance),
    )


def _correlations(views: _Views, contrast: Contrast) -> Direction:
    """Give Spearman's correlation, within the blocks and beyond the known terms."""
    nuisance, count = contrast.nuisance, views.values.shape[1]
    trait = nuisance.removed_from(contrast.rows)
    effect = np.clip(unit_length(nuisance.removed_from(views.ranks[0])) @ unit_length(trait)[0], -1, 1)
    sign = np.sign(effect)[:, None]
    return Direction(
        level=np.full(count, NO_LEVEL),
        effect=effect,
        contradicted=(sign * views.leanings(trait) < 0).any(axis=(0, 2)),
        extreme=np.zeros(count, bool),
        apart=_in_perfect_order(sign * views.ranks, contrast.rows, nuisance),
    )


def _hazards(scores: Floats, views: _Views, survival: Survival, contrast: Contrast) -> Direction:
    """Fit a Cox model to each score, together with the known terms. A ratio without a finite estimate is NaN."""
    terms, never = cox_terms(contrast.nuisance), np.zeros(len(scores), bool)
    effect = np.array([fit_cox(survival, np.vstack([score, terms])).coefficients[0] for score in scores])
    leanings = views.leanings(contrast.nuisance.removed_from(contrast.rows))[:, :, 0]
    sign = np.sign(np.where(np.isnan(effect), leanings[0], effect))
    return Direction(np.full(len(scores), NO_LEVEL), effect, (sign * leanings).min(axis=0) < 0, never, never)


def cox_terms(nuisance: Nuisance) -> Floats:
    """Give the known terms without those that repeat others, centred and of one scale."""
    return standardised(basis_of(standardised(nuisance.terms)))


def _in_perfect_order(ranks: Floats, wanted: Floats, nuisance: Nuisance) -> Mask:
    """Tell for each score whether every version rises with the `wanted` row, without an exception in any block."""
    reached, best = np.vecdot(ranks, wanted), np.vecdot(nuisance.ranks(wanted), wanted)
    return reached.min(axis=0) >= (1 - ROUNDING) * best
