"""The test of subgroup against gradient keeps its level, and finds clear groups of any size."""

import numpy as np
import pytest

from plaidcli.engines.programs.kind import LEVEL, p_of_two_groups
from tests.engines.programs.cases import ONE_PEAK, of_lists


@pytest.mark.parametrize("n_samples", [8, 40, 300])
@pytest.mark.parametrize("name", ONE_PEAK)
def test_one_peak_is_seldom_a_subgroup(name, n_samples):
    rng = np.random.default_rng(1)
    share = np.mean([p_of_two_groups(ONE_PEAK[name](rng, n_samples)) <= LEVEL for _ in range(200)])
    assert share < (0.2 if name == "exponential" else 0.1)  # a long tail has several places for a chance gap


@pytest.mark.parametrize(("n_samples", "n_members"), [(6, 3), (8, 2), (40, 20), (300, 6)])
def test_a_clear_group_is_found_whole(n_samples, n_members):
    inside = np.arange(n_samples) < n_members
    values = np.random.default_rng(0).standard_normal((200, n_samples))
    values[:20] += 5 * inside
    (program,) = of_lists(values, range(20)).programs
    assert (program.members == inside).all()


def test_groups_that_overlap_are_a_subgroup():
    rng = np.random.default_rng(0)
    assert all(p_of_two_groups(rng.standard_normal(400) + 3.2 * (np.arange(400) < 150)) <= LEVEL for _ in range(5))


def test_a_subgroup_ends_where_its_class_does_and_not_at_the_widest_gap():
    """Half of the class has the listed genes strongly, and half faintly. Other genes mark all of it."""
    strength = np.repeat([6, 2, 0], [6, 6, 28])
    values = np.random.default_rng(0).standard_normal((600, 40))
    values[:30] += strength
    values[30:130] += 1.5 * np.resize([1, -1], (100, 1)) * (strength > 0)
    (program,) = of_lists(values, range(30)).programs
    assert (program.members == (strength > 0)).all()


def test_one_outlier_does_not_make_a_gradient_a_subgroup():
    assert p_of_two_groups(np.r_[np.random.default_rng(0).standard_normal(200), 9]) > LEVEL
