import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from plaidcli import PlaidcliError, ProbitOptions, RunOptions
from plaidcli.engines.probit import em, mixtures, model_free
from plaidcli.errors import OptionError
from plaidcli.runtime import local_pool
from plaidcli.simulate.liang import EXAMPLES
from tests.analysis.probit.scattered import TRUTH, VALUES, cluster


def agreement(result, truth=TRUTH):
    return adjusted_rand_score(truth, result["cluster_genes"].sort_values("row")["cluster"][: len(truth)])


def said(result):
    return " ".join([*result.warnings, *result.report["result"]["summary"]])


def assert_same_tables(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other[name], check_exact=True)


@pytest.mark.parametrize(
    ("method", "least"), [("mixture", 0.9), ("kmeans", 0.85), ("hierarchical", 0.75), ("som", 0.85)]
)
def test_the_transform_separates_scattered_genes(method, least):
    result = cluster(method=method, clusters=3, all_eigensamples=True)
    assert agreement(result) > least > agreement(cluster(method="kmeans", clusters=3, space="profiles"))
    assert "may be scattered genes" in said(result)


def test_the_run_test_rescues_the_last_eigensample_of_changs_example():
    values, truth = EXAMPLES["chang"](np.random.default_rng(0))
    result = cluster(values, uncentered=True, variance=0.16, clusters="1-4")
    last = result["eigenpatterns"].iloc[-1]
    assert (last["eigenpattern"], last["reason"], round(last["p_value"], 4)) == (15, "run test", 3e-4)
    assert agreement(result, truth) > 0.95
    unordered = cluster(values, uncentered=True, variance=0.16, clusters=2, unordered=True)["eigenpatterns"]
    assert not unordered["selected"].iloc[-1]
    assert unordered["p_value"].isna().all()


def test_bic_finds_the_twelve_clusters_of_example_2():
    values, truth = EXAMPLES["example-2"](np.random.default_rng(0))
    result = cluster(values, clusters="10-14")
    assert result.report["result"]["n_clusters"] == 12
    assert agreement(result, truth) > 0.93


def test_fibroblast_bic_is_at_least_that_of_mclust(public):
    ratios = pd.read_csv(public("data/fibroblast/matrix.tsv"), sep="\t", index_col=0)
    found = cluster(np.log2(ratios), clusters="1-15").report["result"]
    assert found["eigensamples"] == [1, 2, 3, 4, 5]
    assert found["bic"] >= -2757.2


def test_tables_agree_with_each_other_and_with_the_input():
    result = cluster(clusters="2-4")
    genes, profiles = result["cluster_genes"], result["cluster_profiles"]
    assert sorted(genes["row"]) == list(range(1, 1001))
    assert result["clusters"]["n_genes"].tolist() == sorted(genes["cluster"].value_counts(), reverse=True)
    for number, members in genes.groupby("cluster"):
        values, profile = VALUES[members["row"] - 1], profiles[profiles["cluster"] == number]
        assert members["probability"].is_monotonic_decreasing
        np.testing.assert_allclose(profile["value_mean"], values.mean(axis=0))
        np.testing.assert_allclose(profile["value_sd"], values.std(axis=0, ddof=1))
        np.testing.assert_allclose(members["correlation"], np.corrcoef(profile["mean"], values)[0, 1:])
    assert result["models"].query("chosen")["bic"].tolist() == [result["models"]["bic"].max()]


def test_eigengenes_are_the_correlations_with_the_written_eigenpatterns():
    result = cluster(space="eigengenes", clusters=2, models="EII")
    first = result["eigenpattern_samples"].query("eigenpattern == 1")["loading"]
    np.testing.assert_allclose(result["transformed"]["eigensample_1"], np.corrcoef(first, VALUES)[0, 1:])


@pytest.mark.parametrize("uncentered", [False, True])
def test_full_covariances_work_on_profiles(uncentered):
    result = cluster(space="profiles", clusters=3, models="VVV", uncentered=uncentered)
    assert agreement(result) > 0.85


def test_the_davies_bouldin_index_chooses_the_variance_and_the_count():
    result = cluster(method="som", clusters="1-4", variance=[0.3, 0.31, 0.9], as_published=True)
    models = result["models"]
    assert models.groupby("variance").size().tolist() == [4, 4, 4]
    assert models.query("chosen").index.tolist() == [models["db_index"].idxmin()]


def test_genes_without_a_profile_are_listed_and_identical_genes_never_win():
    odd = [[2.0] * 6, [2.0, np.nan, 2, 2, 2, 2], [np.nan] * 5 + [1.0]]
    result = cluster(np.vstack([VALUES, odd, np.tile(VALUES[0], (30, 1))]), all_eigensamples=True, clusters="1-6")
    reasons = [[1001, "constant"], [1002, "constant"], [1003, "fewer than 2 values"]]
    assert result["left_out_genes"][["row", "reason"]].to_numpy().tolist() == reasons
    assert "2 genes without a profile (constant)" in said(result)
    assert result["models"].query("status == 'collapsed'")["bic"].isna().all()
    assert agreement(result) > 0.6


@pytest.mark.parametrize("method", ["mixture", "kmeans", "hierarchical", "som"])
def test_perfect_correlations_and_few_genes_give_finite_tables(method):
    result = cluster(np.outer([1, 2, -1, -3], np.arange(12.0)), method=method)
    assert np.isfinite(result["transformed"]["eigensample_1"]).all()
    assert "Only 2 genes have distinct profiles" in said(result)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_short_gene_list_is_not_cut_into_clusters_of_a_few_genes(seed):
    rng, truth = np.random.default_rng(seed), np.arange(30) % 3
    assert agreement(cluster(rng.standard_normal((30, 12)) + 2 * rng.standard_normal((3, 12))[truth]), truth) == 1


