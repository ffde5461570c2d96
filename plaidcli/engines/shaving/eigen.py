"""The leading eigenvector of a Gram matrix, given that of a matrix much like it."""

from functools import cache

import numpy as np
from scipy.linalg import eigh_tridiagonal, get_blas_funcs, get_lapack_funcs

from plaidcli.matrix import Floats

#: Up to this order, LAPACK is faster than Lanczos steps driven from Python.
_DIRECT_ORDER = 100
_MOST_STEPS = 300
_STEPS_BETWEEN_TESTS = 6
#: The residual that is accepted, relative to the eigenvalue, by the bytes in a number.
_TOLERANCES = {4: 1e-4, 8: 1e-11}


def leading_eigenvector(gram: Floats, guess: Floats | None) -> Floats:
    """Of unit length, and on the side of `guess`.

    The paper suggests the power method. It stalls on permuted data, whose leading eigenvalues are almost equal, so
    this is Lanczos' method: the best vector in the span of all the power method's iterates.
    """
    vector = _lanczos(gram, _start(guess, gram)) if len(gram) > _DIRECT_ORDER else None
    if vector is None:
        vector = _direct(gram)
    return -vector if guess is not None and vector @ guess < 0 else vector


def _direct(gram: Floats) -> Floats:
    solve = get_lapack_funcs("syevr", (gram,))
    _, vectors, found, _, failure = solve(gram.T, range="I", il=len(gram), iu=len(gram))
    # Asked for one eigenvalue out of several equal ones, LAPACK can return none.
    return vectors[:, 0] if found and not failure else np.linalg.eigh(gram)[1][:, -1]


def _start(guess: Floats | None, gram: Floats) -> Floats:
    """Shaving can hand the lead to a pattern orthogonal to `guess`, which only a start with some of it can reach."""
    start = _generic_direction(len(gram)) + (0 if guess is None else 100 * guess)
    return (start / np.linalg.norm(start)).astype(gram.dtype)


@cache
def _generic_direction(order: int) -> Floats:
    return np.random.default_rng(order).standard_normal(order) / np.sqrt(order)


def _lanczos(gram: Floats, vector: Floats) -> Floats | None:
    """None if it does not converge."""
    tolerance, steps = _TOLERANCES[gram.itemsize], min(len(gram), _MOST_STEPS)
    basis, diagonal, beside = np.empty((steps, len(gram)), gram.dtype), np.empty(steps), np.empty(steps)
    symmetric_product = get_blas_funcs("symv", (gram,))  # reads half of the matrix
    for step in range(steps):
        basis[step] = vector
        known, product = basis[: step + 1], symmetric_product(1.0, gram.T, vector)
        overlaps = known @ product
        product -= overlaps @ known
        product -= (known @ product) @ known  # a second pass removes what rounding left of the first
        length = float(product @ product) ** 0.5
        diagonal[step], beside[step] = overlaps[-1], length
        if (step + 1) % _STEPS_BETWEEN_TESTS == 0 or length <= tolerance * diagonal[0]:
            value, weights = _leading_pair(diagonal[: step + 1], beside[:step])
            if length * abs(weights[-1]) <= tolerance * abs(value):
                return weights.astype(gram.dtype) @ known
        if length == 0:
            break
        vector = product / length
    return None


def _leading_pair(diagonal: Floats, beside: Floats) -> tuple[float, Floats]:
    last = len(beside)
    values, vectors = eigh_tridiagonal(diagonal, beside, select="i", select_range=(last, last), check_finite=False)
    return values[0], vectors[:, 0]
