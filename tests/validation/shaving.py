"""Gene shaving.

Calibration counts the first clusters called significant at 0.05, with 19 permutations and `--fraction 0.3`, in 200
matrices of 150 genes x 30 samples: 40 each of Gaussian noise, heavy tails, unequal gene variances, logged counts and
20% missing values. A test is taken to hold up to 16 of 200, the 97.5th percentile of a true rate of 5%. For the outcome
tests, every other matrix also holds a strong module that is unrelated to the outcome. Recovery is the Jaccard index
with modules of 50, 30 and 20 genes among 1,000 x 50, on 10 seeds. The paper's 3,624 x 48 lymphoma matrix is not public
in the form that it used. Ours is another copy of the study, 4,026 x 40 with duplicate probes, so its figures should be
near the paper's and not equal to them. Its patient names are model-labelled.
"""

import numpy as np

from plaidcli import PrepareOptions, RunOptions, ShaveOptions, prepare_matrix, read_matrix, shave_genes
from tests.engines.shaving.studies import members, planted_modules, shaved, survival_times
from tests.evidence import Figure, public_data

_MATRICES, _MOST_FALSE = 200, 16
_SHAPE = (150, 30)
_NOISES = [
    lambda rng: rng.standard_normal(_SHAPE),
    lambda rng: rng.standard_t(3, _SHAPE),
    lambda rng: rng.standard_normal(_SHAPE) * rng.lognormal(0, 0.5, (_SHAPE[0], 1)),
    lambda rng: np.log2(1 + rng.negative_binomial(3, 3 / (3 + rng.lognormal(2, 1.5, (_SHAPE[0], 1))), _SHAPE)),
    lambda rng: np.where(rng.random(_SHAPE) < 0.2, np.nan, rng.standard_normal(_SHAPE)),
]
_SURVIVAL = {"survival_time": "time", "survival_event": "event"}
_OUTCOME_TESTS = {
    "survival, supervision 0.1": _SURVIVAL,
    "classes, supervision 1": {"classes": "class", "supervision": 1},
    "survival, supervision 1, a covariate that drives both genes and hazard": {
        **_SURVIVAL,
        "covariates": "age",
        "supervision": 1,
    },
}


def measure():
    yield _gap_calibration()
    for name, options in _OUTCOME_TESTS.items():
        yield from _outcome_calibration(name, options)
    yield from _recovery()
    yield _power()
    if folder := public_data("data/lymphoma-alizadeh"):
        matrix = read_matrix(folder / "matrix.tsv", samples=folder / "samples.tsv")
        matrix = prepare_matrix(matrix, PrepareOptions(impute="svd"))
        yield from _paper_unsupervised(matrix)
        yield from _paper_supervised(matrix)


def _false_alarms(what, p_values):
    count = (np.array(p_values) <= 0.05).sum()
    return Figure(what, f"{count} of {_MATRICES}", f"5%: at most {_MOST_FALSE}", count <= _MOST_FALSE)


def _one_cluster(values, sheet, seed, **options):
    return shaved(values, sheet, RunOptions(jobs=1, seed=seed), clusters=1, fraction=0.3, **options)


def _gap_calibration():
    noises = (_NOISES[seed % len(_NOISES)](np.random.default_rng(seed)) for seed in range(_MATRICES))
    results = (_one_cluster(noise, None, seed, permutations=19) for seed, noise in enumerate(noises))
    return _false_alarms("`p_gap` in noise", [result["clusters"]["p_gap"].item() for result in results])


def _unrelated_study(seed, confounded):
    rng, (n_genes, n_samples) = np.random.default_rng(seed), _SHAPE
    values, age = _NOISES[seed % len(_NOISES)](rng), confounded * rng.standard_normal(n_samples)
    values[:20] += seed % 2 * 2 * rng.standard_normal(n_samples)
    time, event = survival_times(rng, 0.7 * age)
    sheet = {"time": time, "event": event, "age": age, "class": np.arange(n_samples) % 3}
    return values + np.outer(rng.normal(0, 0.7, n_genes), age), sheet


def _outcome_calibration(name, options):
    settings = {**options, "size": 25, "permutations": 0, "outcome_permutations": 19}
    studies = (_unrelated_study(seed, "covariates" in options) for seed in range(_MATRICES))
    curves = [_one_cluster(*study, seed, **settings)["gap"].set_index("size") for seed, study in enumerate(studies)]
    yield _false_alarms(f"{name}: `p_outcome` at its best size", [curve["p_outcome"].min() for curve in curves])
    yield _false_alarms("the same, `p_permuted` at 25 genes", [curve.loc[25, "p_permuted"] for curve in curves])
    count = sum(curve.loc[25, "p_train"] <= 0.05 for curve in curves)
    yield Figure("the same, `p_train` at 25 genes", f"{count} of {_MATRICES}", "biased by design")


