"""The consensus of saved results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from plaidcli import (
    ApplyOptions,
    ConsensusOptions,
    PlaidcliError,
    ShaveOptions,
    apply_result,
    compare_results,
    draw_page,
    enrich_result,
    find_consensus,
    load_result,
    shave_genes,
)
from plaidcli.results.names import CORRELATIONS
from tests.analysis.consensus.cases import LISTS, SERIAL, cohort, fit_of, numbers_of
from tests.folders import read_report, snapshot

SURVIVAL = {"survival_time": "months", "survival_event": "died"}


@pytest.fixture(scope="module")
def fits():
    return {name: fit_of(*cohort(number), **SURVIVAL) for number, name in enumerate("abc")}


@pytest.fixture(scope="module")
def joined(fits):
    return find_consensus(fits)


@pytest.fixture
def folders(fits, tmp_path):
    for name, result in fits.items():
        result.save(tmp_path / name)
    return [tmp_path / name for name in fits]


def test_what_recurs_is_found_once_and_the_rest_is_private(fits, joined):
    numbers = numbers_of(joined, LISTS[:3])
    assert joined["programs"].set_index("program")["n_cohorts"][numbers].tolist() == [3, 3, 2]
    assert len(joined["programs"]) == 3
    weights = joined["program_genes"].set_index("gene")["weight"]
    assert (weights[LISTS[0][:20]] > 0).all() and (weights[LISTS[0][20:]] < 0).all()
    assert weights[LISTS[0][:20]].mean() > abs(weights[LISTS[0][20:]].mean()) > 0.5
    for member in joined["program_members"].itertuples():
        own = fits[member.cohort]["program_genes"].query("program == @member.source_program").set_index("gene")
        assert member.sign * own["weight"].corr(weights) > 0.9 and member.similarity > 0.9
    private = joined["private_programs"]
    assert private["cohort"].tolist() == ["a", "b", "c"]
    assert all(genes.split(",")[0] in own for genes, own in zip(private["genes"], LISTS[3:], strict=False))
    assert "found in 2 of 3 cohorts" in joined.report["result"]["findings"][2]["text"]


def test_the_order_of_the_cohorts_does_not_matter(fits, joined):
    other = find_consensus(dict(reversed(fits.items())))
    columns = ["program", "gene", "weight"]
    pd.testing.assert_frame_equal(other["program_genes"][columns], joined["program_genes"][columns])


def test_more_cohorts_can_be_asked_for(fits):
    assert len(find_consensus(fits, ConsensusOptions(min_cohorts=3))["programs"]) == 2
    with pytest.raises(PlaidcliError, match="more than the 3 cohorts"):
        find_consensus(fits, ConsensusOptions(min_cohorts=4))


def test_coherence_and_correlations_are_those_of_the_matrices(joined):
    number = numbers_of(joined, LISTS[:1])[0]
    listed = joined["program_genes"].query("program == @number").set_index("gene")["weight"]
    coherences = []
    for at, name in enumerate("abc"):
        values = cohort(at)[0]
        values = (values - values.mean()).loc[listed.index]
        flipped = np.corrcoef(values.mul(np.sign(listed), axis=0))
        coherences.append(flipped[np.triu_indices(len(flipped), 1)].mean())
        said = (
            joined["cohort_genes"].query(f"program == {number} and cohort == {name!r}").set_index("gene")["correlation"]
        )
        assert (said - values.corrwith(listed @ values, axis=1)).abs().max() < 0.05
    assert joined["programs"]["coherence"][number - 1] == pytest.approx(np.mean(coherences), abs=0.03)


def test_traits_are_pooled(joined):
    number = numbers_of(joined, LISTS[:1])[0]
    tests = joined["traits"].query("number == @number").set_index("trait")
    assert tests["q_value"][["survival", "kind", "dose"]].max() < 1e-4 and tests["q_value"]["coin"] > 0.05
    assert tests["low"]["survival"] < 0.8 < tests["high"]["survival"] and tests["level"]["kind"] == "hot"
    assert tests["low"]["dose"] < 0.69 < tests["high"]["dose"] and set(tests["n_cohorts"]) == {3}
    assert (joined["traits"].query("number != @number")["q_value"] > 0.05).all()
    assert len(joined["cohort_traits"].query("program == @number")) == 4 * 3
    assert "shorter survival" in joined.report["result"]["findings"][number - 1]["text"]


def test_survival_can_be_named_afterwards_and_a_cohort_may_lack_it():
    values, sheet = cohort(2)
    results = [fit_of(*cohort(0)), fit_of(*cohort(1)), fit_of(values, sheet[["kind"]])]
    joined = find_consensus(results, ConsensusOptions(**SURVIVAL))
    tests = joined["traits"].set_index(["number", "trait"])["n_cohorts"][numbers_of(joined, LISTS[:1])[0]]
    assert (tests["survival"], tests["kind"]) == (2, 3) and "cohort 3" in joined.warnings[0]


def test_a_trait_that_guided_a_fit_is_not_pooled_from_it(fits):
    joined = find_consensus([fits["a"], fit_of(*cohort(1), sample_groups="kind")])
    assert "kind" not in set(joined["traits"]["trait"]) and "coin" in set(joined["traits"]["trait"])


def test_a_gene_that_a_cohort_did_not_measure_is_no_evidence_against_it(fits, joined):
    lacking = LISTS[0][:8]
    other = find_consensus([fits["a"], *(fit_of(cohort(at)[0].drop(lacking)) for at in (1, 2))])
    numbers_of(other, LISTS[:1])
    genes = other["program_genes"].set_index("gene").loc[lacking]
    assert set(genes["n_measured"]) == {1}
    assert (genes["weight"] / joined["program_genes"].set_index("gene")["weight"][lacking]).min() > 0.6


def test_platforms_may_differ_in_ids_probes_and_scale(fits):
    values, sheet = cohort(1)
    poor_probes = pd.DataFrame(np.random.default_rng(9).normal(size=values.shape), values.index, values.columns)
    probes = pd.concat([poor_probes.add_suffix("_b", axis=0), values.add_suffix("_a", axis=0)])
    symbols = pd.DataFrame({"symbol": probes.index.str[:-2].str.upper()}, probes.index)
    joined = find_consensus([fits["a"], fit_of(10 * probes, sheet, symbols)])
    numbers_of(joined, LISTS[:3])


def test_nothing_recurs_once_the_gene_names_are_mixed_up(fits):
    values = cohort(1)[0]
    joined = find_consensus([fits["a"], fit_of(values.set_axis(np.random.default_rng(0).permutation(values.index)))])
    assert joined["programs"].empty and joined.report["result"]["summary"][0].startswith("No program recurs")
    assert "No programs" in draw_page(joined).html


def test_a_cohort_without_programs_is_named(fits):
    values = cohort(2)[0]
    noise = fit_of(pd.DataFrame(np.random.default_rng(5).normal(size=values.shape), values.index, values.columns))
    joined = find_consensus({"a": fits["a"], "noise": noise, "b": fits["b"]})
    assert "None of them is found in 'noise'." in joined.report["result"]["summary"]


def test_results_without_saved_correlations_serve_too(fits):
    earlier = [
        replace(each, figure_data={name: array for name, array in each.figure_data.items() if name != CORRELATIONS})
        for each in fits.values()
    ]
    numbers_of(find_consensus(earlier), LISTS[:3])


def test_shared_samples_are_noticed_by_their_values(fits):
    first, second = cohort(0)[0], cohort(1)[0]
    some = pd.concat([second, first.iloc[:, :4].add_prefix("again_")], axis=1)
    assert "has nearly the values of 'again_s" in find_consensus([fits["a"], fit_of(some)]).warnings[0]
    with pytest.raises(PlaidcliError, match=r"share at least 40 samples.*cannot confirm"):
        find_consensus([fits["a"], fit_of(first.iloc[:, :40])])


def test_what_cannot_be_joined_gets_one_message(plaidcli, folders, matrix, tmp_path):
    shave_genes(cohort(1)[0], ShaveOptions(clusters=1), SERIAL).save(tmp_path / "shaved")
    fit_of(cohort(1)[0].add_suffix("xy", axis=0)).save(tmp_path / "other")
    first, out, before = folders[0], tmp_path / "out", snapshot(folders[0])
    for arguments, status, words in (
        ([first, first / "report.json", "-o", out], 1, "fits of the same samples"),
        ([first, "-o", out], 1, "needs 2 results or more"),
        ([first, tmp_path / "shaved", "-o", out], 1, "comes from `plaidcli shave`"),
        ([first, tmp_path / "other", "-o", out], 1, "Too few genes are common"),
        ([matrix, "-o", out], 1, "--by COLUMN"),
        ([*folders, "--by", "donor", "-o", out], 2, "is a saved result"),
        ([*folders, "--top-variable", 50, "-o", out], 2, "--top-variable is for a matrix"),
        ([*folders, "--max-layers", 5, "-o", out], 2, "--max-layers is for a matrix"),
        ([*folders, "-o", first], 2, "would replace"),
    ):
        (message,) = plaidcli("consensus", *arguments, status=status).stderr.splitlines()
        assert words in message
    assert snapshot(first) == before and not (out / "report.json").exists()


def test_the_command_names_cohorts_by_their_folders_and_draws_them(plaidcli, folders, joined, tmp_path):
    plaidcli("consensus", *folders, "--html", "-o", tmp_path / "out")
    saved = load_result(tmp_path / "out")
    for name, table in joined.tables.items():
        pd.testing.assert_frame_equal(saved[name], table, obj=name)
    figures = {f"figures/{name}.png" for name in ("recurrence", "program_01_genes", "program_01_traits")}
    assert figures | {"plaidcli_mqc.json"} <= read_report(tmp_path / "out")["files"].keys()
    assert "DerSimonian" in (tmp_path / "out/report.html").read_text()


def test_it_is_a_result_like_any_other(fits, joined):
    values, number = cohort(4)[0], numbers_of(joined, LISTS[:1])[0]
    assert apply_result(joined, values)["replication"]["holds"].tolist() == [True, True, False]
    with pytest.raises(PlaidcliError, match="no common levels"):
        apply_result(joined, values, ApplyOptions(center_on="saved"))
    enriched = enrich_result(joined, {"first": LISTS[0]})
    assert enriched["programs"]["label"][number - 1] == "first" and "first" in draw_page(enriched).html
    assert [match.match is not None for match in compare_results(joined, fits["c"]).program_matches] == [1, 1, 0]


def test_compare_matches_programs(plaidcli, fits, folders):
    matches = {each.program: each for each in compare_results(fits["a"], fits["b"]).program_matches}
    own, theirs = numbers_of(fits["a"], LISTS[:4]), numbers_of(fits["b"], LISTS[:3])
    assert [matches[number].match for number in own] == [*theirs, None]
    assert "3 of the first's 4 programs have a match" in plaidcli("compare", *folders[:2]).stdout
