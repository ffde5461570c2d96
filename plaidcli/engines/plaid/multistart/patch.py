"""The price of describing some genes by one set of layers or another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer
from plaidcli.engines.plaid.model import Model, absorb, restore
from plaidcli.engines.plaid.multistart.climb import log_binomials
from plaidcli.engines.plaid.multistart.noise import CLIP, moderated
from plaidcli.engines.stats.agreement import Block
from plaidcli.matrix import Floats, Ints

#: What one effect must gain in log likelihood, as in AIC.
_PER_EFFECT = 1.0


@dataclass(frozen=True)
class Patch:
    """The genes of some layers, as they are without those layers."""

    genes: Ints
    rows: Floats
    #: One over each gene's noise variance.
    weights: Floats
    n_genes: int
    genes_centred: bool

    @classmethod
    def under(cls, layers: Sequence[Layer], model: Model) -> Self:
        genes = np.unique(np.concatenate([layer.genes for layer in layers]))
        rows = model.residual[genes]
        flat = rows.reshape(len(rows), -1)
        floor = 1e-12 * layers[0].ss / np.prod(layers[0].shape)
        df = max(flat.shape[1] - 1 - len(layers), 1)
        variances = moderated(np.maximum(np.vecdot(flat, flat) / df, floor), df)[0]
        for layer in layers:
            restore(rows, np.searchsorted(genes, layer.genes), layer)
        return cls(genes, rows, 1 / variances, len(model.residual), model.background.effects.gene)

    def cost(self, cover: Sequence[Block], effects: Sequence[Effects]) -> float:
        """Half the standardised misfit after a short backfit, plus what it takes to name the members and effects."""
        residual, (_, n_samples, n_times) = self.rows.copy(), self.rows.shape
        placed = [
            (np.searchsorted(self.genes, genes), samples, terms)
            for (genes, samples), terms in zip(cover, effects, strict=False)
        ]
        # Means first: effects that have taken up a neighbour's overlap give it back only slowly.
        for means_only in (True, True, False, False) if len(cover) > 1 else (False,):
            for rows, samples, terms in placed:
                absorb(residual, rows, samples, Effects() if means_only else terms)
        flat = residual.reshape(len(residual), -1)
        squares = np.vecdot(flat, flat)
        if self.genes_centred:
            squares -= (flat @ np.ones(flat.shape[1])) ** 2 / flat.shape[1]
        charges = [
            _naming(len(rows), self.n_genes)
            + _naming(len(samples), n_samples)
            + _PER_EFFECT * terms.df(len(rows), len(samples), n_times)
            for rows, samples, terms in placed
        ]
        return float(self.weights @ squares / 2 + sum(charges))

    def pays_for(self, layer: Layer, discount: float) -> bool:
        """Whether the layer, with its effects or without, explains more than it costs. Outliers count for little."""
        limit = CLIP * self.weights[:, None, None] ** -0.5
        clipped = replace(self, rows=np.clip(self.rows, -limit, limit))
        return min(clipped.cost_of([layer]), clipped.cost([layer.members], [Effects()])) - discount < clipped.cost_of(
            []
        )

    def cost_of(self, layers: Sequence[Layer]) -> float:
        return self.cost([layer.members for layer in layers], [layer.effects for layer in layers])


def _naming(count: int, total: int) -> float:
    """Say how many members there are, then which."""
    return float(np.log(total) + log_binomials(total)[count])
