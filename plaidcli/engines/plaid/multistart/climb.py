"""Raises the score of many patterns at once: in long steps, and then one sample at a time."""

import numpy as np

from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.objective import Evaluation, Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns, PatternSpace, log_binomials
from plaidcli.matrix import Floats, Ints

#: Only a guard: a climb that is cut off is still a valid candidate, and the null is cut off alike.
_MOST_STEPS = 30
#: A rise by less than this share of the score is rounding, or a time profile that has settled.
_TOLERANCE = 1e-4


def climb(objective: Objective, starts: Patterns, *, polished: bool = True) -> tuple[Patterns, Floats]:
    """Climb from every start, and return the best distinct optima with their scores, best first."""
    seen: set[bytes] = set()
    patterns = starts[_unseen(starts, seen)]
    scores_before = np.full(len(patterns), -np.inf)
    visited, visited_scores = [], []
    for step in range(_MOST_STEPS):
        evaluation = objective.evaluate(patterns)
        scores = evaluation.scores
        visited.append(patterns)
        visited_scores.append(scores)

        going_on = np.argsort(-scores, kind="stable")
        if step >= tuning.FREE_STEPS:
            going_on = going_on[: max(len(going_on) // 2, tuning.FINALISTS)]
        going_on = going_on[_rose(scores, scores_before)[going_on]]
        moved = ascend(objective, patterns, evaluation)[going_on]
        new = _unseen(moved, seen)
        if not len(new):
            break
        patterns, scores_before = moved[new], scores[going_on[new]]
    finalists = _best_distinct(objective.space, Patterns.joined(*visited), np.concatenate(visited_scores))
    return polish(objective, finalists) if polished else (finalists, objective.scores(finalists))


def ascend(objective: Objective, patterns: Patterns, evaluation: Evaluation, *, grouped: bool = False) -> Patterns:
    """Move each pattern to the samples that score best by the tangent of the genes' evidence.

    With `grouped`, known groups of samples move as wholes.
    """
    space = objective.space
    profiles = patterns.profiles
    if space.n_times > 1:
        profiles = space.fit_profiles(evaluation.gradients, patterns.samples)
    heights = space.heights(evaluation.gradients, profiles, grouped=grouped)

    costs = evaluation.n_paying[:, None] * objective.gene_prices(space.counts, profiles)
    at_stake = np.maximum(evaluation.evidence, 0)[:, None]
    costs += at_stake * tuning.SIZE_EXPONENT * np.log(space.reported_sizes)
    if not (grouped and space.groups is not None):
        costs += log_binomials(space.n_samples)[space.counts]
    return space.best_leading(heights, profiles, space.leading_projections(heights, profiles) - costs)


def polish(objective: Objective, finalists: Patterns) -> tuple[Patterns, Floats]:
    """Move single samples in or out while that raises the score, and sort the patterns by it.

    Long steps stall a sample or two short of an optimum, as the genes have adapted to the samples.
    """
    space = objective.space
    patterns = Patterns(finalists.samples.copy(), finalists.profiles.copy())
    evaluation = objective.evaluate(patterns)
    scores, gradients = evaluation.scores, evaluation.gradients
    n_trials = 0 if space.all_samples else min(tuning.DOUBTFUL_SAMPLES, space.n_samples)
    active = np.flatnonzero(scores > -np.inf)
    for _ in range(_MOST_STEPS if n_trials else 0):
        active = active[scores[active] >= scores.max() - tuning.HOPELESS * abs(scores.max())]
        if not len(active):
            break
        trials = _with_one_sample_moved(space, patterns[active], gradients[active], n_trials)
        tried = objective.scores(trials)
        best = tried.reshape(-1, n_trials).argmax(1) + n_trials * np.arange(len(active))
        better = tried[best] > scores[active]
        active, best = active[better], best[better]
        if not len(active):
            break
        patterns.samples[active] = trials.samples[best]
        patterns.profiles[active] = trials.profiles[best]
        scores[active] = tried[best]
        gradients[active] = objective.evaluate(trials[best]).gradients
    order = np.argsort(-scores, kind="stable")
    return patterns[order], scores[order]


def _with_one_sample_moved(space: PatternSpace, patterns: Patterns, gradients: Floats, n_trials: int) -> Patterns:
    """Copy each pattern `n_trials` times, each with one of the samples nearest its border moved across."""
    heights = space.heights(gradients, patterns.profiles)
    lowest_inside = heights.min(1, keepdims=True, where=patterns.samples, initial=np.inf)
    highest_outside = heights.max(1, keepdims=True, where=~patterns.samples, initial=-np.inf)
    from_border = np.where(patterns.samples, heights - lowest_inside, highest_outside - heights)
    doubtful = np.argsort(from_border, axis=1, kind="stable")[:, :n_trials]
    trials = patterns[np.repeat(np.arange(len(patterns)), n_trials)]
    trials.samples[np.arange(len(trials)), doubtful.ravel()] ^= True
    return space.smaller_sides(trials)


def _best_distinct(space: PatternSpace, patterns: Patterns, scores: Floats) -> Patterns:
    """Pick the finalists: the best patterns, without those that are much like a better one."""
    vectors = space.vectors(patterns)
    waiting = np.argsort(-scores, kind="stable")
    chosen: list[int] = []
    while len(waiting) and len(chosen) < tuning.FINALISTS:
        best, rest = waiting[0], waiting[1:]
        chosen.append(best)
        waiting = rest[vectors[rest] @ vectors[best] < tuning.MOST_ALIKE]
    return patterns[chosen]


def _rose(scores: Floats, before: Floats) -> np.ndarray:
    return scores - _TOLERANCE * np.abs(scores) > before


def _unseen(patterns: Patterns, seen: set[bytes]) -> Ints:
    """Pick the first of each pattern that is not in `seen`, and add it there."""
    rows = []
    for row, key in enumerate(patterns.keys()):
        if key not in seen:
            seen.add(key)
            rows.append(row)
    return np.array(rows, int)
