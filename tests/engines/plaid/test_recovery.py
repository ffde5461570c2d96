"""Planted layers come back."""

import numpy as np
import pytest

from plaidcli import read_matrix
from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.cases import PLANTED, planted
from tests.engines.plaid.fitting import fitted, layers_of

ALGORITHMS = ["multistart", "turner", "lazzeroni-owen"]
#: Where the data does not settle every member.
LEAST = {"very faint": 0.7}


@pytest.mark.parametrize("name", [name for name in PLANTED if name != "staircase overlap"])
def test_the_default_recovers(name):
    values, truth = PLANTED[name](np.random.default_rng(0))
    result = fitted(values, permutations=9)
    assert consensus(layers_of(result)[: len(truth)], truth) > LEAST.get(name, 0.92)
    assert len(result["layers"]) <= len(truth) + 1


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (1, -1, 1)])
def test_short_chains_of_layers_that_overlap_by_half_come_back(signs):
    steps = [(50 * k, 50 * k + 100, 6 * k, 6 * k + 12, 3 * sign) for k, sign in enumerate(signs)]
    values, truth = blocks((1500, 60), *steps, noise=1)
    assert consensus(layers_of(fitted(values, permutations=9)), truth) > 0.92


def test_long_chains_are_covered_even_where_they_are_cut_differently():
    values, truth = PLANTED["staircase overlap"](np.random.default_rng(0))
    result = fitted(values, permutations=9)
    assert consensus(layers_of(result)[: len(truth)], truth) > 0.4
    assert result.report["result"]["rss"] < 1.02 * values.size  # the noise has a variance of 1
    assert result["layer_genes"].row.le(300).mean() > 0.98


def blocks(shape, *corners, noise=0.0):
    values = noise * np.random.default_rng(0).standard_normal(shape)
    for top, bottom, left, right, mu in corners:
        values[top:bottom, left:right] += mu
    return values, [(np.arange(top, bottom), np.arange(left, right)) for top, bottom, left, right, _ in corners]


@pytest.mark.parametrize(
    "case",
    [
        blocks((10, 10), (0, 4, 0, 3, 5)),
        blocks((100, 50), (0, 20, 0, 10, 1), (20, 40, 10, 20, 1)),
        blocks((10, 10), (0, 5, 0, 5, 5), noise=0.1),
        blocks((10, 10), (0, 6, 0, 6, 5), noise=0.1),
        blocks((500, 50), (0, 80, 0, 12, 3), (40, 120, 6, 18, 3), noise=0.7),
    ],
    ids=["no noise", "two without noise", "exactly half", "over half", "a union of two"],
)
def test_obvious_blocks_are_found_once_and_the_right_way_round(case):
    values, truth = case
    result = fitted(values)
    assert consensus(layers_of(result)[: len(truth)], truth) > 0.98
    assert (result["layers"].mu[: len(truth)] > 0).all()
    assert result["layers"].ss[len(truth) :].sum() < 1e-3 * result["layers"].ss[0]  # one fit in 20 adds a noise layer


@pytest.mark.parametrize(
    ("shape", "genes", "samples", "mu"), [((5000, 6), 40, 3, 10), ((10000, 20), 8, 10, 5), ((1000, 20), 4, 6, 10)]
)
def test_a_small_layer_is_found_although_it_makes_most_of_its_genes_variance(shape, genes, samples, mu):
    values, truth = blocks(shape, (0, genes, 0, samples, mu), noise=1)
    assert consensus(layers_of(fitted(values, max_layers=1)), truth) == 1


def test_one_wild_cell_draws_a_warning_and_hides_nothing():
    values, truth = blocks((600, 30), (0, 60, 0, 8, 3), noise=1)
    values[100, 20] = 9999
    result = fitted(values)
    assert consensus(layers_of(result)[:1], truth) > 0.9
    assert any("9999" in warning for warning in result.warnings)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("background", ["none", "mean", "gene", "sample", "gene+sample"])
def test_every_search_finds_a_plain_layer_on_every_background(algorithm, background):
    values, truth = blocks((300, 30), (0, 40, 0, 7, 4), noise=0.5)
    result = fitted(values, algorithm=algorithm, background=background, effects="mean", max_layers=1, backfit=10)
    assert consensus(layers_of(result), truth) > 0.95
    assert result["layers"].mu[0] == pytest.approx(4, abs=0.2)
    assert set(result["background"].term) == (
        set() if background == "none" else {"mu", *background.split("+")} - {"mean"}
    )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("cluster", ["genes", "samples"])
def test_a_layer_can_span_an_axis(algorithm, cluster):
    rng = np.random.default_rng(0)
    values = 0.5 * rng.standard_normal((120, 60))
    values[:20] += 2 * rng.standard_normal(60)
    truth = [(np.arange(20), np.arange(60))]
    if cluster == "samples":
        values, truth = values.T, [truth[0][::-1]]
    assert consensus(layers_of(fitted(values, algorithm=algorithm, cluster=cluster, max_layers=1)), truth) > 0.9


def test_layer_types_can_be_mixed():
    values, _ = planted((400, 40), 3, (40, 50), (8, 10), (4, 5))(np.random.default_rng(0))
    result = fitted(values, effects="mean,gene")
    assert list(result["layers"].effects) == ["mean", "gene", "gene"]
    assert list(result["layer_genes"].groupby("layer").alpha.any()) == [False, True, True]
    assert not result["layer_samples"].beta.any()


def test_without_backfitting_a_layer_is_not_found_over_and_over():
    values, truth = blocks((300, 30), (0, 40, 0, 8, 4), (100, 150, 10, 20, -3), noise=1)
    found = layers_of(fitted(values, backfit=0))
    assert consensus(found[:2], truth) > 0.9 and sum(len(genes) > 10 for genes, _ in found) == 2


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_members_do_not_depend_on_the_unit_or_the_order_of_the_data(algorithm):
    values, _ = planted((300, 30), 2, (30, 50), (6, 9), (3, 4))(np.random.default_rng(1))
    options = {"algorithm": algorithm, "permutations": 0, "max_layers": 2, "release": 0.5}
    first = layers_of(fitted(values, **options))
    for scale, shift in ((1e-30, 0), (1e30, 0), (3, 1e6)):
        assert consensus(layers_of(fitted(values * scale + shift, **options)), first) == 1
    if algorithm != "lazzeroni-owen":  # whose start is random
        mirrored = [
            (299 - genes, 29 - samples) for genes, samples in layers_of(fitted(values[::-1, ::-1], 5, **options))
        ]
        assert consensus(mirrored, first) == 1


def test_stability_tells_planted_layers_from_forced_ones():
    values, _ = planted((500, 40), 2, (40, 60), (8, 12), (3, 4))(np.random.default_rng(0))
    result = fitted(values, permutations=0, max_layers=5, stability=8)
    stability, frequency = result["layers"].stability, result["layer_genes"].groupby("layer").frequency.mean()
    assert stability[:2].min() > 0.9 and frequency[:2].min() > 0.9
    assert stability[2:].mean() < 0.4


def test_yeast_has_the_papers_ribosomal_layer(public):
    matrix = read_matrix(public("data/yeast/matrix.tsv"), genes=public("data/yeast/genes.tsv"))
    genes = fitted(matrix, max_layers=4, permutations=3)["layer_genes"]
    ribosomal = genes.annotation.str.contains("RIBOSOMAL PROTEIN") & ~genes.annotation.str.contains("MITOCH")
    assert ribosomal.groupby(genes.layer).sum().max() >= 114
