"""Which models with tilted clusters cannot earn their parameters, known without fitting them.

A tilt has d (d - 1) / 2 parameters. On hundreds of eigensamples one EM iteration with tilts costs as much as a whole
fit without them, and BIC charges far more for the tilts than they gain. No model fits a partition better than a free
covariance for each cluster does, and that likelihood takes one pass over the genes.
"""

from collections.abc import Sequence
from math import log

import numpy as np

from plaidcli.engines.probit.covariance import count_parameters
from plaidcli.engines.probit.em import HOPELESS, State
from plaidcli.engines.probit.partitions import centres_of, scatter_about
from plaidcli.matrix import Floats, Ints

#: On fewer eigensamples, tilted models are quick enough to fit in any case.
FEWEST_DIMENSIONS = 50
#: This share of the mean variance is added to each variance, so that a flat cluster has a determinant.
_RIDGE = 1e-10


def ruled_out(models: Sequence[str], points: Floats, leader: State) -> set[str]:
    """Name the tilted `models` whose BIC, at its highest on the clusters of `leader`, is hopelessly below its own."""
    n_genes, dimension = points.shape
    tilted = [model for model in models if model[2] != "I"]
    if not tilted or dimension < FEWEST_DIMENSIONS:
        return set()
    clusters = leader.fit.clusters
    pooled, free = log_likelihood_ceilings(points, leader.responsibilities.argmax(axis=0))
    to_reach = leader.fit.bic - HOPELESS * n_genes

    def highest_bic(model: str) -> float:
        return 2 * (pooled if model == "EEE" else free) - count_parameters(model, clusters, dimension) * log(n_genes)

    return {model for model in tilted if highest_bic(model) < to_reach}


def log_likelihood_ceilings(points: Floats, labels: Ints) -> tuple[float, float]:
    """Give the log likelihood of a partition with one covariance for all clusters, and with a free one for each.

    The clusters' weights are left out. That allows for what a mixture gains by sharing a gene among its components.
    """
    n_genes, dimension = points.shape
    ridge = _RIDGE * np.vdot(points, points) / points.size
    centres, unweighted = centres_of(points, labels), np.ones(n_genes)
    total, free = np.zeros((dimension, dimension)), 0.0
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        scatter = scatter_about(points, centres[label], members, unweighted)
        total += scatter
        free += _log_likelihood(scatter, len(members), ridge)
    return _log_likelihood(total, n_genes, ridge), free


def _log_likelihood(scatter: Floats, n_genes: int, ridge: float) -> float:
    """Give the highest log likelihood of one Gaussian. Genes too few to be given a tilt get a diagonal covariance."""
    dimension = len(scatter)
    if n_genes > dimension:
        log_determinant = np.linalg.slogdet(scatter / n_genes + ridge * np.eye(dimension))[1]
    else:
        log_determinant = np.log(scatter.diagonal() / n_genes + ridge).sum()
    return float(-n_genes / 2 * (dimension * (1 + log(2 * np.pi)) + log_determinant))
