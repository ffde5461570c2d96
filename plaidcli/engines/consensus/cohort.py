"""What a consensus knows of one cohort: its programs, and through them the main part of its matrix."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plaidcli.engines.stats.coherence import MOST_GENES
from plaidcli.matrix import Floats, Ints

#: No gene counts as explained beyond this share of its variance.
_MOST_EXPLAINED = 0.98
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cohort:
    """The programs of one fit. The arrays with a column for each gene follow the order of `genes`."""

    #: The genes that took part, as positions among those of all cohorts.
    genes: Ints
    #: Each gene's standard deviation.
    spreads: Floats
    #: Programs x genes, with 0 for a gene that is not listed.
    weights: Floats
    #: Programs x genes: how each gene correlates with each activity.
    correlations: Floats
    #: Programs x samples, standardised.
    activities: Floats
    #: Each program's share of the variance.
    shares: Floats

    def with_genes(self, kept: Ints, positions: Ints) -> "Cohort":
        """Keep some of the genes, and give them new positions."""
        weights, correlations = self.weights[:, kept], self.correlations[:, kept]
        return replace(self, genes=positions, spreads=self.spreads[kept], weights=weights, correlations=correlations)

    @cached_property
    def scales(self) -> Floats:
        """How much each standardised gene counts: the root of its spread over that of the typical gene.

        A gene that varies more is measured better. But platforms disagree on how much more, hence the root.
        """
        return np.sqrt(self.spreads / np.median(self.spreads))

    @property
    def scaled_weights(self) -> Floats:
        """The weights, for genes that are standardised and then multiplied by their `scales`."""
        return self.weights / self.scales / np.median(self.spreads)

    @cached_property
    def loadings(self) -> Floats:
        """Factors x genes: the correlations with uncorrelated factors that span the activities.

        They stand in for the matrix. The product of two genes' columns is their correlation, as far as programs go.
        """
        return self._whitening @ self.correlations

    @property
    def noise(self) -> Floats:
        """The sampling variance of each scaled gene's slope on a factor."""
        n_programs, n_samples = self.activities.shape
        unexplained = 1 - np.minimum(np.square(self.loadings).sum(axis=0), _MOST_EXPLAINED)
        return unexplained * np.square(self.scales) / max(n_samples - 1 - n_programs, 1)

    def directions(self, weights: Floats) -> Floats:
        """Give the weighted mean of the genes for each row of `weights`, as a unit vector among the factors."""
        return unit_rows(weights @ (self.loadings * self.scales).T)

    def scores(self, weights: Floats) -> Floats:
        """Give that mean in each sample, standardised. It lacks the noise that the genes do not share."""
        return self.directions(weights) @ self._whitening @ self.activities

    def coherence(self, weights: Floats) -> float:
        """Give the mean correlation between two of a list's strongest genes, once those that are down are flipped."""
        strongest = np.argsort(-np.abs(weights), kind="stable")[: min(np.count_nonzero(weights), MOST_GENES)]
        flipped, count = self.loadings[:, strongest] * np.sign(weights[strongest]), len(strongest)
        return float((np.square(flipped.sum(axis=1)).sum() - np.square(flipped).sum()) / max(count * (count - 1), 1))

    @cached_property
    def _whitening(self) -> Floats:
        variances, axes = np.linalg.eigh(self.activities @ self.activities.T / self.activities.shape[1])
        return (axes / np.sqrt(np.maximum(variances, _ROUNDING))).T


def unit_rows(rows: Floats) -> Floats:
    """Scale each row to a length of 1. A row of zeros stays as it is."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)
