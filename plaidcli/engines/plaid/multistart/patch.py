"""The cost of describing some genes by one set of layers or another.

This is the search's objective with the members fixed and the layers' effects fitted, and with its sign
turned: df / 2 log(unexplained) for each gene, plus what it takes to name the members and the effects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, cells_of, fit_layer
from plaidcli.engines.plaid.model import Model, with_layers
from plaidcli.engines.plaid.multistart.noise import VariancePrior
from plaidcli.engines.plaid.multistart.patterns import log_binomials
from plaidcli.engines.stats.agreement import Block
from plaidcli.matrix import Floats, Ints

#: For data without noise: the least variance, as a share of the mean square of a layer.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class Patch:
    """The genes of some layers, as they are without those layers."""

    genes: Ints
    #: Genes x samples x times.
    rows: Floats
    #: Each gene's noise variance, shrunk toward the `typical_variance` of these genes.
    variances: Floats
    typical_variance: float
    #: The number of genes in the whole model.
    n_genes: int
    prior: VariancePrior
    genes_centred: bool

    @classmethod
    def under(cls, layers: Sequence[Layer], model: Model) -> Self:
        """Cut the genes of these layers out of the model."""
        genes = np.unique(np.concatenate([layer.genes for layer in layers]))
        rows = model.residual[genes]
        residual = rows.reshape(len(genes), -1)
        centred = model.background.effects.gene
        prior = VariancePrior.of(len(model.residual), residual.shape[1], centred)
        least = _LEAST_VARIANCE * layers[0].ss / np.prod(layers[0].shape)
        typical = max(float(np.median(np.vecdot(residual, residual))) / residual.shape[1], least, np.finfo(float).tiny)
        variances = prior.variances(residual, typical)
        return cls(genes, with_layers(rows, genes, layers), variances, typical, len(model.residual), prior, centred)

    def within(self, layer: Layer, neighbours: Sequence[Layer]) -> Self:
        """Keep only one layer's cells, less the mean profiles of its `neighbours`.

        Their gene and sample effects stay in, as those may have taken up part of the layer.
        """
        rows = self.rows.copy()
        for neighbour in neighbours:
            cells = np.ix_(np.searchsorted(self.genes, neighbour.genes), neighbour.samples)
            rows[cells] -= neighbour.mu + neighbour.tau
        own = np.searchsorted(self.genes, layer.genes)
        inside = np.isin(np.arange(rows.shape[1]), layer.samples)
        return replace(self, genes=layer.genes, rows=rows[own] * inside[:, None], variances=self.variances[own])

    def cost(self, cover: Sequence[Block], effects: Sequence[Effects]) -> float:
        """Compute the cost in nats of layers with these members and kinds of effect, after a short backfit."""
        residual = self.rows.copy()
        _, n_samples, n_times = residual.shape
        layers = [
            (np.searchsorted(self.genes, genes), samples, kinds)
            for (genes, samples), kinds in zip(cover, effects, strict=False)
        ]
        # Means first: effects that have taken up a neighbour's overlap give it back only slowly.
        for means_only in (True, True, False, False) if len(cover) > 1 else (False,):
            for rows, samples, kinds in layers:
                _absorb(residual, rows, samples, Effects() if means_only else kinds)

        flat = residual.reshape(len(residual), -1)
        if self.genes_centred:
            flat -= flat.mean(1, keepdims=True)
        unexplained = self.prior.weight + np.vecdot(flat, flat) / self.typical_variance
        cost = self.prior.df / 2 * np.log(unexplained).sum()
        for rows, samples, kinds in layers:
            cost += _naming_cost(len(rows), self.n_genes) + _naming_cost(len(samples), n_samples)
            cost += kinds.df(len(rows), len(samples), n_times)  # one nat each, as in AIC
        return float(cost)

    def cost_of(self, layers: Sequence[Layer]) -> float:
        """Compute the cost of these layers."""
        return self.cost([layer.members for layer in layers], [layer.effects for layer in layers])


def _absorb(residual: Floats, rows: Ints, samples: Ints, effects: Effects) -> None:
    """Fit a layer on these members, and take it out of `residual`."""
    pairs, cells = residual.reshape(-1, residual.shape[2]), cells_of(residual, rows, samples)
    block = pairs.take(cells, axis=0)
    block -= fit_layer(block, rows, samples, effects).fitted()
    pairs[cells] = block


def _naming_cost(count: int, total: int) -> float:
    """Compute the nats that it takes to say how many members there are, and then which."""
    return float(np.log(total) + log_binomials(total)[count])
