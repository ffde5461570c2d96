"""Permutation p-values along a shaving sequence.

`observed` holds statistics for each size, and `null` the same for each permutation. Large values speak against chance.
"""

import numpy as np

from plaidcli.matrix import Floats

LEVEL = 0.05
#: With fewer permutations, no p-value can be as small as the level.
LEAST_PERMUTATIONS = 19
#: Permutations run in single precision. Statistics closer than this are ties, and a tie counts against the finding.
_TIE = 1e-4


def pointwise_p(observed: Floats, null: Floats) -> Floats:
    """Valid at a size that was fixed beforehand. The observed data count as one of the permutations."""
    return (1 + (null >= observed - _TIE).sum(axis=0)) / (1 + len(null))


def adjusted_p(observed: Floats, null: Floats) -> Floats:
    """Valid at any size, however it was chosen: each permutation competes with its own best size.

    This is Westfall and Young's single-step max-T. Sizes are put on one scale by the mean and spread of the observed
    and null statistics together, which treats all of them alike and so keeps the test exact.
    """
    centre, spread = _common_scale(observed, null)
    best = ((null + _TIE - centre) / spread).max(axis=tuple(range(1, null.ndim)))
    return (1 + (best >= ((observed - centre) / spread)[..., None]).sum(axis=-1)) / (1 + len(null))


def excess(observed: Floats, null: Floats) -> Floats:
    """Put the observed statistics on the scale of `adjusted_p`. It orders sizes as that does, and breaks its ties."""
    centre, spread = _common_scale(observed, null)
    return (observed - centre) / spread


def _common_scale(observed: Floats, null: Floats) -> tuple[Floats, Floats]:
    pooled = np.concatenate([observed[None], null])
    return pooled.mean(axis=0), pooled.std(axis=0) + 10 * _TIE
