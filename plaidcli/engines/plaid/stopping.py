"""The permutation test that decides whether a candidate becomes a layer (Lazzeroni and Owen 2002, section 4)."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.plaid.layer import Candidate, ignoring_stray_flags
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.shuffles import Shuffle
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.run import Run, stream

Find = Callable[[Floats, Rules, np.random.Generator], Candidate | None]

#: With `--null shared`, a candidate needs no shuffles of its own if it beats the best of the last by this share, ...
_CLEAR_SHARE = 0.5
#: ... and by this much at least, as a share of a score near zero is no margin.
_CLEAR_LEAD = 8.0
#: A shuffle that falls short by less than this share ties.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Trial:
    """One search of the residual, and the same search of its shuffles."""

    search: Find
    shuffle: Shuffle
    rules: Rules
    #: The float32 residual, with its missing cells filled for shuffling.
    cube: Floats
    missing: Ints
    #: Turns a score on `cube` into the score that is reported.
    score_unit: float
    seed: int
    number: int


@dataclass(frozen=True)
class Verdict:
    """The outcome of a test. A rejected candidate has null scores only up to the one that settled it."""

    score: float
    null_scores: tuple[float, ...]
    accepted: bool
    #: The candidate whose residual was shuffled, counted from 1: this one, or with a shared null an earlier one.
    shuffles_of: int

    @property
    def p_value(self) -> float:
        if not self.null_scores:
            return float("nan")
        n_as_high = sum(_at_least(null, self.score) for null in self.null_scores)
        return (1 + n_as_high) / (1 + len(self.null_scores))

    @property
    def margin(self) -> float:
        """The score as a multiple of the best shuffle's: infinite if none scored above zero, NaN without a ratio."""
        if not self.null_scores or self.score <= 0:
            return float("nan")
        best = max(self.null_scores)
        return self.score / best if best > 0 else float("inf")

    @property
    def far_above(self) -> float:
        """The score that other shuffles of such a residual are all but sure to stay under."""
        best = max(0.0, *self.null_scores)
        return best + max(_CLEAR_SHARE * best, _CLEAR_LEAD)


def judge(trial: Trial, run: Run, name: str, earlier: Verdict | None = None) -> tuple[Candidate, Verdict] | None:
    """Find the best candidate in the residual, and accept it if at most `tolerate` of the shuffles score as high.

    A candidate far above the shuffles of an `earlier` verdict is judged by those, and gets none of its own.
    """
    n_shuffles = trial.rules.options.permutations or 0
    if earlier is None or not earlier.null_scores:
        with closing(run.map(f"{name} and its shuffles", _search, trial, range(1 + n_shuffles))) as found:
            candidate = next(found)
            return None if candidate is None else (candidate, _verdict(trial, candidate, found))
    (candidate,) = run.map(name, _search, trial, [0])
    if candidate is None:
        return None
    score = candidate.score * trial.score_unit
    if score > earlier.far_above:
        return candidate, replace(earlier, score=score)
    with closing(run.map(f"{name}'s shuffles", _search, trial, range(1, 1 + n_shuffles))) as found:
        return candidate, _verdict(trial, candidate, found)


def _verdict(trial: Trial, candidate: Candidate, nulls: Iterable[Candidate | None]) -> Verdict:
    """Compare the candidate with its shuffles, until it has lost or there are no more."""
    tolerate = trial.rules.options.tolerate
    score = candidate.score * trial.score_unit
    null_scores, n_as_high = [], 0
    for null in nulls:
        null_scores.append(0.0 if null is None else null.score * trial.score_unit)
        n_as_high += _at_least(null_scores[-1], score)
        if n_as_high > tolerate:
            break
    return Verdict(score, tuple(null_scores), n_as_high <= tolerate, trial.number + 1)


def _at_least(null: float, score: float) -> bool:
    """Tell whether a shuffle scores as high. A tie counts."""
    return null >= score - _ROUNDING * abs(score)


@ignoring_stray_flags
def _search(trial: Trial, permutation: int) -> Candidate | None:
    """Search one shuffle, or with `permutation` 0 the residual itself."""
    rng = stream(trial.seed, "layer", trial.number, permutation)
    cube = trial.shuffle(trial.cube, rng) if permutation else trial.cube
    if len(trial.missing):
        cube = cube if permutation else cube.copy()
        cube.reshape(-1)[trial.missing] = 0
    found = trial.search(cube, trial.rules, rng)
    if found is None or not permutation:
        return found
    return Candidate(found.genes[:0], found.samples[:0], found.score)  # the checkpoint needs only the score
