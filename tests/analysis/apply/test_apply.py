"""A saved result in its own samples, in a new cohort, in one sample, and where it does not fit."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from plaidcli import (
    PlaidcliError,
    PrepareOptions,
    RunOptions,
    ShaveOptions,
    load_result,
    prepare_matrix,
    read_matrix,
    shave_genes,
)
from plaidcli.analysis.apply.findings import apply_result
from plaidcli.analysis.apply.options import ApplyOptions
from tests.engines.plaid.fitting import fitted
from tests.engines.programs.cases import activities, planted_programs
from tests.files import as_frame

SAVED = Path(__file__).parents[2] / "results/saved"
VALUES, TRUTH = planted_programs(np.random.default_rng(0), (400, 80), gradients=(40,), subgroups=(30,))
FIRST, SECOND = as_frame(VALUES).iloc[:, :50], as_frame(VALUES).iloc[:, 50:]


@pytest.fixture(scope="module")
def result():
    return fitted(FIRST)


def applied(result, frame, sheets=None, **options):
    return apply_result(result, read_matrix(frame, **sheets or {}), ApplyOptions(**options))


def scores(outcome, of="program"):
    return outcome["scores"].query("of == @of").pivot(index="number", columns="column", values="score").to_numpy()


def follows_the_truth(found, samples=slice(50, None)):
    truth = np.array([each.activity[samples] for each in TRUTH])
    return np.abs(np.corrcoef(truth, found)[:2, 2:]).max(axis=1).min() > 0.93


def test_its_own_samples_get_their_activities_together_or_alone(result):
    together = applied(result, FIRST)
    assert np.allclose(scores(together), activities(result)) and "no independent check" in together.warnings[0]
    alone = applied(result, FIRST.iloc[:, [7]])
    assert np.allclose(scores(alone)[:, 0], activities(result)[:, 7])
    assert "centred on the saved study" in alone.report["result"]["summary"][-1]
    assert alone["replication"]["p_value"].isna().all() and not alone.warnings


def test_its_own_samples_get_their_mean_genes():
    shaved = shave_genes(FIRST, ShaveOptions(clusters=2, permutations=3), RunOptions(jobs=1))
    assert np.allclose(applied(shaved, FIRST)["scores"]["score"], shaved["cluster_samples"]["score"])


def test_another_platform_with_fewer_genes_in_another_order(result):
    rng = np.random.default_rng(1)
    other = (1.3 * SECOND + rng.normal(0, 2, (400, 1))).sample(250, random_state=0).rename(index=str.upper)
    other.iloc[::9, 3] = np.nan
    sheet = pd.DataFrame({"kind": np.where(TRUTH[1].activity[50:] > 0, "in", "out")}, SECOND.columns)
    outcome = applied(result, other, {"samples": sheet})
    assert follows_the_truth(scores(outcome)) and "letter case" in outcome.report["result"]["summary"][1]
    tests = outcome["replication"].query("of == 'program'")
    assert (tests["p_value"] == 0.001).all() and (tests["n_matched"] < tests["n_genes"]).all()
    assert any("holds" in each["text"] and "kind = in" in each["text"] for each in outcome.report["result"]["findings"])


def test_nothing_holds_in_noise(result):
    noise = as_frame(np.random.default_rng(1).standard_normal((400, 30)))
    assert all("is absent" in each["text"] for each in applied(result, noise).report["result"]["findings"])


def cohort_with(gradient=1.0, subgroup=1.0, also=0.0):
    """New samples with the planted programs at these strengths. The subgroup's genes `also` share a small gradient."""
    rng = np.random.default_rng(5)
    values = rng.standard_normal((400, 120))
    activities = (
        gradient * rng.standard_normal(120),
        2.5 * subgroup * (np.arange(120) < 24) + also * rng.normal(size=120),
    )
    for planted, activity in zip(TRUTH, activities, strict=True):
        values[planted.genes] += np.outer(planted.weights, activity)
    return as_frame(values).add_prefix("new")


@pytest.mark.parametrize(
    ("strength", "verdict", "words"),
    [(1, "holds", "holds"), (0.42, "weaker", "is weaker"), (0.2, "absent", "is absent")],
)
def test_what_holds_is_graded_by_the_coherence_that_it_retains(result, strength, verdict, words):
    new = cohort_with(gradient=strength)
    outcome, number = applied(result, new), result["programs"].query("kind == 'gradient'")["program"].item()
    row, genes = outcome["replication"].iloc[number - 1], result["program_genes"].query(f"program == {number}")

    def coherence(frame):
        flipped = (frame - frame.mean()).loc[genes["gene"]].to_numpy() * np.sign(genes[["weight"]].to_numpy())
        return np.corrcoef(flipped)[np.triu_indices(len(genes), 1)].mean()

    assert row["retained"] == pytest.approx(coherence(new) / coherence(FIRST), rel=1e-4)
    assert (row["verdict"], row["holds"]) == (verdict, verdict == "holds") and row["q_value"] < 0.05
    assert outcome.report["result"]["findings"][number - 1]["text"].startswith(f"Program {number} {words} (")


def test_its_own_samples_retain_all_of_the_coherence(result):
    assert np.allclose(applied(result, FIRST)["replication"]["retained"], 1, atol=1e-4)


def test_a_subgroup_does_not_hold_in_a_cohort_that_lacks_it_though_its_genes_go_together(result):
    number = result["programs"].query("kind == 'subgroup'")["program"].item()
    assert applied(result, cohort_with())["replication"]["holds"][number - 1]
    outcome = applied(result, cohort_with(subgroup=0, also=0.5))
    row = outcome["replication"].iloc[number - 1]
    assert row["q_value"] < 0.05 and not row["holds"]
    assert "the subgroup is rare or missing" in outcome.report["result"]["findings"][number - 1]["text"]


