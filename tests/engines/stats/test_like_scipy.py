"""What we compute without scipy.stats, which is slow to import, against scipy.stats."""

import numpy as np
import pytest
from scipy import stats

from plaidcli.engines.stats.association import q_values
from plaidcli.engines.stats.enrichment import log_tails
from plaidcli.engines.stats.nuisance import ranks_of


@pytest.mark.parametrize("shape", [(1,), (40,), (3, 1), (0, 5), (2, 3, 25)])
def test_ranks_share_their_mean_in_ties(shape):
    values = np.random.default_rng(0).integers(6, size=shape)
    np.testing.assert_array_equal(ranks_of(values), stats.rankdata(values, axis=-1))


def test_q_values_pass_over_tests_that_were_not_made():
    p_values = np.random.default_rng(0).random(200).round(2) ** 3
    adjusted = q_values(np.insert(p_values, 7, np.nan))
    assert np.isnan(adjusted[7])
    np.testing.assert_allclose(np.delete(adjusted, 7), stats.false_discovery_control(p_values))


def test_hypergeometric_tails_from_the_least_overlap_to_the_greatest():
    rng = np.random.default_rng(0)
    universes = rng.choice([10, 300, 20_000], 300)
    lists, sets = rng.integers(1, universes + 1, (2, 300))
    overlaps = rng.integers(np.maximum(lists + sets - universes, 0), np.minimum(lists, sets) + 1)
    expected = stats.hypergeom.logsf(overlaps - 1, universes, sets, lists)
    np.testing.assert_allclose(log_tails(overlaps, lists, sets, universes), expected, rtol=1e-9, atol=1e-9)
