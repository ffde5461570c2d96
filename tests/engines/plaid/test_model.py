"""The layer model, backfitting and pruning, against least squares and the papers' formulas written out."""

import numpy as np
import pytest

from plaidcli.engines.plaid.layer import Effects, block_of, fit_layer
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.pruning import prune
from plaidcli.engines.plaid.rules import Rules

FULL = Effects(gene=True, sample=True)


def design(shape, genes, samples, effects):
    """The layer's columns in a linear model of all cells."""
    gene, sample, time = np.indices(shape).reshape(3, -1)
    inside = np.isin(gene, genes) & np.isin(sample, samples)
    columns = [inside & (time == t) for t in range(shape[2])]
    columns += [inside & (gene == i) for i in genes if effects.gene]
    columns += [inside & (sample == j) for j in samples if effects.sample]
    return np.array(columns, float).T


def least_squares(matrix, cube):
    return (matrix @ np.linalg.lstsq(matrix, cube.ravel())[0]).reshape(cube.shape)


@pytest.mark.parametrize("n_times", [1, 3])
@pytest.mark.parametrize("name", ["mean", "gene", "sample", "gene+sample"])
def test_a_layer_is_the_least_squares_fit(name, n_times):
    block, effects = np.random.default_rng(0).normal(2, 1, (7, 5, n_times)), Effects.named(name)
    matrix = design(block.shape, range(7), range(5), effects)
    layer = fit_layer(block, np.arange(7), np.arange(5), effects)
    np.testing.assert_allclose(layer.fitted(), least_squares(matrix, block))
    assert layer.ss == pytest.approx(np.square(layer.fitted()).sum())
    assert layer.df == np.linalg.matrix_rank(matrix)


def test_degrees_of_freedom_are_those_of_turners_tables():
    assert [FULL.df(397, 7, 1), FULL.df(28339, 19, 1), FULL.df(1164, 2, 8), FULL.df(30897, 8, 8)] == [
        403,
        28357,
        1172,
        30911,
    ]


def test_backfitting_reaches_the_joint_least_squares_fit():
    cube = np.random.default_rng(1).standard_normal((12, 8, 2))
    members = [(np.arange(6), np.arange(4)), (np.arange(4, 9), np.arange(2, 5))]
    model = Model(cube, np.empty(0, int), FULL)
    for genes, samples in members:
        model.add(genes, samples, FULL, 0)
    model.backfit(300)
    matrix = np.hstack([design(cube.shape, *own, FULL) for own in [(range(12), range(8)), *members]])
    np.testing.assert_allclose(model.residual[:], cube - least_squares(matrix, cube), atol=1e-9)


@pytest.mark.parametrize("n_missing", [0, 30])
@pytest.mark.parametrize("seed", range(3))
def test_the_residual_is_always_the_data_less_the_layers(seed, n_missing):
    rng = np.random.default_rng(seed)
    whole, rows = rng.normal(5, 1, (25, 9, 2)), np.sort(rng.choice(25, 20, replace=False))
    untouched, missing = whole.copy(), np.sort(rng.choice(360, n_missing, replace=False))
    model = Model(whole, missing, FULL, rows)

    def members():
        return [np.sort(rng.choice(size, size // 2, replace=False)) for size in (20, 9)]

    for step in range(9):
        term = model.add(*members(), Effects.named(rng.choice(["mean", "gene", "gene+sample"])), step)
        if step % 3 == 1:
            model.add_back(model.terms[0])
            model.refit_on(model.terms[0], *members())
        if step % 3 == 2:
            model.drop(model.terms[-2])
        model.backfit(1, [term])
        expected = whole[rows]
        for layer in [model.background, *(each.layer for each in model.terms)]:
            expected[np.ix_(*layer.members)] -= layer.fitted()
        expected.reshape(-1)[missing] = 0
        np.testing.assert_allclose(model.residual[:], expected, atol=1e-10)
        assert model.rss() == pytest.approx(np.square(expected).sum())
    np.testing.assert_array_equal(whole, untouched)


def test_imputed_cells_follow_the_model():
    truth = np.zeros((10, 8, 1))
    truth[:4, :3] = 5
    cube = truth.copy()
    cube[0, 0] = -7
    model = Model(cube, np.array([0]), FULL)
    term = model.add(np.arange(4), np.arange(3), FULL, 0)
    model.backfit(200)
    np.testing.assert_allclose(term.layer.fitted(), 5, atol=1e-6)


def pruned_by_the_paper(matrix, releases, adjust):
    """Algorithm 2, steps 8 to 10, one member at a time."""
    members = [list(range(size)) for size in matrix.shape]
    while True:
        before = [list(own) for own in members]
        for axis in (0, 1):
            block = matrix[np.ix_(*members)]
            misfit = block - block.mean(1, keepdims=True) - block.mean(0) + block.mean()
            df_total = block.size if adjust else 1
            df_residual = block.size - (sum(block.shape) - 1) if adjust else 1
            members[axis] = [
                member
                for k, member in enumerate(members[axis])
                if (misfit.take(k, axis) ** 2).sum() / df_residual
                < (1 - releases[axis]) * (block.take(k, axis) ** 2).sum() / df_total
            ]
        if members == before:
            return members


def rules(**options):
    return Rules(resolved(PlaidOptions(algorithm="turner", **options)), FULL)


@pytest.mark.parametrize("adjust", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_pruning_is_the_papers(seed, adjust):
    matrix = np.random.default_rng(seed).standard_normal((40, 12))
    matrix[:30, :9] += 2.5
    options = rules(gene_release=0.7, sample_release=0.6, df_adjust=adjust)
    layer = prune(matrix[:, :, None], np.arange(40), np.arange(12), options)
    assert [own.tolist() for own in layer.members] == pruned_by_the_paper(matrix, (0.7, 0.6), adjust)
    assert 10 < len(layer.genes) < 40


def test_a_layer_without_residual_degrees_of_freedom_is_rejected_only_when_adjusting():
    block, members = np.arange(1.0, 6).reshape(5, 1, 1), (np.arange(5), np.arange(1))
    assert prune(block, *members, rules()) is None
    assert len(prune(block, *members, rules(df_adjust=False)).genes) == 5


def test_genes_of_the_other_sign_pass_the_full_model_alone():
    cube = np.random.default_rng(2).normal(0, 0.1, (20, 6, 1)) + np.repeat([3, -3], [17, 3])[:, None, None]
    members = np.arange(20), np.arange(6)
    assert len(prune(block_of(cube, *members), *members, rules()).genes) == 20
    for options in ({"unisign": True}, {"prune": "search", "release": 0.3}, {"prune": "two-stage"}):
        layer = prune(cube, *members, rules(**options))
        assert layer.genes.tolist() == list(range(17))
        assert layer.effects == FULL
