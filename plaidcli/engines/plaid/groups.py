"""Known groups of genes or samples, for partial supervision (Turner et al. 2005, section 3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.matrix import Floats, Ints, Mask, Texts


@dataclass(frozen=True)
class Groups:
    """A partition of the genes or samples. Methods work along the last axis, to serve many starts at once."""

    #: Each member's group, numbered from 0 without gaps.
    codes: Ints
    sizes: Ints
    #: The members, group by group.
    order: Ints

    @classmethod
    def from_codes(cls, codes: Ints) -> Self:
        """Group the members that have the same code."""
        _, dense, sizes = np.unique(codes, return_inverse=True, return_counts=True)
        return cls(dense, sizes, np.argsort(dense, kind="stable"))

    @classmethod
    def from_labels(cls, labels: Texts) -> Self:
        """Group the members by label. A member whose label is "" is a group of one."""
        codes = np.unique(labels, return_inverse=True)[1]
        own_codes = len(labels) + np.arange(len(labels))
        return cls.from_codes(np.where(labels == "", own_codes, codes))

    def take(self, members: Ints) -> Self:
        """Restrict the groups to these members."""
        return self.from_codes(self.codes[members])

    def totals(self, values: Floats | Mask) -> Floats:
        """Sum the values within each group."""
        starts = np.cumsum(self.sizes) - self.sizes
        return np.add.reduceat(values.take(self.order, axis=-1), starts, axis=-1, dtype=np.float32)

    def means(self, values: Floats | Mask) -> Floats:
        """Average the values within each group."""
        return np.divide(self.totals(values), self.sizes, dtype=np.float32)

    def spread(self, by_group: np.ndarray) -> np.ndarray:
        """Give each member its group's value."""
        return by_group.take(self.codes, axis=-1)

    def convert(self, members: Mask) -> Mask:
        """Turn a start into whole groups, by the paper's majority vote in each.

        A layer is the unusual part of the data, so the complement is taken if over half are chosen. If nobody is,
        the start stays as it was.
        """
        voted = self.spread(self.means(members) > 0.5)
        voted ^= voted.mean(-1, keepdims=True) > 0.5
        return np.where(voted.any(-1, keepdims=True), voted, members)


def averaged(cube: Floats, gene_groups: Groups | None, sample_groups: Groups | None) -> Floats:
    """Average the cube so that each group is one gene or sample."""
    for axis, groups in enumerate((gene_groups, sample_groups)):
        if groups is not None:
            cube = np.moveaxis(groups.means(np.moveaxis(cube, axis, -1)), -1, axis)
    return np.ascontiguousarray(cube)


def main_group(labels: Texts, members: Ints) -> tuple[str, float, float]:
    """Find the commonest known label among the members, with its purity and efficiency (section 3)."""
    own = labels[members]
    names, counts = np.unique(own[own != ""], return_counts=True)
    if not len(names):
        return "", 1 / len(members), 1.0  # all are groups of one
    sizes = (labels == names[:, None]).sum(1)
    best = np.lexsort((sizes, -counts))[0]
    return names[best], counts[best] / len(members), counts[best] / sizes[best]
