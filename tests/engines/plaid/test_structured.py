"""Known groups and repeated measures."""

import numpy as np
import pytest

from plaidcli import PlaidcliError
from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.cases import time_courses
from tests.engines.plaid.fitting import annotated, fitted, layers_of, repeated_measures

SEARCHES = [{"algorithm": "multistart"}, {"algorithm": "turner", "release": 0.5}]
THREE_WAY = {"subject": "subject", "time": "time"}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("start", ["average", "convert"])
def test_the_data_overrules_a_wrong_label(search, start):
    values = np.random.default_rng(0).standard_normal((600, 40))
    truth = [(np.arange(60), np.array([*range(9), 25]))]
    values[np.ix_(*truth[0])] += 4
    matrix = annotated(values, {"set": np.arange(600) // 50}, group=np.repeat(list("ABCD"), 10))
    result = fitted(matrix, sample_groups="group", gene_groups="set", start=start, max_layers=1, **search)
    assert consensus(layers_of(result), truth) > 0.95
    layer = result["layers"].iloc[0]
    assert (layer.group, layer.purity, layer.efficiency, layer.gene_group) == ("A", 0.9, 0.9, "0")


@pytest.mark.parametrize("search", SEARCHES)
def test_a_layer_that_cuts_across_all_groups_is_still_found(search):
    values = np.random.default_rng(0).standard_normal((600, 40))
    truth = [(np.arange(60), np.arange(0, 40, 5))]
    values[np.ix_(*truth[0])] += 4
    result = fitted(annotated(values, group=np.repeat(list("ABCD"), 10)), sample_groups="group", max_layers=1, **search)
    assert consensus(layers_of(result), truth) > 0.95


def test_right_groups_reveal_a_layer_that_is_too_faint_without():
    values = np.random.default_rng(0).standard_normal((2000, 60))
    values[:40, :10] += 1.1
    matrix = annotated(values, {"set": np.arange(2000) // 40}, group=np.arange(60) // 10)
    truth = [(np.arange(40), np.arange(10))]
    assert consensus(layers_of(fitted(matrix)), truth) < 0.2
    assert consensus(layers_of(fitted(matrix, sample_groups="group", gene_groups="set")), truth) > 0.6


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("keep", [slice(None), np.arange(60) % 13 != 3], ids=["complete", "arrays absent"])
def test_time_profiles_come_back(search, keep):
    cube, truth, profiles = time_courses(np.random.default_rng(0))
    result = fitted(repeated_measures(cube, keep=keep), max_layers=2, backfit=5, **THREE_WAY, **search)
    assert consensus(layers_of(result), truth) > 0.95
    found = result["layer_times"].pivot(index="layer", columns="time", values="profile").to_numpy()
    np.testing.assert_allclose(found[np.argsort(found[:, 0])], profiles, atol=0.45)
    assert result["background"].term.value_counts().to_dict() == {"gene": 600, "sample": 10, "time": 6, "mu": 1}


def test_a_response_that_all_subjects_share_is_a_layer():
    cube = np.random.default_rng(0).standard_normal((400, 8, 5))
    cube[:40] += [0, 0, 3, 3, 0]
    assert consensus(layers_of(fitted(repeated_measures(cube), **THREE_WAY)), [(np.arange(40), np.arange(8))]) > 0.95


def test_the_strongest_genes_come_first_where_the_profile_averages_zero():
    cube = 0.3 * np.random.default_rng(0).standard_normal((300, 10, 5))
    cube[:40, :4] += np.linspace(2, 3, 40)[:, None, None] * [0, 1, 0, -1, 0]
    rows = fitted(repeated_measures(cube), max_layers=1, **THREE_WAY)["layer_genes"].row
    assert np.corrcoef(rows, np.arange(len(rows)))[0, 1] < -0.9


def test_subjects_can_have_groups_named_in_only_some_columns():
    cube, _, _ = time_courses(np.random.default_rng(0))
    matrix = repeated_measures(cube, arm=list("aaabccccdd"))
    matrix.sample_annotations["arm"][1::2] = ""
    layers = fitted(matrix, sample_groups="arm", **THREE_WAY)["layers"]
    assert sorted(zip(layers.group, layers.purity, layers.efficiency, strict=True)) == [("a", 1, 1), ("c", 1, 1)]


@pytest.mark.parametrize(
    ("times", "order"),
    [(["10", "2", "0.5", "100", "-1", "3"], ["-1", "0.5", "2", "3", "10", "100"]), (list("cab123"), list("cab123"))],
)
def test_times_sort_as_numbers_or_as_they_appear(times, order):
    result = fitted(
        repeated_measures(time_courses(np.random.default_rng(0), 120)[0], times),
        permutations=0,
        max_layers=1,
        **THREE_WAY,
    )
    assert list(result["layer_times"].time) == list(result["background"].query("term == 'time'").id) == order


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"subject": "aabb", "time": "1112"}, THREE_WAY, "'s0', 's1' have the same subject 'a' and time '1'"),
        ({"subject": "aabb", "time": ["1", "1.0", "1", "2"]}, THREE_WAY, "same subject"),
        ({"subject": "abcd", "time": "1111"}, THREE_WAY, "only one time point"),
        ({"subject": "abcd", "time": "1212"}, THREE_WAY, "different subject for every column"),
        ({"subject": ["a", "a", "", "b"], "time": "1212"}, THREE_WAY, "empty for 's2'"),
        (
            {"subject": "aabb", "time": "1212", "arm": "xyzz"},
            THREE_WAY | {"sample_groups": "arm"},
            "'a' changes.*'x', 'y'",
        ),
        ({"donor": "aabb", "time": "1212"}, THREE_WAY, "no sample column 'subject'.*'donor', 'time'"),
        ({"arm": "xxxx"}, {"sample_groups": "arm"}, "every sample in one group"),
        ({"arm": "wxyz"}, {"sample_groups": "arm"}, "no two samples"),
        ({}, {"gene_groups": "set"}, "--genes SHEET"),
    ],
)
def test_a_sheet_that_cannot_work_is_refused(columns, options, message):
    matrix = annotated(
        np.random.default_rng(0).standard_normal((20, 4)), **{name: list(own) for name, own in columns.items()}
    )
    with pytest.raises(PlaidcliError, match=message):
        fitted(matrix, **options)
