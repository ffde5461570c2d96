"""SVD-probit clustering.

The grid is the paper's ten covariance models at 1 to 15 clusters, on the first ten transformed eigensamples of 1,000
simulated genes. R's `mclustBIC` gets the same numbers, with its defaults and the BLAS that R is installed with; only
the fitting is timed, once, as CPU time. Ours is the best of three wall-clock times, and includes the split-and-merge
search and a Davies-Bouldin index for each fit, which mclust does not do. The floor is the two matrix products and the
exponential of each of our EM iterations, with nothing else.
The larger matrices hold twelve planted profiles in noise, both with a standard deviation of 1 unless a row gives that
of the noise. Everything runs on one core.
"""

import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from plaidcli.engines.probit import em
from plaidcli.engines.probit.candidates import Problem
from plaidcli.engines.probit.fit import fit_probit
from plaidcli.engines.probit.mixtures import cluster_by_mixture
from plaidcli.engines.probit.options import PAPER_MODELS, ProbitOptions
from plaidcli.engines.probit.transform import decompose, normalise, probit
from plaidcli.runtime.local_pool import Pool
from plaidcli.runtime.run import Run
from plaidcli.simulate.liang import EXAMPLES
from tests.engines.probit.series import planted_profiles
from tests.evidence import Figure, cost_of_plaidcli, seconds
from tests.files import write_matrix

INSTALL = ["apt-get", "install", "--yes", "--no-install-recommends", "r-base-core", "r-cran-mclust"]
MCLUST = """
suppressMessages(library(mclust))
x <- as.matrix(read.table(file("stdin")))
time <- system.time(bic <- mclustBIC(x, G = 1:15, modelNames = commandArgs(TRUE), verbose = FALSE))
cat(time[["user.self"]], ifelse(is.na(t(bic[, ])), NaN, t(bic[, ])))
"""


def measure():
    have_mclust = _mclust_works() or _install_mclust()
    if not have_mclust:
        yield Figure("grid, against mclust", "not measured", f"needs `{' '.join(INSTALL)}`")
    for example in ("example-2", "example-3"):
        yield from _grid(example, have_mclust)
    with tempfile.TemporaryDirectory() as folder:
        yield from _growth(Path(folder))
        elapsed, peak = _command(Path(folder), 20_000, 24)
        yield Figure("20,000 x 24, defaults", f"{elapsed:.0f} s, {peak / 1e9:.2f} GB", "under 1 GB", peak < 1e9)
        yield from (_short_series(Path(folder), noise) for noise in (0.1, 0.3, 1))
    yield _parallel_limit()


def _mclust_works():
    probe = ["Rscript", "-e", "library(mclust)"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


def _install_mclust():
    if os.geteuid() == 0 and shutil.which("apt-get"):
        for command in (["apt-get", "update"], INSTALL):
            subprocess.run(command, stdout=subprocess.DEVNULL, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})
    return _mclust_works()


def _grid(example, have_mclust):
    profiles = normalise(EXAMPLES[example](np.random.default_rng(0))[0], centre=True)
    problem = Problem(profiles, probit(profiles @ decompose(profiles).patterns[:10].T), range(1, 16), "")

    def fit():
        return cluster_by_mixture(problem, PAPER_MODELS, Run())

    ours, bics = seconds(fit), np.array([score.bic for score in fit().scores])
    yield Figure(f"{example}: grid, multiple of its floor", f"{ours / _floor(fit, *problem.coordinates.shape):.1f}")
    if have_mclust:
        theirs, their_bics = _mclust(problem.coordinates)
        measured = f"{theirs / ours:.1f} times ({ours:.2f} s against {theirs:.1f} s)"
        yield Figure(f"{example}: grid, faster than mclust", measured, "at least 10 times", theirs / ours >= 10)
        best, their_best, lead = np.nanmax(bics), np.nanmax(their_bics), bics - their_bics
        no_worse = best >= their_best - 1e-3 * abs(their_best)
        yield Figure(f"{example}: best BIC", f"{best:.1f}", f"mclust: {their_best:.1f}", no_worse)
        measured = f"better in {(lead > 1).sum()}, worse in {(lead < -1).sum()}; mean {np.nanmean(lead):+.0f}"
        yield Figure(f"{example}: BIC of the 150 fits, against mclust's", measured)


def _mclust(points):
    table = "".join(" ".join(map(repr, row)) + "\n" for row in points.tolist())
    script = "; ".join(MCLUST.strip().splitlines())
    done = subprocess.run(
        ["Rscript", "-e", script, *PAPER_MODELS], input=table, text=True, capture_output=True, check=True
    )
    elapsed, *bics = map(float, done.stdout.split())
    return elapsed, np.array(bics)


def _floor(fit, n_genes, dimension):
    iterations, maximise = [], em.maximise

    def counting(passes, model, responsibilities, previous):
        products = dimension if model[2] == "I" else 0 if model == "EEE" else dimension * (dimension + 1) // 2
        iterations.append((len(responsibilities), 1 + dimension + products))
        return maximise(passes, model, responsibilities, previous)

    with mock.patch.object(em, "maximise", counting):
        fit()
    features = np.random.default_rng(0).random((max(rows for _, rows in iterations), n_genes))

    def replay():
        for clusters, rows in iterations:
            np.exp(np.full((clusters, rows), -0.1) @ features[:rows]) @ features[:rows].T

    return seconds(replay)


def _command(folder, n_genes, n_samples, *options, noise=1):
    """The seconds of the fit, and the peak memory of the whole command."""
    matrix = write_matrix(folder / "matrix.tsv", planted_profiles(n_genes, n_samples, noise))
    _, peak = cost_of_plaidcli("probit", matrix, "-o", folder / "out", "--jobs", 1, "--quiet", *options)
    return json.loads((folder / "out/report.json").read_text())["timing"]["fit_seconds"], peak


def _growth(folder):
    small, large = (_command(folder, n_genes, 12, "--clusters", "8-14") for n_genes in (6_000, 60_000))
    for name, before, after in zip(("time", "memory"), small, large, strict=True):
        what = f"6,000 to 60,000 genes x 12, 8 to 14 clusters: {name}"
        yield Figure(what, f"{after / before:.1f} times", "at most 10 times", after / before <= 10)


def _short_series(folder, noise):
    three, twelve = (_command(folder, 50_000, n_samples, noise=noise)[0] for n_samples in (3, 12))
    measured = f"{three / twelve:.2f} times ({three:.0f} s against {twelve:.0f} s)"
    return Figure(f"50,000 x 3 over 50,000 x 12, defaults, noise {noise}", measured, "at most 1", three <= twelve)


class _TimedPool(Pool):
    def __init__(self):
        self.stages = []

    def map(self, function, shared, tasks):
        self.stages.append([])
        for task in tasks:
            start = time.perf_counter()
            value = function(shared, task)
            self.stages[-1].append(time.perf_counter() - start)
            yield value


def _parallel_limit():
    """With a worker for every task, each stage takes as long as its slowest task."""
    pool = _TimedPool()
    total = seconds(lambda: fit_probit(planted_profiles(6_000, 24), ProbitOptions(), Run(pool=pool)), repeats=1)
    serial = total - sum(map(sum, pool.stages))
    limit = total / (serial + sum(map(max, pool.stages)))
    measured = f"{limit:.1f} times; {serial / total:.0%} is serial"
    return Figure("6,000 x 24, defaults: most that workers can gain, estimated from task times", measured)
