"""Gene shaving from start to end: Box 1 of Hastie et al. (2000), with or without an outcome."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.shaving.association import Association, association
from plaidcli.engines.shaving.chance import shave_permuted
from plaidcli.engines.shaving.cluster import Cluster, describe
from plaidcli.engines.shaving.gap import GapCurve, gap_curve, r2_curve
from plaidcli.engines.shaving.module import Module, find_module
from plaidcli.engines.shaving.options import ShaveOptions, outcome_permutations, supervision_weights
from plaidcli.engines.shaving.search import GeneScores, Problem, Search, gene_scores
from plaidcli.engines.shaving.sequence import shaving_sizes
from plaidcli.engines.shaving.significance import LEAST_PERMUTATIONS, LEVEL
from plaidcli.engines.shaving.stability import Refit, Stability, stabilities
from plaidcli.engines.shaving.variance import VarianceExplained, variance_explained
from plaidcli.errors import counted
from plaidcli.runtime.run import Run


@dataclass(frozen=True)
class Round:
    """One shaving sequence, and the cluster at its position `chosen`."""

    cluster: Cluster
    chosen: int
    curve: GapCurve
    association: Association | None
    module: Module
    #: With an outcome: the cluster at the most significant size.
    most_significant: Cluster | None
    #: With `stability`: the share of genes that come back in permuted matrices, at the cluster's size.
    baseline: float
    #: With strata: the `p_outcome` of the cluster against outcomes that are permuted within them.
    p_within_strata: float


@dataclass(frozen=True)
class TradeOff:
    """The first cluster under one weight of supervision: a point of Figure 9."""

    supervision: float
    cluster: Cluster
    p_train: float
    p_permuted: float


@dataclass(frozen=True)
class ShavingFit:
    """There are fewer `rounds` than were asked for only if the mean genes came to explain the whole matrix."""

    sizes: list[int]
    rounds: list[Round]
    variance: VarianceExplained
    gene_scores: GeneScores | None
    trade_off: list[TradeOff]
    stabilities: list[Stability]


def fit_shaving(problem: Problem, options: ShaveOptions, run: Run) -> ShavingFit:
    sizes = shaving_sizes(len(problem.values), options.fraction, options.size)
    supervision = supervision_weights(options)[0]
    rounds = _shave_rounds(problem, problem.first_search(sizes, supervision), options, run)
    clusters = [found.cluster for found in rounds]
    baselines = [found.baseline for found in rounds]
    refit = Refit(problem, sizes, supervision, [cluster.genes for cluster in clusters], baselines)
    means = [cluster.mean for cluster in clusters]
    return ShavingFit(
        sizes=sizes,
        rounds=rounds,
        variance=run.step("variance", lambda: variance_explained(problem.centred().values, means)),
        gene_scores=None if problem.outcome is None else gene_scores(problem.centred(), problem.outcome),
        trade_off=_trade_off(problem, sizes, rounds[0], options, run),
        stabilities=stabilities(refit, options.stability, run),
    )


def _shave_rounds(problem: Problem, search: Search, options: ShaveOptions, run: Run) -> list[Round]:
    """Steps 6 and 7 of Box 1."""
    run.count("cluster", 0, options.clusters)
    rounds = [_shave_round(problem, search, options, run, 1)]
    for number in range(2, options.clusters + 1):
        run.count("cluster", len(rounds), options.clusters)
        search = search.beyond(rounds[-1].cluster.mean)
        if not search.genes.values.any():
            break
        rounds.append(_shave_round(problem, search, options, run, number))
    run.count("cluster", len(rounds), len(rounds))
    return rounds


def _shave_round(problem: Problem, search: Search, options: ShaveOptions, run: Run, number: int) -> Round:
    """Steps 2 to 5 of Box 1."""
    sequence = run.step(f"sequence {number}", search.sequence)
    chance = shave_permuted(search, options, run, number)
    curve = gap_curve(r2_curve(search.genes.values, sequence), chance.r2)
    chosen = _choose(curve, search.sizes, options)
    cluster = describe(search.genes, sequence[chosen], search.outcome)
    tested = most_significant = None
    permutations, p_within_strata = outcome_permutations(options), np.nan
    if problem.relabelling is not None:
        tested = association(search, problem.relabelling, sequence, permutations, run, number)
        most_significant = describe(search.genes, sequence[tested.best], search.outcome)
    if problem.within_strata is not None:
        within = association(search, problem.within_strata, sequence, permutations, run, number, " within strata")
        p_within_strata = float(within.p_outcome[chosen])
    # Genes picked from noise for their likeness would pass the module's test, so such a cluster gets no module.
    is_noise = options.permutations >= LEAST_PERMUTATIONS and curve.p_gap[chosen] > LEVEL
    module = Module.empty() if is_noise else run.step(f"module {number}", lambda: find_module(search, cluster))
    baseline = float(np.mean(chance.found_again, axis=0)[chosen]) if chance.found_again else np.nan
    run.say(f"Cluster {number}: {counted(len(cluster.genes), 'gene')}, R2 {cluster.r2:.0f}%")
    return Round(cluster, chosen, curve, tested, module, most_significant, baseline, p_within_strata)


def _choose(curve: GapCurve, sizes: list[int], options: ShaveOptions) -> int:
    if options.size is not None:
        return sizes.index(options.size)
    return curve.plateau_edge() if options.size_rule == "plateau" else curve.widest()


def _trade_off(problem: Problem, sizes: list[int], first: Round, options: ShaveOptions, run: Run) -> list[TradeOff]:
    """Every weight gives a cluster of the first cluster's size, and meets the same permutations."""
    weights, outcome = supervision_weights(options), problem.outcome
    if problem.relabelling is None or first.association is None or len(weights) == 1:
        return []
    found = [(first.cluster, first.association)]
    for weight in weights[1:]:
        search = problem.first_search(sizes[: first.chosen + 1], weight)
        sequence = run.step(f"sequence at supervision {weight}", search.sequence)
        tested = association(search, problem.relabelling, sequence, outcome_permutations(options), run, 1)
        found.append((describe(search.genes, sequence[-1], outcome), tested))
    return [
        TradeOff(weight, cluster, tested.p_train[first.chosen], tested.p_permuted[first.chosen])
        for weight, (cluster, tested) in zip(weights, found, strict=True)
    ]
