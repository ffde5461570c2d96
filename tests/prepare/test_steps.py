"""Each step against pandas or a plain formula."""

import json

import numpy as np
import pandas as pd
import pytest

from plaidcli import PrepareOptions, prepare_matrix, read_matrix
from plaidcli.errors import DataError, OptionError
from plaidcli.prepare.pipeline import complete
from tests.files import as_frame


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("plaidcli.matrix._BLOCK_CELLS", 1000)


@pytest.fixture
def counts():
    rng = np.random.default_rng(0)
    values = 1.0 + rng.poisson(np.exp(rng.normal(4, 1, (300, 1))), (300, 8))
    return as_frame(np.where(rng.random(values.shape) < 0.1, np.nan, values))


def prepared(data, **options):
    return prepare_matrix(data, PrepareOptions(**options))


FORMULAS = [
    ({"transform": "log2"}, np.log2),
    ({"transform": "log2p1"}, lambda x: np.log2(x + 1)),
    ({"transform": "log-cpm"}, lambda x: np.log2(1e6 * x / x.sum() + 1)),
    ({"max_missing": 0.125}, lambda x: x[x.isna().sum(axis=1) <= 1]),
    ({"top_variable": 20}, lambda x: x[x.var(axis=1).rank(ascending=False) <= 20]),
    ({"top_variable": 999}, lambda x: x),
    (
        {"impute": "additive"},
        lambda x: x.where(x.notna(), np.add.outer(x.mean(axis=1).values, x.mean().values) - np.nanmean(x)),
    ),
    ({"center": "genes"}, lambda x: x.sub(x.mean(axis=1), axis=0)),
    ({"scale": "genes"}, lambda x: x.div(x.std(axis=1), axis=0)),
    ({"center": "samples", "scale": "samples"}, lambda x: (x - x.mean()) / x.std()),
]


@pytest.mark.parametrize(("options", "formula"), FORMULAS, ids=[str(options) for options, _ in FORMULAS])
def test_step(counts, options, formula):
    before = counts.copy()
    matrix = prepared(counts, **options)
    pd.testing.assert_frame_equal(matrix.to_frame(), formula(counts), check_names=False)
    assert [f"g{row}" for row in matrix.rows] == list(matrix.genes) and matrix.values.flags.c_contiguous
    assert counts.equals(before)


def test_steps_are_recorded_in_their_order(counts):
    options = {"transform": "log2", "collapse": "gene", "max_missing": 0.2, "top_variable": 50, "impute": "svd"}
    matrix = prepared(counts, scale="genes", center="genes", **options)
    steps = json.loads(json.dumps(matrix.steps, allow_nan=False))
    assert [step["step"] for step in steps] == [*options, "center", "scale"]
    assert sorted([*matrix.genes, *steps[2]["removed"], *steps[3]["removed"]]) == sorted(counts.index)


def test_collapse():
    values = {"a": [1, 2, 3, 4, 5, np.nan], "b": [np.nan, 2, 5, 4, 5, np.nan]}
    genes = {"symbol": ["X", "", "X", "", "Y", "Y"], "arm": ["p", "p", "", "q", "p", "q"]}
    matrix = prepared(as_frame(values | genes), collapse="ssymbol")
    assert matrix.values.tolist() == [[2, 5], [2, 2], [4, 4], [5, 5]]
    assert (list(matrix.genes), list(matrix.rows)) == (["X", "g1", "g3", "Y"], [0, 1, 3, 4])
    assert list(matrix.gene_annotations["sarm"]) == ["p", "p", "q", ""]
    assert list(matrix.gene_annotations["collapsed_ids"]) == ["g0;g2", "g1", "g3", "g4;g5"]


def test_collapse_repeated_ids(counts):
    repeated = counts.set_axis([f"g{row % 70}" for row in range(len(counts))])
    expected = repeated.groupby(level=0, sort=False).mean()
    pd.testing.assert_frame_equal(prepared(repeated, collapse="gene").to_frame(), expected, check_names=False)


def test_svd_imputation_finds_a_planted_rank():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(200, 1)) + rng.normal(size=(200, 3)) @ rng.normal(size=(3, 30))
    missing = rng.random(truth.shape) < 0.1
    values = np.where(missing, np.nan, truth + rng.normal(0, 0.1, truth.shape))
    matrix = prepared(values, impute="svd")
    assert matrix.steps[0]["rank"] == 3 and matrix.steps[0]["converged"]
    assert np.array_equal(matrix.values[~missing], values[~missing])
    assert np.sqrt(np.mean((matrix.values - truth)[missing] ** 2)) < 0.06
    # A fixed point of the plain iteration, which takes a whole SVD.
    means = matrix.values.mean(axis=1, keepdims=True)
    left, singular, right = np.linalg.svd(matrix.values - means, full_matrices=False)
    np.testing.assert_allclose(
        (means + left[:, :3] * singular[:3] @ right[:3])[missing], matrix.values[missing], atol=0.05
    )


@pytest.mark.parametrize("impute", ["additive", "svd"])
@pytest.mark.parametrize(
    "values",
    [
        [[0, 0, 0], [0, np.nan, 0]],
        [[0.1, 0.1, 0.1], [0.1, np.nan, 0.1]],
        [[np.nan, np.nan, np.nan], [1, np.nan, 2], [3, np.nan, 7]],
        [[1, np.nan]],
        [[1], [np.nan]],
    ],
)
def test_degenerate_input_gives_no_nan(values, impute):
    options = {"transform": "log-cpm", "top_variable": 3, "center": "samples", "scale": "genes"}
    assert np.abs(prepared(np.array(values), impute=impute, **options).values).max() < 1e3


def test_complete(counts):
    filled = complete(read_matrix(counts))
    assert filled.steps[0]["n_imputed"] == counts.isna().sum().sum() and not filled.warnings
    assert complete(filled) is filled
    genotypes = read_matrix(np.array([["A", "B", "B", ""], ["A", "A", "", "C"]]), categorical=True)
    assert complete(genotypes).values.tolist() == [[0, 1, 1, 1], [0, 0, 0, 2]]


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([[1, 2], [3, -4]], {"transform": "log2p1"}, "negative.*'g1'.*'s1'"),
        ([[1, 0], [3, 4]], {"transform": "log2"}, "zeros.*log2p1"),
        ([[1, np.nan], [np.nan, 4]], {"max_missing": 0.1}, "leaves no gene"),
        ([[1, 2], [3, 4]], {"collapse": "symbol"}, "no gene column 'symbol'"),
        ([[1, 2], [3, 1e300]], {"scale": "genes"}, "too large"),
    ],
)
def test_refusals(values, options, cause):
    with pytest.raises(DataError, match=cause):
        prepared(as_frame(values), **options)


@pytest.mark.parametrize("options", [{"transform": "ln"}, {"max_missing": 20}, {"top_variable": 1}, {"center": "rows"}])
def test_impossible_options(options):
    with pytest.raises(OptionError):
        PrepareOptions(**options)


def test_categories_allow_no_arithmetic():
    with pytest.raises(OptionError, match="--center"):
        prepared(read_matrix(np.eye(3), categorical=True), center="genes")
