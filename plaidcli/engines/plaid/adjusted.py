"""What the search for a layer must allow for when batches or covariates were taken out of the data."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.shuffles import Shuffle
from plaidcli.engines.stats.adjusted import Readjuster
from plaidcli.engines.stats.exchange import members_of
from plaidcli.matrix import Adjustment, Floats, Ints

#: The echoes of layers that share genes are estimated in turn, this many times.
_ECHO_ROUNDS = 2
#: The subjects' levels, and how far they spread, are estimated in turn this many times.
_TRACING_ROUNDS = 2
#: Keeps the estimator of the batches solvable where subjects have levels and no noise.
_LEAST_NOISE_SHARE = 1e-3


@dataclass(frozen=True)
class AdjustedShuffle:
    """Applies a search's own shuffle within batches, and adjusts the result as the data was adjusted."""

    shuffle: Shuffle
    readjuster: Readjuster
    #: The samples or subjects that may change places.
    strata: list[Ints]
    #: The flat positions of the imputed cells, and of the cells that stand in for them during a shuffle.
    missing: Ints
    stand_ins: Ints
    genes_centred: bool

    @classmethod
    def of(cls, shuffle: Shuffle, adjustment: Adjustment, model: Model, stand_ins: Ints) -> Self:
        """Wrap `shuffle` for this model's residual."""
        centred = model.background.effects.gene
        strata = _strata_of_subjects(adjustment.strata.reshape(model.residual.shape[1:]))
        return cls(shuffle, Readjuster.of(adjustment, centred), strata, model.missing, stand_ins, centred)

    def __call__(self, cube: Floats, rng: np.random.Generator) -> Floats:
        rows = cube.reshape(len(cube), -1).copy()
        rows.reshape(-1)[self.missing] = 0
        residuals = self.readjuster.residuals(rows)
        residuals.reshape(-1)[self.missing] = 0
        shuffled = self.readjuster.shuffled(residuals, partial(self._within_strata, cube.shape, rng), self.missing)
        # Only the change is adjusted, so the little that clipping and earlier layers left along the batches stays.
        shuffled -= residuals
        rows += self.readjuster.adjusted(shuffled)
        if self.genes_centred:
            rows -= rows.mean(axis=1, keepdims=True)
        return rows.reshape(cube.shape)

    def _within_strata(self, shape: tuple[int, ...], rng: np.random.Generator, rows: Floats) -> Floats:
        """Shuffle each stratum of `rows` by itself, in place."""
        cells, cube = rows.reshape(-1), rows.reshape(shape)
        cells[self.missing] = cells[self.stand_ins]
        if shape[2] > 1 and len(self.strata) == 1:
            cube += self._lost_part(cube, rng)
        for members in self.strata:
            cube[:, members] = self.shuffle(cube.take(members, axis=1), rng)
        return rows

    def _lost_part(self, cube: Floats, rng: np.random.Generator) -> Floats:
        """Draw anew what adjusting took away, given what it left.

        Adjusting spreads each subject's own level over the other arrays of its batches. That is traced back here,
        or the levels would be spread twice in a shuffle, and be fainter than the real ones.
        """
        lost, rows = self.readjuster.lost, cube.reshape(len(cube), -1)
        restored = cube
        for _ in range(_TRACING_ROUNDS):
            estimator = _estimator_beside_levels(lost, restored)
            restored = (rows - rows @ estimator.T @ lost).reshape(cube.shape)
        drawn = self.shuffle(restored, rng).reshape(rows.shape)
        return ((drawn - rows) @ estimator.T @ lost).reshape(cube.shape)


def _estimator_beside_levels(terms: Floats, cube: Floats) -> Floats:
    """Give the generalised least squares estimator of the `terms`, where subjects have levels like those in `cube`."""
    n_times = cube.shape[2]
    within, between = cube.var(2, ddof=1).mean(), n_times * np.square(cube.mean(2)).mean()
    noise_share = np.clip(within / (between or 1), _LEAST_NOISE_SHARE, 1)
    by_subject = terms.reshape(len(terms), -1, n_times)
    weighted = (by_subject - (1 - noise_share) * by_subject.mean(2, keepdims=True)).reshape(terms.shape)
    return np.linalg.solve(weighted @ terms.T, weighted)


def _strata_of_subjects(strata: Ints) -> list[Ints]:
    """Group the subjects by their arrays' stratum (-1 if absent), if each has one and shares it with another."""
    own = strata.max(axis=1)
    groups = members_of(own)
    in_one_stratum = ((strata == own[:, None]) | (strata < 0)).all()
    return groups if in_one_stratum and min(map(len, groups)) > 1 else [np.arange(len(strata))]


def without_echoes(model: Model, adjustment: Adjustment) -> Model:
    """Give a copy of the model to search in, whose residual lacks the echoes of its layers.

    Adjusting takes part of a layer for an effect of its batches. The layer's genes then go the other way in the other
    samples of those batches, which is no layer of its own.
    """
    if not model.terms:
        return model
    residual = model.residual[:]
    rows = residual.reshape(len(residual), -1)
    terms = np.vstack([np.ones(rows.shape[1]), adjustment.removed]) * adjustment.weights
    for _ in range(_ECHO_ROUNDS):
        for term in model.terms:
            _remove_echo(rows, term.layer, terms, residual.shape[1:])
        if model.background.effects.sample:
            rows -= rows.mean(axis=0)
        rows.reshape(-1)[model.missing] = 0
    return model.with_residual(residual)


def _remove_echo(rows: Floats, layer: Layer, terms: Floats, shape: tuple[int, ...]) -> None:
    """Fit the `terms` to the layer's mean gene outside its samples, and regress that out of each of its genes."""
    n_samples, n_times = shape
    outside = np.repeat(~np.isin(np.arange(n_samples), layer.samples), n_times)
    if not outside.any():
        return
    block, seen = rows[layer.genes], terms[:, outside]
    echo = np.zeros(len(outside))
    echo[outside] = np.linalg.lstsq(seen.T, block.mean(axis=0)[outside])[0] @ seen
    if (size := echo @ echo) > 0:
        rows[layer.genes] = block - np.outer(block @ echo / size, echo)
