"""Plaid: reproducibility, and the tables of Lazzeroni and Owen.

These need the public data. For another seed or order, agreement is the consensus score between the first ten layers
of two default fits with `--max-layers 20`. For a small change to the data, agreement is the mean, over
the first ten layers before the change, of the best cell-wise Jaccard index with any layer after it. One change adds
Gaussian noise with 1% of the median gene's standard deviation, and the other drops the last gene. The yeast data, the
tumour sets and `breast` guided the design of the search.

The paper's rows use `lazzeroni-owen` with the paper's options. For Table 1, our nulls are the 20% and 80% points of 100
shuffles, and the backfitted sizes are those in the models of ten and of five layers. Tables 2 to 6 describe the model
of five layers, and end with each column's beta.
[The methods page](methods/plaid.md#where-the-results-differ-from-the-papers) says how they differ.
The data of Turner et al., and the exchange rates, were not found in public.
"""

import numpy as np

from plaidcli import read_matrix
from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.fitting import fitted, layers_of
from tests.evidence import Figure, public_data
from tests.studies import best_matches, load_study, tumour_sets, with_little_noise

FOOD = {"algorithm": "lazzeroni-owen", "background": "none", "release": 0.51, "unisign": True, "max_layers": 10}
NUTRIENTS = ("fat", "calories", "carbohydrate", "protein", "cholesterol", "saturated fat")
#: Each layer's size as found, the range of its four null sizes, and its size in the models of ten and of five layers.
TABLE_1 = [
    (1799, (460, 1057), 2634, 1799),
    (944, (0, 371), 1325, 760),
    (811, (355, 418), 789, 831),
    (668, (193, 369), 421, 670),
    (413, (95, 225), 933, 776),
    (152, (68, 104), 400, None),
    (121, (50, 79), 201, None),
    (83, (34, 67), 332, None),
    (100, (29, 46), 169, None),
    (61, (23, 45), 120, None),
]
#: Tables 2 to 6: name, foods, mu, size as found, the top food's alpha, and each column's beta.
FOOD_LAYERS = [
    ("Table 2, fatty", 180, 1.54, 1799, 2.86, {0: 0.13, 1: -0.09, 5: -0.04}),
    ("Table 3, protein", 143, 1.31, 944, 2.88, {3: 0.78, 4: -0.78}),
    ("Table 4, low in most", 429, -0.60, 811, -0.21, {0: 0.07, 1: -0.24, 2: 0.04, 3: 0.02, 5: 0.11}),
    ("Table 5, carbohydrate", 270, 1.42, 668, 1.63, {2: 0}),
    ("Table 6, cholesterol", 59, 2.39, 413, 16.18, {4: 0}),
]
SPORULATION = {48, 49, 50, 51, 52, 56, 57}


def measure():
    if (folder := public_data("data")) is None:
        yield Figure("all", "not measured: PLAIDCLI_DATA is not set")
        return
    yeast = read_matrix(folder / "yeast/matrix.tsv", genes=folder / "yeast/genes.tsv")
    yield from _reproducibility(yeast.values)
    yield from _small_changes("yeast", [yeast.values])
    tumours = tumour_sets()
    cohorts = [load_study(name).values for name in (*tumours, "breast")]
    yield from _small_changes(f"mean of {len(tumours)} tumour sets and `breast`", cohorts)
    yield from _food(read_matrix(folder / "food/matrix.tsv").values)
    yield from _yeast(yeast)


def _reproducibility(values):
    first = layers_of(fitted(values, max_layers=20))
    by_seed = min(consensus(first[:10], layers_of(fitted(values, seed, max_layers=20))[:10]) for seed in (1, 2, 3))
    yield Figure("yeast, another seed (worst of 3)", f"{by_seed:.2f}", "at least 0.85", by_seed >= 0.85)
    rows, columns = (np.random.default_rng(0).permutation(size) for size in values.shape)
    found = [
        (rows[genes], columns[samples])
        for genes, samples in layers_of(fitted(values[np.ix_(rows, columns)], max_layers=20))
    ]
    by_order = consensus(first[:10], found[:10])
    yield Figure("yeast, rows and columns shuffled", f"{by_order:.2f}", "as for a seed", by_order >= by_seed - 0.005)
    moved = min(
        consensus(first, layers_of(fitted(values * scale + shift, max_layers=20)))
        for scale, shift in ((1e-3, 0), (37, 100))
    )
    yield Figure("yeast, rescaled and shifted, all layers", f"{moved:.3f}", "1", moved == 1)


