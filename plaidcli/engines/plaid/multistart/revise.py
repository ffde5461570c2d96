"""Keeps the layers consistent with one another, as they are added and once more at the end.

Only sharp layers are revised. To revise a vague one would trade one arbitrary border for another, and
would let every later layer change the earlier ones.
"""

from dataclasses import replace

import numpy as np

from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.plaid.model import Model, Term
from plaidcli.engines.plaid.multistart import covers, tuning
from plaidcli.engines.plaid.multistart.members import members_of
from plaidcli.engines.plaid.multistart.noise import Noise
from plaidcli.engines.plaid.multistart.objective import Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.stats.agreement import Block, jaccard_matrix

#: Only a guard: each regrouping lowers the cost, but genes are chosen again in between.
_MOST_MOVES_PER_LAYER = 3
_GENES, _SAMPLES = 0, 1


def after_new_layer(model: Model, rules: Rules) -> None:
    """Revise the newest layer, and the layers that are related to it."""
    newest = model.terms[-1]
    orient(model, newest)
    choose_members_again(model, _relatives(model, newest), rules)
    split_if_union(model, newest, rules)
    regroup_pairs(model, [newest], rules)


def at_the_end(model: Model, rules: Rules) -> None:
    """Revise every layer, now that all the others are known."""
    for term in list(model.terms):
        orient(model, term)
        split_if_union(model, term, rules)
    regroup_pairs(model, model.terms, rules)
    choose_members_again(model, model.terms, rules)


def choose_members_again(model: Model, terms: list[Term], rules: Rules) -> None:
    """Choose the members of the sharp ones among these layers, each with the others taken out."""
    terms = [term for term in terms if term.sharp]
    if not terms:
        return
    noise = Noise.estimate(model)
    for term in terms:
        layer = term.layer
        model.add_back(term)
        cube = noise.standardise(model.residual)
        own_rules = replace(rules, effects=layer.effects)
        pattern = Patterns.of_layer(layer, cube.shape[1])
        chosen = members_of(pattern, cube, Objective.of(cube, own_rules), own_rules, held=layer.genes) or layer
        model.refit_on(term, chosen.genes, chosen.samples)
    model.converge(1, terms)


def split_if_union(model: Model, term: Term, rules: Rules) -> None:
    """Replace a sharp layer by two that overlap, if those describe its genes decisively better."""
    has_room = len(model.terms) < (rules.options.max_layers or 0)
    if term.sharp and has_room and (cover := covers.of_union(model, term.layer)):
        choose_members_again(model, _replace(model, [term], cover), rules)


def regroup_pairs(model: Model, terms: list[Term], rules: Rules) -> None:
    """Merge or regroup each of these layers with a relative, and try again with any that changes."""
    waiting = list(terms)
    moves_left = _MOST_MOVES_PER_LAYER * len(terms)
    while waiting and moves_left:
        term = waiting.pop()
        for other in _relatives(model, term):
            if other in waiting or not (term.sharp or other.sharp):
                continue
            pair = sorted([term, other], key=model.terms.index)
            if cover := covers.of_pair(model, pair[0].layer, pair[1].layer):
                changed = _replace(model, pair, cover)
                if len(changed) > 1:  # genes that a merged layer shed now would be found again
                    choose_members_again(model, changed, rules)
                waiting += changed
                moves_left -= 1
                break


def drop_worthless(model: Model, rules: Rules) -> None:
    """Drop each layer whose own genes, beside the other layers, give it no positive evidence."""
    noise = Noise.estimate(model)
    n_genes, n_samples, _ = model.residual.shape
    for term in model.terms[::-1]:
        layer = term.layer
        rows = noise.standardise(model.rows_without([layer], layer.genes))
        own_groups = rules.gene_groups and rules.gene_groups.take(layer.genes)
        objective = Objective.of(rows, replace(rules, gene_groups=own_groups))
        objective = replace(objective, naming_price=float(np.log(n_genes))).with_group_rows()
        if objective.evaluate(Patterns.of_layer(layer, n_samples)).evidence[0] <= 0:
            model.drop(term)


def orient(model: Model, term: Term) -> None:
    """Turn a two-way layer to the other side of an axis, if that leaves a flatter background.

    Beside a background, "up in these" and "down in the others" fit alike, and the search took the
    smaller side. The other must hold at most two thirds, and must be plainly flatter unless it is as small.
    """
    if model.residual.shape[2] > 1:
        return
    for axis in (_GENES, _SAMPLES):
        layer, background = term.layer, model.background
        members = list(layer.members)
        size, total = len(members[axis]), model.residual.shape[axis]
        absorbs = background.effects.sample if axis == _GENES else background.effects.gene
        if not absorbs or 3 * size < total or size == total:
            continue
        levels = background.beta if axis == _GENES else background.alpha
        turned = levels.copy()
        turned[members[1 - axis]] += layer.mu
        needed = 1 if 2 * size == total else tuning.FLATTER
        if turned.var() < needed * levels.var():
            members[axis] = np.setdiff1d(np.arange(total), members[axis])
            model.add_back(term)
            model.refit_on(term, *members)
            model.converge(2)


def _replace(model: Model, terms: list[Term], cover: list[Block]) -> list[Term]:
    """Give the terms the members of `cover`, and return them. The first gets those most like its own."""
    first = terms[0]
    likeness = jaccard_matrix([first.layer.members], cover)[0]
    blocks = [cover[position] for position in np.argsort(-likeness, kind="stable")]
    kept = terms[: len(blocks)]
    for term in terms[len(blocks) :]:
        model.drop(term)
    for term in kept:
        model.add_back(term)
    for term, block in zip(kept, blocks, strict=False):
        model.refit_on(term, *block)
    for genes, samples in blocks[len(kept) :]:
        kept.append(model.add(genes, samples, first.layer.effects, first.origin))
    for term in kept:
        term.sharp = True
    model.converge(2, kept)
    return kept


def _relatives(model: Model, term: Term) -> list[Term]:
    """List the layers that share a good part of both axes with this one, or most of one, closest first."""
    shares = {other: _shares(term.layer, other.layer) for other in model.terms if other is not term}
    related = [
        other
        for other, share in shares.items()
        if min(share) >= tuning.RELATED_ON_BOTH_AXES or max(share) >= tuning.RELATED_ON_ONE_AXIS
    ]
    return sorted(related, key=lambda other: -sum(shares[other]))


def _shares(layer: Layer, other: Layer) -> list[float]:
    """Compute for the genes and for the samples the share of the smaller set that the other holds too."""
    return [
        len(np.intersect1d(own, theirs, assume_unique=True)) / min(len(own), len(theirs))
        for own, theirs in zip(layer.members, other.members, strict=True)
    ]
