"""Each heuristic of the default search does something that the search cannot do without it."""

import numpy as np
import pytest

from plaidcli.engines.plaid.layer import Effects
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart.search import Multistart
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.ablations import ABLATIONS, without
from tests.engines.plaid.cases import PLANTED
from tests.engines.plaid.fitting import fitted, layers_of
from tests.engines.plaid.test_objective import graded


def recovers(shape, *blocks, wanted=None, least=0.9, noise=1, seed=0, **options):
    """A check that the `wanted` layers come back from these blocks: by default, the blocks themselves."""

    def check():
        values = noise * np.random.default_rng(seed).standard_normal(shape)
        for top, bottom, left, right, effect in blocks:
            values[top:bottom, left:right] += effect
        truth = [(np.arange(*corners[:2]), np.arange(*corners[2:4])) for corners in wanted or blocks]
        return consensus(layers_of(fitted(values, **{"permutations": 5} | options)), truth) > least

    return check


def noisy_arrays_are_no_layers():
    values, truth = PLANTED["unequal sample variances"](np.random.default_rng(0))
    return consensus(layers_of(fitted(values, permutations=5)), truth) > 0.9


def a_strict_release_does_not_end_the_fit_early():
    """The best pattern of graded data often loses its genes to release, and the next one then has to serve."""
    matrices = (graded(np.random.default_rng(seed), 400, 60, 10) for seed in range(4))
    return sum(len(fitted(values, permutations=0, max_layers=10, release=0.8)["layers"]) for values in matrices) == 40


def samples_that_genes_mark_both_ways_come_first():
    values = np.random.default_rng(0).standard_normal((1000, 60))
    values[:60, :15] += np.repeat([3, -3], 30)[:, None]
    values[100:136, 30:45] += 3
    ((_, samples),) = layers_of(fitted(values, permutations=0, max_layers=1))
    return np.array_equal(samples, np.arange(15))


def a_bias_of_weak_genes_is_no_layer():
    """In two shallow libraries, the weakest genes read lower by a third of their noise."""
    rng = np.random.default_rng(0)
    noise = np.where(np.arange(6000) < 1800, 3, 1)[:, None]
    values = np.linspace(0, 100, 6000)[:, None] + noise * rng.standard_normal((6000, 8))
    values[:1800, :2] -= 1
    return not len(fitted(values, max_layers=1)["layers"])


def later_layers_leave_vague_ones_alone():
    values = graded(np.random.default_rng(0), 800, 40, n_factors=6)
    few, many = (layers_of(fitted(values, permutations=0, max_layers=count)) for count in (3, 10))
    return consensus(few, many[:3]) == 1


def no_two_layers_go_the_same_way_in_the_same_samples():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((1000, 24)) + rng.laplace(0, 1.5, (1000, 4)).repeat(6, axis=1)
    result = fitted(values, permutations=0, max_layers=16)
    patterns = [
        (samples.tobytes(), mu > 0) for (_, samples), mu in zip(layers_of(result), result["layers"].mu, strict=True)
    ]
    return len(set(patterns)) == len(patterns)


def misplaced_genes_are_put_right():
    cube, full = np.random.default_rng(0).standard_normal((400, 30, 1)), Effects(gene=True, sample=True)
    cube[:50, :8] += 4
    model = Model(cube, np.empty(0, int), full)
    term = model.add(np.arange(3, 55), np.arange(8), full, origin=0, sharp=True)
    model.converge(2)
    Multistart().finish(model, Rules(resolved(PlaidOptions()), full), forced=True)
    return np.array_equal(term.layer.genes, np.arange(50))


def noise_that_passes_a_weak_test_is_dropped():
    matrices = (np.random.default_rng(seed).standard_normal((300, 30)) for seed in range(12))
    return not any(len(fitted(values, permutations=1)["layers"]) for values in matrices)


CHECKS = {
    "array weights": noisy_arrays_are_no_layers,
    "shrunk variances": recovers((2000, 6), (0, 40, 0, 3, 5)),
    "clipping": recovers((600, 30), (0, 40, 0, 8, 3), (100, 104, 20, 21, 40), wanted=[(0, 40, 0, 8)]),
    "opposite genes": samples_that_genes_mark_both_ways_come_first,
    "size weight": recovers(
        (1000, 60), (0, 60, 0, 8, 4), (100, 210, 30, 58, 2.2), wanted=[(0, 60, 0, 8)], max_layers=1
    ),
    "release in the price": recovers(
        (1000, 80), (0, 300, 0, 35, 1.2), (400, 420, 50, 60, 4), wanted=[(400, 420, 50, 60)], release=0.7
    ),
    "gene starts": recovers((2000, 100), (0, 5, 0, 50, 4)),
    "size bands": recovers((4000, 200), (0, 5, 0, 12, 4), seed=1, max_layers=1),
    "array starts": recovers((1000, 100), (0, 120, 0, 30, 0.9), least=0.7),
    "further finalists": a_strict_release_does_not_end_the_fit_early,
    "array bias in the null": a_bias_of_weak_genes_is_no_layer,
    "members by spread": recovers((1000, 80), (0, 120, 0, 20, 1.2), least=0.85),
    "absorbed level": recovers((600, 80), (0, 180, 0, 25, 1), least=0.6),
    "weak samples": recovers((600, 40), (0, 100, 0, 14, np.linspace(1.2, 5, 14)), max_layers=1),
    "fit of weak samples": recovers(
        (600, 60),
        (0, 100, 0, 14, np.linspace(2, 6, 14)),
        (55, 130, 14, 20, 3.5),
        wanted=[(0, 100, 0, 14)],
        max_layers=1,
    ),
    "sharp layers only": later_layers_leave_vague_ones_alone,
    "members again": misplaced_genes_are_put_right,
    "twins": no_two_layers_go_the_same_way_in_the_same_samples,
    "merging": recovers((600, 60), (0, 80, 0, 8, 8), (0, 80, 8, 20, 1.5), wanted=[(0, 80, 0, 20)]),
    "regrouping": recovers((600, 60), (0, 100, 0, 12, 3), (50, 150, 6, 18, -3)),
    "splitting": recovers((500, 50), (0, 80, 0, 12, 3), (20, 100, 2, 14, 3), noise=0.7, permutations=0, max_layers=2),
    "orientation": recovers((10, 10), (0, 6, 0, 6, 5), noise=0.1),
    "dropping": noise_that_passes_a_weak_test_is_dropped,
}


@pytest.mark.parametrize("heuristic", ABLATIONS)
def test_the_search_needs(heuristic):
    assert CHECKS[heuristic]()
    with without(heuristic):
        assert not CHECKS[heuristic]()