def _small_changes(name, matrices):
    means = np.mean([_agreement_after_changes(values) for values in matrices], axis=0)
    for change, agreement in zip(("noise of 1% added", "one gene fewer"), means, strict=True):
        yield Figure(f"{name}, {change}", f"{agreement:.2f}", "at least 0.85", agreement >= 0.85)


def _agreement_after_changes(values):
    """How well the first ten layers come back with a little noise added, and without the last gene."""
    noisy = with_little_noise(values)
    before, *after = (layers_of(fitted(data, max_layers=20)) for data in (values, noisy, values[:-1]))
    return [best_matches(before[:10], layers) for layers in after]


def _food(values):
    result = fitted(values, **FOOD, permutations=100, tolerate=99)
    table = result["layers"]
    five = fitted(values, **(FOOD | {"max_layers": 5}), permutations=0)
    for number, (size, nulls, of_ten, of_five) in enumerate(TABLE_1, 1):
        own_nulls = np.quantile(result["layer_nulls"].query(f"layer == {number}").score, [0.2, 0.8])
        own_of_five = five["layers"].ss[number - 1] if of_five else None
        measured = _sizes(table.ss_found[number - 1], own_nulls, table.ss[number - 1], own_of_five)
        yield Figure(f"food, Table 1, layer {number}", measured, _sizes(size, nulls, of_ten, of_five))
    for number, (name, *published) in enumerate(FOOD_LAYERS, 1):
        yield Figure(f"food, {name}", _own_food_layer(five, number), _food_layer(*published))
    counts = [len(fitted(values, seed, **FOOD, permutations=4)["layers"]) for seed in range(20)]
    yield Figure("food, 4 permutations", f"10 layers on {counts.count(10)} of 20 seeds", "10 layers")


def _sizes(size, nulls, of_ten, of_five):
    backfitted = f"{of_ten:.0f}" + (f" and {of_five:.0f}" if of_five else "")
    return f"size {size:.0f}; nulls {nulls[0]:.0f} to {nulls[1]:.0f}; backfitted {backfitted}"


def _own_food_layer(result, number):
    layer, genes, samples = (
        result[name].query(f"layer == {number}") for name in ("layers", "layer_genes", "layer_samples")
    )
    foods, mu, size = layer[["n_genes", "mu", "ss_found"]].iloc[0]
    top_alpha = genes.alpha.max() if mu > 0 else genes.alpha.min()
    betas = dict(zip(samples.column - 1, samples.beta, strict=True))
    return _food_layer(foods, mu, size, top_alpha, betas)


def _food_layer(foods, mu, size, top_alpha, betas):
    effects = ", ".join(f"{NUTRIENTS[column]} {beta:z.2f}" for column, beta in sorted(betas.items()))
    return f"{foods:.0f} foods, size {size:.0f}, mu {mu:.2f}, top alpha {top_alpha:.2f}; {effects}"


def _yeast(matrix):
    notes = matrix.gene_annotations["annotation"]
    ribosomal = np.flatnonzero(["RIBOSOMAL PROTEIN" in note and "MITOCH" not in note for note in notes])
    published = {"algorithm": "lazzeroni-owen", "release": 0.5, "unisign": True, "max_layers": 40}
    for name, options in (
        ("`lazzeroni-owen`", published),
        ("with `--small-layers`", published | {"small_layers": True}),
        ("`multistart`", {}),
    ):
        result = fitted(matrix, **options)
        layers, signs = layers_of(result), np.sign(result["layers"].mu)
        sporulating = [
            (sign, len(genes))
            for sign, (genes, samples) in zip(signs, layers[:6], strict=False)
            if len(set(samples) ^ SPORULATION) <= 2
        ]
        up, down = (next((size for sign, size in sporulating if sign == wanted), 0) for wanted in (1, -1))
        most = max(np.isin(ribosomal, genes).sum() for genes, _ in layers[:6])
        outside = result["coverage"].iloc[0] / result["coverage"].sum()
        yield Figure(
            f"yeast, {name}",
            f"{len(layers)} layers; sporulation {up} genes up, {down} down; {most} ribosomal proteins in one; "
            f"in no layer {outside.genes:.0%} of genes, {outside.cells:.0%} of cells",
            "34; 567, 251; 114; 28%, 88%",
        )
