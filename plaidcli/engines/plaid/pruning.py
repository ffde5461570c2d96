"""Releases the genes and samples that a layer fits poorly (Turner et al. 2005, sections 2 and 4)."""

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, fit_layer
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Ints, Mask

_GENES, _SAMPLES = 0, 1


def prune(block: Floats, genes: Ints, samples: Ints, rules: Rules) -> Layer | None:
    """The layer on the members of `block` that are left, or None if there are none."""
    options = rules.options
    final = options.gene_release, options.sample_release
    stages = [(rules.search_effects if options.prune == "search" else rules.effects, final)]
    if options.prune == "two-stage":
        first = [None if release is None else options.search_release for release in final]
        stages.insert(0, (rules.search_effects, (first[_GENES], first[_SAMPLES])))
    for effects, releases in stages:
        if (kept := _until_stable(block, [genes, samples], effects, releases, rules)) is None:
            return None
        block, layer = kept
        genes, samples = layer.genes, layer.samples
    return layer if layer.effects == rules.effects else fit_layer(block, genes, samples, rules.effects)


def _until_stable(
    block: Floats, members: list[Ints], effects: Effects, releases: tuple[float | None, float | None], rules: Rules
) -> tuple[Floats, Layer] | None:
    """Genes, then samples, refitting after each, until neither changes. A release of None keeps that axis whole."""
    axis, settled, squares = _GENES, 0, None
    while settled < 2:
        if squares is None:
            if not block.size:
                return None
            layer = fit_layer(block, members[_GENES], members[_SAMPLES], effects)
            if rules.options.df_adjust and layer.df >= block.size:
                return None
            squares = np.square(block - layer.fitted()), np.square(block)
        release = releases[axis]
        keep = None if release is None else _fits(layer, *squares, axis, release, rules)
        if keep is None or keep.all():
            settled += 1
        else:
            block, members[axis] = block.compress(keep, axis), members[axis][keep]
            settled, squares = 0, None
        axis = 1 - axis
    return block, layer


def _fits(layer: Layer, misfit: Floats, total: Floats, axis: int, release: float, rules: Rules) -> Mask:
    """Whether the layer explains at least the share `release` of each member's sum of squares."""
    allowed = (1 - release) * (1 - layer.df / total.size if rules.options.df_adjust else 1)
    keep = _sums(misfit, axis) < allowed * _sums(total, axis)
    if rules.options.unisign:
        keep &= (layer.mu + (layer.alpha, layer.beta)[axis]) * layer.mu > 0
    return keep


def _sums(block: Floats, axis: int) -> Floats:
    flat = block.reshape(len(block), -1)
    if axis == _GENES:
        return flat @ np.ones(flat.shape[1], flat.dtype)
    return (np.ones(len(flat), flat.dtype) @ flat).reshape(block.shape[1:]).sum(1)
