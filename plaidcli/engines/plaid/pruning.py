"""Releases the genes and samples that a layer fits poorly (Turner et al. 2005, sections 2 and 4)."""

import numpy as np

from plaidcli.engines.plaid.layer import Candidate, Effects, Layer, block_of, fit_layer, ignoring_stray_flags
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Ints, Mask

_GENES, _SAMPLES = 0, 1

#: The release thresholds of the genes and of the samples. None keeps that axis whole.
Releases = tuple[float | None, float | None]


def pruned_candidate(cube: Floats, genes: Ints, samples: Ints, rules: Rules) -> Candidate | None:
    """Prune these members, and score what is left by its sum of squares."""
    layer = prune(block_of(cube, genes, samples), genes, samples, rules)
    return None if layer is None else Candidate(layer.genes, layer.samples, layer.ss)


@ignoring_stray_flags
def prune(block: Floats, genes: Ints, samples: Ints, rules: Rules) -> Layer | None:
    """Release the members of `block` that fit poorly, and fit a layer to the rest if there are any."""
    for effects, releases in _stages(rules):
        kept = _release_until_stable(block, [genes, samples], effects, releases, rules)
        if kept is None:
            return None
        block, layer = kept
        genes, samples = layer.members
    return layer if layer.effects == rules.effects else fit_layer(block, genes, samples, rules.effects)


@ignoring_stray_flags
def released_once(cube: Floats, genes: Ints, samples: Ints, rules: Rules) -> Candidate | None:
    """Release genes and then samples, once each, and score what is left (Lazzeroni and Owen 2002, section 3.4)."""
    members = [genes, samples]
    block = block_of(cube, genes, samples)
    for axis, release in enumerate((rules.options.gene_release, rules.options.sample_release)):
        if release is not None and block.size:
            layer = fit_layer(block, members[_GENES], members[_SAMPLES], rules.effects)
            keep = _fits(layer, np.square(block - layer.fitted()), np.square(block), axis, release, rules)
            block, members[axis] = block.compress(keep, axis), members[axis][keep]
    if not block.size:
        return None
    layer = fit_layer(block, members[_GENES], members[_SAMPLES], rules.effects)
    return Candidate(layer.genes, layer.samples, layer.ss)


def _stages(rules: Rules) -> list[tuple[Effects, Releases]]:
    """List the model and the thresholds of each stage that `--prune` asks for."""
    options = rules.options
    final = options.gene_release, options.sample_release
    if options.prune == "search":
        return [(rules.search_effects, final)]
    if options.prune == "two-stage":
        for_genes, for_samples = (None if release is None else options.search_release for release in final)
        return [(rules.search_effects, (for_genes, for_samples)), (rules.effects, final)]
    return [(rules.effects, final)]


def _release_until_stable(
    block: Floats, members: list[Ints], effects: Effects, releases: Releases, rules: Rules
) -> tuple[Floats, Layer] | None:
    """Release genes and samples in turn, refitting after each, until neither changes."""
    axis, n_stable_axes, squares = _GENES, 0, None
    while n_stable_axes < 2:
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
            n_stable_axes += 1
        else:
            block, members[axis] = block.compress(keep, axis), members[axis][keep]
            n_stable_axes, squares = 0, None
        axis = 1 - axis
    return block, layer


def _fits(layer: Layer, misfit: Floats, total: Floats, axis: int, release: float, rules: Rules) -> Mask:
    """Tell whether the layer explains at least the share `release` of each member's sum of squares."""
    residual_df_share = 1 - layer.df / total.size if rules.options.df_adjust else 1
    allowed = (1 - release) * residual_df_share
    keep = _sums(misfit, axis) < allowed * _sums(total, axis)
    if rules.options.unisign:
        own_effects = layer.alpha if axis == _GENES else layer.beta
        keep &= (layer.mu + own_effects) * layer.mu > 0
    return keep


def _sums(block: Floats, axis: int) -> Floats:
    """Sum the block for each gene or for each sample."""
    flat = block.reshape(len(block), -1)
    if axis == _GENES:
        return flat @ np.ones(flat.shape[1], flat.dtype)
    return (np.ones(len(flat), flat.dtype) @ flat).reshape(block.shape[1:]).sum(1)
