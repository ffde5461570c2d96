"""The M steps of the fourteen covariance models of Liang 2007, equation 2.

In its own axes every covariance is diagonal. So the third letter of a model picks the axes, and the first two say how
the scatter along them becomes variances. Five models have no closed form (VEI, VEE, VEV, EVE, VVE): they take one
step uphill from the previous estimate, which keeps EM monotone and needs no inner loop.
"""

from dataclasses import dataclass

import numpy as np

from plaidcli.matrix import Floats

#: A variance below this share of the data's is rounding error: the cluster lies on a point, a line or a plane.
_LEAST_VARIANCE = 1e-10
_TURN_SIZES = 0.5 ** np.arange(8)


class Collapse(Exception):
    """A component has lost its genes or its volume, so the likelihood has no maximum there."""


@dataclass(frozen=True)
class Covariances:
    """D_k diag(variances_k) D_k'. `axes` holds the D_k, only one if all share it, and None for the identity.

    `variances`, too, has one row for each component or one for all.
    """

    variances: Floats
    axes: Floats | None


def count_parameters(model: str, clusters: int, dimension: int) -> int:
    """Weights, means, volumes, shapes and orientations."""
    copies = {"I": 0, "E": 1, "V": clusters}
    sizes = 1, dimension - 1, dimension * (dimension - 1) // 2
    covariance = sum(copies[letter] * size for letter, size in zip(model, sizes, strict=True))
    return clusters - 1 + clusters * dimension + covariance


def estimate_covariances(model: str, scatter: Floats, counts: Floats, previous: Covariances | None) -> Covariances:
    """`scatter` holds the components' scatter matrices W_k: their diagonals for ??I models, and for EEE their sum.

    The data must be scaled to a mean variance of 1.
    """
    _require_enough_genes(model, counts, scatter.shape[-1])
    axes, spreads = _orient(model, scatter, previous)
    spreads = np.maximum(spreads, _LEAST_VARIANCE**2)  # rounding can leave a flat direction at or below 0
    variances = _variances(model[:2], spreads, counts, previous)
    if variances.min() < _LEAST_VARIANCE:
        raise Collapse
    return Covariances(variances, axes)


def _require_enough_genes(model: str, counts: Floats, dimension: int) -> None:
    """Components that share a volume or shape stay finite on a handful of genes, and win by fitting them exactly.

    A spread takes two genes for each component. Axes of its own take dimension + 1, less a half for soft counts.
    """
    if counts.mean() < 2 or (model[2] == "V" and counts.min() < dimension + 0.5):
        raise Collapse


def _orient(model: str, scatter: Floats, previous: Covariances | None) -> tuple[Floats | None, Floats]:
    """The axes, and each component's scatter along them."""
    if model[2] == "I":
        return None, scatter
    if model[2] == "V" or model == "EEE":
        spreads, axes = np.linalg.eigh(scatter)
        return axes, spreads
    if previous is None or previous.axes is None:
        axes = np.linalg.eigh(scatter.sum(axis=0))[1]
    elif model == "VEE":
        axes = np.linalg.eigh(np.tensordot(1 / _volumes(previous), scatter, 1))[1]
    else:
        axes = _turn_shared_axes(previous.axes[0], scatter, 1 / previous.variances)
    return axes[None], _spreads_along(axes, scatter)


def _spreads_along(axes: Floats, scatter: Floats) -> Floats:
    return (scatter @ axes * axes).sum(axis=1)


def _turn_shared_axes(axes: Floats, scatter: Floats, precisions: Floats) -> Floats:
    """Lowers sum_k tr(W_k D diag(precisions_k) D') by turning every pair of axes toward its own best angle."""
    turned = axes.T @ scatter @ axes
    spreads = turned.diagonal(axis1=1, axis2=2)
    contrast = precisions[:, :, None] - precisions[:, None, :]
    cosine_term = (contrast * (spreads[:, :, None] - spreads[:, None, :])).sum(axis=0) / 2
    angles = np.arctan2((contrast * turned).sum(axis=0), np.abs(cosine_term)) / 2
    identity, cost = np.eye(len(axes)), (precisions * spreads).sum()
    for size in _TURN_SIZES:
        half = size * (angles - angles.T) / 4
        candidate = axes @ np.linalg.solve(identity - half, identity + half)  # Cayley's transform stays orthogonal
        if (precisions * _spreads_along(candidate, scatter)).sum() < cost:
            return candidate
    return axes  # no turn helps: these axes are the best


def _variances(volume_and_shape: str, spreads: Floats, counts: Floats, previous: Covariances | None) -> Floats:
    match volume_and_shape:
        case "EI":
            return np.full((1, spreads.shape[1]), spreads.sum() / counts.sum() / spreads.shape[1])
        case "VI":
            return np.outer(spreads.mean(axis=1) / counts, np.ones(spreads.shape[1]))
        case "EE":
            return spreads.sum(axis=0, keepdims=True) / counts.sum()
        case "VE":
            volumes = spreads.sum(axis=1) / counts if previous is None else _volumes(previous)
            shape = 1 / volumes @ spreads
            return np.outer(spreads @ (1 / shape) / (counts * len(shape)), shape)
        case "EV":
            sizes = np.exp(np.log(spreads).mean(axis=1, keepdims=True))
            _require_full_rank(spreads, counts)
            return spreads / sizes * (sizes.sum() / counts.sum())
    return spreads / counts[:, None]


def _require_full_rank(spreads: Floats, counts: Floats) -> None:
    """An equal volume would blow the rounding error of a flat component up into a shape."""
    if (spreads.min(axis=1) < _LEAST_VARIANCE * counts).any():
        raise Collapse


def _volumes(covariances: Covariances) -> Floats:
    """Up to a common factor, for components of one shape."""
    return covariances.variances[:, 0]
