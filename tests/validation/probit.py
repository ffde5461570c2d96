"""SVD-probit clustering against Liang 2007.

Figures are means over ten simulated sets, as in the paper, and over 40 for Example I, whose sets differ widely. The
standard error is in brackets. Agreement with the truth is the adjusted Rand index. Table 1 uses three clusters and all
eigensamples, and Table 2 lets BIC choose from 1 to 15 clusters. The sets are our own draws, so they are not the
paper's. [The manual](methods/probit.md#against-the-paper) says what differs and why.
"""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from plaidcli import ProbitOptions, read_matrix
from plaidcli.engines.probit.fit import fit_probit
from plaidcli.runtime.run import Run
from plaidcli.simulate.liang import EXAMPLES
from tests.evidence import Figure, public_data

SETS, EXAMPLE_1_SETS = 10, 40
TABLE_1 = {
    "mixture": {"profiles": "0.901 (0.005)", "probit": "0.931 (0.003)"},
    "hierarchical": {"profiles": "0.531 (0.007)", "eigengenes": "0.531 (0.007)", "probit": "0.862 (0.012)"},
    "kmeans": {"profiles": "0.700 (0.010)", "eigengenes": "0.700 (0.010)", "probit": "0.882 (0.004)"},
    "som": {"profiles": "0.814 (0.008)", "eigengenes": "0.778 (0.007)", "probit": "0.912 (0.003)"},
}
TABLE_2 = {
    "example-1": {"profiles": "0.742 (0.046), 6.9 clusters", "probit": "0.899 (0.026), 9.2 clusters"},
    "example-2": {"profiles": "0.863 (0.016), 11.0 clusters", "probit": "0.934 (0.010), 11.9 clusters"},
    "example-3": {"profiles": "0.898 (0.024), 10.6 clusters", "probit": "0.984 (0.004), 11.2 clusters"},
}


def measure():
    for method, spaces in TABLE_1.items():
        for space, paper in spaces.items():
            rand, _ = _recovery(
                "scattered", method=method, clusters=3, space=space, all_eigensamples=space != "profiles"
            )
            yield Figure(f"Table 1: {method}, {space}", rand, f"paper: {paper}")
    for example, spaces in TABLE_2.items():
        for space, paper in spaces.items():
            rand, clusters = _recovery(example, clusters="1-15", space=space)
            yield Figure(f"Table 2: {example}, {space}", f"{rand}, {clusters:.1f} clusters", f"paper: {paper}")
    rand, clusters = _recovery("example-1", clusters="1-15", as_published=True)
    measured, paper = f"{rand}, {clusters:.1f} clusters", TABLE_2["example-1"]["probit"]
    yield Figure("Table 2: example-1, probit, `--as-published`", measured, f"paper: {paper}")
    yield from _chang()
    yield from _fibroblast()


def _recovery(example, **options):
    indices, counts = [], []
    for seed in range(EXAMPLE_1_SETS if example == "example-1" else SETS):
        values, truth = EXAMPLES[example](np.random.default_rng(seed))
        clustering = fit_probit(values, ProbitOptions(**options), Run()).chosen.clustering
        indices.append(adjusted_rand_score(truth, clustering.labels))
        counts.append(len(np.unique(clustering.labels)))
    return f"{np.mean(indices):.3f} ({np.std(indices, ddof=1) / len(indices) ** 0.5:.3f})", np.mean(counts)


def _chang():
    rand, clusters = _recovery("chang", uncentered=True, variance=0.16, clusters="1-5")
    yield Figure("Chang's example, probit", f"{rand}, {clusters:.1f} clusters", "paper: 1, 2 clusters (one set)")
    rand, _ = _recovery("chang", uncentered=True, space="profiles", clusters=2)
    yield Figure("Chang's example, profiles, 2 clusters", rand, "paper: 0.53 (one set)")


def _fibroblast():
    if (path := public_data("data/fibroblast/matrix.tsv")) is None:
        yield Figure("fibroblast", "not measured", "needs data/fibroblast under $PLAIDCLI_DATA")
        return
    values = np.log2(read_matrix(path).values)

    def cluster(**options):
        return fit_probit(values, ProbitOptions(**options), Run()).chosen

    best = cluster(clusters="1-15").clustering.best
    measured = f"{best.bic:.1f} ({best.model}, {best.clusters} clusters)"
    yield Figure("fibroblast: best BIC", measured, "mclust 6.0: -2757.2 (VVV, 4 clusters)", best.bic >= -2757.2)
    for clusters, paper in [(8, 0.85), (11, 0.9), (14, 0.9)]:
        chosen = cluster(clusters=clusters, variance="0.85,0.9,0.94,0.95")
        plain = cluster(clusters=clusters, space="profiles").clustering.best.db_index
        measured = f"pi {chosen.variance}, DB index {chosen.clustering.best.db_index:.2f} (profiles: {plain:.2f})"
        yield Figure(f"Figure 6: fibroblast, {clusters} clusters", measured, f"paper: pi {paper}, below the profiles")
