"""Whether the same genes come back when some of the samples are left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.shaving.outcome import Outcome
from plaidcli.engines.shaving.search import Problem, Search
from plaidcli.engines.shaving.sequence import Members, signed_means
from plaidcli.engines.stats.exchange import members_of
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
    #: For each cluster, the share of genes that come back in permuted matrices, at its size.
    baselines: Sequence[float]


@dataclass(frozen=True)
class Stability:
    #: The share of the cluster's genes that a refit finds again, beyond the `baseline`.
    score: float
    #: The share that comes back in noise: a refit sees two thirds of the same chance patterns, and of the same outcome.
    baseline: float
    #: For each gene, the share of refits that find it again.
    frequencies: Floats


def stabilities(refit: Refit, repeats: int, run: Run) -> list[Stability]:
    if not repeats:
        return []
    tasks = [(run.seed, repeat) for repeat in range(repeats)]
    found = list(run.map("Refitting on subsamples", _found_again, refit, tasks))
    frequencies = [np.mean(masks, axis=0) for masks in zip(*found, strict=True)]
    return [
        Stability(max(0.0, _beyond(shares, baseline)), baseline, shares)
        for shares, baseline in zip(frequencies, refit.baselines, strict=True)
    ]


def shares_found_again(search: Search, sequence: Sequence[Members], rng: np.random.Generator) -> Floats:
    """Shave one subsample, and give for each size the share of the genes of `sequence` that it finds again."""
    refitted = search.take(_subsample(search.outcome, search.genes.n_samples, rng)).sequence()
    steps_survived = np.zeros(len(search.genes.values), int)
    for members in refitted:
        steps_survived[members.genes] += 1
    return np.array([np.mean(steps_survived[members.genes] > step) for step, members in enumerate(sequence)])


def _found_again(refit: Refit, task: tuple[int, int]) -> list[Mask]:
    """For each cluster, which of its genes are in the most similar cluster of its size on one subsample.

    Clusters of similar strength can change places, so each new sequence is cut where it best matches any of them.
    """
    seed, repeat = task
    problem = refit.problem
    samples = _subsample(problem.outcome, problem.values.shape[1], stream(seed, "stability", repeat))
    search = problem.take(samples).first_search(refit.sizes, refit.supervision)
    search = replace(search, genes=replace(search.genes, values=search.genes.values.astype(np.float32)))
    best = [np.zeros(len(cluster), bool) for cluster in refit.clusters]
    for _ in refit.clusters:
        sequence = search.sequence()
        rivals = [sequence[refit.sizes.index(len(cluster))] for cluster in refit.clusters]
        found = [np.isin(cluster, rival.genes) for cluster, rival in zip(refit.clusters, rivals, strict=True)]
        best = [max(pair, key=np.count_nonzero) for pair in zip(best, found, strict=True)]
        closest = int(np.argmax([_beyond(mask, len(mask) / len(problem.values)) for mask in found]))
        search = search.beyond(signed_means(search.genes.values, [rivals[closest]])[0])
    return best


def _subsample(outcome: Outcome | None, n_samples: int, rng: np.random.Generator) -> Ints:
    strata = np.zeros(n_samples, int) if outcome is None else outcome.strata
    groups = members_of(strata)
    return np.sort(np.concatenate([rng.permutation(group)[: round(_SHARE_KEPT * len(group))] for group in groups]))


def _beyond(found: Floats | Mask, chance: float) -> float:
    """Rescale the share found, as Cohen's kappa does, so that `chance` gives 0 and all genes give 1."""
    return float((found.mean() - chance) / (1 - chance)) if chance < 1 else 0.0
