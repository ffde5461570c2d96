"""SVD-probit clustering from end to end (Liang 2007)."""

from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.probit.candidates import NO_MODEL, Clustering, Problem, Score
from plaidcli.engines.probit.mixtures import cluster_by_mixture
from plaidcli.engines.probit.model_free import cluster_without_model
from plaidcli.engines.probit.options import (
    ProbitOptions,
    cluster_counts,
    covariance_models,
    follows_paper,
    variance_shares,
)
from plaidcli.engines.probit.partitions import lowest_db_index
from plaidcli.engines.probit.scattered import genes_to_set_apart, mark_scattered, screen_genes, with_flat_cluster
from plaidcli.engines.probit.selection import (
    RUN_TEST_LEVEL,
    RunTest,
    Selection,
    run_test,
    run_test_for_few,
    select,
    select_all,
)
from plaidcli.engines.probit.transform import Eigenpatterns, decompose, normalise, probit
from plaidcli.errors import DataError, Flag, counted
from plaidcli.matrix import Adjustment, Floats, Mask
from plaidcli.runtime.run import Run, stream


@dataclass(frozen=True)
class Trial:
    """The clustering under one value of pi, which is NaN where all eigensamples are kept."""

    variance: float
    selection: Selection
    #: The numbers of clusters that were tried: those asked for, as far as there are distinct genes.
    counts: range
    clustering: Clustering


@dataclass(frozen=True)
class ProbitFit:
    profiles: Floats
    eigenpatterns: Eigenpatterns
    #: None for unordered samples.
    run_tests: tuple[RunTest, ...] | None
    trials: tuple[Trial, ...]
    chosen: Trial
    #: The genes on the chosen eigensamples.
    coordinates: Floats
    #: For each label of the chosen clustering: whether its genes share no pattern.
    scattered: Mask
    #: How many flat genes were set apart, in the cluster with the last label.
    n_apart: int
    #: Whether any pattern stands out from noise.
    patterned: bool


@dataclass(frozen=True)
class _Genes:
    profiles: Floats
    #: Each gene's probability of being flat, where that may be acted on and else 0, and the genes that are set apart.
    flat: Floats
    apart: Mask


def fit_probit(values: Floats, options: ProbitOptions, run: Run, adjustment: Adjustment | None = None) -> ProbitFit:
    """`values` has no missing value and no constant gene."""
    profiles = normalise(values, centre=not options.uncentered)
    eigenpatterns = decompose(profiles)
    test = run_test if adjustment is None else run_test_for_few
    run_tests = None if options.unordered else tuple(map(test, eigenpatterns.patterns))
    screen = screen_genes(values, profiles, not options.uncentered, adjustment, stream(run.seed, "flat genes"))
    flat = np.zeros(len(values)) if screen.flat is None or follows_paper(options) else screen.flat
    genes = _Genes(profiles, flat, genes_to_set_apart(flat, cluster_counts(options)))
    trials = _try_selections(genes, eigenpatterns, _selections(eigenpatterns, run_tests, options), options, run)
    chosen = trials[lowest_db_index([trial.clustering.best.db_index for trial in trials])]  # section 4
    scattered = mark_scattered(screen, profiles, chosen.clustering.labels)
    n_apart, patterned = int(genes.apart.sum()), screen.has_pattern()
    del screen  # its directions are as large as the matrix
    coordinates = _project(profiles, eigenpatterns.patterns[chosen.selection.selected], options.space)
    return ProbitFit(profiles, eigenpatterns, run_tests, trials, chosen, coordinates, scattered, n_apart, patterned)


def _selections(
    eigenpatterns: Eigenpatterns, run_tests: tuple[RunTest, ...] | None, options: ProbitOptions
) -> list[tuple[float, Selection]]:
    rank, n_samples = eigenpatterns.patterns.shape
    if not (shares := variance_shares(options)):
        return [(np.nan, select_all(rank))]
    p_values = [test.p_value if options.as_published else test.p_tail for test in run_tests or ()]
    significant = np.array(p_values or [1.0] * rank) < RUN_TEST_LEVEL
    selections = [(share, select(eigenpatterns.shares, significant, share, n_samples)) for share in shares]
    if not all(selection.selected.any() for _, selection in selections):
        raise DataError(
            f"No eigensample was selected: {Flag('--variance', 0)} keeps only those that pass the run test, and none "
            f"did. Give a larger {Flag('--variance')}, or use {Flag('--all-eigensamples')}."
        )
    return selections


