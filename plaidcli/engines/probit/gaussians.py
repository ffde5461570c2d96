"""The two passes over the genes in an EM iteration: log densities, and weighted moments.

A Gaussian log density is linear in the features [1, x, x x'], and the moments are weighted sums of the same features.
So each pass is one matrix product. Arrays are components (or features) by genes.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log
from typing import Protocol, Self

import numpy as np

from plaidcli.engines.probit.covariance import Collapse, Covariances
from plaidcli.engines.probit.partitions import scatter_about
from plaidcli.matrix import Floats, Ints, row_blocks

#: Beyond this size the features x x' are not stored.
_FEATURE_BYTES = 200_000_000
_WHITENED_CELLS = 1_000_000
#: A component must hold about one gene.
_LEAST_COUNT = 0.5
_NEGLIGIBLE_WEIGHT = 1e-12


@dataclass(frozen=True)
class Mixture:
    """The parameters of Liang 2007, equation 1."""

    weights: Floats
    means: Floats
    covariances: Covariances


@dataclass(frozen=True)
class Moments:
    counts: Floats
    means: Floats
    #: In the form that `estimate_covariances` takes.
    scatter: Floats


class Passes(Protocol):
    def log_joint(self, mixture: Mixture) -> Floats:
        """log(weight x density) for each component and gene. Only differences and the total over genes are exact."""

    def moments(self, responsibilities: Floats) -> Moments: ...


class Cloud:
    """The genes as points, divided by `scale`, with the passes that suit each model.

    `features` has the rows 1, x and x squared, of which `points` is a view. `penalty` is what the BIC charges for a
    parameter. Where genes are many, `pilot` holds those at `sample` again.
    """

    def __init__(self, features: Floats, scale: float, penalty: float, sample: Ints | None = None) -> None:
        self.features, self.penalty, self.sample = features, penalty, sample
        self.dimension, self.size = len(features) // 2, features.shape[1]
        self.points = features[1 : 1 + self.dimension]
        #: Takes a log likelihood back to the scale of the data.
        self.log_jacobian = -self.points.size * log(scale)
        self.pilot = None
        if sample is not None and 2 * len(sample) <= self.size:
            # Its BIC estimates its share of the whole one. Each parameter overfits it by about 1.
            self.pilot = Cloud(features.take(sample, axis=1), scale, 1 + penalty * len(sample) / self.size)

    @classmethod
    def standardised(cls, coordinates: Floats, sample: Ints | None = None) -> Self:
        """Centred, and scaled to a mean variance of 1."""
        size, dimension = coordinates.shape
        features, centre = np.empty((1 + 2 * dimension, size)), coordinates.mean(axis=0)
        ones, points, squares = np.split(features, [1, 1 + dimension])
        ones[:] = 1
        for genes in row_blocks(coordinates):
            points[:, genes] = (coordinates[genes] - centre).T
        scale = float(np.sqrt(np.vdot(points, points) / points.size))
        points /= scale
        np.square(points, out=squares)
        return cls(features, scale, log(size), sample)

    def passes(self, model: str) -> Passes:
        return self._diagonal if model[2] == "I" else self._pooled if model == "EEE" else self._full

    @cached_property
    def _diagonal(self) -> Passes:
        return _Diagonal(self.features)

    @cached_property
    def _pooled(self) -> Passes:
        return _Pooled(self.features[: 1 + self.dimension])

    @cached_property
    def _full(self) -> Passes:
        stored = stored_product_bytes(self.size, self.dimension) > 0
        return _Full(self.points) if stored else _FullUnstored(self.features[: 1 + self.dimension])


def stored_product_bytes(n_genes: int, dimension: int) -> int:
    """Give the size of the features of tilted models, or 0 if they are too large to be stored."""
    size = 8 * n_genes * dimension * (dimension + 3) // 2
    return size if size <= _FEATURE_BYTES else 0


class _Diagonal:
    def __init__(self, features: Floats) -> None:
        self._features, self._dimension = features, len(features) // 2

    def log_joint(self, mixture: Mixture) -> Floats:
        precisions = 1 / mixture.covariances.variances
        return _coefficients(mixture, precisions * mixture.means, -0.5 * precisions) @ self._features

    def moments(self, responsibilities: Floats) -> Moments:
        counts, means, squares = _split_sums(responsibilities @ self._features.T, self._dimension)
        return Moments(counts, means, squares - counts[:, None] * means**2)


class _Pooled:
    """With one covariance for all, x' P x is the same in every component, and its mean over genes can stand in."""

    def __init__(self, features: Floats) -> None:
        self._features, points = features, features[1:]
        self._total = points @ points.T

    def log_joint(self, mixture: Mixture) -> Floats:
        (precision,) = _precisions(mixture.covariances)
        coefficients = _coefficients(mixture, mixture.means @ precision, np.empty((1, 0)))
        coefficients[:, 0] -= 0.5 * np.vdot(precision, self._total) / self._features.shape[1]
        return coefficients @ self._features

    def moments(self, responsibilities: Floats) -> Moments:
        counts, means, _ = _split_sums(responsibilities @ self._features.T, len(self._total))
        return Moments(counts, means, (self._total - means.T * counts @ means)[None])


