"""`plaidcli plaid` and `fit_plaid` as users meet them."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from plaidcli import PlaidOptions, load_result
from plaidcli.cli.plaid import plaid
from tests.engines.plaid.cases import planted, time_courses
from tests.engines.plaid.fitting import fitted, layers_of, repeated_measures
from tests.files import table_bytes, write_matrix

ALGORITHMS = ["multistart", "turner", "lazzeroni-owen"]


@pytest.fixture
def values():
    return planted((300, 30), 3, (30, 50), (6, 9), (3.5, 4.5))(np.random.default_rng(0))[0]


def model_from_tables(result, shape):
    """The fitted genes x samples x times, from nothing but the tables."""
    effects = {term: rows.effect.to_numpy() for term, rows in result["background"].groupby("term")}
    model = (
        np.zeros(shape)
        + effects["mu"]
        + effects["gene"][:, None, None]
        + effects["sample"][:, None]
        + effects.get("time", 0)
    )
    for layer in result["layers"].itertuples():
        genes, samples = (result[name].query(f"layer == {layer.layer}") for name in ("layer_genes", "layer_samples"))
        tau = result["layer_times"].query(f"layer == {layer.layer}").tau.to_numpy() if shape[2] > 1 else 0
        theta = layer.mu + np.add.outer(genes.alpha.to_numpy(), samples.beta.to_numpy())[:, :, None] + tau
        model[np.ix_(genes.row - 1, samples.column - 1)] += theta
        assert layer.ss == pytest.approx(np.square(theta).sum())
        assert shape[2] > 1 or np.all(np.diff(np.abs(layer.mu + genes.alpha)) <= 1e-12)
    return model


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_saved_tables_hold_the_model(plaidcli, tmp_path, values, algorithm):
    values[np.random.default_rng(0).random(values.shape) < 0.03] = np.nan
    plaidcli(
        "plaid", write_matrix(tmp_path / "m.tsv", values), "-o", tmp_path, "--algorithm", algorithm, "--release", 0.5
    )
    result = load_result(tmp_path)
    facts, observed = result.report["result"], values[~np.isnan(values)]
    rss = np.nansum(np.square(values - model_from_tables(result, (*values.shape, 1))[:, :, 0]))
    residual_df = observed.size - (sum(values.shape) - 1) - result["layers"].df.sum()
    assert facts["n_layers"] > 0 and facts["n_imputed"] == result.report["input"]["n_missing"] == np.isnan(values).sum()
    assert facts["rss"] == pytest.approx(rss)
    assert facts["r2"] == pytest.approx(1 - rss / observed.size / observed.var())
    assert facts["adjusted_r2"] == pytest.approx(1 - rss / residual_df / observed.var(ddof=1))


def test_three_way_tables_hold_the_model():
    cube = time_courses(np.random.default_rng(0), 240)[0]
    result = fitted(repeated_measures(cube), subject="subject", time="time")
    assert result.report["result"]["rss"] == pytest.approx(
        np.square(cube - model_from_tables(result, cube.shape)).sum()
    )


def test_p_values_follow_from_the_null_scores_and_coverage_from_the_members(values):
    result = fitted(values, permutations=9, tolerate=1)
    facts = result.report["result"]
    for test, p_value in zip(facts["layers"], result["layers"].p_value, strict=True):
        assert p_value == (1 + sum(null >= test["score"] for null in test["null_scores"])) / 10
    assert sum(null >= facts["rejected"]["score"] for null in facts["rejected"]["null_scores"]) == 2
    depth = np.zeros(values.shape, int)
    for members in layers_of(result):
        depth[np.ix_(*members)] += 1
    coverage = result["coverage"]
    assert list(coverage.cells[: depth.max() + 1]) == list(np.bincount(depth.ravel()))
    assert (coverage.genes.sum(), coverage.genes[0]) == (300, (~depth.any(1)).sum())


def test_tables_are_the_same_for_any_jobs_and_equal_the_apis(plaidcli, tmp_path, values):
    matrix = write_matrix(tmp_path / "m.tsv", values)
    for jobs in "12":
        plaidcli("plaid", matrix, "-o", tmp_path / jobs, "-j", jobs, "--stability", 2)
    assert table_bytes(tmp_path / "1") == table_bytes(tmp_path / "2")
    pd.testing.assert_frame_equal(load_result(tmp_path / "1")["layers"], fitted(values, stability=2)["layers"])


def test_no_layer_is_a_result_that_says_what_to_try(plaidcli, tmp_path):
    matrix = write_matrix(tmp_path / "m.tsv", np.random.default_rng(0).standard_normal((100, 12)))
    done = plaidcli("plaid", matrix, "-o", tmp_path / "out")
    assert "No layer was found" in done.stderr and "--release" in done.stderr and not done.stdout
    assert (tmp_path / "out/layers.tsv").read_text().startswith("layer\tn_genes\tn_samples\tmu\tdf\tss\tms\tp_value")
    assert len(load_result(tmp_path / "out")["layer_genes"]) == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("level", [0, 0.1, 7e8])
def test_a_matrix_of_one_value_has_no_layers(algorithm, level):
    facts = fitted(np.full((30, 7), level), algorithm=algorithm, permutations=0).report["result"]
    assert (facts["n_layers"], facts["stop_reason"], facts["r2"]) == (0, "no_residual", 1)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@given(
    values=arrays(
        float, st.tuples(st.integers(2, 12), st.integers(2, 8)), elements=st.sampled_from([0, 0, 1, -3.5, 1e4, np.nan])
    ),
    background=st.sampled_from(["none", "gene", "sample", "gene+sample"]),
    cluster=st.sampled_from(["both", "both", "genes", "samples"]),
)
def test_degenerate_matrices_never_give_nan(algorithm, values, background, cluster):
    values[0, 0] = 1
    result = fitted(
        values, algorithm=algorithm, background=background, cluster=cluster, permutations=0, max_layers=3, stability=2
    )
    for table in result.tables.values():
        may_be_empty = ["p_value", "margin", "n_members", *["program", "coherence"] * ("layer" in table)]
        assert np.isfinite(
            table.drop(columns=may_be_empty, errors="ignore").select_dtypes("number").to_numpy(float)
        ).all()


def test_a_level_that_no_background_removes_draws_a_warning(values):
    assert "--background mean" in fitted(values, background="none", permutations=0, max_layers=1).warnings[-1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--release 1", "--release"),
        ("--release nan", "--release"),
        ("--max-layers 0", "--max-layers"),
        ("--permutations 3 --tolerate 3", "every layer"),
        ("--algorithm turner --null shared", "does not apply"),
        ("--null each --permutations 0", "no shuffles"),
        ("--stability 1", "at least 2"),
        ("--effects genes", "gene+sample"),
        ("--effects mean+time", "--subject"),
        ("--cluster genes --effects gene", "already holds"),
        ("--cluster genes --sample-release 0.5", "--sample-release"),
        ("--algorithm lazzeroni-owen --sample-groups x", "--sample-groups does not apply"),
        ("--algorithm lazzeroni-owen --subject a --time b", "--subject does not apply"),
        ("--small-layers", "lazzeroni-owen"),
        ("--algorithm lazzeroni-owen --effects mean --small-layers", "--effects has none"),
        ("--effects mean --prune search", "changes nothing"),
        ("--cluster genes --unisign", "no sign"),
        ("--release 0.1 --gene-release 0.2 --sample-release 0.3", "overruled"),
        ("--subject a", "--time"),
        ("--start average", "--sample-groups"),
        ("--search-release 0.2", "two-stage"),
    ],
)
def test_an_impossible_option_is_bad_usage(plaidcli, tmp_path, arguments, named):
    assert named in plaidcli("plaid", "absent.tsv", "-o", tmp_path / "out", *arguments.split(), status=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("shape", [(1, 9), (9, 1)])
def test_a_single_row_or_column_is_refused_and_the_earlier_result_stays(plaidcli, tmp_path, values, shape):
    plaidcli("plaid", write_matrix(tmp_path / "m.tsv", values), "-o", out := tmp_path / "out", "--max-layers", 1)
    before = table_bytes(out)
    thin = write_matrix(tmp_path / "thin.tsv", values[: shape[0], : shape[1]])
    assert "at least 2" in plaidcli("plaid", thin, "-o", out, status=1).stderr
    assert table_bytes(out) == before and load_result(out).report["result"]["n_layers"] == 1


def test_every_option_has_a_flag_with_help():
    helps = {parameter.name: getattr(parameter, "help", None) for parameter in plaid.params}
    assert all(helps[field.name] for field in dataclasses.fields(PlaidOptions))
