"""The shuffles and the permutation test."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.layer import Candidate, Effects
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.stopping import Trial, judge
from plaidcli.engines.stats.row_shuffle import shuffle_rows
from plaidcli.runtime.run import Run
from tests.engines.plaid.cases import NOISE
from tests.engines.plaid.fitting import fitted, repeated_measures
from tests.engines.plaid.noise_cases import COUNT_NOISE, changes_from_baseline

CUBE = np.arange(5 * 4 * 3, dtype=np.float32).reshape(5, 4, 3) - 30


def test_every_order_of_a_row_is_equally_likely():
    rows = shuffle_rows(np.tile(np.float32([-1, 0, 2.5, 7]), (24000, 1)), np.random.default_rng(0))
    counts = Counter(map(tuple, rows.tolist()))
    assert len(counts) == 24 and chisquare(list(counts.values())).pvalue > 0.001


def test_within_genes_moves_whole_time_courses():
    shuffled = shuffles.within_genes(CUBE, np.random.default_rng(0))
    assert not np.array_equal(shuffled, CUBE)
    assert [sorted(gene) for gene in shuffled.tolist()] == CUBE.tolist()


@pytest.mark.parametrize(
    "shuffle", [shuffles.WithinTimes.draw(20, np.random.default_rng(0)), shuffles.genes_then_samples]
)
def test_the_papers_shuffles_mix_genes_but_not_times(shuffle):
    first, second = (shuffle(CUBE, np.random.default_rng(seed)) for seed in (1, 2))
    np.testing.assert_array_equal(np.sort(first.reshape(20, 3), axis=0), CUBE.reshape(20, 3))
    assert not np.array_equal(first, second)
    assert not np.array_equal(np.sort(first, axis=1), CUBE)


def test_stand_ins_are_the_observed_cells_of_the_same_subject_or_else_gene():
    holes = np.random.default_rng(0).random((30, 4, 2)) < 0.4
    holes[3] = True
    missing = np.flatnonzero(holes)
    draws = np.array([shuffles.stand_ins(holes.shape, missing, np.random.default_rng(seed)) for seed in range(200)])
    for cell, drawn in zip(missing, draws.T, strict=True):
        observed = 8 * (cell // 8) + np.flatnonzero(~holes[cell // 8])
        assert set(drawn) == (set(observed[observed // 2 == cell // 2]) or set(observed) or {cell})


@pytest.mark.parametrize(
    ("scores", "tolerate", "accepted", "p_value"),
    [
        ([5, 1, 2, 3], 0, True, 1 / 4),
        ([5, 1, 5, 3], 0, False, 2 / 3),
        ([5, 1, 6, 3], 1, True, 2 / 4),
        ([5, 7, 6, 3], 1, False, 1),
    ],
)
def test_at_most_a_of_r_shuffles_may_score_as_high(scores, tolerate, accepted, p_value):
    found = (Candidate(np.arange(2), np.arange(2), score) for score in scores)
    rules = Rules(PlaidOptions(permutations=3, tolerate=tolerate), Effects())
    trial = Trial(lambda *_: next(found), shuffles.within_genes, rules, CUBE, np.empty(0, int), 1.0, 0, 0)
    _, verdict = judge(trial, Run(), "test")
    assert (verdict.accepted, verdict.p_value) == (accepted, p_value)


@pytest.mark.parametrize("kind", NOISE)
def test_noise_seldom_gives_a_layer(kind):
    results = [fitted(NOISE[kind](np.random.default_rng(seed))) for seed in range(10)]
    assert sum(len(result["layers"]) for result in results) <= 2


@pytest.mark.parametrize("kind", [kind for kind in COUNT_NOISE if "shallow" not in kind])
def test_count_tables_seldom_give_a_layer(kind):
    results = [fitted(COUNT_NOISE[kind](np.random.default_rng(seed))) for seed in range(6)]
    assert sum(len(result["layers"]) for result in results) <= 1


def test_changes_from_baseline_seldom_give_a_layer():
    matrices = [changes_from_baseline(np.random.default_rng(seed)) for seed in range(10)]
    assert sum(len(fitted(matrix, subject="subject", time="time")["layers"]) for matrix in matrices) <= 1


def test_subjects_own_levels_and_absent_arrays_are_no_layers():
    rng, found = np.random.default_rng(0), 0
    for _ in range(6):
        cube = rng.standard_normal((300, 8, 4)) + rng.standard_normal((300, 8, 1))
        found += len(
            fitted(repeated_measures(cube, keep=rng.random(32) > 0.2), subject="subject", time="time")["layers"]
        )
    assert found <= 1
