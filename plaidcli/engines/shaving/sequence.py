"""The nested sequence of clusters: steps 2 to 4 of Box 1 in Hastie et al. (2000)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.shaving.eigen import leading_eigenvector
from plaidcli.matrix import Floats, Ints

#: A mean gene is summed over this many genes at a time, so that no copy of a large cluster is made.
_SUMMED_GENES = 500


@dataclass(frozen=True)
class Members:
    """One cluster of a sequence, with each gene's inner product with the cluster's leading principal component."""

    genes: Ints
    loadings: Floats

    @property
    def signs(self) -> Ints:
        return np.where(self.loadings < 0, np.int8(-1), np.int8(1))


def shaving_sizes(n_genes: int, fraction: float, through: int | None = None) -> list[int]:
    """From all genes down to one, each size smaller by `fraction` and by at least one. `through` is one more size."""
    sizes = [n_genes]
    while sizes[-1] > 1:
        sizes.append(max(1, min(sizes[-1] - 1, round((1 - fraction) * sizes[-1]))))
    return sorted({*sizes, through or n_genes}, reverse=True)


def shave(block: Floats, sizes: Sequence[int]) -> list[Members]:
    """The cluster of each size, from the rows of `block`, which is overwritten. `sizes` starts with all rows."""
    space: _SampleSpace | _GeneSpace = _SampleSpace(block) if len(block) > block.shape[1] else _GeneSpace(block, None)
    sequence = [Members(np.arange(len(block), dtype=np.int32), space.loadings())]
    for size in sizes[1:]:
        last = sequence[-1]
        kept = _strongest(last.loadings, size)
        space = space.keep(kept, last.loadings)
        sequence.append(Members(last.genes[kept], space.loadings()))
    return sequence


def signed_means(values: Floats, sequence: Sequence[Members]) -> Floats:
    """The signed mean gene of each cluster. Each sum is that of the next smaller one, plus what differs from it."""
    means = np.empty((len(sequence), values.shape[1]))
    total, counted = np.zeros(values.shape[1]), np.zeros(len(values), np.int8)
    for position, members in reversed(list(enumerate(sequence))):
        signs = members.signs
        change = signs - counted[members.genes]
        changed = np.flatnonzero(change)
        for start in range(0, len(changed), _SUMMED_GENES):
            block = changed[start : start + _SUMMED_GENES]
            total += change[block] @ values[members.genes[block]]
        counted[members.genes] = signs
        means[position] = total / len(signs)
    return means


def _strongest(loadings: Floats, size: int) -> Ints:
    """The positions of the `size` largest absolute loadings, in the order that moves the fewest from their place."""
    strengths = np.abs(loadings)
    least = np.partition(strengths, -size)[-size]
    stays = strengths > least
    stays[np.flatnonzero(strengths == least)[: size - np.count_nonzero(stays)]] = True
    kept = np.arange(size)
    kept[~stays[:size]] = size + np.flatnonzero(stays[size:])
    return kept


class _GeneSpace:
    """For fewer genes than samples: the genes' inner products, from which shaving only deletes rows and columns."""

    def __init__(self, block: Floats, loadings: Floats | None) -> None:
        self._gram = block @ block.T
        self._guess = None if loadings is None else _unit(loadings)

    def loadings(self) -> Floats:
        vector = leading_eigenvector(self._gram, self._guess)
        product = self._gram @ vector
        return product / (max(float(product @ vector), 0) ** 0.5 or 1)

    def keep(self, kept: Ints, loadings: Floats) -> "_GeneSpace":
        self._gram, self._guess = self._gram.take(kept, axis=0).take(kept, axis=1), _unit(loadings[kept])
        return self


class _SampleSpace:
    """The paper's dual space: the samples' inner products, from which those of the shaved genes are subtracted."""

    def __init__(self, block: Floats) -> None:
        self._block, self._gram = block, block.T @ block
        self._component: Floats | None = None

    def loadings(self) -> Floats:
        self._component = leading_eigenvector(self._gram, self._component)
        return self._block @ self._component

    def keep(self, kept: Ints, loadings: Floats) -> "_SampleSpace | _GeneSpace":
        if len(kept) <= self._block.shape[1]:
            return _GeneSpace(self._block[kept], loadings[kept])
        leaves = np.ones(len(self._block), bool)
        leaves[kept] = False
        shaved = self._block[leaves]
        self._gram -= shaved.T @ shaved
        gaps = np.flatnonzero(leaves[: len(kept)])
        self._block[gaps] = self._block[kept[gaps]]
        self._block = self._block[: len(kept)]
        return self


def _unit(vector: Floats) -> Floats:
    return vector / (np.linalg.norm(vector) or 1)
