"""The permutation test that decides whether a candidate becomes a layer (Lazzeroni and Owen 2002, section 4)."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.plaid.layer import Candidate
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.shuffles import Shuffle
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.run import Run, stream

Find = Callable[[Floats, Rules, np.random.Generator], Candidate | None]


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

    @property
    def p_value(self) -> float:
        if not self.null_scores:
            return float("nan")
        n_as_high = sum(_at_least(null, self.score) for null in self.null_scores)
        return (1 + n_as_high) / (1 + len(self.null_scores))


def judge(trial: Trial, run: Run, name: str) -> tuple[Candidate, Verdict] | None:
    """Find the best candidate in the residual, and accept it if at most `tolerate` of the shuffles score as high."""
    options = trial.rules.options
    with closing(run.map(name, _search, trial, range(1 + (options.permutations or 0)))) as found:
        if (candidate := next(found)) is None:
            return None
        score, null_scores, higher = candidate.score * trial.score_unit, [], 0
        for null in found:
            null_scores.append(0.0 if null is None else null.score * trial.score_unit)
            higher += _at_least(null_scores[-1], score)
            if higher > options.tolerate:
                break
    return candidate, Verdict(score, tuple(null_scores), higher <= options.tolerate)


def _at_least(null: float, score: float) -> bool:
    """Tell whether a shuffle scores as high. A tie counts, also where rounding has broken it."""
    return null >= score - 1e-5 * abs(score)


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
