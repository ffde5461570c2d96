"""From a pattern to the genes and samples of a layer."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.gene_terms import gains, probabilities
from plaidcli.engines.plaid.multistart.objective import Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns
from plaidcli.engines.plaid.pruning import prune
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Ints, Mask

_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Members:
    """The genes and samples that follow a pattern, after release."""

    genes: Ints
    samples: Ints
    #: The rows of the objective that would have joined, and were released.
    released: Ints
    #: Whether it is clear of nearly every gene if it belongs.
    sharp: bool


def members_of(
    pattern: Patterns, projections: Floats, cube: Floats, objective: Objective, rules: Rules, *, last_pass: bool = False
) -> Members | None:
    """Choose the members of one pattern in the standardised `cube`, if it has at least two rows.

    `projections` are those of the objective's rows on the pattern. Until the `last_pass`, every gene that pays the
    objective's price is in: the search would find it again.
    """
    vector = objective.space.vectors(pattern)[0]
    absorbed = _absorbed_by_arrays(projections, rules)
    by_price, by_spread = _membership_log_odds(objective, pattern, projections - absorbed)
    log_odds = by_spread if last_pass else np.maximum(by_price, by_spread)
    memberships = probabilities(by_spread)
    doubt = memberships @ (1 - memberships) / memberships.sum()
    chosen = np.flatnonzero(log_odds > 0)
    if len(chosen) < 2:
        return None

    n_genes, n_samples, n_times = cube.shape
    if rules.all_genes:
        genes, rows, samples = np.arange(n_genes), cube, np.isin(np.arange(n_samples), chosen)
    else:
        genes, rows = chosen, cube[chosen]
        rows -= absorbed * vector.reshape(n_samples, n_times)
        samples = np.ones(n_samples, bool) if rules.all_samples else with_weak_samples(rows, pattern)
    block = _above_the_rest(rows, samples, rules)
    layer = prune(block, genes, np.flatnonzero(samples), rules)
    if layer is None:
        return None
    kept = layer.samples if rules.all_genes else layer.genes
    if len(kept) < 2:
        return None
    return Members(layer.genes, layer.samples, np.setdiff1d(chosen, kept), bool(doubt < tuning.MOST_DOUBT))


def _absorbed_by_arrays(projections: Floats, rules: Rules) -> float:
    """Measure the part of the layer that the arrays' means have absorbed. It shows as its opposite in all genes."""
    has_array_levels = rules.background.sample and rules.options.cluster == "both"
    return _median(projections) if has_array_levels else 0.0


def _membership_log_odds(objective: Objective, pattern: Patterns, projections: Floats) -> tuple[Floats, Floats]:
    """Compute the log odds that each gene follows the pattern: by the objective's price, and by spread.

    The price suits a layer of a few genes. Once the layer's size and strength are known, a gene can be
    judged by how far its members and the other genes really spread.
    """
    gained = np.abs(gains(projections, objective.prior.df))
    z_scores = np.sign(projections) * np.sqrt(2 * gained)
    price = objective.gene_prices(pattern.sizes[:, None], pattern.profiles)[0]
    by_price = np.where(projections > 0, gained, 0) - price
    others = z_scores[z_scores < 0]  # those that go the other way, among which there are no weak members
    spread_of_others = min(max(_robust_spread(others), 1), tuning.MOST_SPREAD) if len(others) else 1

    by_spread = by_price
    for _ in range(tuning.MEMBER_ROUNDS):
        memberships = probabilities(by_spread)
        by_spread = _log_ratios(z_scores, memberships, spread_of_others)
        by_spread += _prior_log_odds(memberships, objective.gene_groups)
    return by_price, by_spread


def with_weak_samples(rows: Floats, pattern: Patterns) -> Mask:
    """Add the samples in which the member genes' `rows` show the pattern weakly, but beyond doubt.

    A pattern is constant, so it leaves out samples under half its height. A layer has sample effects.
    """
    samples = pattern.samples[0]
    if samples.all():
        return samples
    heights = rows.mean(0) @ pattern.profiles[0]
    heights -= _median(heights[~samples])
    spread_of_others = max(_robust_spread(heights[~samples]), len(rows) ** -0.5)
    likely = _log_ratios(heights, samples, spread_of_others) + _prior_log_odds(samples, None) > 0

    return samples | (likely & _fit_like_members(rows, samples))


def _fit_like_members(rows: Floats, samples: Mask) -> Mask:
    """Tell which samples fit as well as some member. Where only some genes are up, that is another layer."""
    levels = rows.compress(~samples, axis=1).mean((1, 2), keepdims=True)
    misfits = rows - levels
    misfits -= misfits.mean(0)
    misfits = np.square(misfits, out=misfits).mean(0).sum(1)
    return misfits <= misfits[samples].max()


def _log_ratios(values: Floats, memberships: Floats | Mask, spread_of_others: float) -> Floats:
    """Compare for each value a normal law fitted to the other members with one about zero.

    A value is never held against membership for being high.
    """
    weights = memberships.astype(np.float64)

    def mean_over_other_members(terms: Floats) -> Floats:
        return (weights @ terms - weights * terms) / np.maximum(weights.sum() - weights, 1e-9)

    centres = mean_over_other_members(values)
    variances = mean_over_other_members(np.square(values)) - np.square(centres)
    spreads = np.sqrt(np.maximum(variances, spread_of_others**2))
    as_other = np.maximum(values, 0) / spread_of_others
    as_member = np.minimum(values - centres, 0) / spreads
    return (np.square(as_other) - np.square(as_member)) / 2 - np.log(spreads / spread_of_others)


def _prior_log_odds(memberships: Floats | Mask, groups: Groups | None) -> Floats:
    """Estimate the odds of membership: overall, or among the rest of one's group, drawn toward overall."""
    share = np.array((memberships.sum() + 1) / (len(memberships) + 2))
    if groups is not None:
        among_rest = np.maximum(groups.spread(groups.totals(memberships)) - memberships, 0)
        share = (among_rest + 2 * share) / (groups.spread(groups.sizes) + 1)
    return np.log(share / (1 - share))


def _robust_spread(values: Floats) -> float:
    """Estimate the standard deviation of values about zero from their median size."""
    return _MAD_TO_SD * _median(np.abs(values))


def _median(values: Floats) -> float:
    """Find the median of finite values. On a few hundred, `numpy.median` spends most of its time on checks."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _above_the_rest(rows: Floats, samples: Mask, rules: Rules) -> Floats:
    """Take the block of these samples, measured from each gene's level, or its course, in the others."""
    block = rows.compress(samples, axis=1)
    if rules.background.gene and not samples.all():
        block -= rows.compress(~samples, axis=1).mean(1 if rules.courses_removed else (1, 2), keepdims=True)
    return block
