"""Plaid: reproducibility, and the tables of Lazzeroni and Owen.

These need the public data. For another seed or order, agreement is the consensus score between the first ten layers
of two default fits with `--max-layers 20`. For a small change to the data, agreement is the mean, over
the first ten layers before the change, of the best cell-wise Jaccard index with any layer after it. One change adds
Gaussian noise with 1% of the median gene's standard deviation, and the other drops the last gene. The yeast data, the
tumour sets and `breast` guided the design of the search.

The paper's rows use `lazzeroni-owen` with the paper's options.
[The methods page](plaid-methods.md#where-the-results-differ-from-the-papers) says why they differ.
The data of Turner et al., and the exchange rates, were not found in public.
"""

import numpy as np

from plaidcli import read_matrix
from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.fitting import fitted, layers_of
from tests.evidence import Figure, public_data
from tests.studies import best_matches, load_study, tumour_sets, with_little_noise

FOOD = {"algorithm": "lazzeroni-owen", "background": "none", "release": 0.51, "unisign": True, "max_layers": 10}
#: Tables 1 to 6: name, columns, foods, mu, size as found, and the four null sizes.
FOOD_LAYERS = [
    ("fatty", {0, 1, 5}, 180, 1.54, 1799, (460, 809, 988, 1057)),
    ("protein and cholesterol", {3, 4}, 143, 1.31, 944, (0, 0, 357, 371)),
    ("low in most", {0, 1, 2, 3, 5}, 429, -0.60, 811, (355, 378, 394, 418)),
    ("carbohydrate", {2}, 270, 1.42, 668, (193, 244, 256, 369)),
    ("cholesterol", {4}, 59, 2.39, 413, (95, 185, 198, 225)),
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
    table, nulls, columns = result["layers"], result["layer_nulls"], [set(s) for _, s in layers_of(result)]
    for name, wanted, foods, mu, size, published in FOOD_LAYERS:
        paper = f"{foods} foods, mu {mu:.2f}, size {size}; nulls {min(published)} to {max(published)}"
        likeness = [len(wanted & own) / len(wanted | own) for own in columns]
        measured = "not found"
        if max(likeness) > 0.5:
            row = table.iloc[np.argmax(likeness)]
            low, high = np.quantile(nulls.score[nulls.layer == row.layer], [0.2, 0.8])
            measured = f"layer {row.layer}: {row.n_genes} foods, mu {row.mu:.2f}, size {row.ss_found:.0f}; "
            measured += f"nulls {low:.0f} to {high:.0f} (20% to 80%)"
        yield Figure(f"food, {name}", measured, paper)
    for name, data in (
        ("", values),
        (", egg yolk's cholesterol capped", np.minimum(values, np.sort(values, None)[-2])),
    ):
        fits = [fitted(data, seed, **FOOD, permutations=4) for seed in range(20)]
        counts = [len(one["layers"]) for one in fits]
        third = np.median([score for one in fits for score in one["layer_nulls"].query("layer == 3").score])
        measured = (
            f"{min(counts)} to {max(counts)} layers, median {np.median(counts):g}; median null of layer 3: {third:.0f}"
        )
        yield Figure(f"food, 4 permutations, 20 seeds{name}", measured, "10 layers; 386")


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
