"""How much of the whole matrix the mean genes explain, beside principal components: the paper's Figure 7."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.shaving.genes import orthonormal, sums_of_squares
from plaidcli.matrix import Floats


@dataclass(frozen=True)
class VarianceExplained:
    """Percentages, for the first 1, 2, ... mean genes or components."""

    by_clusters: Floats
    by_components: Floats


def variance_explained(centred: Floats, means: Sequence[Floats]) -> VarianceExplained:
    """Each gene is regressed on the mean genes."""
    basis, gains = np.empty((0, centred.shape[1])), []
    for mean in means:
        added = orthonormal(mean[None], basis)
        basis = np.vstack([basis, added])
        gains.append(sums_of_squares(centred @ added.T).sum())
    gram = centred.T @ centred if len(centred) > centred.shape[1] else centred @ centred.T
    eigenvalues = np.linalg.eigvalsh(gram)[::-1][: len(means)]
    return VarianceExplained(*np.minimum(100 * np.cumsum([gains, eigenvalues], axis=1) / gram.trace(), 100))
