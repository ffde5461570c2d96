"""Repeated measures as real studies have them: genes with courses of their own, and uneven subjects and libraries."""

import numpy as np
import pytest

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.adjusted import _estimator_beside_levels
from plaidcli.engines.plaid.layer import Effects
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import courses
from plaidcli.engines.plaid.multistart.null import keeping_unevenness
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.stats.agreement import jaccard_matrix
from plaidcli.matrix import Adjustment
from tests.engines.plaid.fitting import fitted, layers_of, repeated_measures
from tests.engines.plaid.uneven_cases import THREE_WAY, uneven_courses, with_own_courses

RULES = Rules(resolved(PlaidOptions(**THREE_WAY)), Effects())


def model_of(cube, missing=()):
    return Model(cube, np.array(missing, int), Effects.of_background("gene+sample"))


@pytest.mark.parametrize("n_responders", [3, 6])
def test_a_layer_is_found_beneath_the_genes_own_courses(n_responders):
    rng = np.random.default_rng(0)
    cube = with_own_courses(rng, 0.5 * rng.standard_normal((180, 8, 5)))
    cube[:25, :n_responders, 2:] += 2
    result = fitted(repeated_measures(cube), permutations=9, stability=2, **THREE_WAY)
    overlaps = jaccard_matrix([(np.arange(25), np.arange(n_responders))], layers_of(result))[0]
    assert overlaps.max() > 0.9 and result["layers"].stability[overlaps.argmax()] > 0.5
    assert (result["layers"].n_samples < 8).sum() == 1


def test_courses_are_taken_out_over_the_observed_subjects():
    rng = np.random.default_rng(1)
    courses_alone = np.repeat(rng.standard_normal((30, 1, 4)), 5, axis=1)
    model = model_of(courses_alone, missing=np.arange(30) * 20 + 6)
    left = courses.without_courses(model).residual[:]
    assert np.abs(left).max() < 0.05 * np.abs(model.residual[:]).max() and not left[:, 1, 2].any()


@pytest.mark.parametrize(
    ("has_courses", "batch", "expected"),
    [(False, None, False), (True, None, True), (True, np.arange(32) < 16, True), (True, np.arange(32) < 14, False)],
    ids=["noise", "courses", "batches of whole subjects", "a batch that cuts through a subject"],
)
def test_when_the_search_goes_on_between_subjects(has_courses, batch, expected):
    rng = np.random.default_rng(2)
    cube = with_own_courses(rng, uneven_courses(rng)) if has_courses else uneven_courses(rng)
    adjustment = None if batch is None else Adjustment(1.0 * batch[None], np.ones((1, 32)), 1 * batch, np.ones(32))
    assert courses.can_hide_layers(model_of(cube), RULES, adjustment) == expected


def test_the_shuffle_keeps_a_subjects_spread_and_an_arrays_bias():
    rng = np.random.default_rng(3)
    cube = rng.standard_normal((2000, 6, 4))
    cube[:, 0] += 1.5 * rng.standard_normal((2000, 1))
    cube[:1000, 3, 1] += 0.35
    cube[1000:] += 10
    model = model_of(cube)
    residual = model.residual[:].astype(np.float32)
    shuffled = keeping_unevenness(model, shuffles.within_genes)(residual, rng)
    np.testing.assert_allclose(shuffled.mean(2).std(0), residual.mean(2).std(0), rtol=0.2)
    assert shuffled[:1000, 3, 1].mean() > residual[:1000, 3, 1].mean() / 2  # a plain shuffle leaves a sixth
    assert abs(np.corrcoef(shuffled[:, 4, 0], residual[:, 4, 0])[0, 1]) < 0.3


def test_batches_are_estimated_beside_levels_by_generalised_least_squares():
    rng = np.random.default_rng(4)
    cube = rng.standard_normal((20_000, 5, 3)) + 2 * rng.standard_normal((20_000, 5, 1))
    terms = rng.standard_normal((3, 15))
    precision = np.linalg.inv(np.eye(15) + 4 * np.kron(np.eye(5), np.ones((3, 3))))
    expected = np.linalg.solve(terms @ precision @ terms.T, terms @ precision)
    np.testing.assert_allclose(_estimator_beside_levels(terms, cube), expected, atol=0.005)
