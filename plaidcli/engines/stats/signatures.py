"""Weighted lists of genes, and the score that each sample has for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from plaidcli.matrix import Floats, Ints, Mask, row_blocks
from plaidcli.sparse import sums_over_genes

#: Keeps the joint scores finite where two lists have nearly the same genes.
_RIDGE = 0.01
#: A cell has too few reads to tell similar lists apart, so its joint scores lean on each list's own mean.
_RIDGE_OF_CELLS = 1.0


@dataclass(frozen=True)
class Signature:
    """Rows of a matrix, each with a signed weight."""

    genes: Ints
    weights: Floats

    def take(self, kept: Mask | Ints) -> Self:
        """Keep some of the genes."""
        return type(self)(self.genes[kept], self.weights[kept])


@dataclass(frozen=True)
class Deviations:
    """A matrix less each gene's usual level and each sample's own level. The matrix is never copied."""

    #: Sparse values can be scored, and no more.
    values: Floats
    #: The rows that count. A sample's level is its mean deviation in these.
    genes: Ints
    #: For every row.
    gene_levels: Floats
    sample_levels: Floats
    of_cells: bool = False

    @classmethod
    def of(cls, values: Floats, genes: Ints, gene_levels: Floats | None = None, of_cells: bool = False) -> Self:
        """Measure `values` from `gene_levels`, which are by default the genes' means."""
        gene_levels = values.mean(axis=1) if gene_levels is None else gene_levels
        totals = np.zeros(values.shape[1])
        for block in row_blocks(values[: len(genes)]):
            totals += (values[genes[block]] - gene_levels[genes[block], None]).sum(axis=0)
        return cls(values, genes, gene_levels, totals / len(genes), of_cells)

    @classmethod
    def of_sparse(cls, values: Any, genes: Ints, gene_levels: Floats) -> Self:
        """Measure the sparse values of cells from `gene_levels`."""
        weights = np.bincount(genes, minlength=len(values)) / len(genes)
        return cls(values, genes, gene_levels, sums_over_genes(weights[None], values, gene_levels)[0], of_cells=True)

    def rows(self, genes: Ints) -> Floats:
        """Give the deviations of a few genes."""
        return self.values[genes] - self.gene_levels[genes, None] - self.sample_levels

    def weighted_sum(self, signature: Signature) -> Floats:
        """Add up the deviations of a signature's genes, each times its weight."""
        if not isinstance(self.values, np.ndarray):
            own, levels = self.values.take_rows(signature.genes), self.gene_levels[signature.genes]
            return (
                sums_over_genes(signature.weights[None], own, levels)[0] - signature.weights.sum() * self.sample_levels
            )
        total = np.zeros(self.values.shape[1])
        for block in row_blocks(self.values[: len(signature.genes)]):
            total += signature.weights[block] @ self.rows(signature.genes[block])
        return total


def weighted_means(data: Deviations, signatures: Sequence[Signature]) -> Floats:
    """Score each signature alone, as the weighted mean of its genes. The result is signatures x samples."""
    scores = np.zeros((len(signatures), data.values.shape[1]))
    for score, signature in zip(scores, signatures, strict=True):
        if total := np.abs(signature.weights).sum():
            score[:] = data.weighted_sum(Signature(signature.genes, signature.weights / total))
    return scores


def plain_means(data: Deviations, signatures: Sequence[Signature]) -> Floats:
    """Score each signature as a reader would: by the weighted mean of its genes, with each sample's level left in."""
    shared_level = np.full_like(data.sample_levels, data.sample_levels.mean())
    return weighted_means(replace(data, sample_levels=shared_level), signatures)


def joint_scores(data: Deviations, signatures: Sequence[Signature]) -> Floats:
    """Score all signatures at once: regress each sample on their weights, with an intercept.

    A gene that two signatures share then counts for the one whose other genes agree with it.
    """
    if not signatures:
        return np.zeros((0, data.values.shape[1]))
    units = np.array([np.abs(signature.weights).max() for signature in signatures])
    scaled = [Signature(each.genes, each.weights / unit) for each, unit in zip(signatures, units, strict=True)]
    listed = np.unique(np.concatenate([signature.genes for signature in scaled]))
    weights = np.zeros((len(scaled), len(listed)))
    for row, signature in zip(weights, scaled, strict=True):
        np.add.at(row, np.searchsorted(listed, signature.genes), signature.weights)
    sums = weights.sum(axis=1)
    products = weights @ weights.T
    ridge = _RIDGE_OF_CELLS if data.of_cells else _RIDGE
    gram = products - np.outer(sums, sums) / len(data.genes) + ridge * np.diag(products.diagonal())
    return np.linalg.solve(gram, np.array([data.weighted_sum(signature) for signature in scaled])) / units[:, None]


def standardised(scores: Floats) -> Floats:
    """Give each row mean 0 and standard deviation 1. A constant row becomes zeros."""
    centred = scores - scores.mean(axis=1, keepdims=True)
    largest = np.abs(centred).max(axis=1, keepdims=True, initial=0)
    centred = centred / np.where(largest > 0, largest, 1)  # so that the squares neither overflow nor vanish
    spread = centred.std(axis=1, keepdims=True)
    return centred / np.where(spread > 0, spread, 1)
