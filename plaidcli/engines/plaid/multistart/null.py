"""Shuffles that keep each array's small bias at each level of expression, and each subject's spread.

In logged counts, weakly expressed genes read a little lower and noisier in shallow libraries. That is
no layer, but summed over thousands of genes it beats a plain shuffle.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.noise import centre_rows
from plaidcli.engines.stats.row_shuffle import shuffle_rows
from plaidcli.matrix import Floats, row_blocks

_CELLS_PER_PASS = 1 << 15


def keeping_unevenness(model: Model, shuffle: shuffles.Shuffle) -> shuffles.Shuffle:
    """Make a shuffle within genes keep the subjects' spreads and, with genes enough, the arrays' biases."""
    n_genes, _, n_times = model.residual.shape
    if n_times > 1:
        shuffle = KeepingSubjectSpreads(shuffle)
    if not model.background.effects.sample or n_genes < 2 * tuning.GENES_PER_STRATUM:
        return shuffle
    return KeepingArrayBias.for_levels(model.background.alpha, shuffle if n_times > 1 else None)


@dataclass(frozen=True)
class KeepingSubjectSpreads:
    """Shuffles repeated measures, keeping how far each subject's own levels, and its changes over time, spread.

    A subject that is unlike the others in all of its genes is no layer. The spreads are medians over the genes,
    which a layer hardly moves.
    """

    shuffle: shuffles.Shuffle

    def __call__(self, cube: Floats, rng: np.random.Generator) -> Floats:
        levels, changes = _levels_and_changes(cube)
        levels -= np.median(levels, axis=1, keepdims=True)  # a mean would pass one subject's spread on to the others
        of_levels, of_changes = _relative_spreads(levels), _relative_spreads(changes)
        evened = levels / of_levels + changes / of_changes
        moved = self.shuffle(evened, rng)
        levels, changes = _levels_and_changes(moved)
        return _with_lengths(levels * of_levels + changes * of_changes, _lengths(cube) * _growth(evened, moved))


def _lengths(cube: Floats) -> Floats:
    rows = cube.reshape(len(cube), -1)
    return np.sqrt(np.vecdot(rows, rows))


def _growth(before: Floats, after: Floats) -> Floats:
    """Give the factor by which a shuffle changed each gene's length: mean courses move among the genes."""
    return _lengths(after) / np.maximum(_lengths(before), 1e-10)


def _with_lengths(cube: Floats, lengths: Floats) -> Floats:
    """Centre the genes and give them these lengths, in place, so that restoring the spreads changes no variance."""
    rows = cube.reshape(len(cube), -1)
    centre_rows(rows)
    rows *= (lengths / np.maximum(_lengths(rows), 1e-10))[:, None]
    return rows.reshape(cube.shape)


def _levels_and_changes(cube: Floats) -> tuple[Floats, Floats]:
    """Split each gene's course in each subject into its mean and the rest."""
    levels = np.einsum("gst->gs", cube)[:, :, None] / cube.shape[2]
    return levels, cube - levels


def _relative_spreads(cube: Floats) -> Floats:
    """Measure each subject's spread in the median gene, relative to the median subject's, as subjects x 1."""
    spreads = np.sqrt(np.median(np.vecdot(cube, cube), axis=0))[:, None]
    typical = np.median(spreads)
    if not typical:
        return np.ones_like(spreads)
    return (spreads / typical).clip(1 / tuning.ARRAY_RANGE, tuning.ARRAY_RANGE)


@dataclass(frozen=True)
class KeepingArrayBias:
    """Shuffles within genes, keeping the arrays' means and spreads among genes of a similar level."""

    strata: Groups
    #: How repeated measures are shuffled. Two-way data needs none.
    shuffle_courses: shuffles.Shuffle | None = None

    @classmethod
    def for_levels(cls, gene_levels: Floats, shuffle_courses: shuffles.Shuffle | None = None) -> Self:
        """Cut the genes into strata of equal size by their level."""
        n_genes = len(gene_levels)
        n_strata = min(n_genes // tuning.GENES_PER_STRATUM, tuning.MOST_STRATA)
        ranks = np.searchsorted(np.sort(gene_levels), gene_levels)
        return cls(Groups.from_codes(ranks * n_strata // n_genes), shuffle_courses)

    def __call__(self, cube: Floats, rng: np.random.Generator) -> Floats:
        rows = cube.reshape(len(cube), -1)
        biases, spreads = self._biases_and_spreads(rows)
        if self.shuffle_courses is not None:
            bias, spread = (values[self.strata.codes].reshape(cube.shape) for values in (biases, spreads))
            evened = (cube - bias) / spread
            moved = self.shuffle_courses(evened, rng)
            return _with_lengths(moved * spread, _lengths(cube - bias) * _growth(evened, moved)) + bias
        shuffled = np.empty_like(cube)
        for part in row_blocks(rows, _CELLS_PER_PASS):
            strata = self.strata.codes[part]
            bias, spread = biases.take(strata, axis=0), spreads.take(strata, axis=0)
            deviations = rows[part] - bias
            lengths = _lengths(deviations)
            deviations /= spread
            moved = shuffle_rows(deviations, rng)
            moved *= spread
            np.add(_with_lengths(moved, lengths), bias, out=shuffled[part, :, 0])  # each gene keeps its variance
        return shuffled

    def _biases_and_spreads(self, rows: Floats) -> tuple[Floats, Floats]:
        """Measure each array's mean and relative spread in each stratum, as strata x arrays.

        Both are bounded: more could be a layer, which the null must not hold.
        """
        sizes = self.strata.sizes[:, None].astype(np.float32)
        means, squares = np.zeros((2, len(sizes), rows.shape[1]), np.float32)
        for part in row_blocks(rows, 4 * _CELLS_PER_PASS):
            shares = (np.arange(len(sizes))[:, None] == self.strata.codes[part]) / sizes
            means += shares @ rows[part]
            squares += shares @ np.square(rows[part])
        biases = means.clip(-tuning.MOST_BIAS, tuning.MOST_BIAS)
        biases -= biases.mean(1, keepdims=True)
        relative = np.sqrt(squares / np.maximum(squares.mean(1, keepdims=True), 1e-20))
        return biases, relative.clip(1 - tuning.MOST_BIAS, 1 + tuning.MOST_BIAS)
