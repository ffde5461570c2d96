"""What an engine is given besides its data: random streams, workers, a checkpoint and a way to report progress."""

import logging
import zlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from plaidcli.runtime.checkpoint import Checkpoint
from plaidcli.runtime.local_pool import LocalPool
from plaidcli.runtime.options import Progress, RunOptions
from plaidcli.runtime.pool import Pool

logger = logging.getLogger(__name__)

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Value = TypeVar("Value")


def stream(seed: int, *identity: int | str) -> np.random.Generator:
    """The random stream of one task. It depends on the seed and the task's identity, never on when the task runs."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in identity]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True)
class Run:
    """``Run(seed)`` alone is serial and silent and keeps no checkpoint, as a fit inside a task should be.

    Work done through `map` and `step` is recorded under its name, which must be unique within the run. On resuming,
    the engine runs from the top and is handed the recorded values.
    """

    seed: int = 0
    pool: Pool = field(default_factory=Pool)
    checkpoint: Checkpoint | None = None
    progress: Progress | None = None
    silent: bool = True

    def map(
        self, name: str, function: Callable[[Shared, Task], Value], shared: Shared, tasks: Sequence[Task]
    ) -> Generator[Value]:
        """``function(shared, task)`` for each task, in order. To stop early, close the generator.

        `function` must be defined at the top of a module, and must not write to `shared`. Users see `name`.
        """
        known = 0
        while known < len(tasks) and self.checkpoint is not None and f"{name} #{known}" in self.checkpoint:
            yield self.checkpoint[f"{name} #{known}"]
            known += 1
        self._advance(name, known, len(tasks))
        with closing(self.pool.map(function, shared, tasks[known:])) as values:
            for position, value in enumerate(values, known):
                self._record(f"{name} #{position}", value)
                self._advance(name, position + 1, len(tasks))
                yield value

    def step(self, name: str, compute: Callable[[], Value]) -> Value:
        """One serial piece of work."""
        if self.checkpoint is not None and name in self.checkpoint:
            return self.checkpoint[name]
        value = compute()
        self._record(name, value)
        return value

    def say(self, message: str) -> None:
        """Report a milestone, such as a finished layer."""
        if not self.silent:
            logger.info("%s", message)

    def _record(self, key: str, value: Any) -> None:
        if self.checkpoint is not None:
            self.checkpoint.record(key, value)

    def _advance(self, name: str, done: int, total: int) -> None:
        if self.progress is not None and total:
            self.progress(name, done, total)


@contextmanager
def start_run(options: RunOptions, jobs: int | None, identity: Callable[[], Mapping[str, Any]]) -> Iterator[Run]:
    """A run on `jobs` workers, or on all that a Dask scheduler has.

    BLAS gets one thread everywhere, so that sums come out the same for any `jobs`.
    """
    path = options.checkpoint
    checkpoint = None if path is None else Checkpoint(Path(path), identity(), options.resume)
    with threadpool_limits(1), closing(_pool(options, jobs)) as pool:
        yield Run(options.seed, pool, checkpoint, options.progress, silent=False)


def _pool(options: RunOptions, jobs: int | None) -> Pool:
    if options.backend == "dask":
        from plaidcli.runtime.dask_pool import DaskPool

        return DaskPool(jobs, options.scheduler)
    return LocalPool(jobs) if jobs and jobs > 1 else Pool()
