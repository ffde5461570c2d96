"""Half a million cells.

The h5ad files hold seeded counts of 20,000 genes, 3% of them not zero, with ten common types of cell and one that is
0.2% of the cells. Each type raises 2.5% of the genes. The command is `plaid --transform cells` with its defaults, on
one core and up to saved Parquet tables. Memory is the peak resident size of the process, and recovery is
[that of the validation](validation.md#single-cells).
"""

import tempfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix, vstack

from plaidcli import load_result
from tests.cells import type_recovery
from tests.engines.programs.cases import activities
from tests.evidence import Figure, cost_of_plaidcli, one_core

N_GENES, SHARES = 20_000, np.r_[np.full(10, 0.0998), 0.002]


def measure():
    with tempfile.TemporaryDirectory() as name, one_core():
        folder = Path(name)
        few, _, of_few = _run(folder, 50_000)
        many, peak, of_many = _run(folder, 500_000)
        applying = cost_of_plaidcli("apply", folder / "out", folder / "cells.h5ad", *_saving(folder / "applied"))
    measured = f"{many / few:.1f} times ({many:.0f} s against {few:.0f} s)"
    yield Figure("time for 500,000 cells over that for 50,000", measured, "at most 5 times", many / few <= 5)
    yield Figure("memory for 500,000", f"{peak / 1e9:.1f} GB", "at most 4 GB", peak <= 4e9)
    yield Figure("the rare type among 500,000; among 50,000", f"{of_many:.2f}; {of_few:.2f}", "0.8", of_many >= 0.8)
    yield Figure("`apply` to 500,000", f"{applying[0]:.0f} s, {applying[1] / 1e9:.1f} GB")


def _saving(folder):
    return "--table-format", "parquet", "-q", "-o", folder


def _run(folder, n_cells):
    """Give the seconds, the peak memory and the recovery of the rare type."""
    types = _write_cells(folder / "cells.h5ad", n_cells)
    cost = cost_of_plaidcli("plaid", folder / "cells.h5ad", "--transform", "cells", "-j", 1, *_saving(folder / "out"))
    return *cost, type_recovery(activities(load_result(folder / "out")), types == len(SHARES) - 1)[1]


def _write_cells(path, n_cells):
    rng = np.random.default_rng(1)
    usual = rng.gamma(2, 1, N_GENES) * rng.lognormal(0, 1, N_GENES)
    shape = len(SHARES), N_GENES
    rates = usual * np.where(rng.random(shape) < 0.025, np.exp(np.abs(rng.normal(1, 1, shape))), 1)
    pools = np.array([rng.choice(N_GENES, 1 << 20, p=each / each.sum()) for each in rates], np.int32)
    types, blocks = rng.choice(len(SHARES), n_cells, p=SHARES), []
    for own in np.split(types, n_cells // 10_000):
        cells = np.repeat(np.arange(len(own)), rng.lognormal(6.55, 0.4, len(own)).astype(int))
        genes = pools[own[cells], rng.integers(1 << 20, size=len(cells))]
        blocks.append(csr_matrix((np.ones(len(cells), np.float32), (cells, genes)), (len(own), N_GENES)))
    obs = pd.DataFrame({"cell_type": pd.Categorical(types)}, [f"cell{number}" for number in range(n_cells)])
    var = pd.DataFrame(index=[f"gene{number}" for number in range(N_GENES)])
    anndata.AnnData(vstack(blocks), obs, var).write_h5ad(path)
    return types
