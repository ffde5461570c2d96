"""Programs against a planted truth, and what must hold for any programs."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from plaidcli import PlaidOptions, RunOptions, fit_plaid, load_result
from plaidcli.engines.programs.fit import NO_PROGRAM
from tests.engines.plaid.fitting import fitted, repeated_measures
from tests.engines.programs.cases import activities, gene_lists, jaccard_table, of_lists, planted_programs


@pytest.fixture(scope="module")
def case():
    values, truth = planted_programs(np.random.default_rng(0))
    result = fitted(values, stability=4)
    return values, truth, result, jaccard_table([each.genes for each in truth], gene_lists(result)).argmax(axis=1)


def test_several_layers_become_each_planted_program(case):
    _, truth, result, found = case
    assert len(result["layers"]) > len(result["programs"]) == len(truth)
    assert set(result["layers"]["program"]) == {1, 2, 3}
    for planted, position in zip(truth, found, strict=True):
        assert jaccard_table([planted.genes], gene_lists(result))[0, position] > 0.9
        assert result["programs"]["kind"][position] == planted.kind
        assert np.corrcoef(activities(result)[position], planted.activity)[0, 1] > 0.97


def test_a_weight_is_the_change_for_one_deviation_of_the_activity(case):
    _, truth, result, found = case
    for planted, position in zip(truth, found, strict=True):
        weights = result["program_genes"].query(f"program == {position + 1}").set_index("row")["weight"]
        true = pd.Series(planted.weights * planted.activity.std(), planted.genes + 1)
        assert (weights / true).median() == pytest.approx(1, abs=0.08)
        assert weights.abs().is_monotonic_decreasing


def test_only_a_subgroup_has_members(case):
    _, truth, result, found = case
    members = result["program_samples"].pivot(index="program", columns="column", values="member")
    assert members.iloc[found[:2]].isna().all(axis=None)
    assert members.iloc[found[2]].tolist() == (truth[2].activity > 0).tolist()
    assert (result["program_samples"].groupby(["program", "side"])["activity"].min().diff()[1::2] < 0).all()
    assert result["programs"]["n_members"].dropna().tolist() == [12]


def test_the_shares_descend_and_add_up_to_what_all_activities_explain(case):
    values, _, result, _ = case
    centred = values - values.mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    left = np.linalg.lstsq(activities(result).T, centred.T)[1].sum()
    shares = result["programs"]["variance_share"]
    assert shares.sum() == pytest.approx(1 - left / np.square(centred).sum()) and shares.is_monotonic_decreasing


def test_planted_programs_are_stable(case):
    result = case[2]
    assert result["programs"]["stability"].min() > 0.75
    assert result["program_genes"]["frequency"].median() == 1


def test_the_margin_is_the_score_over_the_best_shuffle(case):
    result = case[2]
    layers, best = result["layers"].set_index("layer"), result["layer_nulls"].groupby("layer")["score"].max()
    assert np.allclose(layers["margin"], layers["score"] / best[layers.index])


@pytest.mark.parametrize("table_format", ["tsv", "parquet"])
def test_empty_cells_and_both_sides_are_saved(case, tmp_path, table_format):
    result = case[2]
    result.save(tmp_path, table_format=table_format)
    for name in ("programs", "program_samples", "layers", "traits"):
        pd.testing.assert_frame_equal(load_result(tmp_path)[name], result[name])
    sizes = {line.split("\t")[0]: line.count("\t") - 1 for line in (tmp_path / "program_sets.gmt").open()}
    assert [sizes["program_1_up"], sizes["program_1_down"]] == result["programs"].loc[0, ["n_up", "n_down"]].tolist()


@pytest.mark.parametrize("unit", [1e-150, 1e140])
def test_the_unit_of_the_data_changes_only_the_weights(case, unit):
    values, truth = case[:2]
    lists = [each.genes[each.weights > 0] for each in truth]
    plain, scaled = of_lists(values, *lists), of_lists(values * unit, *lists)
    for one, other in zip(plain.programs, scaled.programs, strict=True):
        assert np.allclose(one.signature.weights, other.signature.weights / unit)
        assert np.allclose(one.activity, other.activity)


def test_subgroups_that_share_many_genes_stay_apart():
    values = np.random.default_rng(0).standard_normal((800, 50))
    values[:100, :14] += 3.5
    values[40:140, 7:21] += 3.5
    programs = of_lists(values, range(100), range(40, 140)).programs
    assert sorted(np.flatnonzero(each.members).tolist() for each in programs) == [list(range(14)), list(range(7, 21))]


def test_no_listed_gene_goes_against_its_sign():
    """Some genes follow the second program, and the first a little against it. The two programs go together."""
    rng = np.random.default_rng(0)
    first = rng.standard_normal(300)
    second = 0.7 * first + 0.7 * rng.standard_normal(300)
    values = rng.standard_normal((800, 300))
    values[:40] += 2 * first
    values[40:80] += 2 * second
    values[80:90] += 4 * second - 2 * first
    programs = of_lists(values, range(40), range(40, 80)).programs
    assert len(programs) == 2
    for program in programs:
        plain = values[program.signature.genes] @ program.activity
        assert (np.sign(plain) == np.sign(program.signature.weights)).all()


@pytest.mark.parametrize(("own_strength", "lists"), [(4, [range(10), range(10, 60)]), (1, [range(60)])])
def test_a_program_within_another_keeps_the_genes_that_follow_it_more_closely(own_strength, lists):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((600, 200))
    values[:60] += 2 * rng.standard_normal(200)
    values[:10] += own_strength * rng.standard_normal(200)
    programs = of_lists(values, range(60), range(10)).programs
    assert sorted(sorted(program.signature.genes) for program in programs) == [list(genes) for genes in lists]


def test_a_layer_of_noise_follows_no_program():
    values = np.random.default_rng(0).standard_normal((600, 60))
    values[:30, :12] += 3
    found = of_lists(values, range(30), range(100, 104))
    assert found.of_layer.tolist() == [0, NO_PROGRAM] and len(found.programs) == 1


def test_the_matrix_is_not_copied():
    values = np.random.default_rng(0).standard_normal((8000, 400))
    values[:200, :50] += 3
    tracemalloc.start()
    of_lists(values, range(200))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 3


def test_repeated_measures_have_an_activity_in_every_array():
    cube = np.random.default_rng(0).standard_normal((200, 8, 4))
    cube[:30, :3] += [0, 4, 0, -4]
    result = fitted(repeated_measures(cube, keep=slice(1, None)), subject="subject", time="time", max_layers=1)
    wave = np.outer(np.arange(8) < 3, [0, 1, 0, -1]).ravel()[1:]
    assert abs(np.corrcoef(activities(result)[0], wave)[0, 1]) > 0.97


def test_the_tables_are_the_same_on_two_jobs_and_from_a_checkpoint(case, tmp_path):
    values, _, alone, _ = case
    for resume in (False, True):
        run = RunOptions(jobs=2, checkpoint=tmp_path / "checkpoint", resume=resume)
        again = fit_plaid(values, PlaidOptions(stability=4), run)
        assert all(again[name].equals(table) for name, table in alone.tables.items())