def _try_selections(
    genes: _Genes,
    eigenpatterns: Eigenpatterns,
    selections: list[tuple[float, Selection]],
    options: ProbitOptions,
    run: Run,
) -> tuple[Trial, ...]:
    """Values of pi that select the same eigensamples share one clustering."""
    trials: list[Trial] = []
    profiles, n_clustered = genes.profiles, int((~genes.apart).sum())
    for variance, selection in selections:
        if trials and trials[-1].selection.reasons == selection.reasons:
            trials.append(Trial(variance, selection, trials[-1].counts, trials[-1].clustering))
            continue
        patterns = eigenpatterns.patterns[selection.selected]
        name = f" at {Flag('--variance', variance)}" if len(selections) > 1 else ""
        if n_clustered:
            run.say(f"Clustering {counted(n_clustered, 'gene')} on {counted(len(patterns), 'eigensample')}{name}.")
        as_they_are = options.space == "profiles" and len(patterns) == profiles.shape[1]
        coordinates = profiles if as_they_are else _project(profiles, patterns, options.space)
        counts = _possible_counts(coordinates, cluster_counts(options))
        problem = Problem(profiles, coordinates, counts, name, join_pieces=not follows_paper(options))
        trials.append(Trial(variance, selection, problem.counts, _cluster_genes(problem, genes, options, run)))
    return tuple(trials)


def _project(profiles: Floats, patterns: Floats, space: str) -> Floats:
    """U* = X V, or Z. On all eigenpatterns, U* is X turned so that it loses a null direction and no distance."""
    correlations = profiles @ patterns.T
    return probit(correlations) if space == "probit" else correlations


def _count_distinct(coordinates: Floats, enough: int) -> int:
    """Count the rows that differ in six decimals, up to `enough`."""
    seen: set[bytes] = set()
    for row in coordinates:
        seen.add((row.round(6) + 0).tobytes())  # adding 0 turns -0 into 0
        if len(seen) >= enough:
            break
    return len(seen)


def _possible_counts(coordinates: Floats, counts: range) -> range:
    distinct = _count_distinct(coordinates, counts.stop)
    if distinct == 1:
        raise DataError(
            "All genes have the same profile on the selected eigensamples, so there is nothing to cluster. "
            f"See how the file was read with `plaidcli inspect`, or use {Flag('--all-eigensamples')}."
        )
    if distinct < counts.start:
        raise DataError(
            f"{Flag('--clusters')} asks for {counts.start:,} clusters, and there are only {distinct:,} genes with "
            f"distinct profiles. Ask for fewer {Flag('--clusters')}."
        )
    return range(counts.start, min(counts.stop, distinct + 1))


def _cluster_genes(problem: Problem, genes: _Genes, options: ProbitOptions, run: Run) -> Clustering:
    """Cluster all genes, or give one of the clusters to those that are set apart and the rest to the others."""
    if not genes.apart.any():
        return _cluster(problem, options, run)
    coordinates = problem.coordinates[~genes.apart]
    if (distinct := _count_distinct(coordinates, problem.counts.stop)) < 2:
        return _unfitted(genes.flat, genes.apart)
    most = min(problem.counts[-1] - 1, distinct)
    counts = range(min(max(1, problem.counts.start - 1), most), most + 1)
    others = replace(problem, profiles=problem.profiles[~genes.apart], coordinates=coordinates, counts=counts)
    return with_flat_cluster(_cluster(others, options, run), genes.flat, genes.apart)


def _unfitted(flat: Floats, apart: Mask) -> Clustering:
    """Give the clustering where the genes that are not flat have one profile, or there are none."""
    n_others = int((~apart).sum())
    score = Score(NO_MODEL, min(1, n_others), "converged")
    return with_flat_cluster(Clustering((score,), score, np.zeros(n_others, np.intp), np.ones(n_others)), flat, apart)


def _cluster(problem: Problem, options: ProbitOptions, run: Run) -> Clustering:
    if options.method == "mixture":
        return cluster_by_mixture(problem, covariance_models(options), run)
    return cluster_without_model(problem, options.method, run)
