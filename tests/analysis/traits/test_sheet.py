"""Which columns of a sheet are tested, and how."""

import itertools

import numpy as np
import pytest
from scipy import stats

from plaidcli import ApplyOptions, PlaidcliError, PrepareOptions, prepare_matrix
from plaidcli.analysis.traits.sheet import read_sheet
from plaidcli.analysis.traits.subjects import find_subjects
from plaidcli.analysis.traits.tables import Scored, trait_table
from tests.engines.plaid.fitting import annotated
from tests.engines.stats.naive import min_p

SCORE = np.random.default_rng(0).standard_normal(24)


def matrix_with(**columns):
    return annotated(np.random.default_rng(1).standard_normal((5, 24)), **columns)


def sheet_of(matrix, survival=(None, None), guides=(), covariates=(), subject=None, time=None):
    options = ApplyOptions(survival_time=survival[0], survival_event=survival[1], trait_covariates=covariates)
    return read_sheet(matrix, find_subjects(matrix, subject, time), options, guides)


def table_of(sheet, score=SCORE):
    return trait_table(sheet, [Scored.in_order("program", score[None])], seed=0).set_index("trait")


def row_of(score, survival=(None, None), covariates=(), **columns):
    """The test of a score against the last of the columns."""
    matrix = annotated(np.random.default_rng(1).standard_normal((5, len(score))), **columns)
    return table_of(sheet_of(matrix, survival, covariates=covariates), score).iloc[-1]


def test_ids_and_constants_are_skipped():
    count = np.arange(24)
    columns = {"barcode": [f"x{k}" for k in count], "patient_id": 100 + 7 * count, "organ": "liver", "dose": "5.0"}
    sheet = sheet_of(matrix_with(**columns, one=["a"] * 23 + ["b"], empty="NA", age=30 + count))
    assert [trait.name for trait in sheet.traits] == ["age"]
    assert [sheet.skipped[name] for name in columns] == ["ids", "ids", "constant", "constant"]


def test_unknowns_and_single_members_are_left_out():
    grade = ["low"] * 10 + ["high"] * 10 + ["odd", "", "unknown", "[Not Available]"]
    table = table_of(sheet_of(matrix_with(grade=grade, age=[*range(40, 62), ">89", "--"])))
    assert table["n"].tolist() == [20, 23]
    assert table["p_value"]["grade"] == row_of(SCORE[:20], grade=grade[:20])["p_value"]
    assert table["effect"]["age"] == pytest.approx(stats.spearmanr(SCORE[:23], range(23)).statistic)


def test_a_few_repeated_numbers_are_groups_so_that_a_peak_shows():
    hours = np.repeat(["0", "2", "2.0", "8"], [8, 4, 4, 8])
    row = table_of(sheet_of(matrix_with(hours=hours)), SCORE + 4 * (hours.astype(float) == 2)).loc["hours"]
    assert (row["test"], row["level"]) == ("anova", "2") and row["p_value"] < 1e-3


def test_a_subject_with_several_samples_counts_once():
    donor = np.repeat(list("abcdefgh"), 3)
    table = table_of(sheet_of(matrix_with(donor=donor, sex=np.repeat(["f", "m"], 12), visit=list("xyz") * 8)))
    by_donor = SCORE.reshape(8, 3).mean(axis=1)
    assert table["p_value"]["sex"] == row_of(by_donor, sex=list("ffffmmmm"))["p_value"]
    assert table["least_p"]["sex"] == pytest.approx(1 / 35)
    assert table["n"].tolist() == [8, 8] and table["test"]["visit"] == "anova within subjects"


def test_what_changes_within_subjects_gets_a_paired_test():
    patient = [*np.repeat(list("abcdefgh"), 2), *"ijklmnop"]
    table = table_of(sheet_of(matrix_with(patient=patient, tissue=["normal", "tumour"] * 8 + ["tumour"] * 8)))
    differences = SCORE[:16:2] - SCORE[1:16:2]
    flips = np.array(list(itertools.product([1, -1], repeat=8)))
    assert table["p_value"]["tissue"] == pytest.approx(min_p(differences, np.sign(differences), flips))
    assert table["n"]["tissue"] == 8


