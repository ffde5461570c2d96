"""Permutation p-values along a shaving sequence.

`observed` holds statistics for each size, and `null` the same for each permutation. Large values speak against chance.
"""

import numpy as np

from plaidcli.matrix import Floats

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
    pooled = np.concatenate([observed[None], null])
    centre, spread = pooled.mean(axis=0), pooled.std(axis=0) + 10 * _TIE
    best = ((null + _TIE - centre) / spread).reshape(len(null), -1).max(axis=1)
    return (1 + (best >= ((observed - centre) / spread)[..., None]).sum(axis=-1)) / (1 + len(null))
