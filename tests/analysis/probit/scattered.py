"""Liang's example with scattered genes, and a short way to cluster it."""

import numpy as np

from plaidcli import ProbitOptions, RunOptions, cluster_probit
from plaidcli.simulate.liang import EXAMPLES

VALUES, TRUTH = EXAMPLES["scattered"](np.random.default_rng(0))


def cluster(values=VALUES, run=None, **options):
    return cluster_probit(values, ProbitOptions(**options), run or RunOptions(jobs=1))
