"""Means, spreads and gaps of genes and samples, over the values that are known, without copies of the matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Values, row_blocks


@dataclass(frozen=True)
class Margin:
    """One entry for each gene, or for each sample. NaN where it has no known value."""

    n_known: Ints
    mean: Floats
    least: Floats
    greatest: Floats

    @property
    def constant(self) -> Mask:
        return self.least == self.greatest

    @property
    def span(self) -> Floats:
        return self.greatest - self.least


def gene_margin(values: Values) -> Margin:
    """Summarise each row. For the samples of an array, give its transpose."""
    return _margin(len(values), _tiles(values))


def sample_margin(values: Values, genes: Mask) -> Margin:
    """Summarise each column, over these `genes`."""
    blocks = (values[block][genes[block]] for block in row_blocks(values))
    return _margin(values.shape[1], ((slice(None), rows.T) for rows in blocks if len(rows)))


def _margin(length: int, tiles: Iterator[tuple[slice, Floats]]) -> Margin:
    n_known, sums = np.zeros(length, int), np.zeros(length)
    least, greatest = np.full((2, length), np.nan)
    for rows, tile in tiles:
        missing = np.isnan(tile)
        gaps = missing.any()
        n_known[rows] += tile.shape[1] - (missing.sum(axis=1) if gaps else 0)
        with np.errstate(over="ignore", invalid="ignore"):
            sums[rows] += (np.where(missing, 0, tile) if gaps else tile).sum(axis=1)
        np.fmin(least[rows], np.fmin.reduce(tile, axis=1), out=least[rows])
        np.fmax(greatest[rows], np.fmax.reduce(tile, axis=1), out=greatest[rows])
    mean = np.divide(sums, n_known, out=np.full(length, np.nan), where=n_known > 0)
    return Margin(n_known, mean, least, greatest)


def gene_variances(values: Values) -> Floats:
    """With n - 1 in the denominator. Exactly 0 for a constant gene, and for one with fewer than two values."""
    if not isinstance(values, np.ndarray):  # each gene is made dense once, and not for the mean and again for this
        return np.concatenate([gene_variances(values[genes]) for genes in row_blocks(values)])
    margin, squares = gene_margin(values), np.zeros(len(values))
    for genes, tile in _tiles(values):
        squares[genes] += np.nansum((tile - margin.mean[genes, None]) ** 2, axis=1)
    return np.where(margin.constant, 0, squares / np.maximum(margin.n_known - 1, 1))


def value_range(values: Values) -> tuple[float, float]:
    """Find the least and the greatest known value."""
    if not isinstance(values, np.ndarray):
        return values.summary.least, values.summary.greatest
    least = greatest = np.nan
    for _, tile in _tiles(values):
        least = np.fmin.reduce(tile, axis=None, initial=least)
        greatest = np.fmax.reduce(tile, axis=None, initial=greatest)
    return float(least), float(greatest)


def spread_rows(values: Values, most_cells: int) -> Floats:
    """A view of evenly spaced genes that stands in for all."""
    return values[:: _row_step(len(values), values.shape[1], most_cells)]


def spread_reference(matrix: ExpressionMatrix, most_cells: int) -> Ints:
    """Choose evenly spaced genes that stand in for all informative ones."""
    return evenly_spaced(np.flatnonzero(matrix.reference), len(matrix.samples), most_cells)


def evenly_spaced(genes: Ints, n_samples: int, most_cells: int) -> Ints:
    """Choose some of these genes, so that they have about `most_cells` values."""
    return genes[:: _row_step(len(genes), n_samples, most_cells)]


def _row_step(n_genes: int, n_samples: int, most_cells: int) -> int:
    return max(1, min(n_genes * n_samples // most_cells + 1, n_genes // 20))


def _tiles(values: Values) -> Iterator[tuple[slice, Floats]]:
    """Parts of the matrix with their rows, in the order of memory: a transpose is cut by columns."""
    if not isinstance(values, np.ndarray) or values.flags.c_contiguous:
        return ((genes, values[genes]) for genes in row_blocks(values))
    return ((slice(None), values[:, samples]) for samples in row_blocks(values.T))
