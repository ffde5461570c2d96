"""Normalisation for composition by the trimmed mean of M values (Robinson and Oshlack 2010), with edgeR's defaults."""

from collections.abc import Iterator

import numpy as np

from plaidcli.matrix import Floats, Mask, Values
from plaidcli.sparse import column_blocks, submatrix

#: The shares of the genes that are left out at each end, by their log ratio and by their abundance.
_RATIO_TRIM, _ABUNDANCE_TRIM = 0.3, 0.05
#: A sample's genes lie far apart in memory, so several samples are copied out at once.
_CELLS_PER_PASS = 1 << 21


def tmm_factors(counts: Values, genes: Mask, library_sizes: Floats) -> Floats:
    """Compute from `genes` the factor by which to multiply each library size. Their geometric mean is 1.

    A missing count takes no part, like a zero. An empty library has the factor 1.
    """
    factors, filled = np.ones(len(library_sizes)), library_sizes > 0
    if filled.sum() < 2 or not genes.any():
        return factors
    typical = _typical_sample(counts, genes, library_sizes)
    reference = submatrix(counts, np.flatnonzero(genes), np.array([typical]))[:, 0]
    for sample, column in _columns(counts, genes):
        if filled[sample]:
            factors[sample] = 2 ** _trimmed_mean(column, library_sizes[sample], reference, library_sizes[typical])
    factors[filled] /= np.exp(np.log(factors[filled]).mean())
    return factors


def _columns(counts: Values, genes: Mask) -> Iterator[tuple[int, Floats]]:
    """Give each sample's position and its counts of `genes`."""
    for samples, block in column_blocks(counts, np.flatnonzero(genes), _CELLS_PER_PASS):
        yield from enumerate(np.ascontiguousarray(block.T), samples.start)


def _typical_sample(counts: Values, genes: Mask, library_sizes: Floats) -> int:
    """Choose the sample whose upper quartile, as a share of its library, is nearest to the mean of all."""
    quartiles = np.full(len(library_sizes), np.nan)
    for sample, column in _columns(counts, genes):
        if (column > 0).any():
            quartiles[sample] = np.quantile(column[~np.isnan(column)], 0.75) / library_sizes[sample]
    return int(np.nanargmin(np.abs(quartiles - np.nanmean(quartiles))))


def _trimmed_mean(counts: Floats, size: float, reference: Floats, reference_size: float) -> float:
    """Average the middle log2 ratios of a sample to the reference, each weighted by its precision."""
    in_both = (counts > 0) & (reference > 0)
    if in_both.sum() < 2:
        return 0.0
    shares, reference_shares = counts[in_both] / size, reference[in_both] / reference_size
    ratios = np.log2(shares / reference_shares)
    abundances = np.log2(shares) + np.log2(reference_shares)
    variances = (1 - shares) / counts[in_both] + (1 - reference_shares) / reference[in_both]
    middle = _middle(ratios, _RATIO_TRIM) & _middle(abundances, _ABUNDANCE_TRIM) & (variances > 0)
    return float(np.average(ratios[middle], weights=1 / variances[middle])) if middle.any() else 0.0


def _middle(values: Floats, trim: float) -> Mask:
    """Mark what is left when the share `trim` goes from each end. Equal values go or stay by their mean rank."""
    ordered, n_cut = np.sort(values), int(len(values) * trim)
    lowest, highest = ordered[n_cut], ordered[-1 - n_cut]
    middle = (values > lowest) & (values < highest)
    for edge in (lowest, highest):
        mean_position = (np.searchsorted(ordered, edge) + np.searchsorted(ordered, edge, "right") - 1) / 2
        if n_cut <= mean_position <= len(values) - 1 - n_cut:
            middle |= values == edge
    return middle
