"""Sparse single cells.

The input is seeded counts of 50,000 cells x 20,000 genes, a tenth of them not zero, with five planted types of cell.
Every command has `--transform log-cpm --top-variable 2000` where it takes them, and runs on one core. Memory is the
peak resident size of the whole process. The whole matrix would take 8 GB if it were dense, and the kept genes take
0.8 GB. Reading and preparing are measured in Python, up to the dense values of the kept genes. The fit has 2 layers and
3 permutations: more take longer.
"""

import sys
import tempfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy import io, sparse

from tests.evidence import Figure, cost_of, cost_of_plaidcli

N_CELLS, N_GENES, N_KEPT, DENSITY = 50_000, 20_000, 2000, 0.1
N_TYPES, N_MARKERS = 5, 100
ALLOWED = 3e9
PREPARE = f"""
import sys
from plaidcli import PrepareOptions, prepare_matrix, read_matrix
prepare_matrix(read_matrix(sys.argv[1]), PrepareOptions(transform="log-cpm", top_variable={N_KEPT})).values
"""


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder, counts = Path(name), simulated_counts()
        h5ad, tenx = write_h5ad(folder / "cells.h5ad", counts), write_tenx(folder / "tenx", counts)
        del counts
        yield _figure("`inspect`, h5ad", cost_of_plaidcli("inspect", h5ad))
        yield _figure("reading and preparing, h5ad", cost_of(sys.executable, "-c", PREPARE, h5ad))
        yield _figure("reading and preparing, 10x folder", cost_of(sys.executable, "-c", PREPARE, tenx))
        preparation = "--transform", "log-cpm", "--top-variable", N_KEPT
        fit = "--max-layers", 2, "--permutations", 3, "-j", 1, "-q", "-o", folder / "out"
        yield _figure("`plaid`, h5ad, the whole command", cost_of_plaidcli("plaid", h5ad, *preparation, *fit))


def simulated_counts():
    """Genes by cells. A marker is detected in most cells of its type, and with more reads."""
    rng = np.random.default_rng(0)
    types, depths = rng.integers(N_TYPES, size=N_CELLS), rng.uniform(0.6, 1.4, N_CELLS)
    rates = rng.beta(0.6, 0.6 * (1 - DENSITY) / DENSITY, N_GENES)
    marked = dict(zip(rng.permutation(N_GENES), np.repeat(range(N_TYPES), N_MARKERS), strict=False))
    cells, reads = [], []
    for gene, rate in enumerate(rates):
        is_on = types == marked.get(gene, -1)
        detected = np.flatnonzero(rng.random(N_CELLS, np.float32) < depths * np.where(is_on, 0.8, rate))
        cells.append(detected.astype(np.int32))
        reads.append(rng.geometric(np.where(is_on[detected], 0.1, 0.6)).astype(np.int32))
    starts = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    return sparse.csr_array((np.concatenate(reads), np.concatenate(cells), starts), shape=(N_GENES, N_CELLS)).tocsc()


def write_h5ad(path, counts):
    """As scanpy holds counts: compressed by cell, in single precision."""
    obs, var = pd.DataFrame(index=_names("cell", N_CELLS)), pd.DataFrame(index=_names("gene", N_GENES))
    anndata.AnnData(counts.T.astype(np.float32), obs, var).write_h5ad(path)
    return path


def write_tenx(folder, counts):
    folder.mkdir()
    io.mmwrite(folder / "matrix.mtx", counts, symmetry="general")
    (folder / "genes.tsv").write_text("\n".join(_names("gene", N_GENES)))
    (folder / "barcodes.tsv").write_text("\n".join(_names("cell", N_CELLS)))
    return folder


def _names(word, count):
    return [f"{word}{number}" for number in range(count)]


def _figure(what, cost):
    elapsed, peak = cost
    return Figure(what, f"{peak / 1e9:.1f} GB, {elapsed:.0f} s", f"at most {ALLOWED / 1e9:.0f} GB", peak <= ALLOWED)
