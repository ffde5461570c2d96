"""Whether a cluster predicts the outcome better than one shaved for a permuted outcome: the paper's Figure 13."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.shaving.exchangeable import Relabelling
from plaidcli.engines.shaving.genes import sums_of_squares
from plaidcli.engines.shaving.search import Search
from plaidcli.engines.shaving.sequence import Members, signed_means
from plaidcli.engines.shaving.significance import adjusted_p, excess, pointwise_p
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.run import Run, stream


@dataclass(frozen=True)
class Association:
    """For each size of a sequence, the p-values of the mean of the original genes as a predictor."""

    #: Biased low, because the outcome chose the genes.
    p_train: Floats
    #: Figure 13.
    p_permuted: Floats
    #: Of the better of two statistics, the paper's and J, allowing for that choice and for the choice of size.
    p_outcome: Floats
    #: The position of the most significant size.
    best: int


def association(
    search: Search,
    relabelling: Relabelling,
    sequence: Sequence[Members],
    permutations: int,
    run: Run,
    cluster: int,
    where: str = "",
) -> Association:
    """Shave again for permuted outcomes. `where` tells a second test of the same cluster from the first."""
    assert search.outcome is not None
    every = relabelling.exchange.others() if relabelling.is_exact(permutations) else None
    in_single_precision = replace(search.genes, values=search.genes.values.astype(np.float32))
    shared = replace(search, genes=in_single_precision), relabelling, every
    tasks = [(run.seed, cluster, permutation) for permutation in range(relabelling.count(permutations))]
    step = f"Cluster {cluster}: permuting the outcome{where} at supervision {search.supervision}"
    observed = _strengths(search, sequence)
    null = np.reshape(list(run.map(step, _null_strengths, shared, tasks)), (-1, *observed.shape))
    least = relabelling.least_p(permutations)
    return Association(
        p_train=search.outcome.p_values(observed[0] ** 2),
        p_permuted=np.maximum(pointwise_p(observed[0], null[:, 0]), least),
        p_outcome=np.maximum(adjusted_p(observed, null).min(axis=0), least),
        best=int(np.argmax(excess(observed, null).max(axis=0))),
    )


def _strengths(search: Search, sequence: Sequence[Members]) -> Floats:
    """Two rows. First the mean gene's absolute z-score, which orders as its p-value does and cannot underflow.

    Then the root of equation 8's J, which is the signed mean of the genes' own z-scores. The mean of many genes that
    each follow a permuted outcome a little can predict it better than a true module predicts the real one, so the
    paper's test misses true modules. Their genes are strong one by one, which J sees.
    """
    assert search.outcome is not None
    scores, _ = search.genes.sample_scores(search.genes.original_means(sequence))
    return np.sqrt([search.outcome.chi2(scores), sums_of_squares(signed_means(search.gene_scores.z, sequence))])


def _null_strengths(shared: tuple[Search, Relabelling, Ints | None], task: tuple[int, int, int]) -> Floats:
    (search, relabelling, every), (seed, cluster, permutation) = shared, task
    assert search.outcome is not None
    rng = stream(seed, "outcome", cluster, permutation)
    # To move the genes by a drawn order is to move the outcome by its inverse.
    order = np.argsort(relabelling.exchange.drawn(rng, 1)[0]) if every is None else every[permutation]
    permuted = replace(search, outcome=relabelling.applied(search.outcome, order))
    return _strengths(permuted, permuted.sequence())
