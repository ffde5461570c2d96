"""Starts for programs that need no layer: the matrix's leading components, as far as they beat shuffles.

Samples are compared, and shuffled, only within strata, such as cells of a like depth. What the strata explain is thus
no component, and every shuffle has the real samples' depths.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from plaidcli.engines.programs import tuning
from plaidcli.engines.stats.exchange import numbered
from plaidcli.engines.stats.nuisance import unit_length
from plaidcli.engines.stats.row_shuffle import shuffle_rows
from plaidcli.engines.stats.signatures import Deviations, Signature
from plaidcli.matrix import Floats, Ints, row_blocks
from plaidcli.runtime.run import Run, stream

#: Of a shuffle's leading direction. Its variance is then right to about a part in a thousand.
_LANCZOS_TOLERANCE = 0.02
_POWER_STEPS = 8
_MOST_ROTATIONS, _SETTLED = 500, 1e-7
_SMALLEST_SIDE = 4


@dataclass(frozen=True)
class Components:
    """How many leading components beat chance, and what chance gives."""

    strata: Ints
    count: int
    #: For each shuffle, the sum of squares along its leading component, as a share of the total.
    null_shares: Floats
    #: What a program without a layer has to exceed.
    bar: float

    @classmethod
    def of(cls, data: Deviations, strata: Ints, n_shuffles: int, tolerate: int, run: Run) -> Self:
        """Count the components that all shuffles but `tolerate` fall short of."""
        rows = _within_strata(data, strata)
        if min(rows.shape) < _SMALLEST_SIDE or not rows.any():
            return cls(strata, 0, np.zeros(0), np.inf)
        shared = _Shuffling(rows, np.bincount(strata), run.seed)
        null_shares = np.array(list(run.map("Shuffles for the programs", _null_share, shared, range(n_shuffles))))
        bar = float(np.sort(null_shares)[-1 - tolerate])
        shares, _ = _leading(rows, tuning.MOST_COMPONENTS)
        return cls(strata, int(np.count_nonzero(shares > bar)), null_shares, bar)

    def for_refit(self, samples: Ints) -> Self:
        """Keep some samples. A refit takes as many components, without a test."""
        return replace(self, strata=numbered(self.strata[samples]), bar=0.0)

    def starts(self, data: Deviations) -> list[Signature]:
        """Rotate the components, and give the strongest genes of each direction, the largest first."""
        if not self.count:
            return []
        rows = _within_strata(data, self.strata)
        _, directions = _leading(rows, self.count)
        # Types that cover all cells span one dimension fewer than their number. The constant supplies it.
        constant = np.full(rows.shape[1], rows.shape[1] ** -0.5)
        weights = (_concentrated(np.vstack([directions, constant])).astype(np.float32) @ rows.T).astype(float)
        starts = []
        weights = weights[weights.any(axis=1)]  # the constant has none, if the rotation leaves it alone
        for own in weights[np.argsort(-np.vecdot(weights, weights), kind="stable")]:
            strongest = np.sort(np.argsort(-np.abs(own), kind="stable")[: tuning.GENES_OF_A_START])
            starts.append(Signature(data.genes[strongest], own[strongest]))
        return starts

    def shares(self, data: Deviations, activities: Floats) -> Floats:
        """Give the share of the sum of squares within strata that lies along each activity."""
        own = unit_length(_centred_in_strata(activities, self.strata)).astype(np.float32)
        return np.square(own @ _within_strata(data, self.strata).T).sum(axis=1, dtype=float)

    def margins(self, shares: Floats) -> Floats:
        """Give each share as a multiple of the best shuffle's."""
        return shares / (self.null_shares.max() if len(self.null_shares) else np.nan)

    def p_values(self, shares: Floats) -> Floats:
        """Give for each share the chance that the best direction of a shuffle has as much."""
        return (1 + (self.null_shares >= shares[:, None]).sum(axis=1)) / (1 + len(self.null_shares))


def _within_strata(data: Deviations, strata: Ints) -> Floats:
    """Give the genes centred in the strata, in single precision and with a total sum of squares of 1."""
    rows = np.empty((len(data.genes), len(strata)), np.float32)
    for block in row_blocks(rows):
        rows[block] = _centred_in_strata(data.rows(data.genes[block]), strata)
    rows /= np.sqrt(np.vecdot(rows, rows).sum(dtype=float)) or 1.0
    return rows


def _centred_in_strata(rows: Floats, strata: Ints) -> Floats:
    """Put the columns in the order of their strata, and take off each row's mean in each."""
    rows, sizes = rows.take(np.argsort(strata, kind="stable"), axis=1), np.bincount(strata)
    return rows - (np.add.reduceat(rows, sizes.cumsum() - sizes, axis=1) / sizes).repeat(sizes, axis=1)


@dataclass(frozen=True)
class _Shuffling:
    """What all shuffles share. The columns come in strata of these sizes."""

    rows: Floats
    sizes: Ints
    seed: int


def _null_share(shared: _Shuffling, number: int) -> float:
    """Shuffle each gene within the strata, and measure the leading component."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    rng, rows = stream(shared.seed, "components", number), np.empty_like(shared.rows)
    for start, end in pairwise([0, *shared.sizes.cumsum()]):
        rows[:, start:end] = shuffle_rows(np.ascontiguousarray(shared.rows[:, start:end]), rng)
    gram = LinearOperator((len(rows), len(rows)), lambda vector: rows @ (vector @ rows), dtype=np.float32)
    start = rng.standard_normal(len(rows), np.float32)
    return float(eigsh(gram, 1, which="LA", v0=start, tol=_LANCZOS_TOLERANCE, return_eigenvectors=False)[0])


def _leading(rows: Floats, most: int) -> tuple[Floats, Floats]:
    """Give the sums of squares of the leading components, and their directions among the samples."""
    from sklearn.utils.extmath import randomized_svd

    _, lengths, directions = randomized_svd(rows, min(most, *rows.shape), n_iter=_POWER_STEPS, random_state=0)
    return np.square(lengths), directions


def _concentrated(directions: Floats) -> Floats:
    """Rotate orthonormal rows so that each lies in as few samples as it can, by lowering the sum of log cosh.

    This is ICA for peaked sources alone. FastICA also takes flat ones, and so sets two large types against two others.
    """
    white, rotation = directions * np.sqrt(directions.shape[1]), np.eye(len(directions))
    for _ in range(_MOST_ROTATIONS):
        left, _, right = np.linalg.svd(rotation - np.tanh(rotation @ white) @ white.T / white.shape[1])
        before, rotation = rotation, left @ right
        if np.vecdot(before, rotation).min() > 1 - _SETTLED:
            break
    return rotation @ directions
