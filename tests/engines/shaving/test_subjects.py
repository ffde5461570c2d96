"""Shaving where subjects have several samples, or a known factor carries the outcome."""

import numpy as np
import pytest

from tests.engines.shaving.studies import shaved, summary, survival_times

PATIENT = np.repeat(np.arange(10), 3)
QUICK = {"clusters": 1, "fraction": 0.5}
FIXED = {**QUICK, "permutations": 0, "size": 20, "outcome_permutations": 39}
SURVIVAL = {"survival_time": "time", "survival_event": "event"}


def unrelated_genes(rng, n_genes=300):
    """Each gene has a level of its own in each patient."""
    return 2 * rng.standard_normal((n_genes, 10))[:, PATIENT] + rng.standard_normal((n_genes, 30))


def test_a_coin_toss_for_each_patient_is_no_association():
    p_values = []
    for rng in map(np.random.default_rng, range(10)):
        sheet = {"patient": PATIENT, "response": (rng.permutation(10) % 2)[PATIENT]}
        p_values.append(
            shaved(unrelated_genes(rng), sheet, classes="response", **FIXED)["clusters"]["p_outcome"].item()
        )
    assert np.sum(np.array(p_values) <= 0.05) <= 2 and np.median(p_values) > 0.2


@pytest.mark.parametrize("outcome", [PATIENT % 2, np.arange(30) % 3 == 0])
def test_a_true_response_is_found_between_patients_and_within_them(outcome):
    values = unrelated_genes(np.random.default_rng(0))
    values[:20] += 8 * outcome
    result = shaved(values, {"patient": PATIENT, "response": outcome}, classes="response", **FIXED)
    assert result["clusters"]["p_outcome"].item() <= 0.05


def test_three_against_three_is_tested_exactly_and_is_given_its_odds():
    values = np.random.default_rng(0).standard_normal((100, 6))
    values[:20, :3] += 9
    result = shaved(values, {"class": "bbbaaa"}, classes="class", **FIXED)
    assert result["clusters"]["p_outcome"].item() == pytest.approx(0.1)
    assert "with class = b, as 1 labelling in 10 would be" in result.report["result"]["findings"][0]["text"]
    assert "could be significant" in summary(result) and "no stronger" not in summary(result)
    unrelated = shaved(values, {"class": "ababab"}, classes="class", **FIXED)
    assert "could not be tested against class" in unrelated.report["result"]["findings"][0]["text"]


def test_genes_that_share_only_their_patients_are_no_cluster():
    values = unrelated_genes(np.random.default_rng(0))
    assert shaved(values, **QUICK)["clusters"]["p_gap"].item() <= 0.05
    assert shaved(values, {"patient": PATIENT}, **QUICK)["clusters"]["p_gap"].item() > 0.05


def test_a_module_among_patients_holds_its_genes_and_no_others():
    rng = np.random.default_rng(0)
    values = unrelated_genes(rng, 1000)
    values[:30] = 4 * rng.standard_normal(10)[PATIENT] + rng.standard_normal((30, 30))
    with_patients, without = (
        set(shaved(values, sheet, **QUICK)["module_genes"]["row"] - 1) for sheet in ({"patient": PATIENT}, None)
    )
    assert with_patients >= set(range(30)) and len(with_patients) <= 31 < len(without)


def test_matched_normals_do_not_predict_survival_and_are_not_counted_in_its_tables():
    rng, patient, normal = np.random.default_rng(0), np.r_[0:60, 0:20], np.arange(80) >= 60
    values = rng.standard_normal((200, 80))
    values[:20] += 5 * normal
    time, event = survival_times(rng, 2.0 * (np.arange(60) < 20))
    sheet = {"patient": patient, "tissue": normal, "time": time[patient], "event": event[patient]}
    result = shaved(values, sheet, **SURVIVAL, **FIXED)
    assert result["clusters"]["p_outcome"].item() > 0.05
    assert result["log_rank"][["n_high", "n_low"]].to_numpy().sum() == 60


@pytest.mark.parametrize(("adds", "words"), [(0, "no evidence that cluster 1 adds to 'stage'"), (1, "'stage' too")])
def test_strata_tell_a_cluster_that_adds_to_a_known_factor_from_one_that_only_marks_it(adds, words):
    rng, stage = np.random.default_rng(0), np.arange(120) % 2
    own, values = rng.standard_normal(120), rng.standard_normal((200, 120))
    values[:20] += 3 * stage + own
    time, event = survival_times(rng, 2.0 * stage + adds * own)
    result = shaved(values, {"time": time, "event": event, "stage": stage}, **SURVIVAL, **FIXED, strata="stage")
    assert result["clusters"]["p_outcome"].item() <= 0.05 and words in summary(result)


def test_a_cluster_of_the_patients_is_kept_where_the_controls_gave_fewer_samples():
    is_patient = np.arange(60) < 40
    values = np.random.default_rng(0).standard_normal((200, 60))
    values[:30] += 3 * is_patient
    sheet = {"patient": np.r_[np.arange(40) // 2, 20:40], "visit": ["pre", "post"] * 20 + ["healthy"] * 20}
    result = shaved(values, {**sheet, "ill": is_patient}, classes="ill", **QUICK)
    assert result["clusters"][["p_gap", "p_outcome"]].to_numpy().max() <= 0.05
    assert any("also differ in their samples' 'visit'" in warning for warning in result.warnings)


def test_a_few_patients_with_most_of_the_samples_make_no_cluster():
    patient, p_values = np.repeat(np.arange(24), [1] * 20 + [10] * 4), []
    for rng in map(np.random.default_rng, range(10)):
        values = rng.standard_normal((300, 24))[:, patient] + rng.standard_normal((300, 60))
        p_values.append(shaved(values, {"patient": patient}, **QUICK)["clusters"]["p_gap"].item())
    assert np.sum(np.array(p_values) <= 0.05) <= 2 and np.median(p_values) > 0.2


def test_an_age_that_creeps_up_between_biopsies_is_still_compared_between_patients():
    rng, patient = np.random.default_rng(0), np.arange(60) // 2
    age = rng.normal(55, 10, 30).round()[patient] + np.arange(60) % 2
    values = rng.standard_normal((200, 60))
    values[:20] += (age - 55) / 5
    assert shaved(values, {"patient": patient, "age": age}, outcome="age", **FIXED)["clusters"]["p_outcome"][0] <= 0.05


def test_a_slope_of_its_own_in_each_patient_is_no_association():
    patient, p_values = np.arange(80) // 10, []
    for rng in map(np.random.default_rng, range(10)):
        change = rng.standard_normal((8, 10))
        change = (change - change.mean(axis=1, keepdims=True)).ravel()
        size = change + rng.standard_normal(8)[patient]
        levels, slopes = rng.standard_normal((2, 200, 8))[..., patient]
        values = levels + slopes * change + 0.5 * rng.standard_normal((200, 80))
        result = shaved(values, {"patient": patient, "size": size}, outcome="size", **FIXED)
        p_values.append(result["clusters"]["p_outcome"].item())
    assert np.sum(np.array(p_values) <= 0.05) <= 2 and np.median(p_values) > 0.2