def test_missing_values_are_imputed():
    holes = np.random.default_rng(1).random(VALUES.shape) < 0.02
    assert agreement(cluster(np.where(holes, np.nan, VALUES), clusters=3)) > 0.8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clusters": "1-2"}, "upper edge"),
        ({"clusters": "2-5", "method": "kmeans"}, "The run test needs 10 samples"),
        ({"clusters": "8-9", "method": "kmeans", "variance": 0.1}, "edge of the range"),
        ({"clusters": 6}, "nearly the same mean profile"),
    ],
)
def test_doubts_are_stated(options, words):
    assert words in said(cluster(**options))


def test_noise_is_called_noise_and_structure_is_not():
    noise = cluster(np.random.default_rng(2).standard_normal((500, 20)), clusters="1-3")
    assert noise.report["result"]["n_clusters"] == 1
    assert "pure noise" in said(noise)
    assert "pure noise" not in said(cluster(clusters=3))


def test_uncentered_intensities_are_called_out():
    assert "mean levels" in said(cluster(VALUES + 8, uncentered=True, clusters=2))
    assert "mean levels" not in said(cluster(uncentered=True, clusters=2))


def test_the_iteration_limit_is_reported(monkeypatch):
    monkeypatch.setattr(em, "MAX_ITERATIONS", 1)
    assert "reached the iteration limit" in said(cluster(clusters=4))


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (VALUES[:5], {"clusters": 6}, "only 5 genes.*fewer --clusters"),
        (VALUES, {"variance": 0}, "No eigensample.*--all-eigensamples"),
        (VALUES[:, :2], {}, "2 samples.*--uncentered"),
        (np.ones((5, 4)), {}, "not constant"),
        (np.outer([1, 2, 3], [1.0, 2, 4]), {}, "same profile"),
        (VALUES[:8], {"clusters": 4, "models": "VVV"}, "collapsed.*--models"),
    ],
)
def test_unsuitable_data_gets_cause_and_remedy(values, options, words):
    with pytest.raises(PlaidcliError, match=words):
        cluster(values, **options)


def test_a_tree_too_large_for_memory_is_refused_with_the_limit(monkeypatch):
    monkeypatch.setattr(model_free, "usable_memory", lambda: 2_500_000)
    with pytest.raises(PlaidcliError, match="enough for 500 genes"):
        cluster(method="hierarchical")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clusters": "5-2"}, "empty range"),
        ({"clusters": 0}, "--clusters"),
        ({"clusters": 2.5}, "`clusters`"),
        ({"clusters": "many"}, "--clusters"),
        ({"models": "VVV,XYZ"}, "'XYZ'.*EII"),
        ({"models": []}, "--models"),
        ({"variance": "90"}, "--variance"),
        ({"variance": "0.5,x"}, "--variance"),
        ({"variance": float("nan")}, "--variance"),
        ({"method": "som", "models": "all"}, "--models has no effect"),
        ({"space": "profiles", "as_published": True}, "--as-published has no effect"),
        ({"all_eigensamples": True, "variance": 0.9}, "--variance has no effect"),
        ({"all_eigensamples": True, "unordered": True}, "--unordered has no effect"),
        ({"space": "profiles", "all_eigensamples": True}, "--all-eigensamples has no effect"),
    ],
)
def test_impossible_options_are_refused_by_name(options, words):
    with pytest.raises(OptionError, match=words):
        ProbitOptions(**options)


def test_workers_give_the_same_tables(monkeypatch):
    monkeypatch.setattr(local_pool, "_WORTH_STARTING", 0)
    options = {"clusters": "2-4", "models": "all"}
    assert_same_tables(cluster(**options), cluster(run=RunOptions(jobs=2), **options))


def test_kmeans_runs_on_one_thread_although_its_library_loads_late():
    script = """
import numpy, sys, threadpoolctl, plaidcli
def watch(frame, event, argument):
    if frame.f_code.co_name == "_kmeans_single_lloyd":
        print(max(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))
sys.settrace(watch)
plaidcli.cluster_probit(numpy.eye(4), plaidcli.ProbitOptions(method="kmeans", clusters=2), plaidcli.RunOptions(jobs=1))
"""
    done = subprocess.run([sys.executable, "-c", script], env={"OMP_NUM_THREADS": "2"}, capture_output=True, check=True)
    assert set(done.stdout.split()) == {b"1"}


@pytest.mark.parametrize("options", [{"variance": "0.5,0.9"}, {"method": "hierarchical"}])
def test_a_stopped_run_resumes_to_the_same_tables(options, tmp_path, monkeypatch):
    def stop(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    whole, checkpoint = cluster(clusters="2-4", **options), tmp_path / "checkpoint"
    with pytest.raises(KeyboardInterrupt):
        cluster(run=RunOptions(jobs=1, checkpoint=checkpoint, progress=stop), clusters="2-4", **options)
    resuming = RunOptions(jobs=1, checkpoint=checkpoint, resume=True)
    assert_same_tables(whole, cluster(run=resuming, clusters="2-4", **options))
    for module, work in [(mixtures, "best_of_starts"), (mixtures, "run_em"), (model_free, "cut_tree")]:
        monkeypatch.delattr(module, work)
    assert_same_tables(whole, cluster(run=resuming, clusters="2-4", **options))
