"""From the programs' activities to their genes: regress every gene on them, and list the weights that stand out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from plaidcli.engines.programs import tuning
from plaidcli.engines.stats.signatures import Deviations, Signature
from plaidcli.matrix import Floats, Ints, Mask, row_blocks

#: Turns the median absolute value of normal numbers into their standard deviation.
_MAD_TO_SD = 1.4826
#: In data without noise, a gene's noise counts as this share of the largest deviation.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Genes:
    """The genes that take part, in a `unit` in which their squares can be summed safely."""

    data: Deviations
    unit: float
    squares: Floats

    @classmethod
    def of(cls, data: Deviations) -> "Genes":
        blocks = [data.genes[block] for block in row_blocks(data.values[: len(data.genes)])]
        unit = max(float(np.abs(data.rows(genes)).max()) for genes in blocks) or 1.0
        squares = np.concatenate([np.square(data.rows(genes) / unit).sum(axis=1) for genes in blocks])
        return cls(data, unit, squares)

    def products(self, activities: Floats) -> Floats:
        """Multiply each centred activity with each gene's deviations. The result is activities x genes."""
        data = self.data
        products = (activities @ data.values.T)[:, data.genes]
        return (products - (activities @ data.sample_levels)[:, None]) / self.unit

    def positions(self, signature: Signature) -> Ints:
        """Find a signature's genes among those that take part."""
        return np.searchsorted(self.data.genes, signature.genes)


def gene_correlations(data: Deviations, activities: Floats) -> Floats:
    """Correlate each standardised activity with each gene's deviations. The result is activities x genes."""
    genes = Genes.of(data)
    return genes.products(activities) / np.sqrt(np.where(genes.squares > 0, genes.squares, 1) * activities.shape[1])


def list_genes(genes: Genes, activities: Floats, sources: Sequence[Signature]) -> list[Signature]:
    """Give each standardised activity its short list of genes, which may be empty. `sources` made the activities."""
    n_programs, n_samples = activities.shape
    gram, products = activities @ activities.T, genes.products(activities)
    explained = (products * np.linalg.solve(gram, products)).sum(axis=0)
    noise = _moderated(np.maximum(genes.squares - explained, 0), max(n_samples - 1 - n_programs, 1))
    estimator = _ridge_estimator(gram, n_samples)
    signatures = []
    for row, activity, slopes, source in zip(estimator, activities, products / n_samples, sources, strict=True):
        weights = row @ products
        weights -= np.median(weights)
        sizes = np.maximum(np.abs(weights) - _own_parts(genes, source, slopes, noise), 0)
        listed = standing_out(sizes, errors=(row @ gram @ row) * noise)
        listed &= follow_plainly(genes, activity, weights, slopes)
        signatures.append(Signature(genes.data.genes[listed], weights[listed] * genes.unit))
    return signatures


def follow_plainly(genes: Genes, activity: Floats, weights: Floats, slopes: Floats) -> Mask:
    """Mark the weights that a reader would confirm by plotting the gene against the standardised activity.

    A weight holds the other programs and the sample's level fixed, and the gene's own values may go the other way.
    `slopes` are those of the genes' deviations. Both they and the `weights` are in the unit of `genes`.
    """
    slope_of_level = activity @ genes.data.sample_levels / len(activity) / genes.unit
    signs = np.sign(weights)
    return np.minimum(signs * slopes, signs * (slopes + slope_of_level)) > tuning.PLAINLY_SEEN * np.abs(weights)


def _own_parts(genes: Genes, source: Signature, slopes: Floats, noise: Floats) -> Floats:
    """Estimate how much of each gene's weight is its own noise, which went into the activity if it was listed.

    Without this, a few genes that agree by chance would keep each other listed.
    """
    members = genes.positions(source)
    weights = source.weights / np.abs(source.weights).max()
    parts = np.zeros(len(noise))
    parts[members] = np.abs(weights) * noise[members] / max(abs(weights @ slopes[members]), _ROUNDING)
    return parts


def _ridge_estimator(gram: Floats, n_samples: int) -> Floats:
    """Make the matrix that turns a gene's products with the activities into its weights.

    Each program has its own ridge regression, in which the programs after it are shrunk the most. So the many small
    programs that a weak layer brings cannot divide a strong layer's genes among them.
    """
    order = np.arange(len(gram))
    estimator = np.empty_like(gram)
    for program in order:
        ridges = np.where(order > program, tuning.RIDGE_OF_LATER, tuning.RIDGE)
        estimator[program] = np.linalg.solve(gram + n_samples * np.diag(ridges), order == program)
    return estimator / (estimator @ gram).diagonal()[:, None]  # a gene's weight in its own program is not shrunk


def _moderated(residual_squares: Floats, df: int) -> Floats:
    """Estimate each gene's noise variance, with some help from the typical gene."""
    typical = np.median(residual_squares) / df
    return np.maximum((residual_squares + tuning.PRIOR_DF * typical) / (df + tuning.PRIOR_DF), _ROUNDING**2)


def standing_out(sizes: Floats, errors: Floats) -> Mask:
    """Choose one program's genes, from the sizes of all weights and their sampling variances.

    The null is empirical: most genes follow a program a little, so their weights spread wider than noise alone would
    make them. That spread is measured from the median, and a gene is tested against it and its own noise together.
    """
    spread = np.sqrt(np.maximum((_MAD_TO_SD * np.median(sizes)) ** 2 - np.median(errors), 0))
    standing = sizes / np.sqrt(errors + spread**2)
    beyond_chance = _discoveries(sizes / np.sqrt(errors), tuning.BEYOND_CHANCE)
    n_foremost = np.clip(tuning.FOREMOST_SHARE * beyond_chance.sum(), tuning.FEWEST_FOREMOST, tuning.MOST_FOREMOST)
    foremost = standing >= np.sort(standing)[-min(int(n_foremost), len(sizes))]
    passed = _discoveries(standing, tuning.STANDS_OUT) | (foremost & beyond_chance)
    if not passed.any():
        return passed
    squares = np.square(sizes[passed])
    typical = np.sqrt(squares @ squares / squares.sum())  # each gene counts by the variance that it brings
    least = np.clip(tuning.FAR_OUT * spread, tuning.LEAST_SHARE * typical, tuning.STRONG_SHARE * typical)
    return passed & (sizes >= least)


def _discoveries(z: Floats, rate: float) -> Mask:
    """Mark the absolute z-scores that pass Benjamini and Hochberg's two-sided test at this false discovery rate."""
    descending = -np.sort(-z[z >= -ndtri(rate / 2)])
    passed = descending >= -ndtri(rate / 2 * np.arange(1, len(descending) + 1) / len(z))
    return z >= descending[passed].min(initial=np.inf)
