"""A few steps of the power method, where a rough direction is all that a start needs."""

import numpy as np

from plaidcli.matrix import Floats

_STEPS = 3


def leading_directions(matrix: Floats) -> tuple[Floats, Floats]:
    """Roughly the first left and right singular vectors, each with a mean square of one."""
    right = _normalised(matrix[np.vecdot(matrix, matrix).argmax()])
    for _ in range(_STEPS):
        left = _normalised(matrix @ right)
        right = _normalised(left @ matrix)
    return left, right


def _normalised(vector: Floats) -> Floats:
    return vector / ((float(vector @ vector) / len(vector)) ** 0.5 or 1.0)
