"""Model-based clustering: the best BIC over covariance models and numbers of clusters.

EM finds a local maximum, so the search has two stages. The grid fits every model at every count, from Ward's
partition and from the best simpler model. Then the leading fits are split and merged for as long as that helps.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import inf

from plaidcli.engines.probit.candidates import COLLAPSED, RULED_OUT, Clustering, Problem, Score
from plaidcli.engines.probit.ceiling import ruled_out
from plaidcli.engines.probit.covariance import Collapse
from plaidcli.engines.probit.em import HOPELESS, TOLERANCE, Fit, Rivals, State, best_of_starts, restore, run_em
from plaidcli.engines.probit.gaussians import Cloud
from plaidcli.engines.probit.partitions import davies_bouldin, indicators
from plaidcli.engines.probit.pieces import join_pieces
from plaidcli.engines.probit.starts import merges, sample_genes, splits, ward_partitions, with_scattered
from plaidcli.errors import DataError, Flag
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.run import Run, stream

_LEADERS = 2
#: A fit that gains less BIC than this for each gene is the same maximum, approached more closely.
_PROGRESS = 3e-3
#: Any skewed or curved cluster gains a little from being cut in pieces. A move that does not lower the number of
#: clusters must gain this much for each gene, as it does when it parts clusters that were wrongly joined.
_DECISIVE = 0.3
#: Some models coincide, in one dimension or with one cluster. Rounding must not choose between them.
_TIE = 1e-6
_FINAL_TOLERANCE = TOLERANCE / 100


@dataclass(frozen=True)
class Column:
    """Every model at one number of clusters. Only the best keeps its parameters, so a checkpoint stays small."""

    scores: tuple[Score, ...]
    best: Fit | None


@dataclass(frozen=True)
class _Search:
    problem: Problem
    models: tuple[str, ...]
    sample: Ints

    def cloud(self) -> Cloud:
        """Made anew in each task: its features are much larger than what they are made from."""
        return Cloud.standardised(self.problem.coordinates, self.sample)


def cluster_by_mixture(problem: Problem, models: tuple[str, ...], run: Run) -> Clustering:
    sample = sample_genes(problem.coordinates, problem.counts[-1], stream(run.seed, "starts"))
    search = _Search(problem, models, sample)
    columns = _fit_grid(search, run)
    if not _leaders(columns):
        raise DataError(
            "Every mixture collapsed: each had a cluster of identical genes, or of too few to give a covariance. Ask "
            f"for fewer {Flag('--clusters')}, give simpler {Flag('--models')} such as EII, or use "
            f"{Flag('--method', 'kmeans')}."
        )
    columns = _refine(replace(search, models=_contenders(search, columns)), columns, run)
    cloud = search.cloud()
    winner = restore(cloud, run.step(f"Final fit{problem.name}", lambda: _polish(cloud, _leaders(columns)[0])))
    best = _score(problem, winner)
    scores = {(score.model, score.clusters): score for column in columns.values() for score in column.scores}
    scores[best.model, best.clusters] = best
    shares = winner.responsibilities
    if problem.join_pieces:
        shares = join_pieces(problem.profiles, shares, problem.counts.start)
    n_joined = best.clusters - len(shares)
    return Clustering(tuple(scores.values()), best, shares.argmax(axis=0), shares.max(axis=0), n_joined)


def _fit_grid(search: _Search, run: Run) -> dict[int, Column]:
    counts = search.problem.counts
    with_one_fewer = range(max(1, counts.start - 1), counts.stop)
    partitions = ward_partitions(search.problem.coordinates, search.sample, with_one_fewer)
    tasks = [(partitions[clusters], partitions.get(clusters - 1)) for clusters in counts]
    return dict(zip(counts, run.map(f"Mixtures{search.problem.name}", _column_from_tree, search, tasks), strict=True))


def _column_from_tree(search: _Search, partitions: tuple[Ints, Ints | None]) -> Column:
    labels, coarser = partitions
    scattered = None if coarser is None else with_scattered(indicators(coarser))
    return _column(search, int(labels.max()) + 1, _fit_in_turn(search, indicators(labels), scattered))


def _fit_in_turn(search: _Search, ward: Floats, scattered: Floats | None) -> Iterator[State | str]:
    """Yield each model's fit, or the status that says why it has none.

    Each model starts from the best before it, and afresh: from `scattered` if its volumes can differ.
    """
    cloud, best, hopeless = search.cloud(), None, None
    for model in search.models:
        if hopeless is None and best is not None and model[2] != "I":
            hopeless = ruled_out(search.models, search.problem.coordinates, best)
        if hopeless and model in hopeless:
            yield RULED_OUT
            continue
        best_start, best_bic = (best.responsibilities, best.fit.bic) if best else (ward, -inf)
        fresh = scattered if scattered is not None and model.startswith("V") else ward
        state = best_of_starts(cloud, model, [best_start] if fresh is best_start else [best_start, fresh], best_bic)
        if state and state.fit.bic > best_bic:
            best = state
        yield state or COLLAPSED


def _contenders(search: _Search, columns: dict[int, Column]) -> tuple[str, ...]:
    least = _leaders(columns)[0].bic - HOPELESS * len(search.problem.coordinates)
    close = {score.model for column in columns.values() for score in column.scores if score.bic > least}
    close |= {fit.model for fit in _leaders(columns)}
    return tuple(model for model in search.models if model in close)


def _refine(search: _Search, columns: dict[int, Column], run: Run) -> dict[int, Column]:
    """Ends when no leader is new. A leader is new only after a gain in BIC, which is bounded."""
    columns = dict(columns)
    explored: dict[int, float] = {}
    margin = _PROGRESS * len(search.problem.coordinates)
    for number in count(1):
        new = [fit for fit in _leaders(columns) if fit.bic > explored.get(fit.clusters, -inf) + margin]
        if not new:
            break
        explored |= {fit.clusters: fit.bic for fit in new}
        to_beat = {clusters: _bic(column.best) for clusters, column in columns.items()}
        tasks = [(fit, first_step, to_beat) for fit in new for first_step in (1, -1)]
        for found in run.map(f"Split and merge, round {number}{search.problem.name}", _explore, search, tasks):
            columns |= {clusters: _combine(columns[clusters], column) for clusters, column in found.items()}
    return columns


def _explore(search: _Search, task: tuple[Fit, int, dict[int, float]]) -> dict[int, Column]:
    """The best split and then the best merge, or the reverse. Where that finds a better fit, all models follow it."""
    fit, first_step, to_beat = task
    cloud = search.cloud()
    shares, found = restore(cloud, fit).responsibilities, {}
    for step in (first_step, -first_step):
        starts = splits(cloud.points.T, shares) if step > 0 else merges(shares)
        if (state := best_of_starts(cloud, fit.model, starts)) is None:
            break
        shares = state.responsibilities
        margin = (_PROGRESS if len(shares) < fit.clusters else _DECISIVE) * cloud.size
        if state.fit.bic > to_beat.get(len(shares), inf) + margin:
            found[len(shares)] = _follow(search, cloud, state)
    return found


def _follow(search: _Search, cloud: Cloud, leader: State) -> Column:
    """Every other model, from the clusters that `leader` found."""
    start, fit = leader.responsibilities, leader.fit
    states = (
        leader if model == fit.model else best_of_starts(cloud, model, [start], fit.bic) or COLLAPSED
        for model in search.models
    )
    return _column(search, len(start), states)


def _column(search: _Search, clusters: int, states: Iterable[State | str]) -> Column:
    scores, best = [], None
    for model, state in zip(search.models, states, strict=True):
        if isinstance(state, str):
            scores.append(Score(model, clusters, state))
            continue
        scores.append(_score(search.problem, state))
        if state.fit.bic > _bic(best) + _TIE:
            best = state.fit
    return Column(tuple(scores), best)


def _combine(old: Column, new: Column) -> Column:
    scores = {score.model: score for score in old.scores}
    for score in new.scores:
        if scores[score.model].status in (COLLAPSED, RULED_OUT) or score.bic > scores[score.model].bic:
            scores[score.model] = score
    return Column(tuple(scores.values()), new.best if _bic(new.best) > _bic(old.best) else old.best)


def _polish(cloud: Cloud, fit: Fit) -> Fit:
    """The genes' probabilities settle later than the BIC does. A fit at the limit of too few genes stays as it is."""
    try:
        return run_em(cloud, fit.model, fit.mixture, Rivals(), _FINAL_TOLERANCE).fit
    except Collapse:
        return fit


def _leaders(columns: dict[int, Column]) -> list[Fit]:
    fits = [column.best for column in columns.values() if column.best is not None]
    return sorted(fits, key=_bic, reverse=True)[:_LEADERS]


def _bic(fit: Fit | None) -> float:
    return -inf if fit is None else fit.bic


def _score(problem: Problem, state: State) -> Score:
    fit, db_index = state.fit, davies_bouldin(problem.profiles, state.responsibilities.argmax(axis=0))
    return Score(fit.model, fit.clusters, fit.status, db_index, fit.log_likelihood, fit.bic)
