"""A few steps of the power method, where a rough direction is all that a start needs."""

import numpy as np

from plaidcli.matrix import Floats

_STEPS = 3


def leading_directions(matrix: Floats) -> tuple[Floats, Floats]:
    """Approximate the first left and right singular vectors, each with a mean square of one."""
    longest_row = matrix[np.vecdot(matrix, matrix).argmax()]
    right = _normalised(longest_row)
    for _ in range(_STEPS):
        left = _normalised(matrix @ right)
        right = _normalised(left @ matrix)
    return left, right


def _normalised(vector: Floats) -> Floats:
    mean_square = float(vector @ vector) / len(vector)
    return vector / (mean_square**0.5 or 1.0)
