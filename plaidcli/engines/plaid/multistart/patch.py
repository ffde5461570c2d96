"""The cost of describing some genes by one set of layers or another.

This is the search's objective with the members fixed and the layers' effects fitted, and with its sign
turned: df / 2 log(unexplained) for each gene, plus what it takes to name the members and the effects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, add_layer, cells_of, fit_layer
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart.noise import VariancePrior, centre_rows
from plaidcli.engines.plaid.multistart.patterns import log_binomials
from plaidcli.engines.stats.agreement import Block
from plaidcli.matrix import Floats, Ints

#: For data without noise: the least variance, as a share of the mean square of a layer.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class Patch:
    """The genes of some layers, as they are without those layers."""

    genes: Ints
    #: Genes x samples x times, as float32 in units of the typical gene's noise. Broad layers cover much of a matrix.
    rows: Floats
    #: That noise level, in the units of the data.
    unit: float
    #: Each gene's noise variance, shrunk toward the typical one.
    variances: Floats
    #: The number of genes in the whole model.
    n_genes: int
    prior: VariancePrior
    genes_centred: bool

    @classmethod
    def under(cls, layers: Sequence[Layer], model: Model) -> Self:
        """Cut the genes of these layers out of the model."""
        genes = np.unique(np.concatenate([layer.genes for layer in layers]))
        residual, centred = model.residual, model.background.effects.gene
        prior = VariancePrior.of(len(residual), residual.n_arrays, centred)
        least = _LEAST_VARIANCE * layers[0].ss / np.prod(layers[0].shape)
        rough_unit = max(model.rss() / residual.size, least, np.finfo(float).tiny) ** 0.5
        rows = residual.scaled(1 / rough_unit, genes)
        flat = rows.reshape(len(genes), -1)
        typical = max(float(np.median(np.vecdot(flat, flat))) / residual.n_arrays, least / rough_unit**2) or 1.0
        rows /= typical**0.5
        unit, variances = rough_unit * typical**0.5, prior.variances(flat, 1)
        for layer in layers:
            add_layer(rows, genes, layer, 1 / unit)
        return cls(genes, rows, unit, variances, len(residual), prior, centred)

    def within(self, layer: Layer, neighbours: Sequence[Layer]) -> Self:
        """Keep only one layer's cells, less the mean profiles of its `neighbours`.

        Their gene and sample effects stay in, as those may have taken up part of the layer.
        """
        own = np.searchsorted(self.genes, layer.genes)
        rows = self.rows[own]
        for neighbour in neighbours:
            cells = np.ix_(np.flatnonzero(np.isin(layer.genes, neighbour.genes)), neighbour.samples)
            rows[cells] -= (neighbour.mu + neighbour.tau) / self.unit
        rows[:, ~np.isin(np.arange(rows.shape[1]), layer.samples)] = 0
        return replace(self, genes=layer.genes, rows=rows, variances=self.variances[own])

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
            centre_rows(flat)
        unexplained = self.prior.weight + np.vecdot(flat, flat).astype(np.float64)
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
