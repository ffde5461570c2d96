"""Plaid: shared shuffles.

Each matrix holds strong layers in noise, and is fitted with `--null shared` and with `--null each`. A layer is false if
most of its cells lie in no planted layer. The first shuffles are those of a residual that still holds all the layers,
so the hard case is that of layers so strong and so many that they hide what the noise is like. A share meets its target
if a one-sided binomial test at 0.01 does not put it above 5%.
"""

import numpy as np
from scipy.stats import binom

from tests.engines.plaid.cases import SHAPE, planted
from tests.engines.plaid.fitting import fitted, layers_of
from tests.evidence import Figure


def _heavy_tailed(rng, shape):
    return rng.standard_t(3, shape)


def _skewed_and_unequal(rng, shape):
    return rng.lognormal(0, 0.6, shape) * rng.lognormal(0, 0.4, (shape[0], 1))


#: For each case, the number of matrices and their generator.
CASES = {
    "2 layers, heavy tails, 600 x 30": (200, planted(SHAPE, 2, (40, 60), (6, 9), (4, 5), noise=_heavy_tailed)),
    "6 layers of 10 SD, heavy tails, 600 x 30": (
        100,
        planted(SHAPE, 6, (80, 120), (6, 9), (15, 20), noise=_heavy_tailed),
    ),
    "5 layers, skewed genes of unequal spread, 800 x 120": (
        50,
        planted((800, 120), 5, (80, 160), (15, 30), (5, 8), noise=_skewed_and_unequal),
    ),
}


def measure():
    for name, (count, generate) in CASES.items():
        (shared, met), (each, _) = (_false_and_met(generate, count, null) for null in ("shared", "each"))
        measured = f"a false layer in {shared} of {count}; {met:.0%} of the layers met earlier shuffles"
        yield Figure(name, measured, f"`--null each`: {each}; at most 5%", binom.sf(shared - 1, count, 0.05) > 0.01)


def _false_and_met(generate, count, null):
    """The number of matrices with a false layer, and the share of layers that were judged by earlier shuffles."""
    false, borrowed = 0, []
    for seed in range(count):
        values, truth = generate(np.random.default_rng([1, seed]))
        result = fitted(values, seed, null=null)
        planted_cells = np.zeros(values.shape, bool)
        for block in truth:
            planted_cells[np.ix_(*block)] = True
        false += any(planted_cells[np.ix_(*block)].mean() < 0.5 for block in layers_of(result))
        layers = result["layers"].merge(result["layer_nulls"].drop_duplicates("layer"), on="layer")
        borrowed += list(layers.shuffles_of != layers.candidate)
    return false, np.mean(borrowed)
