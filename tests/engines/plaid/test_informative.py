"""Which silent genes take part in a plaid fit, and the model of those that do not."""

import numpy as np
import pytest

from plaidcli import PlaidOptions, PrepareOptions, prepare_matrix, read_matrix
from plaidcli.engines.plaid import informative
from tests.engines.plaid.fitting import fitted, layers_of, repeated_measures

THREE_WAY = {"subject": "subject", "time": "time"}


def n_silent(data, **options):
    return fitted(data, permutations=0, max_layers=1, **options).report["result"]["n_silent_genes"]


def half_silent():
    """A layer in the first 100 genes, and 100 genes that are zero, constant or seen once. Both have gaps."""
    rng = np.random.default_rng(0)
    values = np.zeros((200, 12))
    values[:100] = rng.normal(6, 0.5, (100, 12)) + rng.normal(0, 1, 12)
    values[:20, :4] += 4
    values[100:130] = 2
    values[120:150, 7] = 5
    values[rng.random(values.shape) < 0.03] = np.nan
    values[199] = np.nan
    return values


@pytest.mark.parametrize("background", ["none", "mean", "gene", "sample", "gene+sample"])
def test_the_tables_add_up_over_all_genes(background):
    values = half_silent()
    result = fitted(values, background=background, permutations=0, max_layers=2)
    effects = {term: rows.effect.to_numpy() for term, rows in result["background"].groupby("term")}
    by_gene = effects.get("gene", np.zeros(200))
    level = effects.get("mu", 0) + by_gene[:, None] + effects.get("sample", np.zeros(12))
    residual = values - level
    for layer in result["layers"].itertuples():
        genes, samples = (result[name].query(f"layer == {layer.layer}") for name in ("layer_genes", "layer_samples"))
        theta = layer.mu + np.add.outer(genes.alpha.to_numpy(), samples.beta.to_numpy())
        residual[np.ix_(genes.row - 1, samples.column - 1)] -= theta
    facts, observed = result.report["result"], values[~np.isnan(values)]
    assert facts["n_silent_genes"] > 50
    assert facts["rss"] == pytest.approx(np.nansum(residual**2))
    assert facts["r2"] == pytest.approx(1 - facts["rss"] / observed.size / observed.var())
    assert facts["background"]["ss"] == pytest.approx(np.square(level).sum())
    assert by_gene.sum() == pytest.approx(0, abs=1e-9)
    assert (result["coverage"].genes.sum(), result["coverage"].cells.sum()) == (200, values.size)
    if "gene" in background:  # least squares leaves each gene a residual that sums to zero
        np.testing.assert_allclose(np.nansum(residual[100:], axis=1), 0, atol=1e-9)


def test_no_search_sees_a_silent_gene_not_even_in_a_refit(monkeypatch):
    values, seen, fit = np.nan_to_num(half_silent()[:100], nan=6), [], informative.fit
    seen_twice = np.eye(12) + np.roll(np.eye(12), 1, axis=1)

    def spy(data, *arguments, **keywords):
        seen.append(data.observed(slice(None)))
        return fit(data, *arguments, **keywords)

    monkeypatch.setattr(informative, "fit", spy)
    fitted(np.vstack([values, seen_twice, np.zeros((500, 12))]), permutations=0, max_layers=1, stability=2)
    assert len(seen) == 3 and len(seen[0]) == 112
    assert all(np.count_nonzero(searched, axis=1).min() >= 2 for searched in seen)


@pytest.mark.parametrize("gap", [False, True])
def test_without_noise_constant_genes_are_the_baseline(gap):
    values = np.zeros((60, 20))
    values[:12, :6] = 5 + np.add.outer(np.linspace(-1, 1, 12), np.linspace(-1, 1, 6))
    values[3, 15] = np.nan if gap else 0
    result = fitted(values, max_layers=1, stability=4)
    assert [members.tolist() for members in layers_of(result)[0]] == [list(range(12)), list(range(6))]
    assert result.report["result"]["n_silent_genes"] == 0 and result["layers"].stability[0] > 0.9


def test_without_a_gene_background_a_constant_level_is_a_layer():
    values = np.random.default_rng(0).normal(0, 0.5, (200, 12))
    values[:20], values[150:] = 5, 0
    result = fitted(values, background="none", max_layers=1)
    assert [members.tolist() for members in layers_of(result)[0]] == [list(range(20)), list(range(12))]
    assert list(result["silent_genes"].row) == list(range(151, 201))


@pytest.mark.parametrize("center", [None, "genes", "samples"])
@pytest.mark.parametrize("n_samples", [2, 3, 4])
def test_counts_of_few_samples_hold_noise(n_samples, center):
    counts = np.random.default_rng(0).poisson(np.repeat([0, 0.5, 30], 50)[:, None], (150, n_samples))
    assert n_silent(prepare_matrix(counts, PrepareOptions(transform="log-cpm", center=center))) >= 50


@pytest.mark.parametrize("name", ["airway", "pasilla", "pickrell"])
def test_four_samples_of_a_real_count_table_hold_noise(public, name):
    matrix = read_matrix(public(f"data/{name}/matrix.tsv.gz")).take_samples(np.arange(4))
    data = informative.PlaidData(matrix.values[:, :, None], np.empty(0, int))
    assert np.array_equal(informative.taking_part(data, matrix.silent, PlaidOptions()), ~matrix.silent)


@pytest.mark.parametrize(("n_subjects", "n_times"), [(2, 2), (12, 2), (3, 5)])
def test_changes_from_baseline_hold_noise(n_subjects, n_times):
    cube = np.random.default_rng(0).standard_normal((80, n_subjects, n_times))
    cube -= cube[:, :, :1]
    cube[50:] = 0
    assert n_silent(repeated_measures(cube), **THREE_WAY) == 30
    assert n_silent(cube.reshape(80, -1)) == 30
