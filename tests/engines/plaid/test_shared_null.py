"""Candidates far above the last shuffles are judged by those."""

import numpy as np
import pandas as pd
import pytest

from tests.engines.plaid.cases import planted
from tests.engines.plaid.fitting import fitted


@pytest.fixture(scope="module")
def values():
    """Three strong layers, and one that only just stands out."""
    values, _ = planted((800, 40), 3, (40, 60), (8, 10), (3.5, 4.5))(np.random.default_rng(0))
    values[:6, 30:36] += 2.6
    return values


def test_it_gives_the_layers_that_own_shuffles_give(values):
    shared, each = fitted(values), fitted(values, null="each")
    assert len(shared["layers"]) == 4
    for table in ("layers", "layer_genes", "layer_samples"):
        pd.testing.assert_frame_equal(*(fit[table].drop(columns="margin", errors="ignore") for fit in (shared, each)))
    assert (each["layer_nulls"].shuffles_of == each["layer_nulls"].layer).all()


def test_only_a_candidate_far_above_them_meets_earlier_shuffles(values):
    result = fitted(values)
    nulls, scores = result["layer_nulls"].groupby("layer"), result["layers"].score
    assert list(nulls.shuffles_of.first())[:4] == [1, 1, 1, 4]
    assert list(nulls.get_group(3).score) == list(nulls.get_group(1).score)
    best = nulls.get_group(1).score.max()
    assert scores[2] > max(1.5 * best, best + 8) > scores[3]


def test_another_type_of_layer_gets_its_own_shuffles(values):
    nulls = fitted(values, effects="mean,gene", max_layers=3)["layer_nulls"]
    assert list(nulls.groupby("layer").shuffles_of.first()) == [1, 2, 2]


@pytest.mark.parametrize(("algorithm", "null", "limit"), [("multistart", "shared", 50), ("turner", "each", 20)])
def test_the_report_gives_each_searchs_defaults(values, algorithm, null, limit):
    parameters = fitted(values, algorithm=algorithm).report["parameters"]
    assert (parameters["null"], parameters["max_layers"]) == (null, limit)
