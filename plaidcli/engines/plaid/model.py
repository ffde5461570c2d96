"""A plaid model while it is being built: the background, the layers so far, and what they leave unexplained."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, add_to
from plaidcli.engines.plaid.residual import Residual
from plaidcli.matrix import Floats, Ints

#: The share of the residual sum of squares that a further round must remove.
_WORTH_A_ROUND = 0.002
#: Only a guard: at the least gain worth a round, the next candidate's backfit simply takes over.
_MOST_ROUNDS = 500
_BACKGROUND = "background"


@dataclass(eq=False)
class Term:
    """One term of the model's sum. It keeps its identity while its layer's members are revised."""

    layer: Layer
    #: The accepted candidate that the layer comes from, counted from 0.
    origin: int
    #: Whether it is clear of nearly every gene if it belongs.
    sharp: bool = False


class Model:
    """A background and layers, with `residual` always the data less these.

    The cells `missing` (flat positions) hold imputed values. They follow the model as it grows, so their residual
    returns to zero: values that stayed put would look like a hole in each layer, and be found as a layer of their own.
    """

    def __init__(self, cube: Floats, missing: Ints, background: Effects, rows: Ints | None = None) -> None:
        self.residual = Residual(cube, missing, rows)
        self.missing = missing
        self.terms: list[Term] = []
        squares_of_data = self.rss()
        n_genes, n_samples, _ = self.residual.shape
        self.background = self.residual.absorb(_BACKGROUND, np.arange(n_genes), np.arange(n_samples), background)
        self.residual.reimpute()
        self.rounding_error = 1e-26 * squares_of_data + 1e-12 * self.rss()
        if len(missing):  # means over observed cells are biased where whole blocks are missing
            self.converge(1)
        self.background_rss = self.rss()

    def with_residual(self, cube: Floats) -> Self:
        """Give a copy of the model to search in, which has this residual. It must not be fitted further."""
        changed = copy(self)
        changed.residual = Residual(cube, self.missing[:0])
        return changed

    def add(self, genes: Ints, samples: Ints, effects: Effects, origin: int, sharp: bool = False) -> Term:
        """Fit a layer on these members to the residual."""
        term = Term(Layer.flat(genes, samples, self.residual.shape[2], effects), origin, sharp)
        self.refit_on(term, genes, samples)
        self.terms.append(term)
        return term

    def add_back(self, term: Term) -> None:
        """Give a layer's values back to the residual. `refit_on` must follow."""
        self.residual.release(term)

    def refit_on(self, term: Term, genes: Ints, samples: Ints) -> None:
        """Fit a layer that was added back on these members, and take it out of the residual."""
        term.layer = self.residual.absorb(term, genes, samples, term.layer.effects)

    def drop(self, term: Term) -> None:
        """Remove a layer from the model."""
        self.add_back(term)
        self.terms.remove(term)

    def merge_newest_if_repeated(self) -> None:
        """Add the newest layer to an earlier one that has the same members and kinds of effect."""
        newest = self.terms[-1]
        for term in self.terms[:-1]:
            same_members = all(map(np.array_equal, term.layer.members, newest.layer.members))
            if same_members and term.layer.effects == newest.layer.effects:
                self.drop(newest)
                term.layer = self.residual.refit(term)
                return

    def backfit(self, rounds: int, terms: list[Term] | None = None) -> None:
        """Re-estimate the background and each layer, memberships fixed (Lazzeroni and Owen 2002, section 3.4)."""
        self.residual.reimpute()
        for _ in range(rounds):
            self.background = self.residual.refit(_BACKGROUND)
            for term in self.terms if terms is None else terms:
                term.layer = self.residual.refit(term)
            self.residual.reimpute()

    def converge(self, rounds: int, terms: list[Term] | None = None) -> None:
        """Backfit `rounds` times, and on for as long as it pays.

        Where noise is low, what an unfinished backfit leaves behind stands out like a layer.
        """
        self.backfit(rounds - 1, terms)
        before = self.rss()
        for _ in range(_MOST_ROUNDS):
            self.backfit(1, terms)
            after = self.rss()
            if after > (1 - _WORTH_A_ROUND) * before or after <= self.rounding_error:
                break
            before = after

    def strengths(self, layer: Layer) -> Floats:
        """Measure how strongly each gene shows the layer.

        That is |mu + alpha| or, where mu is under half the profile's size, the projection on the profile.
        """
        profile = layer.profile().reshape(-1)
        if 4 * layer.mu**2 * len(profile) >= profile @ profile:
            return np.abs(layer.mu + layer.alpha)
        block = self.residual[layer.genes].take(layer.samples, axis=1) + layer.fitted()
        return block.reshape(len(layer.genes), -1) @ profile

    def exact(self) -> bool:
        """Tell whether only rounding errors are left."""
        return self.rss() <= self.rounding_error

    def rss(self) -> float:
        """Sum the squares of the residual."""
        return self.residual.sum_of_squares()


def with_layers(rows: Floats, genes: Ints, layers: Sequence[Layer]) -> Floats:
    """Add `layers` back to the residual's `rows` of these `genes`, in place. They must hold all the layers' genes."""
    for layer in layers:
        add_to(rows, np.searchsorted(genes, layer.genes), layer.samples, layer.fitted())
    return rows
