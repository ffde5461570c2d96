"""Untidy designs: a planted link is found and rightly described, and an absent one comes up as often as chance."""

import numpy as np
import pytest

from tests.analysis.traits.test_sheet import row_of


def names(numbers):
    return [f"p{number}" for number in numbers]


def false_links(draw, count=60):
    """Count the p-values below 0.05. Over 8 of 60 has a chance of 1 in 350."""
    return sum(draw(np.random.default_rng(seed))["p_value"] < 0.05 for seed in range(count))


def noise(count):
    return 0.2 * np.random.default_rng(0).standard_normal(count)


@pytest.mark.parametrize("visit_of_controls", ["healthy", ""])
def test_controls_that_are_a_kind_of_their_own_are_compared_with_the_patients(visit_of_controls):
    is_control = np.arange(60) >= 40
    sheet = {
        "patient": names(np.r_[np.arange(40) // 2, 20:40]),
        "visit": ["pre", "post"] * 20 + [visit_of_controls] * 20,
    }
    row = row_of(is_control + noise(60), **sheet, disease=np.where(is_control, "control", "RA"))
    assert row["p_value"] < 1e-6 and row["n"] == 40 and row["standing"] == "apart"


def test_a_genotype_shows_in_a_column_that_also_names_the_treatment():
    mouse, treated = np.arange(32) // 2, np.arange(32) % 2
    condition = np.char.add(np.where(mouse < 8, "WT_", "KO_"), np.where(treated, "LPS", "mock"))
    row = row_of((mouse >= 8) + noise(32), patient=names(mouse), condition=condition)
    assert row["p_value"] < 0.01


def test_a_few_normals_among_many_tumours_are_found():
    is_normal = np.isin(np.arange(48), [0, 2, 4, 6])
    patient = names(np.r_[np.arange(8) // 2, 4:44])
    row = row_of(3 * is_normal + noise(48), patient=patient, tissue=np.where(is_normal, "normal", "tumour"))
    assert row["p_value"] < 1e-3 and row["standing"] == "apart"


def test_a_level_is_not_called_highest_if_one_that_was_left_out_is_higher():
    treatment = ["ctrl"] * 5 + ["A"] * 5 + ["B"] * 5
    score = np.repeat([0, 0, 2.0], 5) + noise(15)
    assert row_of(score, treatment=treatment)["standing"] == "apart"
    row = row_of(np.r_[score, 4], treatment=[*treatment, "C"])
    assert row["level"] == "B" and row["standing"] not in ("apart", "extreme")


def test_a_slope_of_its_own_in_each_subject_is_no_link():
    donor = np.arange(120) // 15

    def draw(rng, common_slope=0):
        size = rng.standard_normal(120).round(2)
        score = (common_slope + rng.standard_normal(8))[donor] * size + 0.5 * rng.standard_normal(120)
        return row_of(score, donor=names(donor), size=size)

    assert false_links(draw) <= 8
    assert draw(np.random.default_rng(0), common_slope=4)["p_value"] < 0.05


def test_a_small_group_with_fewer_replicates_is_no_link():
    patient = np.repeat(np.arange(26), [2] * 6 + [12] * 20)
    sheet = {"patient": names(patient), "group": np.where(patient < 6, "a", "b")}
    assert false_links(lambda rng: row_of(rng.standard_normal(len(patient)), **sheet)) <= 8


def test_a_covariate_is_measured_in_the_same_kinds_of_sample_as_the_score():
    patient, is_tumour = np.r_[0:40, 9:40], np.arange(71) < 40
    sheet = {"patient": names(patient), "tissue": np.where(is_tumour, "T", "N")}

    def draw(rng):
        purity = is_tumour * rng.uniform(0.4, 1, 71).round(2)
        score = purity + 0.1 * rng.standard_normal(71)
        return row_of(score, covariates=["purity"], **sheet, purity=purity, surgery=np.where(patient < 9, "a", "b"))

    assert false_links(draw) <= 8


def test_a_skewed_covariate_need_not_act_in_a_straight_line():
    def draw(rng):
        log_crp = rng.standard_normal(200)
        score, other = log_crp + rng.standard_normal((2, 200))
        return row_of(score, covariates=["crp"], crp=np.exp(log_crp).round(3), other=other.round(3))

    assert false_links(draw, count=20) <= 4


def test_a_clean_split_of_a_rare_group_gets_its_exact_odds():
    is_mutant = np.arange(200) < 4
    row = row_of(4 * is_mutant + noise(200), mutant=np.where(is_mutant, "yes", "no"))
    assert row["p_value"] == pytest.approx(2 / (200 * 199 * 198 * 197 / 24))
