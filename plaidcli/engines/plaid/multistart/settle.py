"""Keeps the layers consistent with one another, as they are added and once more at the end."""

import numpy as np

from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.plaid.model import Model, Term
from plaidcli.engines.plaid.multistart.climb import membership_charge
from plaidcli.engines.plaid.multistart.covers import cover_of_pair, cover_of_union
from plaidcli.engines.plaid.multistart.patch import Patch
from plaidcli.engines.plaid.multistart.revisit import LENIENT, STRICT, revisit
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.stats.agreement import Block, jaccard_matrix

#: Each move lowers the cost, but revisits come between. This bounds the work on data that no cover fits well.
_MOVES_PER_LAYER = 3
_MOST_RELATIVES = 3


def settle_newest(model: Model, rules: Rules) -> None:
    newest = model.terms[-1]
    model.converge(1, [newest])
    _orient(model, newest)
    _revisit(model, [newest], rules)
    _revisit(model, _overlapping(model, newest), rules)
    _split_unions(model, [newest], rules)
    _untangle_pairs(model, [newest], rules)


def settle_all(model: Model, rules: Rules, forced: bool) -> None:
    """With `forced`, layers stay whatever they are worth."""
    for term in model.terms:
        _orient(model, term)
    _revisit(model, model.terms, rules)
    _split_unions(model, model.terms, rules)
    _untangle_pairs(model, model.terms, rules)
    for term in model.terms:
        revisit(model, term, rules, LENIENT)
    model.converge(1)
    if not forced:
        _drop_worthless(model, rules)
    model.converge(rules.options.backfit)


def _revisit(model: Model, terms: list[Term], rules: Rules) -> None:
    for term in terms:
        revisit(model, term, rules, LENIENT if term.merged else STRICT)
    if terms:
        model.converge(1, terms)


def _orient(model: Model, term: Term) -> None:
    """Beside a background, "up in these" and "down in the others" fit alike, and the search took the smaller side.

    Take the other where it is about as large and leaves a plainly flatter background, or is just as large and leaves
    a flatter one at all.
    """
    for axis in range(2 if model.residual.shape[2] == 1 else 0):
        layer, background = term.layer, model.background
        members, total = list(layer.members), model.residual.shape[axis]
        if (background.effects.sample, background.effects.gene)[axis] and total <= 3 * len(members[axis]) < 3 * total:
            levels = (background.beta, background.alpha)[axis]
            flipped = levels.copy()
            flipped[members[1 - axis]] += layer.mu
            if flipped.var() < (1 if 2 * len(members[axis]) == total else 0.5) * levels.var():
                members[axis] = np.setdiff1d(np.arange(total), members[axis])
                model.add_back(term)
                model.refit_on(term, *members)
                model.converge(2)


def _untangle_pairs(model: Model, terms: list[Term], rules: Rules) -> None:
    """Try each related pair that holds one of these layers, and again the pairs of any layer that changes."""
    waiting, moves = list(terms), _MOVES_PER_LAYER * len(terms)
    while waiting and moves:
        term = waiting.pop()
        for other in _relatives(term, [other for other in model.terms if other is not term and other not in waiting]):
            pair = sorted([term, other], key=model.terms.index)
            if cover := cover_of_pair(model, pair[0].layer, pair[1].layer):
                _revisit(model, changed := _replace(model, pair, cover), rules)
                waiting += changed
                moves -= 1
                break


def _split_unions(model: Model, terms: list[Term], rules: Rules) -> None:
    for outer in list(terms):
        if outer not in model.terms:
            continue
        inner = [term for term in model.terms if term is not outer and min(_shares(term.layer, outer.layer)) > 0.8]
        if not inner and len(model.terms) >= rules.options.max_layers:
            continue
        neighbours = [term for term in _overlapping(model, outer) if term not in inner]
        if cover := cover_of_union(model, *([term.layer for term in terms] for terms in ([outer, *inner], neighbours))):
            pieces = _replace(model, [outer, *inner], cover)
            model.backfit(4, pieces + neighbours)
            _revisit(model, pieces + neighbours, rules)


def _overlapping(model: Model, term: Term) -> list[Term]:
    return [other for other in model.terms if other is not term and np.prod(_shares(other.layer, term.layer)) > 0.02]


def _replace(model: Model, terms: list[Term], cover: list[Block]) -> list[Term]:
    """Give the terms new members, and return those that remain. The first keeps the members most like its own."""
    first, kept = terms[0], terms[: len(cover)]
    order = np.argsort(-jaccard_matrix([first.layer.members], cover)[0], kind="stable")
    for term in terms[len(cover) :]:
        model.drop(term)
    for term in kept:
        model.add_back(term)
        term.merged = len(cover) == 1
    for term, chosen in zip(kept, order, strict=False):
        model.refit_on(term, *cover[chosen])
    kept += [
        model.add(cover[chosen][0], cover[chosen][1], first.layer.effects, first.origin)
        for chosen in order[len(kept) :]
    ]
    model.backfit(3 if len(kept) > 1 else 1, kept)
    return kept


def _drop_worthless(model: Model, rules: Rules) -> None:
    """A layer must explain more than it costs. One that the revisions of others have made needless does not."""
    for term in model.terms[::-1]:
        if not Patch.under([term.layer], model).pays_for(term.layer, _saved_by_groups(term.layer, rules)):
            model.drop(term)


def _saved_by_groups(layer: Layer, rules: Rules) -> float:
    saved = 0.0
    for members, groups in zip(layer.members, (rules.gene_groups, rules.sample_groups), strict=True):
        if groups is not None:
            mask, size = np.isin(np.arange(len(groups.codes)), members), np.array(len(members))
            saved += float(membership_charge(mask, size, None) - membership_charge(mask, size, groups))
    return saved


def _relatives(term: Term, others: list[Term]) -> list[Term]:
    """The closest of the layers that share a good part of both axes with this one, or most of one axis."""
    shares = {other: np.maximum(_shares(term.layer, other.layer), _shares(other.layer, term.layer)) for other in others}
    related = [other for other in others if shares[other].min() >= 0.25 or shares[other].max() >= 0.7]
    return sorted(related, key=lambda other: -shares[other].sum())[:_MOST_RELATIVES]


def _shares(layer: Layer, other: Layer) -> list[float]:
    """The shares of the layer's genes and of its samples that the other has too."""
    pairs = zip(layer.members, other.members, strict=True)
    return [len(np.intersect1d(own, theirs, assume_unique=True)) / len(own) for own, theirs in pairs]
