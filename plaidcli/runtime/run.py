"""What an engine is given besides its data: random streams, workers, a checkpoint and progress."""

import zlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from plaidcli.arguments.caller import logger_for
from plaidcli.runtime.checkpoint import Checkpoint
from plaidcli.runtime.local_pool import LocalPool
from plaidcli.runtime.options import Progress, RunOptions
from plaidcli.runtime.pool import Pool
from plaidcli.runtime.steps import Rounds, begin_step, note_rounds

logger = logger_for(__name__)

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Value = TypeVar("Value")


def stream(seed: int, *identity: int | str) -> np.random.Generator:
    """Return the random generator of one task.

    It depends on the seed and the task's identity, never on when or where the task runs.
    """
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in identity]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True)
class Run:
    """Runs an engine's long work on a pool, records it in a checkpoint and reports its progress.

    Work done through `map` and `step` is recorded under its name, which must be unique within the
    run. On resuming, the engine runs from the top and is handed the recorded values.

    ``Run(seed)`` alone is serial, silent and without a checkpoint, as a fit inside a task must be.
    """

    seed: int = 0
    pool: Pool = field(default_factory=Pool)
    checkpoint: Checkpoint | None = None
    progress: Progress | None = None
    silent: bool = True

    def map(
        self,
        name: str,
        function: Callable[[Shared, Task], Value],
        shared: Shared,
        tasks: Sequence[Task],
    ) -> Generator[Value]:
        """Yield ``function(shared, task)`` for each task, in order.

        To stop early, close the generator. `function` must be defined at the top of a module, and
        must not write to `shared`. Users see `name`.
        """
        n_recorded = 0
        while self.checkpoint is not None and n_recorded < len(tasks):
            key = _task_key(name, n_recorded)
            if key not in self.checkpoint:
                break
            yield self.checkpoint[key]
            n_recorded += 1
        self._report_progress(name, n_recorded, len(tasks))

        with closing(self.pool.map(function, shared, tasks[n_recorded:])) as values:
            for position, value in enumerate(values, n_recorded):
                self._record(_task_key(name, position), value)
                self._report_progress(name, position + 1, len(tasks))
                yield value

    def step(self, name: str, compute: Callable[[], Value]) -> Value:
        """Return ``compute()``, run in this process, or its value from the checkpoint."""
        if self.checkpoint is not None and name in self.checkpoint:
            return self.checkpoint[name]
        value = compute()
        self._record(name, value)
        return value

    def say(self, message: str) -> None:
        """Report a milestone, such as a finished layer."""
        if not self.silent:
            logger.info("%s", message)

    def begin(self, step: str) -> None:
        """Name the serial work that follows, for a terminal's status line."""
        if not self.silent:
            begin_step(step)

    def count(self, unit: str, done: int, most: int) -> None:
        """Say how many layers or clusters there are so far, for an estimate of the time left."""
        if not self.silent:
            note_rounds(Rounds(unit, done, most))

    def _record(self, key: str, value: Any) -> None:
        if self.checkpoint is not None:
            self.checkpoint.record(key, value)

    def _report_progress(self, name: str, done: int, total: int) -> None:
        if self.progress is not None and total:
            self.progress(name, done, total)


@contextmanager
def start_run(
    options: RunOptions,
    jobs: int | None,
    identity: Callable[[], Mapping[str, Any]],
) -> Iterator[Run]:
    """Open a run on `jobs` workers, or on all that a Dask scheduler has, and end them afterwards.

    `identity` returns all that decides the result, and is called only if there is a checkpoint.
    BLAS gets one thread everywhere, so that sums come out the same for any `jobs`.
    """
    checkpoint = None
    if options.checkpoint is not None:
        checkpoint = Checkpoint(Path(options.checkpoint), identity(), options.resume)
    with threadpool_limits(1), closing(_open_pool(options, jobs)) as pool:
        yield Run(options.seed, pool, checkpoint, options.progress, silent=False)


def _open_pool(options: RunOptions, jobs: int | None) -> Pool:
    if options.backend == "dask":
        from plaidcli.runtime.dask_pool import DaskPool

        return DaskPool(jobs, options.scheduler)
    if jobs is not None and jobs > 1:
        return LocalPool(jobs)
    return Pool()


def _task_key(name: str, position: int) -> str:
    return f"{name} #{position}"
