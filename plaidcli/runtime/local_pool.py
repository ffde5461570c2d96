"""Worker processes on this machine. This is the only module that knows joblib.

It uses joblib's process executor, loky, without `joblib.Parallel`. That class keeps one pool for the whole process,
which a notebook's other code may be using, and stops early only by killing it. loky starts fresh interpreters that do
not import the main script, so a script needs no ``if __name__ == "__main__"``.
"""

import logging
import math
import os
import sys
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from plaidcli.runtime.environment import FOR_WORKERS, variables_set
from plaidcli.runtime.pool import Pool, Work, killed_worker
from plaidcli.runtime.sharing import SharedFile, call_shared, shared_bytes
from plaidcli.runtime.signals import exit_with_parent, signals_held

logger = logging.getLogger(__name__)

#: Workers start once the work seen so far, and that in sight, would take this many seconds in the main process.
_WORTH_STARTING = 1.5
#: Tasks on this many bytes are taken to be slow without timing one first.
_LARGE = 8_000_000


class LocalPool(Pool):
    """Starts its workers only when there is enough work to pay for them."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._seconds_inline = 0.0
        self._executor: Any = None
        #: The tasks of maps that have ended, each with the file that must stay open for them.
        self._ended: list[tuple[SharedFile, Sequence[Future]]] = []

    def map(self, function: Work, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        ahead = _WORTH_STARTING if shared_bytes(shared) >= _LARGE else 0.0
        for position, task in enumerate(tasks):
            left = len(tasks) - position
            worthwhile = self._executor is not None or self._seconds_inline + ahead >= _WORTH_STARTING
            if left > 1 and self.jobs > 1 and worthwhile and (file := self._share(shared)):
                yield from self._on_workers(function, file, tasks[position:])
                return
            result, seconds = _timed(function, shared, task)
            self._seconds_inline += seconds
            ahead = seconds * (left - 1)
            yield result

    def close(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            _kill(executor)
        while self._ended:
            self._ended.pop()[0].close()

    def _share(self, shared: Any) -> SharedFile | None:
        """Get the workers ready for `shared`. If the machine has no room for that, the run goes on without them."""
        self._release_files()
        try:
            if self._executor is None:
                self._start()
            return SharedFile(shared)
        except (OSError, NotImplementedError) as error:
            logger.warning(
                "Worker processes cannot be set up (%s), so the run goes on with one job. "
                "They need a few kB in /dev/shm, and room for the matrix in the folder that TMPDIR names.",
                error,
            )
            self.close()
            self.jobs = 1
            return None

    def _release_files(self) -> None:
        while self._ended:
            wait(self._ended[-1][1])
            self._ended.pop()[0].close()

    def _start(self) -> None:
        earlier = _semaphore_files()
        loky = _load_loky()
        with signals_held():
            self._executor = loky.ProcessPoolExecutor(
                self.jobs, initializer=_start_worker, initargs=(os.getpid(),), env=FOR_WORKERS
            )
        running: set[int] = set()
        with _deaths_explained():
            while len(running) < self.jobs:
                time.sleep(0.005)
                calls = [_submit(self._executor, os.getpid) for _ in range(self.jobs)]
                running.update(call.result() for call in calls)
        # Every worker has now opened the semaphores. Without names, they cannot outlast the run, even after SIGKILL.
        for file in _semaphore_files() - earlier:
            file.unlink(missing_ok=True)

    def _on_workers(self, function: Work, file: SharedFile, tasks: Sequence[Any]) -> Generator[Any]:
        """Two unfinished tasks for each worker keep it busy, and fit in loky's queue, as `_kill` needs."""
        submitted = (_submit(self._executor, call_shared, function, file.handle, task) for task in tasks)
        futures: deque[Future] = deque()
        try:
            with _deaths_explained():
                futures.extend(islice(submitted, 2 * self.jobs))
                while futures:
                    if futures[0].done():
                        yield futures.popleft().result()
                    else:
                        wait([futures[0], *_unfinished(futures)], return_when=FIRST_COMPLETED)
                    futures.extend(islice(submitted, 2 * self.jobs - len(_unfinished(futures))))
        finally:
            file.withdraw()  # not Future.cancel, which cannot reach a task in the queue
            self._ended.append((file, futures))


def _unfinished(futures: Iterable[Future]) -> list[Future]:
    return [future for future in futures if not future.done()]


def _submit(executor: Any, *call: Any) -> Future:
    """The first task starts the workers, which must do so with the stop signals held."""
    with signals_held():
        return executor.submit(*call)


def _kill(executor: Any) -> None:
    """loky fails with a traceback if it is shut down while a task has yet to enter its queue. Tasks enter in order."""
    with signals_held():
        with suppress(BrokenExecutor, OSError):
            last, deadline = executor.submit(os.getpid), time.monotonic() + 5
            while not (last.running() or last.done()) and time.monotonic() < deadline:
                time.sleep(0.001)
        executor.shutdown(kill_workers=True)


def _timed(function: Work, shared: Any, task: Any) -> tuple[Any, float]:
    """A task that imported a library says nothing about the next one, so its time is not counted."""
    modules, start = len(sys.modules), time.thread_time()
    result = function(shared, task)
    return result, time.thread_time() - start if len(sys.modules) == modules else 0.0


@contextmanager
def _deaths_explained() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise killed_worker() from error


def _load_loky() -> Any:
    """loky, with its two helper processes running. After a SIGKILL they would report "leaks" into the user's log."""
    from multiprocessing import resource_tracker

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a full /dev/shm, which `_share` explains better
        from joblib.externals import loky
        from joblib.externals.loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):
        with signals_held(), variables_set({**FOR_WORKERS, "PYTHONWARNINGS": "ignore"}):
            tracker.ensure_running()
    return loky


def _semaphore_files() -> set[Path]:
    return set(Path("/dev/shm").glob(f"sem.loky-{os.getpid()}-*"))


def _start_worker(parent: int) -> None:
    from joblib.externals.loky import process_executor

    # loky takes a worker that grows by 300 MB for a leak, and replaces it. Mapping a large matrix looks just like that.
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    exit_with_parent(parent)
