"""Looks for a cheaper way to cover what some layers cover.

A greedy search may take the union of two overlapping layers first, and then more layers to correct it. Or it leaves a
layer's weaker members for later. No move of single members leads from there to the true layers.
"""

from dataclasses import replace
from itertools import combinations
from operator import attrgetter

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, fit_layer
from plaidcli.engines.plaid.model import Model, restore
from plaidcli.engines.plaid.multistart.patch import Patch
from plaidcli.engines.plaid.power import leading_directions
from plaidcli.engines.stats.agreement import Block, jaccard_matrix
from plaidcli.matrix import Floats, Mask

#: Genes fall into three parts: of one layer alone, of the other alone, and of both. Each start gives two layers some
#: of these parts. The first start takes the parts at their word.
_SUBSETS = [(1, 0, 1), (0, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 1, 1)]
_STARTS = np.array(list(combinations(_SUBSETS, 2)), np.float32)
_STEPS = 3
_ss = attrgetter("ss")


def cover_of_pair(model: Model, first: Layer, second: Layer) -> list[Block] | None:
    """One layer, or two others, if that costs less than the pair."""
    patch = Patch.under([first, second], model)
    one, other = np.isin(patch.genes, first.genes), np.isin(patch.genes, second.genes)
    covers = _merged(first, second)
    regrouped = _two_constant_layers(patch, np.array([one & ~other, other & ~one, one & other]), _STARTS)
    if regrouped and jaccard_matrix([first.members, second.members], regrouped).max(1).min() < 0.8:
        covers.append(regrouped)
    costs = [patch.cost(cover, [first.effects, second.effects]) for cover in covers]
    if not covers or min(costs) >= patch.cost_of([first, second]):
        return None
    best = covers[int(np.argmin(costs))]
    # A merger that merely leaves the lesser layer out would have the search find it again.
    return best if len(best) > 1 or min(costs) < patch.cost_of([max(first, second, key=_ss)]) else None


def cover_of_union(model: Model, layers: list[Layer], neighbours: list[Layer]) -> list[Block] | None:
    """Two layers in place of the first of `layers` and the rest, which lie inside it.

    What a union leaves unexplained is two empty corners, so its leading interaction tells its genes apart.
    The effects of overlapping `neighbours` may hide these corners.
    """
    patch, outer = Patch.under([*layers, *neighbours], model), layers[0]
    bare = replace(patch, rows=patch.rows.copy())
    for layer in neighbours:
        constant = replace(layer, alpha=0 * layer.alpha, beta=0 * layer.beta, mu=-layer.mu, tau=-layer.tau)
        restore(bare.rows, np.searchsorted(patch.genes, layer.genes), constant)
    own = np.searchsorted(patch.genes, outer.genes)
    bare = replace(bare, genes=outer.genes, rows=bare.rows[own], weights=patch.weights[own])
    block = bare.rows.take(outer.samples, axis=1)
    block -= fit_layer(block, *outer.members, Effects(gene=True, sample=True)).fitted()
    lean = leading_directions(block.reshape(len(block), -1))[0]
    cover = _two_constant_layers(bare, np.array([lean > 0.6, lean < -0.6, np.abs(lean) <= 0.6]), _STARTS[:1])
    if not cover or not _looks_like_a_union(bare, outer, cover):
        return None
    effects = [outer.effects, outer.effects, *(layer.effects for layer in neighbours)]
    cost = patch.cost([*cover, *(layer.members for layer in neighbours)], effects)
    return cover if cost < patch.cost_of([*layers, *neighbours]) else None


def _looks_like_a_union(patch: Patch, outer: Layer, cover: list[Block]) -> bool:
    """Whether the cells in neither piece are near zero, and those in both are near twice the rest."""
    depth = sum(np.outer(np.isin(outer.genes, genes), np.isin(outer.samples, samples)) for genes, samples in cover)
    along = patch.rows.take(outer.samples, axis=1) @ (outer.mu + outer.tau)
    counts = np.bincount(np.ravel(depth), minlength=3)
    if counts[:2].min() < 0.03 * along.size:
        return False
    neither, one, both = np.bincount(np.ravel(depth), along.ravel(), 3) / np.maximum(counts, 1)
    return bool(abs(neither) < 0.25 * one and both > 1.6 * one if counts[2] else abs(neither) < 0.1 * one)


def _merged(first: Layer, second: Layer) -> list[list[Block]]:
    """Gene effects could bridge layers of opposite sign, but a biologist would not call that one layer."""
    if (first.mu + first.tau) @ (second.mu + second.tau) <= 0:
        return []
    larger = max(first, second, key=_ss)
    genes, samples = np.union1d(first.genes, second.genes), np.union1d(first.samples, second.samples)
    covers = []
    if len(samples) < 1.5 * len(larger.samples):
        covers.append([(genes, larger.samples)])
    if len(genes) < 1.5 * len(larger.genes):
        covers.append([(larger.genes, samples)])
    return covers


def _two_constant_layers(patch: Patch, parts: Mask, starts: Floats) -> list[Block]:
    """The best pair that any of the starts climbs to. Empty if none holds up.

    Constant layers cannot bend to fit a wrong cover, as layers with gene and sample effects can. The two are fitted
    together by least squares, then rounded to members, for samples and genes in turn.
    """
    flat = patch.rows.reshape(len(patch.rows), -1)
    flat, weights = ((values / (np.abs(values).max() or 1)).astype(np.float32) for values in (flat, patch.weights))
    genes = starts[~starts[:, :, ~parts.any(1)].any((1, 2))] @ parts.astype(np.float32)
    if not len(genes):
        return []
    for _ in range(_STEPS):
        courses = _joint_fit(genes, genes * weights, flat)
        samples, profiles = _rounded(courses.reshape(len(genes), 2, *patch.rows.shape[1:]))
        patterns = (samples[..., None] * profiles[:, :, None, :]).reshape(courses.shape)
        genes = (_joint_fit(patterns, patterns, flat.T) > 0.5).astype(np.float32)
    squares = ((genes * weights) @ genes.mT * (patterns @ patterns.mT)).sum((1, 2))
    gains = 2 * (_products(genes * weights, flat) * patterns).sum((1, 2)) - squares
    gains[(genes.sum(2) < 2).any(1) | (samples.sum(2) < 1).any(1)] = -np.inf
    if gains[best := gains.argmax()] == -np.inf:
        return []
    return [
        (patch.genes[rho > 0], np.flatnonzero(kappa)) for rho, kappa in zip(genes[best], samples[best], strict=True)
    ]


def _joint_fit(design: Floats, weighted: Floats, data: Floats) -> Floats:
    """For each start, the least-squares coefficients of its two rows of `design` in each column of `data`."""
    gram = weighted @ design.mT
    ridge = 1e-4 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-12  # two layers may have the same members
    return _products(np.linalg.inv(gram + ridge * np.eye(2, dtype=np.float32)) @ weighted, data)


def _products(rows: Floats, data: Floats) -> Floats:
    return (rows.reshape(-1, rows.shape[2]) @ data).reshape(len(rows), 2, -1)


def _rounded(courses: Floats) -> tuple[Mask, Floats]:
    """Member samples and their common time profile, for each layer of each start, by the halfway rule."""
    weights = np.square(courses).sum(-1)
    for _ in range(3):
        profiles = (weights[..., None] * courses).sum(-2) / np.maximum(weights.sum(-1, keepdims=True), 1e-30)
        members = (courses * profiles[..., None, :]).sum(-1) > np.square(profiles).sum(-1, keepdims=True) / 2
        weights = members.astype(np.float32)
    return members, profiles