class _Full:
    def __init__(self, points: Floats) -> None:
        dimension, size = points.shape
        rows, columns = np.triu_indices(dimension)
        self._upper = rows * dimension + columns
        self._factors = np.where(rows == columns, -0.5, -1.0)
        self._pair_of = np.empty((dimension, dimension), dtype=np.intp)
        self._pair_of[rows, columns] = self._pair_of[columns, rows] = np.arange(len(rows))
        self._features = np.empty((1 + dimension + len(rows), size))
        self._features[0], self._features[1 : 1 + dimension] = 1, points
        for axis, first in enumerate(1 + dimension + self._pair_of.diagonal()):
            np.multiply(points[axis], points[axis:], out=self._features[first : first + dimension - axis])

    def log_joint(self, mixture: Mixture) -> Floats:
        precisions = _precisions(mixture.covariances)
        quadratic = precisions.reshape(len(precisions), -1).take(self._upper, axis=1) * self._factors
        return _coefficients(mixture, (precisions @ mixture.means[:, :, None])[:, :, 0], quadratic) @ self._features

    def moments(self, responsibilities: Floats) -> Moments:
        counts, means, products = _split_sums(responsibilities @ self._features.T, len(self._pair_of))
        outer = (counts[:, None] * means)[:, :, None] * means[:, None, :]
        return Moments(counts, means, products.take(self._pair_of, axis=1) - outer)


class _FullUnstored:
    """One component at a time. In this many dimensions, most genes have no weight in most components."""

    def __init__(self, features: Floats) -> None:
        self._genes = features.T

    def log_joint(self, mixture: Mixture) -> Floats:
        whiteners = _whiteners(mixture.covariances)
        whiteners = np.broadcast_to(whiteners, (len(mixture.means), *whiteners.shape[1:]))
        distances = np.empty((len(mixture.means), len(self._genes)))
        for mean, whitener, squares in zip(mixture.means, whiteners, distances, strict=True):
            about_mean = np.vstack([-mean @ whitener, whitener])
            for genes in row_blocks(self._genes, _WHITENED_CELLS):
                whitened = self._genes[genes] @ about_mean
                squares[genes] = np.vecdot(whitened, whitened)
        return _log_peaks(mixture)[:, None] - 0.5 * distances

    def moments(self, responsibilities: Floats) -> Moments:
        counts, means, _ = _split_sums(responsibilities @ self._genes, self._genes.shape[1] - 1)
        return Moments(counts, means, np.stack(list(map(self._scatter, responsibilities, means))))

    def _scatter(self, weights: Floats, mean: Floats) -> Floats:
        return scatter_about(self._genes[:, 1:], mean, np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT), weights)


def _split_sums(sums: Floats, dimension: int) -> tuple[Floats, Floats, Floats]:
    """Weighted sums of features as counts, means and the sums of products."""
    counts = sums[:, 0]
    if counts.min() < _LEAST_COUNT:
        raise Collapse
    return counts, sums[:, 1 : 1 + dimension] / counts[:, None], sums[:, 1 + dimension :]


def _coefficients(mixture: Mixture, linear: Floats, quadratic: Floats) -> Floats:
    """Of the features, given those of x (precision times mean) and of the products."""
    clusters, dimension = linear.shape
    coefficients = np.empty((clusters, 1 + dimension + quadratic.shape[1]))
    coefficients[:, 0] = _log_peaks(mixture) - 0.5 * np.vecdot(linear, mixture.means)
    coefficients[:, 1 : 1 + dimension] = linear
    coefficients[:, 1 + dimension :] = quadratic
    return coefficients


def _log_peaks(mixture: Mixture) -> Floats:
    """The log of the factor before the exponential in equation 1."""
    return np.log(mixture.weights) - 0.5 * np.log(2 * np.pi * mixture.covariances.variances).sum(axis=1)


def _whiteners(covariances: Covariances) -> Floats:
    assert covariances.axes is not None
    return covariances.axes / np.sqrt(covariances.variances)[:, None, :]


def _precisions(covariances: Covariances) -> Floats:
    whiteners = _whiteners(covariances)
    return whiteners @ whiteners.mT
