"""Runs the tasks on this machine: in this process, or on workers once they pay for their start."""

import sys
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from plaidcli.arguments.caller import logger_for
from plaidcli.runtime.loky_workers import LokyWorkers
from plaidcli.runtime.pool import Pool, TaskFunction, killed_worker_error
from plaidcli.runtime.sharing import SharedFile, call_shared, shared_bytes

logger = logger_for(__name__)

#: Workers start once the work done, and that in sight, would take this many seconds without them.
_WORTH_STARTING = 1.5
#: Tasks that share or carry this many bytes are taken to be slow, without timing one first.
_LARGE_SHARED_BYTES = 8_000_000
#: One task runs and one waits, so that a worker is not idle while its result travels.
_TASKS_PER_WORKER = 2


class LocalPool(Pool):
    """Runs up to `jobs` tasks at a time, and starts its workers only when there is enough work."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._serial_seconds = 0.0
        self._workers: LokyWorkers | None = None
        #: For each map that has ended: its file, and the tasks for which that must stay open.
        self._ended_maps: list[tuple[SharedFile, Sequence[Future]]] = []

    def map(self, function: TaskFunction, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        is_large = shared_bytes((shared, tasks)) >= _LARGE_SHARED_BYTES
        seconds_in_sight = _WORTH_STARTING if is_large else 0.0
        for position, task in enumerate(tasks):
            n_later_tasks = len(tasks) - position - 1
            if n_later_tasks and self._workers_pay_off(seconds_in_sight):
                file = self._share_with_workers(shared)
                if file is not None:
                    yield from self._map_on_workers(function, file, tasks[position:])
                    return
            result, seconds = _run_timed(function, shared, task)
            self._serial_seconds += seconds
            seconds_in_sight = seconds * n_later_tasks
            yield result

    def close(self) -> None:
        workers, self._workers = self._workers, None
        if workers is not None:
            workers.kill()
        while self._ended_maps:
            file, _ = self._ended_maps.pop()
            file.close()

    def _workers_pay_off(self, seconds_in_sight: float) -> bool:
        if self.jobs == 1:
            return False
        already_running = self._workers is not None
        return already_running or self._serial_seconds + seconds_in_sight >= _WORTH_STARTING

    def _share_with_workers(self, shared: Any) -> SharedFile | None:
        """Start the workers and write `shared` for them. Without room, fall back to one job."""
        self._close_ended_maps()
        try:
            if self._workers is None:
                self._workers = LokyWorkers(self.jobs)
                with _explain_killed_worker():
                    self._workers.start()
            return SharedFile(shared)
        except (OSError, NotImplementedError) as error:
            logger.warning(
                "Worker processes cannot be set up (%s), so the run goes on with one job. "
                "They need a few kB in /dev/shm, "
                "and room for the matrix in the folder that TMPDIR names.",
                error,
            )
            self.close()
            self.jobs = 1
            return None

    def _close_ended_maps(self) -> None:
        """Wait for the tasks that earlier maps left running, and close their files."""
        while self._ended_maps:
            file, futures = self._ended_maps[-1]  # stays listed for `close`, should a signal come
            wait(futures)
            file.close()
            self._ended_maps.pop()

    def _map_on_workers(
        self,
        function: TaskFunction,
        file: SharedFile,
        tasks: Sequence[Any],
    ) -> Generator[Any]:
        """Yield the results in task order, submitting tasks only as the workers need them."""
        workers = self._workers
        assert workers is not None
        submissions = (workers.submit(call_shared, function, file.handle, task) for task in tasks)
        max_unfinished = _TASKS_PER_WORKER * self.jobs
        futures: deque[Future] = deque()
        try:
            with _explain_killed_worker():
                futures.extend(islice(submissions, max_unfinished))
                while futures:
                    if futures[0].done():
                        yield futures.popleft().result()
                    else:
                        wait([futures[0], *_unfinished(futures)], return_when=FIRST_COMPLETED)
                    n_free_places = max_unfinished - len(_unfinished(futures))
                    futures.extend(islice(submissions, n_free_places))
        finally:
            file.cancel_tasks()  # not Future.cancel, which cannot reach a task in loky's queue
            self._ended_maps.append((file, futures))


def _unfinished(futures: Iterable[Future]) -> list[Future]:
    return [future for future in futures if not future.done()]


def _run_timed(function: TaskFunction, shared: Any, task: Any) -> tuple[Any, float]:
    """Run one task in this process, and return its result and its CPU seconds.

    A task that imported a library says nothing about the next one, so it counts as 0 seconds.
    """
    n_modules = len(sys.modules)
    start = time.thread_time()
    result = function(shared, task)
    seconds = time.thread_time() - start
    imported_a_library = len(sys.modules) != n_modules
    return result, 0.0 if imported_a_library else seconds


@contextmanager
def _explain_killed_worker() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise killed_worker_error() from error
