"""A plaid fit in which genes that say nothing take no part, though they keep their place in the background."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.fit import PlaidFit, fit
from plaidcli.engines.plaid.layer import Effects, Layer
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.matrix import CONSTANT, Floats, Ints, Mask, row_blocks, silence_of
from plaidcli.runtime.run import Run

#: Noise shows in any genes, so the rank is taken of an even spread of this many.
_GENES_FOR_THE_RANK = 200
#: Noise has full rank, and changes from a baseline at least half of it. Noise-free data stays below this share.
_NOISE_FREE_RANK = 1 / 3
#: A singular value below this share of the length of the data is rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class InformativeFit:
    """One model, seen from all genes and from those that took part."""

    #: Positions count all genes. Every gene has its background, and `rss` covers every observed cell.
    whole: PlaidFit
    #: Positions, background and sums of squares are those of the genes that took part.
    part: PlaidFit


def taking_part(data: PlaidData, silent: Mask, options: PlaidOptions) -> Mask:
    """Choose the genes to fit: the informative ones, and the `silent` ones only where the model needs them.

    Where the informative genes hold no noise, the silent ones are the only baseline, and all take part. Without a
    gene background, a constant level other than zero is something that a layer can describe.
    """
    if not silent.any() or _holds_no_noise(data, ~silent):
        return np.ones_like(silent)
    if Effects.of_background(options.background).gene:
        return ~silent
    return ~silent | _constant_and_not_zero(data)


def silent_genes(data: PlaidData) -> Mask:
    """Find the genes that say nothing in the observed cells."""
    return np.concatenate([silence_of(values) != "" for values in _observed_blocks(data)])


def fit_informative(
    data: PlaidData, genes: Mask, options: PlaidOptions, run: Run, *, refit: bool = False
) -> InformativeFit:
    """Fit a plaid model to the `genes` that take part, and extend its background to the others."""
    part = fit(data.only(genes), options, run, refit=refit)
    if genes.all():
        return InformativeFit(part, part)
    positions = np.flatnonzero(genes)
    alpha = np.empty(len(genes))
    alpha[genes] = part.background.alpha
    alpha[~genes], rss_of_others = _fit_to_background(data, np.flatnonzero(~genes), part.background)
    whole = replace(
        part,
        background=_with_gene_effects(part.background, alpha),
        layers=tuple(replace(layer, genes=positions[layer.genes]) for layer in part.layers),
        rss=part.rss + rss_of_others,
        background_rss=part.background_rss + rss_of_others,
    )
    return InformativeFit(whole, part)


def _holds_no_noise(data: PlaidData, genes: Mask) -> bool:
    """Tell whether these genes, less their own and their arrays' means, are exactly of low rank."""
    if genes.sum() < 2:
        return True
    holes = data.holes()
    present = ~holes[genes].all(axis=0)
    complete = np.flatnonzero(genes & ~holes[:, present].any(axis=1))
    if 2 * len(complete) <= genes.sum():  # imputed values prove nothing, and too few genes are without them
        return False
    step = -(-len(complete) // _GENES_FOR_THE_RANK)
    values = data.cube[complete[::step]].reshape(-1, holes.shape[1])[:, present]
    interaction = values - values.mean(axis=1, keepdims=True)
    interaction -= interaction.mean(axis=0)
    rank = np.linalg.matrix_rank(interaction, tol=_ROUNDING * np.linalg.norm(values))
    # Subjects count, not arrays: each time that is a baseline, or is absent, lowers the rank of noise.
    return bool(rank < _NOISE_FREE_RANK * min(len(values), data.cube.shape[1]))


def _constant_and_not_zero(data: PlaidData) -> Mask:
    """Find the genes that have one value throughout, other than zero."""
    blocks = _observed_blocks(data)
    return np.concatenate([(silence_of(each) == CONSTANT) & (np.fmax.reduce(each, axis=1) != 0) for each in blocks])


def _fit_to_background(data: PlaidData, genes: Ints, background: Layer) -> tuple[Floats, float]:
    """Fit the effects of `genes` to a background that stays as it is, and sum the squares that are left."""
    values = data.cube.reshape(len(data.cube), -1)
    holes, profile = data.holes(), background.profile().reshape(-1)
    alpha, rss = np.zeros(len(genes)), 0.0
    for block in row_blocks(values[: len(genes)]):
        observed = ~holes[genes[block]]
        residual = np.where(observed, values[genes[block]] - profile, 0)
        if background.effects.gene:
            alpha[block] = residual.sum(axis=1) / np.maximum(observed.sum(axis=1), 1)
        rss += float(np.square(residual - alpha[block, None]).sum(where=observed))
    return alpha, rss


def _with_gene_effects(background: Layer, alpha: Floats) -> Layer:
    """Give the background these genes. Their mean effect moves to mu, so that the effects still sum to zero."""
    shift = float(alpha.mean())
    return replace(background, genes=np.arange(len(alpha)), mu=background.mu + shift, alpha=alpha - shift)


def _observed_blocks(data: PlaidData) -> Iterator[Floats]:
    """Yield the data a few genes at a time, as genes x arrays with NaN in the imputed cells."""
    return (data.observed(genes) for genes in row_blocks(data.cube[: data.shape[0]]))
