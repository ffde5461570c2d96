"""Raises the score of many patterns at once, by moving whole sets of samples."""

import numpy as np

from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.objective import Evaluation, Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns, PatternSpace, log_binomials
from plaidcli.matrix import Floats, Ints

#: Only a guard: a climb that is cut off is still a valid candidate, and the null is cut off alike.
_MOST_STEPS = 30
#: A rise by less than this share of the score is rounding, or a time profile that has settled.
_TOLERANCE = 1e-4


def climb(objective: Objective, starts: Patterns) -> tuple[Patterns, Floats]:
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
    reached, scores = Patterns.joined(*visited), np.concatenate(visited_scores)
    finalists = _best_distinct(objective.space, reached, scores)
    return reached[finalists], scores[finalists]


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


def _best_distinct(space: PatternSpace, patterns: Patterns, scores: Floats) -> list[int]:
    """Pick the finalists: the best patterns, without those that are much like a better one."""
    vectors = space.vectors(patterns)
    waiting = np.argsort(-scores, kind="stable")
    chosen: list[int] = []
    while len(waiting) and len(chosen) < tuning.FINALISTS:
        best, rest = waiting[0], waiting[1:]
        chosen.append(best)
        waiting = rest[vectors[rest] @ vectors[best] < tuning.MOST_ALIKE]
    return chosen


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
