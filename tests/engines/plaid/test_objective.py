"""The default search's objective against its formula written out, and its climb against trying everything."""

from dataclasses import replace
from itertools import product
from math import comb, exp, log

import numpy as np
import pytest

from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.layer import Effects
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import starts, tuning
from plaidcli.engines.plaid.multistart.climb import climb
from plaidcli.engines.plaid.multistart.noise import Noise
from plaidcli.engines.plaid.multistart.objective import Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns, PatternSpace, unit_rows
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.rules import Rules

FULL = Effects(gene=True, sample=True)


def objective_on(values, **options):
    model = Model(values.reshape(*values.shape[:2], -1), np.empty(0, int), FULL)
    _, cube = Noise.with_standardised(model)
    return Objective.of(cube, Rules(resolved(PlaidOptions(**options)), FULL))


def graded(rng, n_genes, n_samples, n_factors=3):
    """Genes that follow a few continuous factors, so that many sets of samples score nearly alike."""
    loadings = rng.laplace(0, 0.5, (n_genes, n_factors))
    return loadings @ rng.standard_normal((n_factors, n_samples)) + rng.standard_normal((n_genes, n_samples))


@pytest.mark.parametrize("n_times", [1, 3])
@pytest.mark.parametrize("release", [0.3, 0.8])
def test_the_score_is_that_of_a_regression_for_each_gene(n_times, release):
    rng = np.random.default_rng(0)
    cube = rng.standard_normal((700, 20, n_times))
    profile = unit_rows(rng.uniform(0.2, 1, (1, n_times)).astype(np.float32))
    cube[:50, :6] += 4 * profile
    cube[50:70, :6] -= 4 * profile
    objective, samples = objective_on(cube, release=release), np.arange(20) < 6
    df, x = objective.prior.df, np.outer(samples, profile).ravel()
    visible = np.square(x - x.mean()).sum()
    price = max(log(700) + tuning.GENE_PRICE, df / 2 * log(1 + release / (1 - release) * visible * n_times / df))
    evidence = -log(comb(20, 6)) - tuning.LAYER_PRICE - (n_times - 1)
    for row in objective.rows:
        slope, _ = np.polyfit(x, row, 1)
        gain = -df / 2 * log(1 - slope**2 * visible / df)
        odds = max(exp(gain - price) - exp(tuning.LEAST_LOG_ODDS), 0)
        evidence += log(1 + odds) * (1 if slope > 0 else tuning.OPPOSITE_WEIGHT)
    score = objective.evaluate(Patterns(samples[None], profile)).scores[0]
    assert score == pytest.approx(evidence / 6**tuning.SIZE_EXPONENT if evidence > 0 else evidence, rel=1e-3)


def test_a_score_does_not_depend_on_the_other_patterns_or_on_the_genes_passed_over():
    objective = objective_on(graded(np.random.default_rng(0), 3000, 30, 1))
    patterns = starts.gene_starts(objective)
    together = objective.evaluate(patterns)
    np.testing.assert_allclose(objective.scores(patterns), together.scores)
    for row in range(0, len(patterns), 7):
        alone = objective.evaluate(patterns[[row]])
        np.testing.assert_allclose(alone.scores[0], together.scores[row], rtol=1e-4)
        np.testing.assert_allclose(alone.gradients[0], together.gradients[row], rtol=1e-3, atol=1e-2)
    rest = replace(objective, rows=objective.rows[500:])
    np.testing.assert_allclose(objective.scores(patterns, without=np.arange(500)), rest.scores(patterns), atol=1e-2)


@pytest.mark.parametrize("seed", range(6))
def test_the_climb_reaches_the_best_of_all_sets_of_samples(seed):
    objective = objective_on(graded(np.random.default_rng(seed), 400, 12))
    every_set = np.array(list(product([False, True], repeat=12))[1:-1])
    everything = objective.space.smaller_sides(Patterns(every_set, np.ones((len(every_set), 1), np.float32)))
    _, scores = climb(objective, Patterns.joined(starts.gene_starts(objective), starts.array_starts(objective)))
    assert scores[0] == pytest.approx(objective.evaluate(everything).scores.max(), rel=1e-4)


def test_whole_groups_are_cheap_to_name():
    space = PatternSpace(12, 1, genes_centred=True, groups=Groups.from_codes(np.arange(12) // 4))
    sets = np.array([np.isin(np.arange(12), own) for own in ([0, 1, 2, 3], [0, 1, 2], [0, 4, 8])])
    np.testing.assert_allclose(space.naming_costs(sets), np.log([3, 3 * 12, comb(12, 3)]), rtol=1e-5)
