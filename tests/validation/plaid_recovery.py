"""Plaid: planted layers.

The consensus score of the default fit against the truth, as the mean of 5 matrices from each generator in
`tests/engines/plaid/cases.py`. The default meets its target if no other comes more than 0.02 above it. The
others use release 0.5 and 3 permutations, and biclustlib 0.0.13 gets missing cells filled. A layer is false if most of
its cells lie in no planted layer. R's `biclust` was not run.
"""

import numpy as np

from plaidcli import read_matrix
from plaidcli.engines.stats.agreement import consensus
from plaidcli.prepare.pipeline import complete
from tests.biclustlib_peer import biclustlib
from tests.engines.plaid.cases import PLANTED
from tests.engines.plaid.fitting import fitted, layers_of
from tests.evidence import Figure

MATRICES = 5
MOST_LAYERS = 20


def measure():
    false = []
    for name, generate in PLANTED.items():
        matrices, truths = zip(*(generate(np.random.default_rng([2, seed])) for seed in range(MATRICES)), strict=True)
        default = [layers_of(fitted(values)) for values in matrices]
        others = {
            f"`{other}`": [layers_of(fitted(values, algorithm=other, release=0.5)) for values in matrices]
            for other in ("turner", "lazzeroni-owen")
        }
        others["biclustlib"] = [
            layers for _, layers in biclustlib([complete(read_matrix(v)).values for v in matrices], MOST_LAYERS)
        ]
        ours, theirs = _mean(default, truths), {other: _mean(found, truths) for other, found in others.items()}
        reference = ", ".join(f"{other} {score:.2f}" for other, score in theirs.items())
        yield Figure(name, f"{ours:.2f}", reference, ours >= max(theirs.values()) - 0.02)
        for values, layers, truth in zip(matrices, default, truths, strict=True):
            false += _are_false(layers, truth, values.shape)
    yield Figure(
        "false layers of the default, over all", f"{sum(false)} of {len(false)}", "at most 5%", np.mean(false) <= 0.05
    )


def _mean(found, truths):
    return np.mean([consensus(layers, truth) for layers, truth in zip(found, truths, strict=True)])


def _are_false(layers, truth, shape):
    planted = np.zeros(shape, bool)
    for members in truth:
        planted[np.ix_(*members)] = True
    return [planted[np.ix_(*members)].mean() < 0.5 for members in layers]
