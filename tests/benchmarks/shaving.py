"""Gene shaving.

The baseline is the same shaving sequence with one full SVD for each step. The floor is the matrix products that the
sequence cannot avoid: one Gram matrix, the shaved genes subtracted from it, and one pass over the remaining genes for
each step. For a permuted sequence, the floor is the shuffle and those products in single precision. The lymphoma
matrix is that of Rosenwald et al. (2002), or noise with modules in its shape where `PLAIDCLI_DATA` does not hold it.
Whole runs are `shave_genes` on one job in a process of its own, whose peak memory includes the input matrix.
"""

import sys
from itertools import pairwise

import numpy as np

from plaidcli import read_matrix
from plaidcli.engines.shaving.chance import null_curves
from plaidcli.engines.shaving.genes import centred_genes
from plaidcli.engines.shaving.null import GeneShuffle
from plaidcli.engines.shaving.search import Search
from plaidcli.engines.shaving.sequence import shaving_sizes
from tests.engines.shaving.direct import same_sequence, svd_sequence
from tests.engines.shaving.studies import planted_modules
from tests.evidence import Figure, cost_of, public_data, seconds

_WHOLE_RUN = """
import sys
import numpy as np
from plaidcli import RunOptions, ShaveOptions, shave_genes
n_genes, n_samples, permutations = map(int, sys.argv[1:])
rng = np.random.default_rng(0)
values = rng.standard_normal((n_genes, n_samples))
values[:100] += 2 * rng.standard_normal(n_samples)
shave_genes(values, ShaveOptions(clusters=1, permutations=permutations), RunOptions(jobs=1))
"""


def measure():
    yield from _sequence()
    yield from _growth()


def _simulated(n_genes, n_samples):
    return planted_modules(np.random.default_rng(0), n_genes, n_samples, [60, 40], [2, 1.5])[0]


def _search(values):
    return Search(centred_genes(values, 1), shaving_sizes(len(values), 0.1))


def _permuted_seconds(search, repeats=5):
    shuffle = GeneShuffle.of(search, keeps_spreads=True)
    return seconds(lambda: null_curves(shuffle, (0, 1, 0, False)), repeats)


def sequence_products(block, sizes):
    gram = block.T @ block
    for size, kept in pairwise(sizes):
        block[:size] @ gram[0]
        if kept > block.shape[1]:
            gram -= block[kept:size].T @ block[kept:size]


def _sequence():
    path = public_data("data/lymphoma-rosenwald/matrix.tsv.gz")
    search = _search(read_matrix(path).values if path else _simulated(7399, 240))
    name, block, sizes = f"{'lymphoma' if path else 'simulated'}, 7,399 x 240", search.genes.values, search.sizes
    ours, baseline = seconds(search.sequence, 5), seconds(lambda: svd_sequence(block, sizes), 2)
    speedup, same = baseline / ours, same_sequence(search.sequence(), svd_sequence(block, sizes))
    measured = f"{speedup:.0f} times as fast ({ours:.3f} s against {baseline:.2f} s)"
    yield Figure(f"sequence against one SVD per step: {name}", measured, "at least 20", speedup >= 20)
    yield Figure(f"the same genes and signs at all {len(sizes)} steps", "yes" if same else "no", "yes", same)
    yield Figure("sequence over its floor", f"{ours / seconds(lambda: sequence_products(block, sizes), 5):.1f} times")
    single, rng = block.astype(np.float32), np.random.default_rng(0)
    floor = seconds(lambda: sequence_products(rng.permuted(single, axis=1), sizes), 5)
    permuted = _permuted_seconds(search)
    yield Figure("permuted sequence and its R2 curve over their floor", f"{permuted / floor:.1f} times")


def _whole_run(n_genes, n_samples, permutations):
    return cost_of(sys.executable, "-c", _WHOLE_RUN, n_genes, n_samples, permutations)


def _growth():
    small, large, wide = (_search(_simulated(*shape)) for shape in [(6000, 200), (60000, 200), (200, 6000)])
    base = _permuted_seconds(small)
    growth = _permuted_seconds(large, 3) / base
    yield Figure(
        "permuted sequence, 60,000 over 6,000 genes, 200 samples", f"{growth:.1f} times", "at most 10", growth <= 10
    )
    ratio = _permuted_seconds(wide) / base
    yield Figure("permuted sequence, 200 x 6,000 over its transpose", f"{ratio:.2f} times", "at most 1", ratio <= 1)
    (short, least), (long, peak) = _whole_run(6000, 200, 20), _whole_run(60000, 200, 20)
    measured = f"{long / short:.1f} times the time ({long:.1f} s), {peak / least:.1f} times the memory"
    yield Figure(
        "whole run of one cluster, 60,000 over 6,000 genes",
        measured,
        "at most 10",
        max(long / short, peak / least) <= 10,
    )
    limit = 6 * 60000 * 200 * 8 + 300e6
    reference = f"at most {limit / 1e6:.0f} MB (6 times the matrix and 300 MB)"
    yield Figure("peak memory, 60,000 x 200", f"{peak / 1e6:.0f} MB", reference, peak <= limit)
