"""What a command is doing, for how long it has run, and how long it should still take."""

import re
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from plaidcli.errors import counted
from plaidcli.runtime.steps import Rounds

#: The pace of a fit is the median of its last few rounds: some have shuffles, and those of a resumed run take no time.
_ROUNDS_FOR_THE_PACE = 3


@dataclass(frozen=True)
class Count:
    """A step that is made of tasks, such as the shuffles of one candidate. Times are readings of the clock."""

    name: str
    done: int
    total: int
    #: A resumed step starts with tasks that took no time.
    done_at_start: int
    started: float
    last_advance: float


class Status:
    """Follows the steps of a command. The thread that draws it only reads, and `count` is replaced whole.

    Nobody knows beforehand how many layers there will be, so the fit is estimated as if it ran to its limit.
    """

    def __init__(self, step: str, clock: Callable[[], float] = time.monotonic) -> None:
        #: The work that goes on whenever no tasks are being counted.
        self.step = step
        self.count: Count | None = None
        self._clock = clock
        self._started = clock()
        self._seconds_per_task: dict[str, float] = {}
        #: Each count of the layers or clusters that differed from the one before, with its time.
        self._rounds: list[tuple[Rounds, float]] = []

    def begin(self, step: str) -> None:
        """Move on to a step that has no tasks to count."""
        self.step, self.count = step, None

    def advance(self, name: str, done: int, total: int) -> None:
        """Note that `done` of the `total` tasks of a step have finished."""
        now, count = self._clock(), self.count
        if count is None or count.name != name:
            count = Count(name, done, total, done_at_start=done, started=now, last_advance=now)
        elif done > count.done:
            count = replace(count, done=done, last_advance=now)
            self._seconds_per_task[_kind(name)] = (now - count.started) / (done - count.done_at_start)
        self.count = count if done < total else None

    def note(self, rounds: Rounds) -> None:
        """Note how many layers or clusters there are now."""
        if not self._rounds or rounds != self._rounds[-1][0]:
            self._rounds.append((rounds, self._clock()))

    def outlook(self) -> list[str]:
        """Estimate the rest of the fit in a sentence, once a round has ended and until the last has."""
        recent = self._rounds[-1 - _ROUNDS_FOR_THE_PACE :]
        paces = [(end - start) / (b.done - a.done) for (a, start), (b, end) in pairwise(recent) if b.done > a.done]
        if not paces:
            return []
        (unit, done, most), since = recent[-1]
        if done >= most:
            return []
        pace = statistics.median(paces)
        left = (most - done) * pace - min(self._clock() - since, pace)
        return [f"Up to {counted(most - done, f'more {unit}')}: about {_duration(max(1, round(left)))} at this pace."]

    def seconds_left(self) -> float | None:
        """Estimate the rest of the step from its pace, or until it has one from the last step of its kind.

        Gives None without a pace to go by, and once the estimate has been overrun.
        """
        count = self.count
        if count is None or _kind(count.name) not in self._seconds_per_task:
            return None
        expected = (count.total - count.done) * self._seconds_per_task[_kind(count.name)]
        left = expected - (self._clock() - count.last_advance)
        return left if left > 0 else None

    def times(self) -> str:
        """Say how long the command has run, and what is left of the step if that can be estimated."""
        so_far, left = f"{_duration(self._clock() - self._started)} so far", self.seconds_left()
        return so_far if left is None else f"{so_far}, about {_duration(max(1, round(left)))} left in this step"


def _kind(name: str) -> str:
    """Give what the steps "Candidate 2" and "Candidate 3" have in common."""
    return re.sub(r"[\d.]+", "", name)


def _duration(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
