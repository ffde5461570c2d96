"""What layers leave of the data, without a copy of the data.

A layer is a product of rank two, so any cells of the residual are the data less one small matrix product. And a
layer's least-squares fit needs only the means of its rows and columns, so backfitting reads no cell at all.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.plaid.layer import Effects, Layer, block_of, layer_from_means
from plaidcli.matrix import Floats, Ints, row_blocks

_CELLS_PER_PASS = 1 << 16
#: The sum of squares is kept by subtraction. Below this share of its last measurement, it is measured again.
_DIGITS_LOST = 1e-6


@dataclass
class _Part:
    """A layer that is subtracted."""

    layer: Layer
    #: The means of the data on its members, by gene and by array. None until they are needed.
    data_means: tuple[Floats, Floats] | None = None


class Residual:
    """The data less some layers, each under a key. Indexing by genes gives a copy of their cells.

    The data is the `rows` of `cube`, or all of it. `missing` holds the flat positions of its imputed cells.
    """

    def __init__(self, cube: Floats, missing: Ints, rows: Ints | None = None) -> None:
        self._rows = np.arange(len(cube)) if rows is None else rows
        self.shape = len(self._rows), cube.shape[1], cube.shape[2]
        if len(missing):  # imputed values change, so the data must be our own
            cube, self._rows = cube[self._rows], np.arange(len(self))
        self._cube = np.ascontiguousarray(cube, np.float64)
        self._missing = missing
        self._parts: dict[Hashable, _Part] = {}
        # The layers sum to `_left @ _right`. Each has two columns of the one and two rows of the other.
        self._left = np.zeros((len(self), 0))
        self._right = np.zeros((0, *self.shape[1:]))
        self._measure_squares()

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, genes: Ints | slice) -> Floats:
        cells = self._cube.take(self._rows[genes], axis=0)
        flat, left = cells.reshape(len(cells), self.n_arrays), self._left[genes]
        for part in self._blocks(len(cells)):
            flat[part] -= left[part] @ self._right.reshape(-1, self.n_arrays)
        return cells

    @property
    def n_arrays(self) -> int:
        return self.shape[1] * self.shape[2]

    @property
    def size(self) -> int:
        return len(self) * self.n_arrays

    def scaled(self, factor: float, genes: Ints | None = None) -> Floats:
        """Give the cells of these genes, or of all, times `factor` and as float32."""
        genes = np.arange(len(self)) if genes is None else genes
        cube = np.empty((len(genes), *self.shape[1:]), np.float32)
        for part in self._blocks(len(genes)):
            np.multiply(self[genes[part]], factor, out=cube[part], casting="same_kind")
        return cube

    def sum_of_squares(self) -> float:
        if self._squares < _DIGITS_LOST * self._measured_squares:
            self._measure_squares()
        return self._squares

    def absorb(self, key: Hashable, genes: Ints, samples: Ints, effects: Effects) -> Layer:
        """Fit a layer on these members, and subtract it."""
        self._parts[key] = _Part(Layer.flat(genes, samples, self.shape[2], effects))
        self._left = np.hstack([self._left, np.zeros((len(self), 2))])
        self._right = np.vstack([self._right, np.zeros((2, *self.shape[1:]))])
        self._left[genes, -1] = 1
        self._right[-2, samples] = 1
        return self.refit(key)

    def refit(self, key: Hashable) -> Layer:
        """Fit a layer again beside the others, on the same members."""
        part, column = self._parts[key], self._first_column(key)
        correction = self._correction(part)
        layer = part.layer = part.layer.plus(correction)
        self._left[layer.genes, column] = layer.alpha
        self._right[column + 1, layer.samples] = layer.profile()
        self._squares -= correction.ss
        return layer

    def release(self, key: Hashable) -> None:
        """Stop subtracting a layer."""
        layer = self.refit(key)  # what is left is then orthogonal to it, so their squares add
        self._squares += layer.ss
        column = self._first_column(key)
        self._left = np.hstack([self._left[:, :column], self._left[:, column + 2 :]])
        self._right = np.vstack([self._right[:column], self._right[column + 2 :]])
        del self._parts[key]

    def reimpute(self) -> None:
        """Set the missing cells to the layers' values, which makes their residual zero."""
        if not len(self._missing):
            return
        cells = self._cube.reshape(-1)
        for genes in self._blocks(len(self)):
            first, end = genes.start * self.n_arrays, genes.stop * self.n_arrays
            holes = self._missing[slice(*np.searchsorted(self._missing, [first, end]))]
            if len(holes):
                fitted = (self._left[genes] @ self._right.reshape(-1, self.n_arrays)).take(holes - first)
                change = fitted - cells[holes]
                cells[holes] = fitted
                self._squares -= float(change @ change)
        for part in self._parts.values():
            part.data_means = None

    def _blocks(self, n_genes: int) -> Iterator[slice]:
        """Cut this many genes into blocks that stay in the cache."""
        return row_blocks(self._cube.reshape(len(self._cube), -1)[:n_genes], _CELLS_PER_PASS)

    def _first_column(self, key: Hashable) -> int:
        return 2 * list(self._parts).index(key)

    def _correction(self, part: _Part) -> Layer:
        """Fit a layer to the residual on the members of `part`."""
        genes, samples = part.layer.members
        if part.data_means is None:
            part.data_means = self._data_means(genes, samples)
        by_gene, by_array = part.data_means
        left = self._left if len(genes) == len(self) else self._left.take(genes, axis=0)
        right = self._right.take(samples, axis=1).reshape(len(self._right), -1)
        by_gene = by_gene - left @ (right @ _averaging(right.shape[1]))
        by_array = by_array - _averaging(len(genes)) @ left @ right
        return layer_from_means(by_gene, by_array.reshape(len(samples), -1), genes, samples, part.layer.effects)

    def _data_means(self, genes: Ints, samples: Ints) -> tuple[Floats, Floats]:
        """Average the data on these members, by gene and by array."""
        rows, n_arrays = self._rows[genes], len(samples) * self.shape[2]
        by_gene, sums = np.empty(len(genes)), np.zeros(n_arrays)
        for part in self._blocks(len(genes)):
            block = block_of(self._cube, rows[part], samples).reshape(-1, n_arrays)
            by_gene[part] = block @ np.ones(n_arrays) / n_arrays
            sums += np.ones(len(block)) @ block
        return by_gene, sums / len(genes)

    def _measure_squares(self) -> None:
        blocks = (self[genes].reshape(-1) for genes in self._blocks(len(self)))
        self._squares = self._measured_squares = float(sum(cells @ cells for cells in blocks))


def _averaging(count: int) -> Floats:
    return np.full(count, 1 / count)
