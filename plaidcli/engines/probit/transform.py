"""From expression values to transformed eigensamples (Liang 2007, section 2.1)."""

from dataclasses import dataclass

import numpy as np

from plaidcli.matrix import Floats

#: Relative differences below this are rounding error.
ROUNDING = 1e-12
#: A perfect correlation would go to infinity. This one goes to 4.9.
_LARGEST_CORRELATION = 1 - 1e-6


@dataclass(frozen=True)
class Eigenpatterns:
    """`patterns` is V' of equation 3, one row for each. `shares` is xi of section 2.3, descending."""

    patterns: Floats
    shares: Floats


def normalise(values: Floats, centre: bool) -> Floats:
    """Profiles of unit length, and of mean 0 if `centre`."""
    largest = np.maximum(values.max(axis=1), -values.min(axis=1))
    profiles = values / largest[:, None]  # so that no square overflows or vanishes
    if centre:
        profiles -= profiles.mean(axis=1, keepdims=True)
    profiles /= np.sqrt(np.einsum("gs,gs->g", profiles, profiles))[:, None]
    return profiles


def leading_share(profiles: Floats) -> float:
    """Give the share of the variance that the first eigenpattern holds."""
    gram = profiles.T @ profiles if len(profiles) > profiles.shape[1] else profiles @ profiles.T
    return float(np.linalg.eigvalsh(gram)[-1] / gram.trace())


def decompose(profiles: Floats) -> Eigenpatterns:
    """Equation 3, without the null eigenpatterns. Each pattern's largest entry is positive, whatever LAPACK gave."""
    if len(profiles) > profiles.shape[1]:
        squares, vectors = np.linalg.eigh(profiles.T @ profiles)
        squares, patterns = squares[::-1], vectors.T[::-1]
    else:
        _, singular_values, patterns = np.linalg.svd(profiles, full_matrices=False)
        squares = singular_values**2
    real = squares > ROUNDING * squares[0]
    squares, patterns = squares[real], patterns[real]
    largest = np.abs(patterns).round(9).argmax(axis=1, keepdims=True)
    return Eigenpatterns(patterns * np.sign(np.take_along_axis(patterns, largest, axis=1)), squares / squares.sum())


def probit(correlations: Floats) -> Floats:
    """Equation 4."""
    from scipy.special import ndtri

    shares = correlations.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    shares += 1
    shares /= 2
    return ndtri(shares, out=shares)
