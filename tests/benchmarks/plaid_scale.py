"""Plaid at scale.

The whole command on one core, from a Parquet file with 5 planted layers to the saved result. Memory is the peak
resident size of the process. Every fit has 3 permutations: more take longer, but no more memory.
"""

import tempfile
from pathlib import Path

import numpy as np

from plaidcli import load_result
from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.cases import planted
from tests.engines.plaid.fitting import layers_of
from tests.evidence import Figure, cost_of_plaidcli
from tests.files import as_frame


def measure():
    with tempfile.TemporaryDirectory() as folder:
        small, middle, large = (_Study(Path(folder), n, 200) for n in (6000, 20000, 60000))
        for algorithm in ("multistart", "turner", "lazzeroni-owen"):
            peak, bound = middle.cost("--algorithm", algorithm, "--permutations", 3)[1], 6 * 20000 * 200 * 8 + 300e6
            yield Figure(
                f"`{algorithm}`, memory on 20,000 x 200",
                f"{peak / 1e6:.0f} MB",
                f"at most {bound / 1e6:.0f} MB",
                peak <= bound,
            )
        growth = np.divide(*(study.cost("--permutations", 3) for study in (large, small)))
        for name, ratio in zip(("time", "memory"), growth, strict=True):
            yield Figure(f"{name}, 60,000 genes over 6,000", f"{ratio:.1f} times", "at most 10 times", ratio <= 10)
        huge = _Study(Path(folder), 60000, 2000)
        elapsed, peak = huge.cost("--permutations", 3)
        score = consensus(layers_of(load_result(huge.out)), huge.truth)
        measured = f"{peak / 1e9:.1f} GB, {elapsed:.0f} s, consensus {score:.2f}"
        yield Figure("5 layers on 60,000 x 2,000", measured, "at most 6 GB", peak <= 6e9)


class _Study:
    def __init__(self, folder, n, p):
        generate = planted((n, p), 5, (n // 100, n // 30), (p // 10, p // 5), (2.5, 4))
        values, self.truth = generate(np.random.default_rng(0))
        self.matrix, self.out = folder / f"{n}x{p}.parquet", folder / "out"
        as_frame(values).to_parquet(self.matrix, compression=None, use_dictionary=False)

    def cost(self, *options):
        return cost_of_plaidcli("plaid", self.matrix, "-o", self.out, "--max-layers", 5, "-j", 1, "-q", *options)
