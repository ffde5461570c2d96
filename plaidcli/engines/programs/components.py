"""Starts for programs that need no layer: the matrix's leading components, as far as they beat shuffles.

Samples are compared, and shuffled, only within strata, such as cells of a like depth. What the strata explain is thus
no component, and every shuffle has the real samples' depths.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.programs import tuning
from plaidcli.engines.stats.exchange import centred_in_units
from plaidcli.engines.stats.nuisance import unit_length
from plaidcli.engines.stats.row_shuffle import shuffle_runs
from plaidcli.engines.stats.signatures import Deviations, Signature
from plaidcli.matrix import Floats, Ints, row_blocks
from plaidcli.runtime.run import Run, stream

#: Of a leading direction. Its variance is then right to about a part in a thousand.
_LANCZOS_TOLERANCE = 0.02
_MOST_ROTATIONS, _SETTLED = 500, 1e-7
_SMALLEST_SIDE = 4


@dataclass(frozen=True)
class Components:
    """The leading components that beat chance, and what chance gives."""

    strata: Ints
    #: The genes, centred in the strata, in single precision and with a total sum of squares of 1.
    rows: Floats
    #: Components x samples.
    directions: Floats
    #: For each shuffle, the sum of squares along its leading component, as a share of the total.
    null_shares: Floats
    #: What a program without a layer has to exceed.
    bar: float

    @classmethod
    def of(cls, data: Deviations, strata: Ints, n_shuffles: int, tolerate: int, run: Run) -> Self:
        """Find the components that all shuffles but `tolerate` fall short of."""
        rows = _within_strata(data, strata)
        shares, directions = _leading(rows, tuning.MOST_COMPONENTS)
        if not len(shares):
            return cls(strata, rows, directions, np.zeros(0), np.inf)
        shared = _Shuffling(rows.take(np.argsort(strata, kind="stable"), axis=1), np.bincount(strata), run.seed)
        null_shares = np.array(list(run.map("Shuffles for the programs", _null_share, shared, range(n_shuffles))))
        bar = float(np.sort(null_shares)[-1 - tolerate])
        return cls(strata, rows, directions[shares > bar], null_shares, bar)

    @classmethod
    def untested(cls, data: Deviations, strata: Ints, count: int) -> Self:
        """Take this many components without a test, as a refit does."""
        rows = _within_strata(data, strata)
        return cls(strata, rows, _leading(rows, count)[1], np.zeros(0), 0.0)

    def starts(self, genes: Ints) -> list[Signature]:
        """Rotate the components, and give the strongest of the `genes` for each direction, the largest first."""
        if not len(self.directions):
            return []
        # Types that cover all cells span one dimension fewer than their number. The constant supplies it.
        constant = np.full(len(self.strata), len(self.strata) ** -0.5)
        rotated = _concentrated(np.vstack([self.directions, constant]))
        weights = (rotated.astype(np.float32) @ self.rows.T).astype(float)
        weights = weights[weights.any(axis=1)]  # the constant has none, if the rotation leaves it alone
        starts = []
        for own in weights[np.argsort(-np.vecdot(weights, weights), kind="stable")]:
            strongest = np.sort(np.argsort(-np.abs(own), kind="stable")[: tuning.GENES_OF_A_START])
            starts.append(Signature(genes[strongest], own[strongest]))
        return starts

    def shares(self, activities: Floats) -> Floats:
        """Give the share of the sum of squares within strata that lies along each activity."""
        own = unit_length(centred_in_units(activities, self.strata)).astype(np.float32)
        return np.square(own @ self.rows.T).sum(axis=1, dtype=float)

    def margins(self, shares: Floats) -> Floats:
        """Give each share as a multiple of the best shuffle's."""
        return shares / (self.null_shares.max() if len(self.null_shares) else np.nan)

    def p_values(self, shares: Floats) -> Floats:
        """Give for each share the chance that the best direction of a shuffle has as much."""
        return (1 + (self.null_shares >= shares[:, None]).sum(axis=1)) / (1 + len(self.null_shares))


def _within_strata(data: Deviations, strata: Ints) -> Floats:
    rows = np.empty((len(data.genes), len(strata)), np.float32)
    for block in row_blocks(rows):
        rows[block] = centred_in_units(data.rows(data.genes[block]), strata)
    rows /= np.sqrt(np.vecdot(rows, rows).sum(dtype=float)) or 1.0
    return rows


@dataclass(frozen=True)
class _Shuffling:
    """What all shuffles share. The columns come in strata of these sizes."""

    rows: Floats
    sizes: Ints
    seed: int


def _null_share(shared: _Shuffling, number: int) -> float:
    """Shuffle each gene within the strata, and measure the leading component."""
    rng = stream(shared.seed, "components", number)
    return float(_eigenpairs(shuffle_runs(shared.rows, shared.sizes, rng), 1, rng)[0][0])


def _leading(rows: Floats, most: int) -> tuple[Floats, Floats]:
    """Give the sums of squares of the leading components, and their directions among the samples."""
    if not most or min(rows.shape) < _SMALLEST_SIDE or not rows.any():
        return np.zeros(0), np.zeros((0, rows.shape[1]))
    return _eigenpairs(rows, min(most, min(rows.shape) - 1), np.random.default_rng(0))


def _eigenpairs(rows: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Find the largest eigenvalues and vectors of the samples' products, without forming those."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    n_samples = rows.shape[1]
    gram = LinearOperator((n_samples, n_samples), lambda vector: (rows @ vector) @ rows, dtype=np.float32)
    start = rng.standard_normal(n_samples, np.float32)
    values, vectors = eigsh(gram, count, which="LA", v0=start, tol=_LANCZOS_TOLERANCE)
    return values[::-1], vectors.T[::-1]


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
