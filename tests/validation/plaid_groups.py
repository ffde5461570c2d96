"""Plaid: what groups gain and cost.

One layer is planted in 2,000 x 60 with unit noise, on one of six groups of 10 samples and one of the groups of 40
genes. The figure is the consensus score of the first layer found, as the mean of 30 matrices. Wrong groups are the
right ones shuffled. `turner` uses release 0.3, like the default.
"""

import numpy as np

from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.fitting import annotated, fitted, layers_of
from tests.evidence import Figure

MATRICES = 30
SHAPE = (2000, 60)
TRUTH = [(np.arange(40), np.arange(10))]
SUPERVISIONS = {
    "sample groups": {"sample_groups": "group"},
    "both kinds": {"sample_groups": "group", "gene_groups": "set"},
}


def measure():
    for algorithm, size in (("multistart", 1.2), ("multistart", 1.5), ("turner", 2), ("turner", 3)):
        common = {"algorithm": algorithm, "release": 0.3, "max_layers": 1}
        free = _score(size, False, common)
        for name, supervision in SUPERVISIONS.items():
            right, wrong = (_score(size, shuffled, common | supervision) for shuffled in (False, True))
            yield Figure(
                f"`{algorithm}`, effect {size}, {name}",
                f"right {right:.2f}, wrong {wrong:.2f}",
                f"no groups {free:.2f}",
            )


def _score(size, shuffled, options):
    scores = []
    for seed in range(MATRICES):
        rng = np.random.default_rng([3, seed])
        values = rng.standard_normal(SHAPE)
        values[np.ix_(*TRUTH[0])] += size
        sets, groups = np.arange(SHAPE[0]) // 40, np.arange(SHAPE[1]) // 10
        if shuffled:
            sets, groups = rng.permutation(sets), rng.permutation(groups)
        scores.append(
            consensus(layers_of(fitted(annotated(values, {"set": sets}, group=groups), seed, **options)), TRUTH)
        )
    return np.mean(scores)
