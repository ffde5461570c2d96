"""A cluster's module: every gene that follows its mean gene beyond chance. The gap finds only a module's core."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import betainc, ndtri

from plaidcli.engines.shaving.cluster import Cluster
from plaidcli.engines.shaving.genes import Genes, orthonormal, project_out, quotient, sums_of_squares
from plaidcli.engines.shaving.search import Search
from plaidcli.engines.shaving.spreads import sample_variances, variances_before_projection
from plaidcli.engines.stats.exchange import unit_means
from plaidcli.matrix import Floats, Ints

#: The chance that a module holds any unrelated gene, by Bonferroni's bound.
FALSE_GENE_RATE = 0.05
#: The arrays' spreads are taken from an even spread of this many genes, in this many rounds.
_MOST_GENES, _ROUNDS = 1000, 3
#: No array counts as having less than this share of the mean variance, so that none can decide a test alone.
_LEAST_VARIANCE = 0.1


@dataclass(frozen=True)
class Module:
    """Genes come in the order of their evidence, the strongest first."""

    genes: Ints
    #: Of each gene, unflipped, with the mean gene.
    correlations: Floats
    #: The test of each gene as a standard normal score, which is negative for a gene that runs against the mean gene.
    z: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, int), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class _Regression:
    """Weighted least squares on what is known of the samples."""

    weights: Floats
    #: Orthonormal rows for the weighted terms.
    terms: Floats
    #: For each sample, the number of its subject, if any subject has several.
    subjects: Ints | None = None

    def residuals(self, rows: Floats) -> Floats:
        weighted = rows * self.weights
        project_out(weighted, self.terms, sums_of_squares(weighted))
        return weighted

    @property
    def df(self) -> int:
        """The degrees of freedom of a partial correlation."""
        return len(self.weights) - len(self.terms) - 1

    def df_of_pairs(self, first: Floats, second: Floats) -> Floats:
        """Give the degrees of freedom of each pair of residual rows.

        Rows that vary mostly between subjects have only as many as there are subjects. Their parts between and within
        subjects each add to the variance of a chance correlation (after Clifford, Richardson and Hemon 1989).
        """
        if self.subjects is None:
            return np.full(len(first), self.df)
        n_between = max(self.subjects.max() + 1 - self._shares_between(self.terms).sum(), 1)
        n_within = max(self.df + 1 - n_between, 1)
        one, other = self._shares_between(first), self._shares_between(second)
        variances = one * other / n_between + (1 - one) * (1 - other) / n_within
        return 1 / np.maximum(variances, 1 / (self.df + 1)) - 1

    def _shares_between(self, rows: Floats) -> Floats:
        """Give the share of each weighted row's sum of squares that a level for each subject explains."""
        assert self.subjects is not None
        totals = np.bincount(self.subjects, np.square(self.weights))
        sums = unit_means(rows * self.weights, self.subjects) * np.bincount(self.subjects)
        return quotient(np.square(sums) @ (1 / totals), sums_of_squares(rows))


