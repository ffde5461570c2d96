"""`--transform cells`, against its formula."""

import numpy as np
import pandas as pd
import pytest

from plaidcli import PlaidcliError, PrepareOptions, prepare_matrix, read_matrix
from tests.analysis.plaid.test_cells import COUNTS, as_anndata, prepared


def test_values_are_logs_at_the_median_depth_over_their_moderated_spread():
    matrix, sizes = prepared(COUNTS, top_variable=100), COUNTS.sum()
    logs = np.log2(1 + COUNTS.loc[matrix.genes] / sizes * sizes.median())
    variances = logs.var(axis=1)
    assert len(matrix.genes) == 100 and [step["step"] for step in matrix.steps] == ["transform"]
    np.testing.assert_allclose(matrix.values, logs.div(np.sqrt(variances + variances.median() / 2), axis=0), rtol=1e-5)


def test_the_markers_of_a_rare_type_are_chosen_and_not_the_most_expressed_genes():
    rng = np.random.default_rng(0)
    means = np.outer(np.geomspace(0.02, 30, 1000), rng.lognormal(0, 0.5, 500))
    means[:400:20, :10] += 5
    assert set(prepared(pd.DataFrame(rng.poisson(means)), top_variable=30).rows) >= set(range(0, 400, 20))


def test_among_many_cells_the_rarest_genes_do_not_crowd_out_weak_markers():
    rng = np.random.default_rng(0)
    means = np.outer(np.geomspace(0.0005, 3, 400), rng.lognormal(0, 0.5, 12_000))
    markers = range(300, 340, 2)
    means[markers, :30] *= 10
    assert len(set(prepared(pd.DataFrame(rng.poisson(means)), top_variable=40).rows) & set(markers)) >= 8


def test_sparse_counts_give_the_same_values_and_never_become_dense():
    matrix = read_matrix(as_anndata())
    np.testing.assert_allclose(
        prepare_matrix(matrix, PrepareOptions(transform="cells")).values, prepared(COUNTS).values
    )
    assert not isinstance(matrix.stored, np.ndarray)


def test_a_cell_without_reads_is_missing_and_named():
    matrix = prepared(COUNTS.assign(c7=0))
    assert np.isnan(matrix.values[:, 7]).all() and np.isfinite(np.delete(matrix.values, 7, axis=1)).all()
    assert any("no reads: 'c7'" in warning for warning in matrix.warnings)


@pytest.mark.parametrize(
    ("values", "words"),
    [(np.log1p(COUNTS), "log scale already"), (COUNTS - 1, "negative"), (COUNTS.iloc[:, :2], "seen in 3 cells")],
)
def test_what_is_not_counts_of_cells_is_refused(values, words):
    with pytest.raises(PlaidcliError, match=words):
        prepared(values)
