"""Plaid at scale.

The whole default command on one core, from a Parquet file with planted layers to the saved result. `--max-layers` is
the number planted. Memory is the peak resident size of the process. Growth is that of the fit's own time, from
6,000 genes x 200 samples with 5 layers.

The floor is what the run cannot do without: reading the file with bare pyarrow, each shuffle, and for each search one
matrix product, of the size that makes its starts and scores them once.
"""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet

from plaidcli import load_result
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.stats.agreement import consensus
from plaidcli.engines.stats.row_shuffle import shuffle_rows
from tests.engines.plaid.cases import planted
from tests.engines.plaid.fitting import layers_of
from tests.evidence import Figure, cost_of_plaidcli, one_core, seconds
from tests.files import as_frame

USUAL = {"genes": 6000, "samples": 200, "layers": 5}


def measure():
    with tempfile.TemporaryDirectory() as scratch, one_core():
        folder = Path(scratch)
        usual = _Run(folder, **USUAL).fit_seconds
        for axis, size in USUAL.items():
            ratio = _Run(folder, **USUAL | {axis: 10 * size}).fit_seconds / usual
            yield Figure(f"time at ten times the {axis}", f"{ratio:.1f} times", "linear: 10", ratio <= 10)
        huge = _Run(folder, genes=60_000, samples=2000, layers=5)
        found = consensus(layers_of(huge.result), huge.truth)
        measured = f"{huge.elapsed:.0f} s, {huge.elapsed / huge.floor():.1f} times its floor; consensus {found:.2f}"
        yield Figure("5 layers on 60,000 x 2,000", measured)
        yield Figure("its peak memory", f"{huge.peak / 1e9:.2f} GB", "at most 2.5 GB", huge.peak <= 2.5e9)


class _Run:
    def __init__(self, folder, genes, samples, layers):
        self.shape, self.matrix = (genes, samples), folder / "matrix.parquet"
        generate = planted(self.shape, layers, (genes // 100, genes // 30), (samples // 10, samples // 5), (2.5, 4))
        values, self.truth = generate(np.random.default_rng(0))
        as_frame(values).to_parquet(self.matrix, compression=None, use_dictionary=False)
        del values
        command = "plaid", self.matrix, "-o", folder / "out", "--max-layers", layers, "-j", 1, "-q"
        self.elapsed, self.peak = cost_of_plaidcli(*command)
        self.result = load_result(folder / "out")
        self.fit_seconds = self.result.report["timing"]["fit_seconds"]

    def floor(self):
        n_shuffles = len(self.result["layer_nulls"].drop_duplicates(["shuffles_of", "permutation"]))
        n_searches = n_shuffles + self.result["layers"].candidate.max()
        rng = np.random.default_rng(0)
        values = rng.standard_normal(self.shape, np.float32)
        n_vectors = 2 * tuning.MOST_ANCHORS + 2 * tuning.GENE_STARTS + tuning.ARRAY_STARTS
        vectors = rng.standard_normal((self.shape[1], n_vectors), np.float32)
        reading = seconds(lambda: pyarrow.parquet.read_table(self.matrix), 1)
        shuffling, multiplying = seconds(lambda: shuffle_rows(values, rng), 2), seconds(lambda: values @ vectors, 2)
        return reading + n_shuffles * shuffling + n_searches * multiplying