def test_replicates_of_a_biopsy_count_once():
    biopsies = np.random.default_rng(2).standard_normal(12) + np.arange(12) % 2
    columns = {"patient": np.repeat(list("abcdef"), 2), "arm": np.array(["before", "after"] * 6)}
    thrice = row_of(np.repeat(biopsies, 3), **{name: np.repeat(cells, 3) for name, cells in columns.items()})
    assert thrice["p_value"] == row_of(biopsies, **columns)["p_value"] >= 1 / 32


def test_a_trait_that_changes_in_a_few_subjects_is_tested_in_all():
    subtype = np.array([*"abba", *"ab" * 13])
    score = np.random.default_rng(0).standard_normal(30) + 3 * (subtype == "b")
    row = row_of(score, patient=["x", "x", "y", "y", *range(26)], subtype=subtype)
    assert (row["test"], row["n"], row["level"]) == ("anova between and within subjects", 28, "b")
    assert row["p_value"] < 1e-3


def test_a_number_that_differs_mostly_between_subjects_is_not_judged_by_its_small_steps_within_them():
    rng, second = np.random.default_rng(0), np.arange(60) % 2
    age = np.repeat(rng.uniform(20, 80, 30), 2) + 0.3 * second
    columns = {"patient": np.arange(60) // 2, "age": age.round(1)}
    assert row_of(age + rng.normal(0, 5, 60), **columns)["p_value"] < 1e-3
    assert abs(row_of(second + rng.normal(0, 0.1, 60), **columns)["effect"]) < 0.3


def test_patients_are_compared_by_their_tumours_where_only_some_gave_a_normal_sample():
    rng, normal = np.random.default_rng(0), np.arange(80) >= 60
    patient, tumours = np.r_[0:60, 0:20], rng.standard_normal(60)
    follow_up = {
        "days": rng.exponential(np.exp(-tumours - 2 * (np.arange(60) < 20))).round(5),
        "died": np.ones(60, int),
    }
    both = {name: cells[patient] for name, cells in follow_up.items()}
    tissue = np.where(normal, "normal", "tumour")
    row = row_of(np.r_[tumours, rng.normal(-9, 1, 20)], ("days", "died"), patient=patient, tissue=tissue, **both)
    alone = row_of(tumours, ("days", "died"), **follow_up)
    assert (row["effect"], row["p_value"]) == pytest.approx((alone["effect"], alone["p_value"]))
    assert row["given"] == "in tissue = tumour"


def test_normals_that_the_sheet_does_not_name_are_no_link_with_survival():
    rng, patient = np.random.default_rng(0), np.r_[0:90, 0:30]
    days = rng.exponential(np.exp(-2.0 * (np.arange(90) < 30))).round(5)[patient]
    score = rng.standard_normal(120) - 9 * (np.arange(120) >= 90)
    assert row_of(score, ("days", "died"), patient=patient, days=days, died=np.ones(120, int))["p_value"] > 0.05


@pytest.mark.parametrize("as_groups", [True, False])
def test_a_link_that_a_known_factor_carries_goes_when_that_is_allowed_for(as_groups):
    rng = np.random.default_rng(0)
    known = rng.integers(3, size=150) if as_groups else rng.normal(size=150).round(3)
    size, noise = (known + rng.normal(size=150)).round(3), rng.normal(size=150)
    assert row_of(known + noise, stage=known, size=size)["p_value"] < 1e-3
    assert row_of(known + noise, covariates=["stage"], stage=known, size=size)["p_value"] > 0.05
    own = row_of(size + noise, covariates=["stage"], stage=known, size=size)
    assert own["p_value"] < 1e-6 and own["given"] == "allowing for stage"


def test_samples_without_a_covariate_are_left_out_of_the_tests_with_a_warning():
    sheet = sheet_of(matrix_with(age=["", "unknown", *range(40, 62)], sex=["f", "m"] * 12), covariates=["age"])
    assert table_of(sheet)["n"].to_dict() == {"sex": 22} and "leave out 2 samples" in sheet.warnings[0]


@pytest.mark.parametrize(
    ("name", "words"),
    [("organ", "constant"), ("code", "ids"), ("donor", "subjects"), ("days", "survival"), ("x", "no sample column")],
)
def test_a_covariate_that_cannot_be_allowed_for_is_refused(name, words):
    count = np.arange(24)
    matrix = matrix_with(organ="liver", code=[f"c{k}" for k in count], donor=count // 2, days=count, died=count % 2)
    with pytest.raises(PlaidcliError, match=f"--trait-covariates.*{words}"):
        sheet_of(matrix, ("days", "died"), covariates=[name])


def test_a_response_whose_mean_is_zero_still_tells_subjects_apart():
    matrix = matrix_with(who=np.arange(24) // 3, hour=np.arange(24) % 3, responds=np.repeat(["no", "yes"], 12))
    response = np.outer(np.arange(8) > 3, [8, -2, -6]).ravel()
    row = table_of(sheet_of(matrix, subject="who", time="hour"), SCORE + response).loc["responds"]
    assert (row["p_value"], row["level"], row["given"]) == (pytest.approx(1 / 35), "yes", "around hour = 0")


def test_a_guide_and_its_copy_get_an_effect_but_no_p_value():
    kind = np.repeat(["a", "b"], 12)
    table = table_of(sheet_of(matrix_with(kind=kind, twin=np.char.upper(kind), other=["x", "y"] * 12), guides=["kind"]))
    assert table["note"].tolist() == ["guided the search", "goes with kind, which guided the search", ""]
    assert table["q_value"].isna().tolist() == [True, True, False] and table["effect"].notna().all()


def test_a_trait_that_goes_with_a_guide_is_tested_beyond_it():
    kind, near = np.repeat(["a", "b"], 12), np.repeat(list("xyxy"), [10, 2, 2, 10])
    row = table_of(sheet_of(matrix_with(kind=kind, near=near), guides=["kind"]), SCORE + 9 * (kind == "b")).loc["near"]
    assert row["p_value"] > 0.05 and row["given"] == "allowing for kind"


@pytest.mark.parametrize(
    ("batch", "note"), [("pq" * 12, ""), ("p" * 11 + "qp" + "q" * 11, "preserved in the adjustment")]
)
def test_adjusted_columns_are_skipped_and_preserved_ones_marked_unless_the_batches_are_balanced(batch, note):
    matrix = matrix_with(batch=list(batch), drug=np.repeat(["a", "b"], 12), sex=list("ffmm") * 6)
    sheet = sheet_of(prepare_matrix(matrix, PrepareOptions(adjust=["batch"], preserve=["drug"])))
    assert table_of(sheet)["note"].to_dict() == {"drug": note, "sex": ""}


def test_survival_is_one_trait_without_its_unknowns():
    matrix = matrix_with(months=["NA", *np.exp(-SCORE[1:] + np.arange(23) % 2)], state=["dead"] * 22 + ["alive", ""])
    table = table_of(sheet_of(matrix, ("months", "state")))
    assert table[["test", "n"]].to_dict("index") == {"survival": {"test": "cox", "n": 22}}
    assert table["effect"]["survival"] > 1


@pytest.mark.parametrize(
    ("months", "state", "named"), [("-1", "1", "'-1'"), ("long", "1", "'long'"), ("2", "x", "'x'")]
)
def test_unclear_survival_is_refused(months, state, named):
    with pytest.raises(PlaidcliError, match=named):
        sheet_of(matrix_with(months=[months, *range(23)], state=[state, *"01" * 11, "1"]), ("months", "state"))
