"""Shuffles every row of a large float32 matrix by itself, as quickly as numpy allows."""

from itertools import pairwise

import numpy as np

from plaidcli.matrix import Floats, Ints, row_blocks

_CELLS_PER_PASS = 1 << 15
#: Rows up to this length are ordered by 32-bit keys, of which at least 20 bits are random.
_LONGEST_SHORT_ROW = 1 << 12


def shuffle_rows(matrix: Floats, rng: np.random.Generator) -> Floats:
    """Put each row in a random order of its own."""
    shuffled = np.empty(matrix.shape, np.float32)
    for part in row_blocks(matrix, _CELLS_PER_PASS):
        rows = matrix[part]
        orders = random_orders(len(rows), matrix.shape[1], rng)
        rows.take(orders, out=shuffled[part], mode="wrap")  # the mode that copies least
    return shuffled


def shuffle_runs(matrix: Floats, sizes: Ints, rng: np.random.Generator) -> Floats:
    """Shuffle each row within consecutive runs of columns, which have these sizes."""
    shuffled = np.empty_like(matrix)
    for start, end in pairwise([0, *sizes.cumsum()]):
        shuffled[:, start:end] = shuffle_rows(np.ascontiguousarray(matrix[:, start:end]), rng)
    return shuffled


def random_orders(n_rows: int, width: int, rng: np.random.Generator) -> Ints:
    """Draw an order for each row of a matrix, as flat positions.

    Each key holds a column's number in its low bits, under random ones, and the keys are sorted. numpy's vectorised
    sort does this several times faster than `Generator.permuted` swaps.
    """
    key_type = np.uint32 if width <= _LONGEST_SHORT_ROW else np.uint64
    size, low_bits = n_rows * width, key_type((1 << (width - 1).bit_length()) - 1)
    words = rng.bit_generator.random_raw(-(-size * np.dtype(key_type).itemsize // 8))
    keys: np.ndarray = words.view(key_type)[:size].reshape(n_rows, width)
    keys &= ~low_bits
    keys |= np.arange(width, dtype=key_type)
    keys.sort(axis=1)
    keys &= low_bits
    orders = keys.astype(np.intp)
    orders += np.arange(0, size, width)[:, None]
    return orders