def find_module(search: Search, cluster: Cluster) -> Module:
    """Test each gene's partial correlation with the mean gene, with each array weighted by its precision.

    A gene of the cluster is tested against the mean of the others, because it would correlate with its own part.
    """
    genes = search.genes
    spread_of_genes = slice(None, None, -(-len(genes.values) // _MOST_GENES))
    regression = _weighted_regression(_profiles(genes, spread_of_genes, cluster), _known_terms(search))
    regression = replace(regression, subjects=search.subjects)
    if regression.df < 1:
        return Module.empty()
    total = regression.residuals(cluster.scores[None] / genes.unit * len(cluster.genes))
    signs = np.zeros(len(genes.values))
    signs[cluster.genes] = cluster.signs
    least_z = -ndtri(FALSE_GENE_RATE / 2 / len(genes.values))
    z = np.concatenate(
        [
            _z_scores(regression.residuals(_profiles(genes, rows, cluster)), signs[rows], total, regression, least_z)
            for rows in genes.blocks()
        ]
    )
    members = np.flatnonzero(np.abs(z) > least_z)
    correlations = genes.map_originals(lambda block: _correlations(block, cluster.mean[None]), members)
    order = np.lexsort((-np.abs(correlations), -np.abs(z[members])))
    return Module(members[order], correlations[order], z[members[order]])


def _profiles(genes: Genes, rows: slice, cluster: Cluster) -> Floats:
    """Give one number for each gene and sample. A categorical call counts as its level's weight in the cluster."""
    block = genes.originals(rows)
    return block if genes.n_levels == 1 else cluster.level_weights @ block.reshape(len(block), genes.n_levels, -1)


def _known_terms(search: Search) -> Floats:
    """Stack the constant, the covariates and whatever was adjusted for."""
    terms: list[Floats] = [np.ones((1, search.genes.n_samples))]
    if search.outcome is not None:
        terms.append(search.outcome.covariates)
    if (adjustment := search.adjustment) is not None:
        terms.append(adjustment.centred_removed * adjustment.weights)
    return np.vstack(terms)


def _weighted_regression(profiles: Floats, terms: Floats) -> _Regression:
    """Weigh the arrays so that a typical gene's residuals are equally noisy in all, whatever its own variance."""
    variances, nothing = np.ones(terms.shape[1]), terms[:0]
    regression = _Regression(variances, orthonormal(terms, nothing))
    for _ in range(_ROUNDS):
        squares = np.square(regression.residuals(profiles))
        lengths = squares.sum(axis=1)
        seen = sample_variances(quotient(np.ones_like(lengths), lengths) @ squares, 1)
        variances = variances * variances_before_projection(seen, regression.terms)
        variances = np.maximum(quotient(variances, variances.mean()), _LEAST_VARIANCE)
        regression = _Regression(variances**-0.5, orthonormal(terms * variances**-0.5, nothing))
    return regression


def _z_scores(residuals: Floats, signs: Floats, total: Floats, regression: _Regression, least_z: float) -> Floats:
    """Test genes against the signed `total` of the cluster, less their own part. Far below `least_z`, z is left at 0.

    `signs` is 0 for a gene outside the cluster.
    """
    correlations = _correlations(residuals, total)
    might_pass = regression.df * correlations**2 > least_z**2 * (1 - correlations**2)  # t is larger than its z
    tested = np.flatnonzero(might_pass | (signs != 0))
    own = residuals[tested]
    others = total - signs[tested, None] * own
    others[sums_of_squares(others) < np.finfo(float).eps * sums_of_squares(own)] = 0  # a cluster of one gene
    z = np.zeros(len(residuals))
    z[tested] = _correlation_test(own, others, regression.df_of_pairs(own, others), regression.df)
    return z


def _correlation_test(genes: Floats, means: Floats, df: Floats, df_of_samples: int) -> Floats:
    """Give the t test of each pair of rows as a signed z-score, lowered where both are skewed.

    Two skewed rows correlate by chance whenever their outliers meet, as with counts that are mostly zero. The skewness
    of the correlation over all permutations is known, and Wilson and Hilferty's cube root takes it out.
    """
    correlations = np.where(df >= 1, _correlations(genes, means), 0)
    df = np.maximum(df, 1)
    p_values = betainc(df / 2, 0.5, 1 - correlations**2)
    z = -ndtri(np.maximum(p_values, np.finfo(float).tiny) / 2)
    moments = np.sign(correlations) * _third_moments(genes) * _third_moments(means)
    skewness = np.maximum(moments * (df_of_samples + 2) * np.sqrt(df + 1) / df, 1e-6)
    unskewed = 6 / skewness * (np.cbrt(1 + skewness * z / 2) - 1) + skewness / 6
    return np.sign(correlations) * np.minimum(z, unskewed)


def _correlations(rows: Floats, others: Floats) -> Floats:
    return np.clip(quotient(np.vecdot(rows, others), np.sqrt(sums_of_squares(rows) * sums_of_squares(others))), -1, 1)


def _third_moments(rows: Floats) -> Floats:
    """Sum the cubes of each row, at unit length."""
    return quotient(np.vecdot(rows * rows, rows), sums_of_squares(rows) ** 1.5)
