"""Keeps the layers consistent with one another, as they are added and once more at the end.

Only sharp layers are revised. To revise a vague one would trade one arbitrary border for another, and
would let every later layer change the earlier ones.
"""

from dataclasses import replace

import numpy as np

from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.plaid.model import Model, Term, with_layers
from plaidcli.engines.plaid.multistart import covers, tuning
from plaidcli.engines.plaid.multistart.members import members_of
from plaidcli.engines.plaid.multistart.noise import Noise
from plaidcli.engines.plaid.multistart.objective import Objective
from plaidcli.engines.plaid.multistart.patch import Patch
from plaidcli.engines.plaid.multistart.patterns import Patterns
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.stats.agreement import Block, jaccard_matrix

#: Only a guard: each regrouping lowers the cost, but genes are chosen again in between.
_MOST_MOVES_PER_LAYER = 3
_GENES, _SAMPLES = 0, 1


class Revision:
    """One round of revision of a model."""

    def __init__(self, model: Model, rules: Rules) -> None:
        self._model = model
        self._rules = rules

    def after_new_layer(self) -> None:
        """Revise the newest layer, and the layers that are related to it."""
        model = self._model
        newest = model.terms[-1]
        orient(model, newest)
        if join_twin(model, newest):
            return
        self.choose_members_again(_relatives(model, newest))
        self.split_if_union(newest)
        self.regroup_pairs([newest])

    def at_the_end(self) -> None:
        """Revise every layer, now that all the others are known."""
        for term in list(self._model.terms):
            orient(self._model, term)
            self.split_if_union(term)
        self.regroup_pairs(self._model.terms)
        self.choose_members_again(self._model.terms, last_pass=True)

    def choose_members_again(self, terms: list[Term], *, last_pass: bool = False) -> None:
        """Choose the members of the sharp ones among these layers, each with the others taken out."""
        model = self._model
        terms = [term for term in terms if term.sharp]
        if not terms:
            return
        noise, cube = Noise.with_standardised(model)  # before any layer is added back
        for term in terms:
            layer = term.layer
            rules = replace(self._rules, effects=layer.effects)
            model.add_back(term)
            cube[layer.genes] = noise.standardise(model.residual[layer.genes])
            pattern = Patterns.of_layer(layer, cube.shape[1])
            objective = Objective.of(cube, rules)
            (projections,) = objective.projections(pattern)
            chosen = members_of(pattern, projections, cube, objective, rules, last_pass=last_pass) or layer
            model.refit_on(term, chosen.genes, chosen.samples)
            changed = np.union1d(layer.genes, chosen.genes)
            cube[changed] = noise.standardise(model.residual[changed])
        model.converge(1, terms)

    def split_if_union(self, term: Term) -> None:
        """Replace a sharp layer by two that overlap, if those describe its genes decisively better."""
        model = self._model
        has_room = len(model.terms) < (self._rules.options.max_layers or 0)
        if not (term.sharp and has_room):
            return
        relatives = [other for other in _relatives(model, term) if min(_shares(term.layer, other.layer)) > 0]
        neighbours = [other.layer for other in relatives]
        patch = Patch.under([term.layer, *neighbours], model)
        if cover := covers.of_union(patch, term.layer, neighbours):
            changed = _replace(model, [term], cover) + relatives
            model.converge(2, changed)
            self.choose_members_again(changed)

    def regroup_pairs(self, terms: list[Term]) -> None:
        """Merge or regroup each of these layers with a relative, and try again with any that changes."""
        waiting = list(terms)
        moves_left = _MOST_MOVES_PER_LAYER * len(terms)
        while waiting and moves_left:
            term = waiting.pop()
            for other in _relatives(self._model, term):
                if other not in waiting and (changed := self._regroup(term, other)):
                    waiting += changed
                    moves_left -= 1
                    break

    def drop_worthless(self) -> None:
        """Drop each layer whose own genes, beside the other layers, give it no positive evidence."""
        model, rules = self._model, self._rules
        n_genes, n_samples, _ = model.residual.shape
        noise = Noise.with_standardised(model)[0]
        for term in model.terms[::-1]:
            layer = term.layer
            rows = noise.standardise(with_layers(model.residual[layer.genes], layer.genes, [layer]))
            own_groups = rules.gene_groups and rules.gene_groups.take(layer.genes)
            objective = Objective.of(rows, replace(rules, gene_groups=own_groups), n_genes).with_group_rows()
            if objective.scores(Patterns.of_layer(layer, n_samples))[0] <= 0:
                model.drop(term)

    def _regroup(self, term: Term, other: Term) -> list[Term]:
        """Give two layers a cheaper cover if one is sharp, and return the terms that then hold it."""
        if not (term.sharp or other.sharp):
            return []
        pair = sorted([term, other], key=self._model.terms.index)
        first, second = pair[0].layer, pair[1].layer
        cover = covers.of_pair(Patch.under([first, second], self._model), first, second)
        if not cover:
            return []
        changed = _replace(self._model, pair, cover)
        if len(changed) > 1:  # genes that a merged layer shed now would be found again
            self.choose_members_again(changed)
        return changed


def join_twin(model: Model, term: Term) -> bool:
    """Give a layer's genes to an earlier one that goes the same way in the same samples, if there is one."""
    n_samples = model.residual.shape[1]
    own = Patterns.of_layer(term.layer, n_samples)
    for earlier in model.terms[: model.terms.index(term)]:
        theirs = Patterns.of_layer(earlier.layer, n_samples)
        same_way = own.profiles[0] @ theirs.profiles[0] > tuning.MOST_ALIKE
        if same_way and np.array_equal(own.samples, theirs.samples) and earlier.layer.effects == term.layer.effects:
            genes = np.union1d(earlier.layer.genes, term.layer.genes)
            _replace(model, [earlier, term], [(genes, term.layer.samples)])
            return True
    return False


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
    sharp = any(term.sharp for term in terms)
    for term in kept:
        term.sharp = sharp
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
