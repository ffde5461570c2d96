"""Looks for a cheaper way to cover what one or two layers cover.

A greedy search may take the union of two overlapping layers first, and then more layers to correct it.
Or it leaves a layer's weaker members for later. No move of single members leads from there to the truth.
"""

from itertools import combinations

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, fit_layer
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.patch import Patch
from plaidcli.engines.plaid.power import leading_directions
from plaidcli.engines.stats.agreement import Block
from plaidcli.matrix import Floats, Mask

#: Genes fall into three parts: of one layer alone, of the other alone, and of both. Each start gives
#: two layers some of these parts. The first start takes the parts at their word.
_SUBSETS = [(1, 0, 1), (0, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 1, 1)]
_STARTS = np.array(list(combinations(_SUBSETS, 2)), np.float32)
#: Alternating least squares settles within this many steps, or is of no use.
_STEPS = 3


def of_pair(patch: Patch, first: Layer, second: Layer) -> list[Block] | None:
    """Find one layer that costs less than the pair, or two others that cost decisively less."""
    effects = [first.effects, second.effects]
    best, least_cost = None, patch.cost_of([first, second])
    larger = max(first, second, key=lambda layer: layer.ss)
    for merger in _mergers(first, second, larger):
        cost = patch.cost([merger], effects)
        # A merger that merely leaves the lesser layer out would have the search find it again.
        if cost < least_cost and cost < patch.cost_of([larger]):
            best, least_cost = [merger], cost
    regrouped = _regrouped(patch, first, second)
    if regrouped and _decisively_less(patch.cost(regrouped, effects), least_cost, patch.cost_of([])):
        return regrouped
    return best


def of_union(patch: Patch, layer: Layer, neighbours: list[Layer]) -> list[Block] | None:
    """Find two layers that cost decisively less than this one. The patch is under its `neighbours` too.

    What a union leaves unexplained is two empty corners, so its leading interaction tells its genes apart.
    The pieces stay within the layer: anything outside it is a new finding, and needs a test of its own.
    """
    within = patch.within(layer, neighbours)
    block = within.rows.take(layer.samples, axis=1)
    block -= fit_layer(block, *layer.members, Effects(gene=True, sample=True)).fitted()
    lean, _ = leading_directions(block.reshape(len(block), -1))
    side = np.rint(lean).clip(-1, 1)
    pieces = _two_constant_layers(within, np.array([side > 0, side < 0, side == 0]), _STARTS[:1])
    if not pieces:
        return None
    cover = [*pieces, *(neighbour.members for neighbour in neighbours)]
    cost = patch.cost(cover, [own.effects for own in (layer, layer, *neighbours)])
    present = patch.cost_of([layer, *neighbours])
    return pieces if _decisively_less(cost, present, patch.cost_of(neighbours)) else None


def _decisively_less(cost: float, present: float, without: float) -> bool:
    """Tell whether `cost` is decisively below that of the `present` layers, beside the cost `without` them."""
    explained = abs(without - present)
    return cost < present - tuning.DECISIVE_GAIN * explained


def _mergers(first: Layer, second: Layer, larger: Layer) -> list[Block]:
    """List the ways to extend the larger layer by the other's genes, or by its samples.

    Gene effects could bridge layers of opposite sign, but a biologist would not call that one layer.
    """
    if (first.mu + first.tau) @ (second.mu + second.tau) <= 0:
        return []
    genes = np.union1d(first.genes, second.genes)
    samples = np.union1d(first.samples, second.samples)
    return [(genes, larger.samples), (larger.genes, samples)]


def _regrouped(patch: Patch, first: Layer, second: Layer) -> list[Block]:
    """Find two other layers, starting from each way to share out the genes of these."""
    one, other = np.isin(patch.genes, first.genes), np.isin(patch.genes, second.genes)
    return _two_constant_layers(patch, np.array([one & ~other, other & ~one, one & other]), _STARTS)


def _two_constant_layers(patch: Patch, parts: Mask, starts: Floats) -> list[Block]:
    """Find the best pair of constant layers that any start leads to, or none.

    Constant layers cannot bend to fit a wrong cover, as layers with gene and sample effects can. The two
    are fitted together by least squares and rounded to members, for samples and genes in turn.
    Arrays here are starts x 2 x genes, or starts x 2 x arrays.
    """
    needs_an_empty_part = starts[:, :, ~parts.any(1)].any((1, 2))
    genes = starts[~needs_an_empty_part] @ parts.astype(np.float32)
    if not len(genes):
        return []
    rows = patch.rows.reshape(len(patch.rows), -1)
    weights = patch.variances.min() / patch.variances

    for _ in range(_STEPS):
        courses = _joint_fit(genes, genes * weights, rows)
        samples, profiles = _round_to_samples(courses.reshape(len(genes), 2, *patch.rows.shape[1:]))
        values = (samples[..., None] * profiles[:, :, None, :]).reshape(courses.shape)
        genes = (_joint_fit(values, values, rows.T) > 0.5).astype(np.float32)

    fitted_squares = ((genes * weights) @ genes.mT * (values @ values.mT)).sum((1, 2))
    explained = 2 * (_products(genes * weights, rows) * values).sum((1, 2)) - fitted_squares
    two_real_layers = np.all((genes.sum(2) > 1) & (samples.sum(2) > 0), axis=1)
    if not two_real_layers.any():
        return []
    best = np.where(two_real_layers, explained, -np.inf).argmax()
    return [
        (patch.genes[own_genes > 0], np.flatnonzero(own_samples))
        for own_genes, own_samples in zip(genes[best], samples[best], strict=True)
    ]


def _joint_fit(design: Floats, weighted: Floats, data: Floats) -> Floats:
    """Regress each column of `data` on each start's two rows of `design`."""
    gram = weighted @ design.mT
    ridge = 1e-4 * np.trace(gram, axis1=1, axis2=2) + 1e-12  # two layers may have the same members
    inverse = np.linalg.inv(gram + ridge[:, None, None] * np.eye(2, dtype=np.float32))
    return _products(inverse @ weighted, data)


def _products(pairs: Floats, data: Floats) -> Floats:
    """Multiply all the starts' pairs of rows with `data`, as one product."""
    return (pairs.reshape(-1, pairs.shape[2]) @ data).reshape(len(pairs), 2, -1)


def _round_to_samples(courses: Floats) -> tuple[Mask, Floats]:
    """Choose each layer's samples, those over halfway to their common time profile, and give that too."""
    weights = np.square(courses).sum(-1)
    for _ in range(_STEPS):
        total = np.maximum(weights.sum(-1, keepdims=True), 1e-30)
        profiles = (weights[..., None] * courses).sum(-2) / total
        along = (courses * profiles[..., None, :]).sum(-1)
        samples = along > np.square(profiles).sum(-1, keepdims=True) / 2
        weights = samples.astype(np.float32)
    return samples, profiles
