"""Random rearrangements of a float32 cube, from which the null scores come."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.stats.row_shuffle import random_orders, shuffle_rows, shuffle_runs
from plaidcli.matrix import Floats, Ints

Shuffle = Callable[[Floats, np.random.Generator], Floats]

_CELLS_PER_PASS = 1 << 15


def within_genes(cube: Floats, rng: np.random.Generator) -> Floats:
    """Put each gene's samples in a random order. Time courses move as wholes."""
    n_genes, n_samples, n_times = cube.shape
    if n_times == 1:
        return shuffle_rows(cube[:, :, 0], rng)[:, :, None]
    return cube.reshape(-1, n_times).take(random_orders(n_genes, n_samples, rng), axis=0)


@dataclass(frozen=True)
class WithinStrata:
    """Shuffles each gene of two-way data among the samples of each stratum."""

    strata: Ints

    def __call__(self, cube: Floats, rng: np.random.Generator) -> Floats:
        by_stratum = np.argsort(self.strata, kind="stable")
        shuffled = shuffle_runs(cube[:, :, 0].take(by_stratum, axis=1), np.bincount(self.strata), rng)
        return shuffled.take(np.argsort(by_stratum), axis=1)[:, :, None]


def subjects_and_courses(cube: Floats, rng: np.random.Generator) -> Floats:
    """Shuffle repeated measures, leaving every value at its time point.

    Subjects change places within each gene, with their whole time course, so that a subject's own level is no
    structure. That leaves the gene's average course as it was, and would hide a response that all subjects share.
    So the part of each average that stands out from noise changes places among the genes, at each time.
    """
    _, n_subjects, n_times = cube.shape
    course = np.ones(n_subjects, np.float32) @ cube / np.float32(n_subjects)
    flat = cube.reshape(len(cube), -1)
    between = n_subjects * np.vecdot(course, course)
    by_chance = (np.vecdot(flat, flat) - between) / max(n_subjects - 1, 1)
    margin = 1 + 3 * (2 / (n_times - 1)) ** 0.5  # three standard deviations of a mean square
    share_beyond_noise = np.maximum(1 - margin * by_chance / np.maximum(between, 1e-30), 0)
    moved = course * share_beyond_noise[:, None]
    change = shuffle_rows(moved.T, rng).T - moved
    shuffled = within_genes(cube, rng)
    shuffled += (change - change.mean(1, keepdims=True))[:, None, :]
    return shuffled


def genes_then_samples(cube: Floats, rng: np.random.Generator) -> Floats:
    """Permute every row, then every column of the result (Lazzeroni and Owen 2002, section 4)."""
    columns = shuffle_rows(within_genes(cube, rng).reshape(len(cube), -1).T, rng)
    return np.ascontiguousarray(columns.T).reshape(cube.shape)


@dataclass(frozen=True)
class WithinTimes:
    """Permutes all the cells of each time point (Turner et al. 2005, section 4). Two-way data has one.

    Drawing a permutation costs more than a whole search, so one serves a whole fit. The cells are first rotated by a
    random amount: each shuffle is then uniform, and brings other cells together than any other does.
    """

    order: Ints

    @classmethod
    def draw(cls, n_pairs: int, rng: np.random.Generator) -> Self:
        """Draw the permutation of the gene-sample pairs."""
        order = np.arange(n_pairs, dtype=np.min_scalar_type(n_pairs))
        rng.shuffle(order)
        return cls(order)

    def __call__(self, cube: Floats, rng: np.random.Generator) -> Floats:
        pairs = cube.reshape(-1, cube.shape[2])
        if len(pairs) != len(self.order):  # one batch of the samples
            return self.draw(len(pairs), rng)(cube, rng)
        rotated = np.empty_like(pairs)
        for time, turn in enumerate(1 + rng.integers(len(pairs), size=pairs.shape[1])):
            rotated[turn:, time], rotated[:turn, time] = pairs[:-turn, time], pairs[-turn:, time]
        shuffled = np.empty_like(pairs)
        for start in range(0, len(pairs), _CELLS_PER_PASS):
            part = slice(start, start + _CELLS_PER_PASS)
            rotated.take(self.order[part], axis=0, out=shuffled[part], mode="wrap")  # the mode that copies least
        return shuffled.reshape(cube.shape)


def stand_ins(shape: tuple[int, ...], missing: Ints, rng: np.random.Generator) -> Ints:
    """Pick for each missing cell a random observed one of its gene and, if there is one, its subject.

    Holes must stay where they are: a shuffle that scattered a missing array would make the null too quiet. So they
    are filled from these cells before a shuffle, and emptied again after it.
    """
    of_subject = _observed_neighbours(missing, shape[2], rng)
    of_gene = _observed_neighbours(missing, shape[1] * shape[2], rng)
    return np.where(of_subject != missing, of_subject, of_gene)


def _observed_neighbours(missing: Ints, width: int, rng: np.random.Generator) -> Ints:
    """Pick for each missing cell a random observed one in its row of `width` cells, or itself if there is none."""
    row_start = missing - missing % width
    holes_before, holes_through = np.searchsorted(missing, [row_start, row_start + width])
    n_observed = width - (holes_through - holes_before)
    rank_in_row = (rng.random(len(missing)) * n_observed).astype(np.intp)
    rank = row_start - holes_before + rank_in_row  # among all observed cells
    holes_passed = np.searchsorted(missing - np.arange(len(missing)), rank, side="right")
    return np.where(n_observed > 0, rank + holes_passed, missing)
