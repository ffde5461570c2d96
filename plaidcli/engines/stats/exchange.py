"""What may change places with what, when a trait or an outcome is tested.

The things that change places are units: a sample, a subject, or all the replicates of one subject under one condition.
Each unit has a label, which stands for its value of the trait, and labels move only among the units of one block. A
subject in which the trait changes is a block of its own. The other subjects are blocked by batches and known factors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from plaidcli.matrix import Floats, Ints, Mask

#: The exponential of a larger number overflows.
_LARGEST_LOG = 700


@dataclass(frozen=True)
class Exchange:
    """The labellings that chance could have given some units. One is given as an order, and is ``labels[order]``."""

    blocks: Ints
    labels: Ints

    @cached_property
    def n_labellings(self) -> float:
        """The number of different labellings, the real one among them."""
        in_blocks, in_cells = (np.bincount(codes) for codes in (self.blocks, crossed(self.blocks, self.labels)))
        log_count = gammaln(in_blocks + 1).sum() - gammaln(in_cells + 1).sum()
        return float(np.round(np.exp(min(log_count, _LARGEST_LOG))))

    def n_renamings(self) -> float:
        """Count the labellings that only swap the names of groups, as two groups of one size can."""
        counts = np.zeros((self.labels.max() + 1, self.blocks.max() + 1), int)
        np.add.at(counts, (self.labels, self.blocks), 1)
        n_alike = np.unique(counts[counts.any(axis=1)], axis=0, return_counts=True)[1]
        return float(np.round(np.exp(min(gammaln(n_alike + 1).sum(), _LARGEST_LOG))))

    def others(self) -> Ints:
        """Give an order for each labelling but the real one."""
        orders = np.arange(len(self.blocks))[None]
        for members in members_of(self.blocks):
            own = members[_arrangements(self.labels[members])]
            orders = np.repeat(orders, len(own), axis=0)
            orders[:, members] = np.tile(own, (len(orders) // len(own), 1))
        return orders[(self.labels[orders] != self.labels).any(axis=1)]

    def drawn(self, rng: np.random.Generator, count: int) -> Ints:
        """Draw orders at random."""
        return orders_within(self.blocks, rng, count)


def orders_within(blocks: Ints, rng: np.random.Generator, count: int) -> Ints:
    """Draw `count` orders of the positions, in each of which a position stays in its block."""
    orders = np.empty((count, len(blocks)), np.intp)
    by_block, sizes = np.argsort(blocks, kind="stable"), np.bincount(blocks)
    for size in np.unique(sizes[sizes > 0]):
        members = by_block[sizes[blocks[by_block]] == size].reshape(-1, size)
        orders[:, members] = rng.permuted(np.broadcast_to(members, (count, *members.shape)), axis=2)
    return orders


def changes_within(subjects: Ints, labels: Ints) -> Mask:
    """Mark the samples of the subjects that have several labels."""
    first_of_cell = np.unique(crossed(subjects, labels), return_index=True)[1]
    return np.bincount(subjects[first_of_cell])[subjects] > 1


def unit_blocks(subjects: Ints, within: Mask, between_blocks: Ints) -> Ints:
    """Give each unit its block: its subject if it is compared `within` that, and else the next of `between_blocks`."""
    blocks = -1 - subjects
    blocks[~within] = between_blocks
    return numbered(blocks)


def crossed_levels(factors: Sequence[Ints], count: int, least_free: float) -> Ints:
    """Give each of `count` units the number of its combination of levels.

    A unit that is alone in its combination cannot move. So a factor is passed over if it would leave fewer than
    `least_free` degrees of freedom.
    """
    levels: Ints = np.zeros(count, int)
    for factor in factors:
        finer = crossed(levels, factor)
        if count - finer.max(initial=0) - 1 >= least_free:
            levels = finer
    return levels


def make_ups(units: Ints, codes: Ints) -> Ints:
    """Number the units 0, 1, ... by which of the `codes` their samples have, so that like can be set against like."""
    has_code = np.zeros((units.max(initial=-1) + 1, codes.max(initial=0) + 1), bool)
    has_code[units, codes] = True
    return np.unique(has_code, axis=0, return_inverse=True)[1].ravel()


def unit_means(rows: Floats, units: Ints) -> Floats:
    """Average the last axis, which has a value for each sample, within the units 0, 1, ..."""
    by_unit, sizes = np.argsort(units, kind="stable"), np.bincount(units)
    return np.add.reduceat(rows.take(by_unit, axis=-1), sizes.cumsum() - sizes, axis=-1) / sizes


def centred_in_units(rows: Floats, units: Ints) -> Floats:
    """Take off each row's mean in each of the units 0, 1, ..."""
    return rows - unit_means(rows, units).astype(rows.dtype).take(units, axis=-1)


def members_of(codes: Ints) -> list[Ints]:
    """List the positions that have each code."""
    return [np.flatnonzero(codes == code) for code in np.unique(codes)]


def crossed(first: Ints, second: Ints) -> Ints:
    """Number the pairs of codes from 0."""
    return numbered(first * (second.max(initial=0) + 1) + second)


def numbered(values: np.ndarray) -> Ints:
    """Number the different values from 0, in their order."""
    return np.unique(values, return_inverse=True)[1]


def _arrangements(labels: Ints) -> Ints:
    """Give an order for each different sequence of the labels."""
    left = np.unique(labels, return_counts=True)[1][None]
    sequences = np.zeros((1, 0), int)
    for _ in labels:
        begun, label = np.nonzero(left)
        sequences, left = np.column_stack([sequences[begun], label]), left[begun]
        left[np.arange(len(left)), label] -= 1
    places = np.argsort(sequences, axis=1, kind="stable").argsort(axis=1)
    return np.argsort(labels, kind="stable")[places]
