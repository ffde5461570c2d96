"""Plaid: false layers.

The default fit on matrices without layers: 600 x 30 with gene and sample levels, or 400 genes x 10 subjects x 5 times
where each gene has its own level in each subject. A share meets its target if a one-sided binomial test at 0.01 does
not put it above 5%.

The count tables have 4,000 independent negative binomial genes with log-normal means, and go through `log-cpm`. Half
of the genes are all zero, and many more nearly so. Depths differ twofold around 800,000 reads, or in the shallow
libraries threefold around 40,000. The changes from baseline are Gaussian noise in 200 genes x 8 subjects x 5 times,
less each subject's first time point.
"""

import numpy as np
from scipy.stats import binom

from tests.engines.plaid.cases import NOISE, SHAPE
from tests.engines.plaid.fitting import annotated, fitted, repeated_measures
from tests.engines.plaid.noise_cases import COUNT_NOISE, changes_from_baseline
from tests.evidence import Figure

MATRICES = 200


def measure():
    for name, generate in (NOISE | COUNT_NOISE).items():
        yield _share(name, generate)
    groups = {"genes": {"set": np.arange(SHAPE[0]) // 20}, "group": np.arange(SHAPE[1]) // 6}
    yield _share(
        "Gaussian, supervised",
        lambda rng: annotated(NOISE["Gaussian"](rng), **groups),
        gene_groups="set",
        sample_groups="group",
    )
    yield _share("three-way, 15% of arrays missing", _subjects, subject="subject", time="time")
    yield _share("three-way, changes from baseline", changes_from_baseline, subject="subject", time="time")


def _subjects(rng):
    cube = rng.standard_normal((400, 10, 5)) + 0.5 * rng.standard_normal((400, 10, 1)) + rng.uniform(4, 12, (400, 1, 1))
    return repeated_measures(cube, keep=rng.random(50) > 0.15)


def _share(name, generate, **options):
    false = sum(
        len(fitted(generate(np.random.default_rng([1, seed])), seed, **options)["layers"]) > 0
        for seed in range(MATRICES)
    )
    return Figure(name, f"a layer in {false} of {MATRICES}", "at most 5%", binom.sf(false - 1, MATRICES, 0.05) > 0.01)
