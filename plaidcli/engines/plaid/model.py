"""A plaid model while it is being built: the background, the layers so far, and what they leave unexplained."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, block_of, cells_of, fit_layer
from plaidcli.matrix import Floats, Ints, row_blocks

#: The share of the residual sum of squares that a further round must remove.
_WORTH_A_ROUND = 0.002
#: Only a guard: at the least gain worth a round, the next candidate's backfit simply takes over.
_MOST_ROUNDS = 500
_CELLS_PER_PASS = 1 << 14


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

    def __init__(self, cube: Floats, missing: Ints, background: Effects) -> None:
        self.residual = np.array(cube, dtype=np.float64, order="C")
        self.missing = missing
        self.terms: list[Term] = []
        genes, samples = np.arange(cube.shape[0]), np.arange(cube.shape[1])
        self.background = fit_layer(self.residual, genes, samples, background)
        self._subtract_everywhere(self.background)
        self._reimpute()
        self.rounding_error = 1e-26 * float(np.vdot(cube, cube)) + 1e-12 * self.rss()
        if len(missing):  # means over observed cells are biased where whole blocks are missing
            self.converge(1)
        self.background_rss = self.rss()

    def add(self, genes: Ints, samples: Ints, effects: Effects, origin: int, sharp: bool = False) -> Term:
        """Fit a layer on these members to the residual."""
        self.terms.append(Term(absorb(self.residual, genes, samples, effects), origin, sharp))
        return self.terms[-1]

    def add_back(self, term: Term) -> None:
        """Give a layer's values back to the residual. `refit_on` must follow."""
        _add_back(self.residual, term.layer.genes, term.layer)

    def refit_on(self, term: Term, genes: Ints, samples: Ints) -> None:
        """Fit a layer that was added back on these members, and take it out of the residual."""
        term.layer = absorb(self.residual, genes, samples, term.layer.effects)

    def drop(self, term: Term) -> None:
        """Remove a layer from the model."""
        self.add_back(term)
        self.terms.remove(term)

    def rows_without(self, layers: Sequence[Layer], genes: Ints) -> Floats:
        """Copy these genes of the residual, with `layers` added back. They must hold all the layers' genes."""
        rows = self.residual[genes]
        for layer in layers:
            _add_back(rows, np.searchsorted(genes, layer.genes), layer)
        return rows

    def merge_newest_if_repeated(self) -> None:
        """Add the newest layer to an earlier one that has the same members and kinds of effect."""
        newest = self.terms[-1].layer
        for term in self.terms[:-1]:
            same_members = all(map(np.array_equal, term.layer.members, newest.members))
            if same_members and term.layer.effects == newest.effects:
                term.layer = term.layer.plus(self.terms.pop().layer)
                return

    def backfit(self, rounds: int, terms: list[Term] | None = None) -> None:
        """Re-estimate the background and each layer, memberships fixed (Lazzeroni and Owen 2002, section 3.4)."""
        for _ in range(rounds):
            self._reimpute()
            self._refit_background()
            for term in self.terms if terms is None else terms:
                layer = term.layer
                correction = absorb(self.residual, layer.genes, layer.samples, layer.effects)
                term.layer = layer.plus(correction)
        self._reimpute()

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
        block = block_of(self.residual, *layer.members) + layer.fitted()
        return block.reshape(len(layer.genes), -1) @ profile

    def exact(self) -> bool:
        """Tell whether only rounding errors are left."""
        return self.rss() <= self.rounding_error

    def rss(self) -> float:
        """Sum the squares of the residual."""
        flat = self.residual.reshape(-1)
        return float(flat @ flat)

    def _refit_background(self) -> None:
        background = self.background
        change = fit_layer(self.residual, background.genes, background.samples, background.effects)
        self._subtract_everywhere(change)
        self.background = background.plus(change)

    def _reimpute(self) -> None:
        """Set the missing cells to the model's values."""
        self.residual.reshape(-1)[self.missing] = 0

    def _subtract_everywhere(self, layer: Layer) -> None:
        """Subtract a layer that holds every gene and sample."""
        flat = self.residual.reshape(len(self.residual), -1)
        # As a product of rank two, in blocks that stay in the cache: broadcasting along short rows is slower.
        left = np.column_stack([layer.alpha, np.ones(len(flat))])
        right = np.vstack([np.ones(flat.shape[1]), layer.profile().reshape(-1)])
        for part in row_blocks(flat, _CELLS_PER_PASS):
            flat[part] -= left[part] @ right


def absorb(residual: Floats, genes: Ints, samples: Ints, effects: Effects) -> Layer:
    """Fit a layer on these members, and take it out of `residual`."""
    block = block_of(residual, genes, samples)
    layer = fit_layer(block, genes, samples, effects)
    block -= layer.fitted()
    _pairs(residual)[cells_of(residual, genes, samples)] = block
    return layer


def _add_back(residual: Floats, rows: Ints, layer: Layer) -> None:
    """Add a layer back to `residual`, in which its genes are the `rows`."""
    _pairs(residual)[cells_of(residual, rows, layer.samples)] += layer.fitted()


def _pairs(cube: Floats) -> Floats:
    """View the cube with one row for each gene-sample pair."""
    return cube.reshape(-1, cube.shape[2])