def test_a_program_without_its_genes_gets_no_score(result):
    outcome = applied(result, SECOND.drop(result["program_genes"].query("program == 2")["gene"][2:]))
    assert len(scores(outcome)) == 1 and "no score for program 2" in outcome.warnings[0]


@pytest.mark.parametrize("transform", ["log-cpm", "counts"])
def test_the_saved_transform_is_repeated_and_logs_are_refused(transform):
    counts = as_frame(np.random.default_rng(0).poisson(2 ** (5 + VALUES / 2) * np.linspace(1, 3, 80)))
    saved = fitted(prepare_matrix(counts.iloc[:, :50], PrepareOptions(transform=transform)), max_layers=4)
    assert follows_the_truth(scores(applied(saved, counts.iloc[:, 50:])))
    assert np.allclose(scores(applied(saved, counts.iloc[:, [3]]))[:, 0], activities(saved)[:, 3], atol=0.05)
    with pytest.raises(PlaidcliError, match=r"another scale.*--transform none"):
        applied(saved, SECOND)
    assert follows_the_truth(scores(applied(saved, SECOND / 2, transform="none")))


def test_unlogged_values_are_refused_until_the_user_decides(result):
    with pytest.raises(PlaidcliError, match=r"another scale.*--transform counts"):
        applied(result, 2**SECOND)
    assert follows_the_truth(scores(applied(result, 2**SECOND, transform="log2")))
    assert "not be on the saved scale" in applied(result, 2**SECOND, transform="none").warnings[-1]


def test_ids_of_another_kind_are_refused_with_the_column_that_has_them(result):
    clones = pd.DataFrame({"clone": [f"SYM{k}x" for k in range(400)]}, FIRST.index)
    saved, renamed = fitted(read_matrix(FIRST, genes=clones), max_layers=4), SECOND.rename(index=clones["clone"])
    with pytest.raises(PlaidcliError, match=r"Too few genes match.*'clone'.*--match-column"):
        applied(saved, renamed)
    assert follows_the_truth(scores(applied(saved, renamed, match_column="clone")))
    with_symbols = fitted(read_matrix(FIRST, genes=clones.rename(columns={"clone": "symbol"})), max_layers=4)
    assert follows_the_truth(scores(applied(with_symbols, renamed)))
    back = {"genes": pd.DataFrame({"probe": FIRST.index}, renamed.index)}
    with pytest.raises(PlaidcliError, match=r"'probe'.*--collapse"):
        applied(result, renamed, back)
    assert follows_the_truth(scores(applied(result, renamed, back, collapse="probe")))


@pytest.mark.parametrize("form", ["{} (7{})", "{}|7{}", "{} /// MIR{}"])
def test_ids_that_hold_several_names_match(result, form):
    renamed = SECOND.set_axis([form.format(gene, k) for k, gene in enumerate(SECOND.index)])
    assert (scores(applied(result, renamed)) == scores(applied(result, SECOND))).all()


def test_scaled_genes_need_a_cohort():
    saved = fitted(prepare_matrix(FIRST, PrepareOptions(center="genes", scale="genes")), max_layers=4)
    assert np.allclose(scores(applied(saved, FIRST)), activities(saved))
    with pytest.raises(PlaidcliError, match="--center genes, so it does not hold"):
        applied(saved, SECOND.iloc[:, :1])


@pytest.mark.parametrize(("name", "of"), [("v1-plaid", "layer"), ("v1-shave", "cluster")])
def test_results_of_the_first_release_are_applied(name, of):
    old = load_result(SAVED / name)
    ids = old["analysed_genes"].set_index("row")["gene"][old.figure_data["row"]]
    frame = pd.DataFrame(old.figure_data["values"], ids.to_numpy()).add_prefix("s")
    whole = applied(old, frame, transform="none")
    assert whole["replication"]["p_value"][0] < 0.01 and set(whole["scores"]["of"]) == {of}
    assert whole["replication"]["holds"].isna().all() and "an earlier release" in whole.report["result"]["summary"][0]
    if of == "layer":
        assert np.allclose(scores(applied(old, frame.iloc[:, :1], transform="none"), of), scores(whole, of)[:, :1])


def test_the_command_saves_a_result_that_opens_and_draws(plaidcli, fitted, tmp_path):
    names = pd.read_csv(fitted / "matrix.tsv", sep="\t", index_col=0).columns
    sheet = pd.DataFrame({"days": np.arange(24), "died": [0, 1, 1] * 8, "sex": ["f", "m"] * 12}, names)
    sheet.to_csv(tmp_path / "sheet.csv", index_label="sample")
    traits = "--samples", tmp_path / "sheet.csv", "--survival-time", "days", "--survival-event", "died"
    done = plaidcli("apply", fitted, fitted / "matrix.tsv", *traits, "--html", "-o", out := tmp_path / "out")
    assert done.stderr.splitlines()[1].startswith("Program 1 holds")
    assert set(load_result(out)["traits"]["trait"]) == {"sex", "survival"}
    assert (out / "report.html").read_text().count("<img ") == 4
    assert "holds the scores of `plaidcli apply`" in plaidcli("compare", out, fitted, status=1).stderr


def test_the_command_never_replaces_an_analysis_and_refuses_probit(plaidcli, fitted, tmp_path):
    assert "would be lost" in plaidcli("apply", fitted, fitted / "matrix.tsv", "-o", fitted, status=1).stderr
    probit = shutil.copytree(SAVED / "v1-probit", tmp_path / "probit")
    assert "probit" in plaidcli("apply", probit, fitted / "matrix.tsv", "-o", tmp_path / "out", status=1).stderr
    assert not (tmp_path / "out").exists()
