"""What a test allows for, and how it is taken out of scores. Scores are rows, and units columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plaidcli.engines.stats.exchange import unit_means
from plaidcli.engines.stats.signatures import standardised
from plaidcli.matrix import Floats, Ints

#: What is left of a standardised row below this share of its variance is rounding error.
ROUNDING = 1e-10


@dataclass(frozen=True)
class Nuisance:
    """A level for each of the blocks 0, 1, ..., within which units change places, and other terms as rows."""

    blocks: Ints
    terms: Floats

    @classmethod
    def none(cls, count: int) -> "Nuisance":
        return cls(np.zeros(count, int), np.zeros((0, count)))

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal rows for what the terms add to the blocks."""
        return basis_of(self.within_blocks(standardised(self.terms)))

    @property
    def df_left(self) -> int:
        return len(self.blocks) - int(self.blocks.max()) - 1 - len(self.basis)

    def within_blocks(self, rows: Floats) -> Floats:
        """Take off each block's mean."""
        return rows - unit_means(rows, self.blocks)[..., self.blocks]

    def removed_from(self, rows: Floats) -> Floats:
        """Give what is left of each row once the blocks and the terms are regressed out."""
        within = self.within_blocks(rows)
        return within - (within @ self.basis.T) @ self.basis

    def ranks(self, rows: Floats) -> Floats:
        """Rank each row within each block. Without ties, the ranks of any block have mean 0 and variance 1."""
        count = len(self.blocks)
        ranks = ranks_of(rows)
        if self.blocks.any():
            ranks = ranks_of(ranks + count * self.blocks)
        sizes = np.bincount(self.blocks)[self.blocks]
        return self.within_blocks(ranks) / np.sqrt(sizes * (sizes + 1) / 12)


def basis_of(rows: Floats) -> Floats:
    """Give orthonormal rows that span these, which must be of about unit size."""
    if not len(rows):
        return rows
    _, lengths, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[np.square(lengths) > ROUNDING * rows.shape[1]]


def share_explained(row: Floats, terms: Floats) -> float:
    """Give the share of a row's variance that the terms explain, which is 0 for a constant row."""
    return float(np.square(basis_of(standardised(terms)) @ standardised(row[None])[0]).sum() / len(row))


def unit_length(rows: Floats) -> Floats:
    """Scale along the last axis to a length of 1. What is left of a row by rounding alone becomes zeros."""
    squares = np.vecdot(rows, rows)[..., None]
    return rows / np.sqrt(np.where(squares > ROUNDING, squares, np.inf))


def ranks_of(rows: Floats) -> Floats:
    """Rank along the last axis. Ties share their mean rank. scipy.stats has this, but takes a second to import."""
    order = np.argsort(rows, axis=-1)
    ordered = np.take_along_axis(rows, order, axis=-1)
    begins = np.ones(rows.shape, bool)
    begins[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    starts = np.flatnonzero(begins)
    lengths = np.diff(starts, append=rows.size)
    mean_ranks = starts % max(rows.shape[-1], 1) + (lengths + 1) / 2
    ranks = np.empty(rows.shape)
    np.put_along_axis(ranks, order, mean_ranks.repeat(lengths).reshape(rows.shape), axis=-1)
    return ranks
