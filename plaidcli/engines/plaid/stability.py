"""How well each layer, and each gene in it, is found again when part of the data is left out."""

from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.informative import fit_informative, silent_genes, taking_part
from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.stats.agreement import Block, jaccard_matrix
from plaidcli.matrix import Floats, Ints, Mask
from plaidcli.runtime.run import Run, stream

#: Each refit leaves out one fold of the genes and one of the samples.
FOLDS = 4
#: Refits run without the stopping rule, and may find the layers in another order.
_SPARE_LAYERS = 2


@dataclass(frozen=True)
class Stability:
    """How well one layer comes back."""

    #: The mean Jaccard index between the layer's cells and its best match in a refit.
    score: float
    #: For each gene of the layer, the share of the refits holding it in which that match has it too.
    frequencies: Floats


@dataclass(frozen=True)
class Refit:
    """The genes and samples of one part, and the layers found there. All positions count the whole data."""

    genes: Ints
    samples: Ints
    layers: tuple[Layer, ...]


@dataclass(frozen=True)
class _RefitInput:
    """What all refits share."""

    data: PlaidData
    options: PlaidOptions
    seed: int
    #: Genes that took part in the whole fit although they say nothing, and so take part in every refit.
    needed: Mask


def refit_parts(data: PlaidData, n_layers: int, options: PlaidOptions, run: Run) -> list[Refit]:
    """Refit a model of `n_layers` to parts of the data.

    `data` holds only the genes that took part, so that the others do not shift the folds.
    """
    untested = replace(options, permutations=0, tolerate=0, null=None, max_layers=n_layers + _SPARE_LAYERS)
    shared = _RefitInput(data, untested, run.seed, silent_genes(data))
    return list(run.map("Stability refits", _refit, shared, range(options.stability)))


def _subsample(shape: tuple[int, ...], seed: int, number: int) -> Block:
    """Choose the genes and samples of one refit. Folds take turns, so all genes are held about as often."""
    rng = stream(seed, "folds", number // FOLDS)
    kept = []
    for size in shape[:2]:
        folds = rng.permutation(size) % FOLDS
        too_few_to_spare = size < FOLDS
        kept.append(np.flatnonzero((folds != number % FOLDS) | too_few_to_spare))
    return kept[0], kept[1]


def _refit(shared: _RefitInput, number: int) -> Refit:
    """Fit one subsample."""
    genes, samples = _subsample(shared.data.shape, shared.seed, number)
    seed = int(stream(shared.seed, "refit", number).integers(2**63))
    data = shared.data.take(genes, samples)
    fallen_silent = silent_genes(data) & ~shared.needed[genes]
    fitted_genes = taking_part(data, fallen_silent, shared.options)
    refitted = fit_informative(data, fitted_genes, shared.options, Run(seed), refit=True).whole
    layers = (replace(layer, genes=genes[layer.genes], samples=samples[layer.samples]) for layer in refitted.layers)
    return Refit(genes, samples, tuple(layers))


def stability(layer: Layer, refits: list[Refit]) -> Stability:
    """Compare the part of a layer that each refit could see with its best match there."""
    overlaps = []
    times_held, times_found = np.zeros((2, len(layer.genes)))
    for refit in refits:
        blocks = [found.members for found in refit.layers]
        visible = np.intersect1d(layer.genes, refit.genes), np.intersect1d(layer.samples, refit.samples)
        if not (len(visible[0]) and len(visible[1])):
            continue
        times_held += np.isin(layer.genes, refit.genes)
        similarity = jaccard_matrix([visible], blocks)[0] if blocks else np.zeros(1)
        overlaps.append(similarity.max())
        if similarity.max() > 0:
            matched_genes, _ = blocks[similarity.argmax()]
            times_found += np.isin(layer.genes, matched_genes)
    score = float(np.mean(overlaps)) if overlaps else 0.0
    return Stability(score, times_found / np.maximum(times_held, 1))
