"""Whether the same genes come back when some of the samples are left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.shaving.search import Problem
from plaidcli.engines.shaving.sequence import signed_means
from plaidcli.matrix import Floats, Ints, Mask
from plaidcli.runtime.run import Run, stream

#: Samples are drawn without replacement: in a bootstrap, a sample drawn four times is itself a leading component.
_SHARE_KEPT = 2 / 3


@dataclass(frozen=True)
class Refit:
    """The analysis to repeat, with the genes of the clusters that it found."""

    problem: Problem
    sizes: list[int]
    supervision: float
    clusters: Sequence[Ints]


@dataclass(frozen=True)
class Stability:
    #: The share of the cluster's genes that a refit finds again, beyond the share that chance would find.
    score: float
    #: For each gene, the share of refits that find it again.
    frequencies: Floats


def stabilities(refit: Refit, repeats: int, run: Run) -> list[Stability]:
    tasks = [(run.seed, repeat) for repeat in range(repeats)]
    found = list(run.map("Refitting on subsamples", _found_again, refit, tasks))
    frequencies = [np.mean(masks, axis=0) for masks in zip(*found, strict=True)]
    return [Stability(max(0.0, _beyond_chance(shares, refit)), shares) for shares in frequencies]


def _found_again(refit: Refit, task: tuple[int, int]) -> list[Mask]:
    """For each cluster, which of its genes are in the most similar cluster of its size on one subsample.

    Clusters of similar strength can change places, so each new sequence is cut where it best matches any of them.
    """
    seed, repeat = task
    subsample = refit.problem.take(_subsample(refit.problem, stream(seed, "stability", repeat)))
    search = subsample.first_search(refit.sizes, refit.supervision)
    best = [np.zeros(len(cluster), bool) for cluster in refit.clusters]
    for _ in refit.clusters:
        sequence = search.sequence()
        rivals = [sequence[refit.sizes.index(len(cluster))] for cluster in refit.clusters]
        found = [np.isin(cluster, rival.genes) for cluster, rival in zip(refit.clusters, rivals, strict=True)]
        best = [max(pair, key=np.count_nonzero) for pair in zip(best, found, strict=True)]
        closest = int(np.argmax([_beyond_chance(mask, refit) for mask in found]))
        search = search.beyond(signed_means(search.genes.values, [rivals[closest]])[0])
    return best


def _subsample(problem: Problem, rng: np.random.Generator) -> Ints:
    strata = np.zeros(problem.values.shape[1], int) if problem.outcome is None else problem.outcome.strata
    groups = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    return np.sort(np.concatenate([rng.permutation(group)[: round(_SHARE_KEPT * len(group))] for group in groups]))


def _beyond_chance(found: Floats | Mask, refit: Refit) -> float:
    """Cohen's kappa of two clusters of one size. A cluster of all genes agrees by chance alone."""
    chance = len(found) / len(refit.problem.values)
    return float((found.mean() - chance) / (1 - chance)) if chance < 1 else 0.0
