"""How well each layer, and each gene in it, is found again when part of the data is left out."""

from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.plaid.fit import PlaidData, fit
from plaidcli.engines.plaid.layer import Layer, block_of
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.stats.agreement import jaccard_matrix
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.run import Run, stream

#: Each refit leaves out one fold of the genes and one of the samples.
FOLDS = 4
#: Refits run without the stopping rule, and may find the layers in another order.
_SPARE_LAYERS = 2


@dataclass(frozen=True)
class Stability:
    #: The mean Jaccard index between the layer's cells and its best match in a refit.
    score: float
    #: For each gene of the layer, the share of the refits holding it in which that match has it too.
    frequencies: Floats


@dataclass(frozen=True)
class _Refits:
    data: PlaidData
    options: PlaidOptions
    seed: int


def stability(data: PlaidData, layers: tuple[Layer, ...], options: PlaidOptions, run: Run) -> list[Stability]:
    if not layers:
        return []
    untested = replace(options, permutations=0, tolerate=0, max_layers=len(layers) + _SPARE_LAYERS)
    refits = list(run.map("Stability refits", _refit, _Refits(data, untested, run.seed), range(options.stability)))
    drawn = [_draw(data.cube.shape, run.seed, number) for number in range(options.stability)]
    return [_recovery(layer, drawn, refits) for layer in layers]


def _draw(shape: tuple[int, ...], seed: int, number: int) -> tuple[Ints, Ints]:
    """The folds take turns, so that every gene is held by about as many refits."""
    rng = stream(seed, "folds", number // FOLDS)
    folds = (rng.permutation(size) % FOLDS for size in shape[:2])
    genes, samples = (np.flatnonzero((fold != number % FOLDS) | (len(fold) < FOLDS)) for fold in folds)
    return genes, samples


def _refit(refits: _Refits, number: int) -> list[tuple[Ints, Ints]]:
    data = refits.data
    genes, samples = _draw(data.cube.shape, refits.seed, number)
    holes = np.zeros(data.cube.shape, bool)
    holes.reshape(-1)[data.missing] = True
    part = PlaidData(
        block_of(data.cube, genes, samples),
        np.flatnonzero(holes[genes][:, samples]),
        data.gene_groups and data.gene_groups.take(genes),
        data.sample_groups and data.sample_groups.take(samples),
    )
    seed = int(stream(refits.seed, "refit", number).integers(2**63))
    return [
        (genes[layer.genes], samples[layer.samples])
        for layer in fit(part, refits.options, Run(seed), refit=True).layers
    ]


def _recovery(layer: Layer, drawn: list[tuple[Ints, Ints]], refits: list[list[tuple[Ints, Ints]]]) -> Stability:
    overlaps, held, found = [], np.zeros(len(layer.genes)), np.zeros(len(layer.genes))
    for (genes, samples), blocks in zip(drawn, refits, strict=True):
        visible = np.intersect1d(layer.genes, genes), np.intersect1d(layer.samples, samples)
        if not (len(visible[0]) and len(visible[1])):
            continue
        held += np.isin(layer.genes, genes)
        similarity = jaccard_matrix([visible], blocks)[0] if blocks else np.zeros(1)
        overlaps.append(similarity.max())
        if similarity.max() > 0:
            found += np.isin(layer.genes, blocks[similarity.argmax()][0])
    return Stability(float(np.mean(overlaps)) if overlaps else 0.0, found / np.maximum(held, 1))
