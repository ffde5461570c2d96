"""Workers, and how far each method scales.

The first rows time the whole command `plaidcli plaid --permutations 199 --max-layers 2` on a simulated TSV file of
20,000 genes x 200 samples, once for each backend: start-up, reading and writing are included. The single job is held
to one core.

The other rows are estimates. One serial fit gives the time of every task, and of the work between the tasks. The
tasks of each stage are then dealt, in order, to whichever of N workers is free first. Reading, starting workers,
sending data and contention for memory are left out, so a real cluster does less well. For 999 permutations, the
measured times of each finished stage of shuffles are repeated.
"""

import heapq
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.sparse import csr_matrix

import plaidcli
from plaidcli.runtime import run
from plaidcli.runtime.pool import Pool
from plaidcli.runtime.resources import usable_cpus
from tests.cells import simulated_cells
from tests.evidence import Figure, cost_of_plaidcli, one_core
from tests.files import table_bytes

WORKERS = (4, 16, 64)


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        large = _simulated(folder / "large", "plaid", "--genes", 20_000, "--samples", 200)
        if usable_cpus() > 1:
            yield from _backends(large, folder)
            yield _stability(large, folder)
            yield _donors(folder)
        matrix = plaidcli.read_matrix(large)
        yield from _estimates("plaid, 20,000 x 200", plaidcli.fit_plaid, matrix, plaidcli.PlaidOptions())
        shaving = plaidcli.ShaveOptions(clusters=2)
        yield from _estimates("shave, 20,000 x 200, 2 clusters", plaidcli.shave_genes, matrix, shaving)
        matrix = plaidcli.read_matrix(_simulated(folder / "small", "liang", "--example", "example-2"))
        name = "probit, {:,} x {}".format(*matrix.values.shape)
        yield from _estimates(name, plaidcli.cluster_probit, matrix, plaidcli.ProbitOptions())


def _simulated(folder, *design):
    cost_of_plaidcli("simulate", *design, "-o", folder, "-q")
    return folder / "matrix.tsv"


def _backends(matrix, folder):
    def seconds(name, *options):
        fit = "plaid", matrix, "--permutations", 199, "--max-layers", 2, "-q"
        return cost_of_plaidcli(*fit, "-o", folder / name, *options)[0]

    with one_core():
        one = seconds("one", "-j", 1)
    two, dask = seconds("two", "-j", 2), seconds("dask", "-j", 2, "--backend", "dask")
    yield Figure(
        "two jobs against one",
        f"{one / two:.2f} times as fast ({one:.1f} s, {two:.1f} s)",
        "at least 1.7",
        one / two >= 1.7,
    )
    yield Figure(
        "two Dask workers against two jobs",
        f"{dask / two:.2f} times as long ({dask:.1f} s)",
        "at most 1.3",
        dask / two <= 1.3,
    )
    same = table_bytes(folder / "one") == table_bytes(folder / "two") == table_bytes(folder / "dask")
    yield Figure("tables of the three runs", "identical" if same else "different", "identical", same)


def _stability(matrix, folder):
    fit = "plaid", matrix, "--stability", 32, "-q", "-o", folder / "stability"
    return _two_jobs("the default with `--stability 32`", fit)


def _two_jobs(what, command):
    with one_core():
        one = cost_of_plaidcli(*command, "-j", 1)[0]
    two = cost_of_plaidcli(*command, "-j", 2)[0]
    measured = f"{one / two:.2f} times as fast ({one:.1f} s, {two:.1f} s)"
    return Figure(f"{what}, two jobs against one", measured, "at least 1.7", one / two >= 1.7)


def _donors(folder):
    counts = simulated_cells(np.random.default_rng(0), 16_000, 3000, n_types=8)[0]
    donors = pd.DataFrame({"donor": [f"D{cell % 16}" for cell in range(16_000)]}, counts.columns)
    AnnData(csr_matrix(counts.to_numpy().T), donors, counts[[]]).write_h5ad(folder / "atlas.h5ad")
    fit = "consensus", folder / "atlas.h5ad", "--transform", "cells", "--by", "donor", "-q", "-o", folder / "atlas"
    return _two_jobs("`consensus --by` on 16 donors of 1,000 cells", fit)


class _TimingPool(Pool):
    def __init__(self):
        #: The seconds of each task, for the stages that ran to their end and for those that stopped early.
        self.finished, self.cut_short = [], []

    def map(self, function, shared, tasks):
        times = []
        try:
            for task in tasks:
                start = time.process_time()
                result = function(shared, task)
                times.append(time.process_time() - start)
                yield result
        finally:
            (self.finished if len(times) == len(tasks) else self.cut_short).append(times)


def _estimates(name, fit, matrix, options):
    pool, start = _TimingPool(), time.process_time()
    with mock.patch.object(run, "_open_pool", return_value=pool):
        permutations = fit(matrix, options).report["parameters"].get("permutations")
    stages = pool.finished + pool.cut_short
    serial = time.process_time() - start - sum(map(sum, stages))
    yield _estimate(f"{name}, {permutations} permutations" if permutations else name, serial, stages)
    if permutations:
        longer = [
            times if len(times) == 1 else list(islice(cycle(times), len(times) + 999 - permutations))
            for times in pool.finished
        ]
        yield _estimate(f"{name}, 999 permutations", serial, longer + pool.cut_short)


def _estimate(name, serial, stages):
    def seconds_on(workers):
        return serial + sum(_makespan(times, workers) for times in stages)

    alone, tasks = seconds_on(1), sum(map(len, stages))
    gains = ", ".join(f"{alone / seconds_on(workers):.1f} on {workers}" for workers in WORKERS)
    return Figure(
        f"estimated speed-up: {name}",
        f"{gains} workers; at most {alone / seconds_on(tasks):.0f}",
        f"{alone:.1f} s on one core: {tasks:,} tasks, and {serial:.1f} s serial",
    )


def _makespan(times, workers):
    free_at = [0.0] * workers
    for seconds in times:
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)