def _best_jaccard(result, genes):
    found = (set(members(result, cluster)[0]) for cluster in result["clusters"]["cluster"])
    return max(len(cluster & set(genes)) / len(cluster | set(genes)) for cluster in found)


def _recovery():
    studies = [planted_modules(np.random.default_rng(seed), 1000, 50, [50, 30, 20], [3, 2.5, 2]) for seed in range(10)]
    paper = [shaved(values, clusters=4, stability=10) for values, _ in studies]
    plateau = [shaved(values, clusters=3, size_rule="plateau") for values, _ in studies]
    for rule, results in {"maximum": paper, "plateau": plateau}.items():
        pairs = zip(results, studies, strict=True)
        scores = [_best_jaccard(result, genes) for result, (_, modules) in pairs for genes, *_ in modules]
        yield Figure(f"recovery with `--size-rule {rule}`", f"mean {np.mean(scores):.2f}, least {min(scores):.2f}")
    stability = np.array([result["clusters"]["stability"] for result in paper])
    true, forced = stability[:, :3], stability[:, 3]
    yield Figure(
        "stability of true clusters",
        f"mean {true.mean():.2f}, least {true.min():.2f}",
        "mean at least 0.8",
        true.mean() >= 0.8,
    )
    yield Figure(
        "stability of a fourth cluster, forced in noise",
        f"mean {forced.mean():.2f}, most {forced.max():.2f}",
        "mean at most 0.4",
        forced.mean() <= 0.4,
    )


def _power():
    clusters = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        values, modules = planted_modules(rng, 500, 60, [30, 15], [3, 1.5])
        sheet = dict(zip(["time", "event"], survival_times(rng, modules[1][2]), strict=True))
        clusters.append(_one_cluster(values, sheet, seed, **_SURVIVAL)["clusters"].iloc[0])
    counts = [sum(cluster[column] <= 0.05 for cluster in clusters) for column in ("p_outcome", "p_permuted")]
    what = "a true prognostic module, 15 of 500 genes in 60 patients, significant by `p_outcome` and by `p_permuted`"
    return Figure(what, f"{counts[0]} and {counts[1]} of 20")


def _paper_unsupervised(matrix):
    result = shave_genes(matrix, ShaveOptions(clusters=3), RunOptions(jobs=1))
    scores = result["cluster_samples"].pivot(index="column", columns="cluster", values="score")
    correlations = abs(scores.corr().to_numpy()[np.triu_indices(3, 1)])
    sizes = ", ".join(map(str, result["clusters"]["n_genes"]))
    yield Figure("lymphoma: sizes of the first three clusters (Table 1)", sizes, "paper: 8, 23, 2")
    explained = result["variance"]["by_clusters"].iloc[-1]
    yield Figure("variance that they explain (Figure 7)", f"{explained:.0f}%", "paper: about 20%")
    measured = f"{correlations.min():.2f} to {correlations.max():.2f}"
    yield Figure("correlations of their mean genes (Figure 6)", measured, "paper: 0.27 to 0.68")


def _paper_supervised(matrix):
    options = ShaveOptions(
        survival_time="time_months", survival_event="status", clusters=1, size=234, supervision=[0.1, 1]
    )
    result = shave_genes(matrix, options, RunOptions(jobs=1))
    curve, ranks = result["gap"], result["cluster_genes"]["outcome_rank"]
    patients = result["cluster_samples"].merge(result["analysed_samples"]).query("shaving_fig12_group != ''")
    agree = ((patients["score"] > patients["score"].median()) == (patients["shaving_fig12_group"] == "1")).sum()
    split = result["cox"].query("term == 'group'")["p_train"].item()
    partial, full = result["supervision"]["p_permuted"]
    yield Figure(
        "supervised size with the widest gap (Figure 11)", str(curve["size"][curve["gap"].idxmax()]), "paper: 35"
    )
    yield Figure("234 genes: patients split as in Figure 12", f"{agree} of 36", "at least 32", agree >= 32)
    yield Figure("of the 200 strongest single genes, in the cluster", str((ranks <= 200).sum()), "paper: 130")
    yield Figure("rank of its weakest gene", f"{ranks.max():,}", "paper: 1,332")
    yield Figure("training p-value of the median split", f"{split:.2g}", "paper: 0.00042")
    yield Figure("permutation p-value at supervision 0.1 (Figure 13c)", f"{partial:.2g}", "paper: below 0.05")
    yield Figure("permutation p-value at supervision 1 (Figure 13d)", f"{full:.2g}", "paper: above 0.05")
