"""What the findings say a program goes with, and when they warn that it may be technical."""

import numpy as np
import pytest

from plaidcli import PrepareOptions, RunOptions, ShaveOptions, prepare_matrix, shave_genes
from tests.engines.plaid.fitting import annotated, fitted

FIRST_HALF = np.arange(30) < 15
SCATTERED = np.arange(30) % 3 == 0


def with_program(activity):
    values = np.random.default_rng(0).standard_normal((200, 30))
    values[:20] += 5 * activity
    values[20:26] -= 3 * activity
    return values


def technical(result):
    return [warning for warning in result.warnings if "may be technical" in warning]


def test_a_finding_names_the_subgroup_its_trait_and_its_genes():
    sheet = {"kind": np.where(SCATTERED, "AML", "ALL"), "age": np.arange(30) % 17}
    result = fitted(annotated(with_program(SCATTERED), {"symbol": [f"S{k}" for k in range(200)]}, **sheet))
    (finding,) = result.report["result"]["findings"]
    assert finding["text"].startswith("Program 1, a subgroup of 10 samples, goes with kind = AML (q = ")
    assert "and 15 more. Down: S2" in finding["text"] and not technical(result)
    assert set(result["traits"]["of"]) == {"program", "layer"}


@pytest.mark.parametrize(("name", "levels"), [("RNABatch", "12"), ("type", ["single-read", "paired-end"])])
def test_a_program_that_follows_a_batch_names_adjust(name, levels):
    (warning,) = technical(fitted(annotated(with_program(SCATTERED), **{name: np.where(SCATTERED, *levels)})))
    assert f"--adjust {name}" in warning


def test_the_order_of_the_columns_is_suspect_unless_the_sheet_explains_it():
    (warning,) = technical(fitted(with_program(FIRST_HALF)))
    assert "order of the columns" in warning and "Columns 1 to 15" in warning and "--adjust" in warning
    assert not technical(fitted(annotated(with_program(FIRST_HALF), drug=np.where(FIRST_HALF, "yes", "no"))))


def test_a_program_that_follows_the_gaps_says_so():
    values = with_program(SCATTERED)
    values[100:130, SCATTERED] = np.nan
    assert "the share of missing values" in technical(fitted(values))[0]


def test_a_cluster_that_follows_the_depth_says_so():
    counts = np.random.default_rng(0).poisson(
        2 ** (7 + with_program(SCATTERED) / 3) * np.exp(SCATTERED + np.arange(30) % 2 / 9)
    )
    matrix = prepare_matrix(counts, PrepareOptions(transform="log-cpm"))
    result = shave_genes(matrix, ShaveOptions(clusters=1, permutations=3), RunOptions(jobs=1))
    assert "Cluster 1 may be technical: it follows the sequencing depth" in technical(result)[0]


def test_known_groups_are_named_without_a_p_value():
    result = fitted(annotated(with_program(SCATTERED), kind=np.where(SCATTERED, "a", "b")), sample_groups="kind")
    assert "kind = a (no p-value: guided the search)" in result.report["result"]["findings"][0]["text"]
    assert result["traits"]["p_value"].isna().all()


@pytest.mark.parametrize(
    ("signal", "verdict"), [(1, "goes with kind = b ("), (0, "does not go with kind beyond chance (")]
)
def test_a_supervised_cluster_is_judged_by_the_permutations_of_its_outcome(signal, verdict):
    matrix = annotated(with_program(signal * SCATTERED), kind=np.where(SCATTERED, "b", "a"))
    options = ShaveOptions(clusters=1, permutations=0, size=20, classes="kind", outcome_permutations=19)
    result = shave_genes(matrix, options, RunOptions(jobs=1))
    assert f"{verdict}p_outcome = " in result.report["result"]["findings"][0]["text"]


def test_survival_gets_curves_once_it_is_named():
    matrix = annotated(
        with_program(SCATTERED), os_months=np.arange(30) + 40 * ~SCATTERED, os_status=np.arange(30) % 5 > 0
    )
    assert (
        "--survival-time os_months --survival-event os_status"
        in fitted(matrix).report["result"]["traits"]["summary"][-1]
    )
    result = fitted(matrix, survival_time="os_months", survival_event="os_status")
    assert "goes with shorter survival" in result.report["result"]["findings"][0]["text"]
    assert result["survival_curves"].groupby("group")["at_risk"].max().to_dict() == {"in": 10, "out": 20}


def test_random_genes_do_not_inherit_the_link_of_the_samples_levels():
    """Most genes are higher in one class, so that each sample's mean is biology."""
    rng, normal = np.random.default_rng(0), np.arange(120) < 40
    values = rng.standard_normal((300, 120))
    values[:200] += np.outer(rng.uniform(0, 4, 200), normal)
    values[280:] += 2 * rng.standard_normal(120)
    result = fitted(annotated(values, kind=normal), max_layers=6)
    (number,) = result["program_genes"].query("row == 290")["program"]
    tests = result["traits"].query("of == 'program'").set_index("number")["q_value"]
    assert tests[number] > 0.05 and tests.min() < 1e-6


def test_a_link_that_a_batch_accounts_for_gets_a_caution_far_down_the_list():
    rng, batch = np.random.default_rng(0), np.arange(200) % 2
    values = rng.standard_normal((500, 200))
    for start in range(0, 240, 60):
        values[start : start + 60] += 6 * (rng.random(200) < 0.2)
    by_batch, true = 1.4 * batch + rng.standard_normal(200), rng.standard_normal(200)
    values[300:320] += 2 * by_batch
    values[320:340] += 2 * true
    days = rng.exponential(np.exp(-3 * batch - 0.7 * true)).round(5)
    matrix = annotated(values, plate=batch, days=days, died=np.ones(200, int))
    result = fitted(matrix, survival_time="days", survival_event="died", max_layers=10)
    cautions, programs = result["programs"].set_index("program")["caution"], result["program_genes"].set_index("row")
    doubted, sound = programs["program"][[310, 330]]
    assert doubted > 4 and cautions[doubted].startswith("The link with survival may be technical")
    assert (
        cautions.drop(doubted).eq("").all()
        and "shorter survival" in result.report["result"]["findings"][sound - 1]["text"]
    )
    assert any(
        f"Program {doubted} may go with survival only through the column 'plate'" in each for each in result.warnings
    )


def test_balanced_batches_and_a_preserved_column_leave_survival_its_p_value():
    rng, subtype = np.random.default_rng(0), np.arange(120) % 2
    activity, values = rng.standard_normal(120), rng.standard_normal((200, 120))
    values[:30] += 2 * activity
    days = rng.exponential(np.exp(-activity - 2 * subtype)).round(5)
    matrix = annotated(values, batch=np.repeat(["a", "b"], 60), subtype=subtype, days=days, died=np.ones(120, int))
    adjusted = prepare_matrix(matrix, PrepareOptions(adjust=["batch"], preserve=["subtype"]))
    result = fitted(adjusted, survival_time="days", survival_event="died", max_layers=2)
    assert "goes with shorter survival" in result.report["result"]["findings"][0]["text"]
