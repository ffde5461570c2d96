"""Shaving and probit on a whole cohort.

Each method runs with its defaults on one core, from a Parquet file with twelve planted profiles in noise to the saved
TSV tables. Memory is the peak resident size of the process, and the matrix is 0.96 GB.

The floor is the work on the matrix that the method cannot do without, timed on random numbers in the same run. For
`shave` that is 5 sequences and 100 permuted ones: each shuffle, the Gram matrix, the shaved genes subtracted from it,
and one pass over the remaining genes for each step. For `probit` it is the SVD and the projection, and for each of the
120 mixtures without tilts one E step and one M step on all genes: as if EM started at its answer.

Growth is that of the fit, as report.json times it, when one size is made ten times as large. Both methods hold a
samples x samples Gram matrix, so in samples their time is linear only until that matrix's products take over.
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from plaidcli.engines.shaving.options import ShaveOptions
from plaidcli.engines.shaving.sequence import shaving_sizes
from tests.benchmarks.shaving import sequence_products
from tests.engines.probit.series import planted_profiles
from tests.evidence import Figure, cost_of_plaidcli, seconds
from tests.files import write_parquet

_COHORT = 60_000, 2_000
_MOST_GROWTH = 12
#: For each method and size: the genes, samples and options of the usual run, and of the one ten times as large.
_GROWTH = {
    ("shave", "6,000 to 60,000 genes x 100"): [(6_000, 100), (60_000, 100)],
    ("shave", "6,000 genes x 100 to 1,000 samples"): [(6_000, 100), (6_000, 1_000)],
    ("shave", "5 to 50 clusters, 6,000 x 100"): [(6_000, 100), (6_000, 100, "--clusters", 50)],
    ("probit", "6,000 to 60,000 genes x 100"): [(6_000, 100), (60_000, 100)],
    ("probit", "6,000 genes x 100 to 1,000 samples"): [(6_000, 100), (6_000, 1_000)],
    ("probit", "12 to 120 clusters, 6,000 x 100"): [(6_000, 100, "--clusters", 12), (6_000, 100, "--clusters", 120)],
}


def measure():
    with tempfile.TemporaryDirectory() as folder:
        yield from _growth(Path(folder))
        yield from _whole_runs(Path(folder), *_COHORT)


def _run(folder, method, n_genes, n_samples, *options):
    """Give the seconds and peak memory of a whole command, and its report."""
    matrix = folder / f"{n_genes}x{n_samples}.parquet"
    if not matrix.exists():
        write_parquet(matrix, planted_profiles(n_genes, n_samples))
    elapsed, peak = cost_of_plaidcli(method, matrix, "-o", folder / method, "--jobs", 1, "--quiet", *options)
    return elapsed, peak, json.loads((folder / method / "report.json").read_text())


def _growth(folder):
    for (method, what), runs in _GROWTH.items():
        usual, large = (_run(folder, method, *run)[2]["timing"]["fit_seconds"] for run in runs)
        measured = f"{large / usual:.1f} times ({usual:.1f} s, {large:.0f} s)"
        reference = f"linear: 10, and at most {_MOST_GROWTH}"
        yield Figure(f"`{method}`, {what}", measured, reference, large / usual <= _MOST_GROWTH)


def _whole_runs(folder, n_genes, n_samples):
    for method, floor_of in (("shave", _shaving_floor), ("probit", _probit_floor)):
        elapsed, peak, report = _run(folder, method, n_genes, n_samples)
        floor = floor_of(np.random.default_rng(0).random((n_genes, n_samples)), report)
        measured = f"{elapsed:.0f} s, {peak / 1e9:.1f} GB, {report['result']['n_clusters']} clusters"
        what = f"`{method}`, defaults, {n_genes:,} x {n_samples:,}"
        yield Figure(what, f"{measured}; {elapsed / floor:.1f} times its floor of {floor:.0f} s")


def _shaving_floor(values, report):
    options, single, rng = ShaveOptions(), values.astype(np.float32), np.random.default_rng(0)
    sizes = shaving_sizes(len(values), options.fraction)
    observed = seconds(lambda: sequence_products(values, sizes), 1)
    permuted = seconds(lambda: sequence_products(rng.permuted(single, axis=1), sizes), 1)
    return report["result"]["n_clusters"] * (observed + options.permutations * permuted)


def _probit_floor(values, report):
    dimension, (fewest, most) = len(report["result"]["eigensamples"]), report["parameters"]["clusters"]
    transforming = seconds(lambda: values @ np.linalg.eigh(values.T @ values)[1][:, -dimension:], 1)
    features = np.random.default_rng(0).random((1 + 2 * dimension, len(values)))

    def one_iteration_each():
        for clusters in range(fewest, most + 1):
            np.exp(np.full((clusters, len(features)), -1 / len(features)) @ features) @ features.T

    n_untilted = sum(model.endswith("I") for model in report["parameters"]["models"])
    return transforming + n_untilted * seconds(one_iteration_each, 1)
