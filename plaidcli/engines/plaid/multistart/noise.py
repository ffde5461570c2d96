"""Noise levels, and the standardised residual that the search works on."""

import numpy as np

from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Ints

#: The typical gene's variance counts as this many observations of each gene's own, and as more if genes are alike.
PRIOR_DF, _MOST_PRIOR_DF = 10.0, 60.0
#: No single cell counts for more than this many standard deviations.
CLIP = 4.0
#: With this many genes, an array's own noise level and the typical one count alike.
_ARRAY_PRIOR = 20
#: Where most genes are flat, the median is no noise level. The floor is then this share of the ninth decile.
_LEAST_SHARE_OF_HIGH = 0.02


def moderated(variances: Floats, df: float, prior_df: float = PRIOR_DF) -> tuple[Floats, float]:
    """Variances shrunk toward the median, and that median. Constant genes say nothing about it."""
    varying = variances[variances > 1e-20 * variances.max()]
    typical = median(varying) if len(varying) else 1.0
    return (prior_df * typical + df * variances) / (prior_df + df), typical


def median(values: Floats) -> float:
    """The upper median, at a fraction of the cost of `numpy.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def standardised(residual: Floats, missing: Ints, rules: Rules) -> tuple[Floats, float]:
    """The residual in units of each gene's and each array's noise, as float32, and the df of a gene's noise level."""
    flat = residual.reshape(len(residual), -1)
    in_gene = np.maximum(flat.shape[1] - np.bincount(missing // flat.shape[1], minlength=len(flat)), 1)
    in_array = np.maximum(len(flat) - np.bincount(missing % flat.shape[1], minlength=flat.shape[1]), 1)
    df = flat.shape[1] - 1
    rough = _gene_weights(np.vecdot(flat, flat) / in_gene, df, PRIOR_DF)
    scaled = np.multiply(flat, rough[:, None], out=np.empty(flat.shape, np.float32), casting="same_kind")
    scaled *= _array_weights(scaled, in_array)
    variances = np.vecdot(scaled, scaled) / in_gene / rough**2
    prior_df = _prior_df(variances, df)
    scaled *= (_gene_weights(variances, df, prior_df) / rough).astype(np.float32)[:, None]
    np.clip(scaled, -CLIP, CLIP, out=scaled)
    if rules.background.sample:
        scaled -= np.ones(len(flat), np.float32) @ scaled / np.float32(len(flat))
    if rules.background.gene:
        scaled -= (scaled @ np.ones(flat.shape[1], np.float32) / np.float32(flat.shape[1]))[:, None]
    return scaled.reshape(residual.shape), df + prior_df


def _prior_df(variances: Floats, df: int) -> float:
    """How far genes share one noise level. Where they do, a gene's large variance is signal, and is kept.

    The log of a variance with d degrees of freedom varies by about 2 / d. Its spread is read off the lower quartile,
    which layers do not reach.
    """
    quartile, middle = np.quantile(variances, [0.25, 0.5])
    excess = (np.log(middle / quartile) / 0.6745) ** 2 - 2 / df if quartile > 0 else np.inf
    return float(np.clip(2 / max(excess, 1e-9), PRIOR_DF, _MOST_PRIOR_DF))


def _gene_weights(variances: Floats, df: int, prior_df: float) -> Floats:
    """The noise level is floored at the median, so that a flat gene's rounding errors are not blown up into signal."""
    shrunk, typical = moderated(variances, df, prior_df)
    high = float(np.partition(shrunk, position := len(shrunk) * 9 // 10)[position])
    return np.maximum(shrunk, max(typical, _LEAST_SHARE_OF_HIGH * high)) ** -0.5


def _array_weights(scaled: Floats, observed: Ints) -> Floats:
    """Within a factor of three: an array that is far from the typical one holds a layer, or nothing."""
    squares = np.square(scaled)
    levels = np.sqrt(np.ones(len(scaled), np.float32) @ np.minimum(squares, CLIP**2, out=squares) / observed)
    relative = np.clip(levels / (median(levels) or 1), 1 / 3, 3)
    return (relative ** (-observed / (observed + _ARRAY_PRIOR))).astype(np.float32)
