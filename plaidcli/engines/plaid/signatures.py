"""Layers as weighted lists of genes. A fit and a later `apply` must agree on the weights."""

from collections.abc import Sequence

import numpy as np

from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.stats.signatures import Signature
from plaidcli.matrix import Floats, Ints


def layer_signatures(layers: Sequence[Layer], genes: Ints, n_subjects: int) -> list[Signature]:
    """Give each layer's signature. The layers' positions count the `genes`."""
    signatures = []
    for layer in layers:
        in_all = len(layer.samples) == n_subjects
        weights = layer_weights(layer.mu, layer.alpha, over_time=len(layer.tau) > 1, in_all_samples=in_all)
        signatures.append(Signature(genes[layer.genes], weights))
    return signatures


def layer_weights(mu: float, alpha: Floats, *, over_time: bool, in_all_samples: bool) -> Floats:
    """Weigh each gene by its effect in the layer, so that the layer's samples score high.

    A layer over time, or over all samples, is a profile whose mean may well be zero. Its genes count alike.
    """
    if in_all_samples:
        return np.ones(len(alpha))
    return np.full(len(alpha), np.copysign(1, mu)) if over_time else mu + alpha.astype(float)
