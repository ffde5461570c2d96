"""`--transform counts` against edgeR and planted truths, and its repetition on new samples."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from plaidcli import PrepareOptions, draw_page, prepare_matrix, read_matrix
from plaidcli.errors import DataError
from plaidcli.prepare.steps.transform import repeat_transform
from tests.engines.plaid.fitting import fitted
from tests.files import as_frame

DATA = Path(__file__).parent / "data"


def frozen(name):
    return pd.read_csv(DATA / f"{name}.tsv", sep="\t", index_col=0)


def transformed(values, method="counts"):
    return prepare_matrix(values, PrepareOptions(transform=method))


def study(n_samples=8):
    """Poisson counts in which a tenth of the genes is 16 times up in the second half of the samples."""
    rng = np.random.default_rng(0)
    means = np.outer(rng.lognormal(5, 1, 600), rng.uniform(0.8, 1.25, n_samples))
    means[:60, n_samples // 2 :] *= 16
    return rng.poisson(means).astype(float)


def test_genes_factors_and_logs_are_edgers(monkeypatch):
    monkeypatch.setattr("plaidcli.matrix._BLOCK_CELLS", 100)
    monkeypatch.setattr("plaidcli.prepare.steps.tmm._CELLS_PER_PASS", 600)
    matrix, samples = transformed(frozen("counts")), frozen("edger_factors")
    pd.testing.assert_frame_equal(matrix.to_frame(), frozen("edger_log_cpm"), atol=1e-6, rtol=0)
    record = json.loads(json.dumps(matrix.steps[0], allow_nan=False))
    np.testing.assert_allclose(record["factors"], samples["norm.factors"])
    np.testing.assert_allclose(record["library_sizes"], samples["lib.size"])
    assert sorted([*record["removed"], *matrix.genes]) == sorted(frozen("counts").index)


def test_a_raised_prior_count_and_the_least_total_are_edgers_too():
    matrix = transformed(frozen("uneven_counts"))
    pd.testing.assert_frame_equal(matrix.to_frame(), frozen("edger_uneven_log_cpm"), atol=1e-6, rtol=0)
    assert "few" in matrix.steps[0]["removed"]
    page = draw_page(fitted(matrix, max_layers=1, permutations=0)).html
    assert re.search(r"prior count of\s+[1-4]\d", page) and "edgeR" not in page


def test_log_cpm_records_the_library_sizes():
    assert transformed(study(), "log-cpm").steps[0]["library_sizes"] == study().sum(axis=0).tolist()


@pytest.mark.parametrize(("n_samples", "n_marked"), [(1, 1), (3, 1), (4, 2), (40, 2), (90, 3)])
def test_a_marker_of_a_few_samples_stays_and_weak_genes_go(n_samples, n_marked):
    counts = study(n_samples)
    counts[100], counts[101], counts[102] = 100 * (np.arange(n_samples) < n_marked), 0, 2
    assert np.isin([100, 101, 102], transformed(counts).rows).tolist() == [True, False, False]


def test_gaps_and_empty_libraries_do_not_move_the_other_values():
    counts = study()
    whole = transformed(counts).to_frame()
    counts[::3, 0] = np.nan
    matrix = transformed(np.column_stack([counts, np.zeros(len(counts))]))
    assert np.isnan(matrix.values[:, -1]).all() and "1 sample has no reads" in matrix.warnings[-1]
    shifts = (matrix.to_frame() - whole).median().iloc[:-1]
    assert shifts.max() - shifts.min() < 0.05
    assert (matrix.steps[0]["library_sizes"][-1], matrix.steps[0]["factors"][-1]) == (0, 1)


def test_shallow_cells_keep_their_markers_and_are_scaled_by_their_totals():
    rng = np.random.default_rng(0)
    means = np.outer(rng.lognormal(-1.5, 1, 500), rng.uniform(0.5, 2, 100))
    means[0] = 3 * (np.arange(100) < 15)
    matrix = transformed(rng.poisson(means))
    assert matrix.rows[0] == 0 and matrix.steps[0]["factors"] == [1] * 100


def test_very_uneven_depths_give_no_layer():
    rng = np.random.default_rng(0)
    means = np.outer(np.minimum(rng.lognormal(4, 2, 3000), 20_000), np.geomspace(0.1, 2, 8))
    assert fitted(transformed(rng.negative_binomial(50, 50 / (50 + means))))["layers"].empty


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.log2(study() + 1), "log scale already"),
        (study() - 100, "negative"),
        (np.zeros((3, 3)), "no reads at all"),
        (np.eye(5), "leaves no gene"),
        (np.full((3, 3), 1e308), "too large"),
    ],
)
def test_what_is_no_counts_is_refused(values, cause):
    with pytest.raises(DataError, match=cause):
        transformed(values)


def test_tpm_draws_a_warning():
    assert "like TPM" in transformed(1e6 * study() / study().sum(axis=0)).warnings[-1]


@pytest.mark.parametrize("method", ["log2p1", "log-cpm", "counts"])
def test_repeating_on_the_same_samples_gives_the_same_values_and_every_gene(method):
    saved = transformed(frozen("counts"), method)
    again = repeat_transform(read_matrix(frozen("counts")), json.loads(json.dumps(saved.steps[0])))
    assert len(again.genes) == 150
    np.testing.assert_allclose(again.values[saved.rows], saved.values)


def test_one_new_sample_comes_to_the_saved_scale_whatever_its_depth_and_composition():
    counts = as_frame(study())
    saved = transformed(counts)
    again = repeat_transform(read_matrix(5 * counts[["s7"]].iloc[::-1]), saved.steps[0])
    assert (again.to_frame()["s7"] - saved.to_frame()["s7"]).abs().max() < 0.05


def test_a_record_that_holds_only_the_method_is_repeated():
    again = repeat_transform(read_matrix(np.array([[1.0], [3.0]])), {"step": "transform", "method": "log-cpm"})
    np.testing.assert_allclose(again.values, np.log2([[250_001], [750_001]]))
    again = repeat_transform(read_matrix(study()), {"step": "transform", "method": "counts"})
    alone = transformed(study())
    np.testing.assert_allclose(again.values[alone.rows], alone.values)
