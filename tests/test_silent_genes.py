"""Genes that say nothing: which they are, and that adding them changes no finding of any method."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from plaidcli import (
    PlaidOptions,
    PrepareOptions,
    ProbitOptions,
    RunOptions,
    ShaveOptions,
    cluster_probit,
    fit_plaid,
    load_result,
    prepare_matrix,
    read_matrix,
    shave_genes,
)
from plaidcli.analysis.enrichment import with_enrichment
from plaidcli.analysis.gene_sets import GeneSets
from plaidcli.matrix import silence_of
from plaidcli.prepare.diagnosis.diagnose import diagnose

N_GENES, N_SAMPLES, N_SILENT = 120, 24, 300
SAMPLES = pd.DataFrame(
    {
        "subject": np.arange(N_SAMPLES) // 3,
        "time": np.arange(N_SAMPLES) % 3,
        "arm": np.repeat(list("abcd"), 6),
        "months": np.random.default_rng(1).integers(1, 60, N_SAMPLES),
        "event": np.arange(N_SAMPLES) % 4 > 0,
    },
    [f"s{number}" for number in range(N_SAMPLES)],
).astype({"event": int})
#: The tables that have a row for every gene, or count them.
OF_ALL_GENES = {"analysed_genes", "silent_genes", "left_out_genes", "background", "coverage"}


def study(gaps=0.0):
    """Positive values with two layers, and with samples that differ in their level."""
    rng = np.random.default_rng(0)
    values = rng.normal(9, 0.7, (N_GENES, N_SAMPLES)) + rng.normal(0, 0.5, N_SAMPLES)
    values[:20, :6] += 4
    values[30:50, 12:18] -= 3
    values[rng.random(values.shape) < gaps] = np.nan
    return pd.DataFrame(values, [f"g{number}" for number in range(N_GENES)], SAMPLES.index)


def with_silent_genes(frame, levels=(0, 0, 3)):
    """Scatter silent genes of every kind among the rows, some of them with gaps."""
    rng = np.random.default_rng(2)
    values = np.tile(rng.choice(levels, (N_SILENT, 1)), frame.shape[1]).astype(float)
    values[np.arange(100), rng.integers(frame.shape[1], size=100)] += 25
    values[::7, 5] = np.nan
    values[-2:, 1:] = values[-1, 0] = np.nan
    silent = pd.DataFrame(values, [f"silent{number}" for number in range(N_SILENT)], frame.columns)
    places = np.r_[np.arange(len(frame)), rng.uniform(-9, len(frame) + 9, N_SILENT)]
    return pd.concat([frame, silent]).iloc[np.argsort(places)]


def analysed(method, frame, options, **preparation):
    sets = pd.DataFrame({"set": [name[-2] if name[-2].isdigit() else "" for name in frame.index]}, frame.index)
    matrix = read_matrix(frame, samples=SAMPLES.loc[frame.columns], genes=sets)
    return method(prepare_matrix(matrix, PrepareOptions(**preparation)), options, RunOptions(jobs=1))


def assert_same_findings(plain, padded):
    assert len(plain[f"{plain.unit}s"]) > 0
    for name in plain.tables.keys() - OF_ALL_GENES:
        first, second = (result[name].drop(columns="row", errors="ignore") for result in (plain, padded))
        pd.testing.assert_frame_equal(first, second, check_exact=True, obj=name)
    for key in ("layers", "rejected", "interaction_r2", "stop_reason", "bic"):
        assert plain.report["result"].get(key) == padded.report["result"].get(key)
    np.testing.assert_array_equal(plain.figure_data["values"], padded.figure_data["values"])


def assert_unchanged(method, frame, options, levels=(0, 0, 3), **preparation):
    wider = with_silent_genes(frame, levels)
    plain, padded = (analysed(method, data, options, **preparation) for data in (frame, wider))
    assert_same_findings(plain, padded)
    members = padded[f"{padded.unit}_genes"]
    assert list(wider.index[members["row"] - 1]) == list(members["gene"])
    return plain, padded


@given(arrays(float, st.tuples(st.just(6), st.integers(1, 7)), elements=st.sampled_from([0, 0, 0, 2, -1.5, np.nan])))
def test_the_definition_is_that_of_counting_values(values):
    for row, reason in zip(values, silence_of(values), strict=True):
        counts = sorted(Counter(row[~np.isnan(row)]).values())
        seen_once = len(counts) == 2 and counts[0] == 1 and counts[1] >= 3
        expected = "constant" if len(counts) == 1 else "seen once" if seen_once else ""
        assert reason == ("fewer than 2 values" if sum(counts) < 2 else expected)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e280])
def test_only_rounding_error_counts_as_equal(scale):
    values = np.array([[0.3, 0.1 + 0.2, 0.3, 0.3], [1, 1.001, 1.002, 1], [1, 2, 3, 1e20]])
    assert list(silence_of(values * scale)) == ["constant", "", ""]


@pytest.mark.parametrize("n_samples", [2, 3])
def test_with_few_samples_only_constant_genes_are_silent(n_samples):
    values = np.vstack([np.eye(n_samples), np.ones(n_samples)])
    assert list(silence_of(values)) == [""] * n_samples + ["constant"]


def test_genes_seen_once_are_analysed_if_there_is_nothing_else():
    result = shave_genes(np.vstack([np.eye(6), np.zeros(6)]), ShaveOptions(clusters=1), RunOptions(jobs=1))
    assert list(result["silent_genes"]["row"]) == [7]


THREE_WAY = {"subject": "subject", "time": "time"}
PLAID_FITS = [
    {},
    {"algorithm": "turner", "release": 0.5},
    {"algorithm": "lazzeroni-owen"},
    {"gene_groups": "set", "sample_groups": "arm"},
    {"gene_groups": "set", "algorithm": "turner", "release": 0.5},
    {"stability": 2},
    {"cluster": "samples", "permutations": 0},
    {"background": "gene"},
    THREE_WAY,
]


@pytest.mark.parametrize("gaps", [0, 0.03])
@pytest.mark.parametrize("options", PLAID_FITS, ids=str)
def test_plaid_is_unchanged(options, gaps):
    assert_unchanged(fit_plaid, study(gaps), PlaidOptions(**{"max_layers": 3, "permutations": 3} | options))


def test_three_way_plaid_with_absent_arrays_is_unchanged():
    frame = study(0.02).drop(columns=["s4", "s20"])
    assert_unchanged(fit_plaid, frame, PlaidOptions(max_layers=2, permutations=3, stability=2, **THREE_WAY))


@pytest.mark.parametrize("background", ["none", "mean", "sample"])
def test_without_a_gene_background_zeros_change_nothing(background):
    options = PlaidOptions(max_layers=2, permutations=3, background=background)
    assert_unchanged(fit_plaid, study() - 9, options, levels=[0])


SHAVINGS = [
    {"stability": 2},
    {"classes": "arm", "outcome_permutations": 3, "supervision": [0.1, 1]},
    {"outcome": "months", "outcome_permutations": 3, "covariates": ["time"]},
    {"survival_time": "months", "survival_event": "event", "outcome_permutations": 3},
]


@pytest.mark.parametrize("options", SHAVINGS, ids=str)
def test_shaving_is_unchanged(options):
    assert_unchanged(shave_genes, study(0.03), ShaveOptions(clusters=2, permutations=3, **options))


def test_categorical_shaving_gains_no_level_from_silent_genes():
    assert_unchanged(shave_genes, study(0.03).round().clip(8, 10), ShaveOptions(permutations=3, categorical=True))


def test_probit_is_unchanged_and_names_the_reasons_of_the_input():
    _, padded = assert_unchanged(cluster_probit, study(0.03), ProbitOptions(clusters="2-3"), center="samples")
    assert set(padded["left_out_genes"]["reason"]) == {"constant", "seen once", "fewer than 2 values"}
    assert len(padded["analysed_genes"]) + len(padded["left_out_genes"]) == N_GENES + N_SILENT


PREPARATIONS = [
    {"transform": "log2p1"},
    {"center": "samples"},
    {"scale": "samples"},
    {"center": "genes", "scale": "genes"},
    {"impute": "svd", "center": "samples"},
    {"top_variable": 60},
    {"top_variable": 200, "scale": "samples"},
    {"transform": "log2p1", "collapse": "gene", "max_missing": 0.5},
]


@pytest.mark.parametrize("preparation", PREPARATIONS, ids=str)
def test_preparation_neither_heeds_nor_forgets_them(preparation):
    assert_unchanged(fit_plaid, study(0.03), PlaidOptions(max_layers=1, permutations=3), **preparation)


def test_log_cpm_counts_their_reads_and_leaves_them_silent():
    counts = np.array([[10, 20, 30, 45], [5, 3, 9, 1], [0, 0, 0, 54], [7, 7, 7, 7]])
    matrix = prepare_matrix(counts, PrepareOptions(transform="log-cpm"))
    np.testing.assert_allclose(matrix.values, np.log2(1 + 1e6 * counts / counts.sum(0)))
    assert list(matrix.silent) == [False, False, True, True]


def test_a_collapsed_gene_is_silent_only_if_all_its_probes_are():
    values = [[0, 0, 0, 0], [1, 2, 3, 5], [0, 0, 0, 0], [4, 4, 4, 4], [9, 5, 3, 1]]
    frame = pd.DataFrame(values, list("aabbc"), SAMPLES.index[:4])
    matrix = prepare_matrix(frame, PrepareOptions(transform="log-cpm", collapse="gene"))
    assert list(matrix.silent) == [False, True, False]


@pytest.mark.parametrize(
    ("method", "options"), [(fit_plaid, PlaidOptions(max_layers=1)), (shave_genes, ShaveOptions(clusters=1))]
)
def test_they_are_counted_keep_their_rows_and_enrich_nothing(method, options, tmp_path):
    plain, padded = assert_unchanged(method, study(), options)
    padded.save(tmp_path)
    padded = load_result(tmp_path)
    before, after = plain.report["result"], padded.report["result"]
    assert (before["n_silent_genes"], after["n_silent_genes"]) == (0, N_SILENT)
    assert after["summary"][:-1] == before["summary"] and "300 genes say nothing" in after["summary"][-1]
    assert padded["silent_genes"]["gene"].str.startswith("silent").sum() == N_SILENT
    n_unlisted = (padded["silent_genes"]["reason"] == "constant").sum() if method is shave_genes else 0
    assert len(padded["analysed_genes"]) == after["n_genes"] == N_GENES + N_SILENT - n_unlisted
    sets = GeneSets("sets.gmt", {"up": [f"g{number}" for number in range(25)] + ["silent1"]}, "gene")
    pd.testing.assert_frame_equal(*(with_enrichment(result, sets, "")["enrichment"] for result in (plain, padded)))


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (study(), None),
        (2 ** (study() - 9), "unlogged ratios"),
        (study().assign(s3=8.5), "1 sample is constant"),
        (study().assign(s3=np.nan), "1 sample is mostly missing"),
        (study().replace(study().iloc[60, 2], 9999), "'g60' has 9999 in sample 's2'"),
    ],
)
def test_they_neither_draw_nor_hide_a_warning_on_the_rest(frame, words):
    warnings = [text for text in diagnose(read_matrix(with_silent_genes(frame))) if "'silent" not in text]
    assert warnings == diagnose(read_matrix(frame))
    assert [words in text for text in warnings] == ([True] if words else [])
