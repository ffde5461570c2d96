"""Starts and kills worker processes through the public interface of loky, joblib's executor.

loky starts fresh interpreters that do not import the main script, so a script needs no main guard.
`joblib.Parallel` does not serve: it shares one set of workers with all other code in the process,
and to stop a stage early it kills them and prints a warning.
"""

import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from plaidcli.runtime import loky_internals
from plaidcli.runtime.environment import WORKER_VARIABLES, variables_set
from plaidcli.runtime.signals import exit_with_parent, signals_held

_POLL_SECONDS = 0.002
#: How long `kill` gives loky to dispatch the tasks that it was given.
_DISPATCH_SECONDS = 1.0


class LokyWorkers:
    """`count` worker processes, which end with this process and leave its signals to it."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor: Any = None
        self._pids: set[int] = set()

    def start(self) -> None:
        """Start the workers, and wait until each has answered. Call `kill` even if this fails."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a full /dev/shm, which the pool explains better
            from joblib.externals import loky

        other_semaphores = loky_internals.semaphore_files()
        keep_workers = loky_internals.can_disable_leak_check()
        # The first lock of multiprocessing, and the first of loky, each start a resource tracker.
        # They need a block each, as starting the former unblocks the stop signals.
        with _quiet_resource_tracker():
            multiprocessing.get_context("spawn").Lock()
        with _quiet_resource_tracker():
            self._executor = loky.ProcessPoolExecutor(
                self._count,
                initializer=_initialise_worker,
                initargs=(os.getpid(), keep_workers),
                env=WORKER_VARIABLES,
            )
        self._wait_for_workers()

        # Only a worker that starts later would need the names. Without them, the semaphores
        # cannot outlast the run.
        if keep_workers:
            for file in loky_internals.semaphore_files() - other_semaphores:
                file.unlink(missing_ok=True)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        """Schedule ``function(*arguments)`` on a worker."""
        with signals_held():  # the first task starts the workers, which inherit the mask
            return self._executor.submit(function, *arguments)

    def kill(self) -> None:
        """End the workers, whatever they are doing."""
        if self._executor is None:
            return
        with signals_held():
            with suppress(BrokenExecutor, OSError):
                self._clear_backlog()
            self._executor.shutdown(kill_workers=True)

    def _wait_for_workers(self) -> None:
        while len(self._pids) < self._count:
            time.sleep(_POLL_SECONDS)
            answers = [self.submit(os.getpid) for _ in range(self._count)]
            self._pids.update(answer.result() for answer in answers)

    def _clear_backlog(self) -> None:
        """Leave loky no task to dispatch: killing its workers then ends in a KeyError traceback."""
        last_task = self.submit(os.getpid)  # tasks are dispatched in order
        deadline = time.monotonic() + _DISPATCH_SECONDS
        while time.monotonic() < deadline:
            if last_task.running() or last_task.done():
                return
            time.sleep(_POLL_SECONDS)

        # The tasks do not fit in loky's queue. Once a worker has died, loky drops them all. This is
        # the second choice, because loky waits for ever for a result that a kill has cut short.
        _kill_children(self._pids)
        wait([last_task], timeout=_DISPATCH_SECONDS)


@contextmanager
def _quiet_resource_tracker() -> Iterator[None]:
    """Keep a resource tracker that starts in this block from reporting "leaks" after a SIGKILL."""
    with signals_held(), variables_set({**WORKER_VARIABLES, "PYTHONWARNINGS": "ignore"}):
        yield


def _initialise_worker(parent_pid: int, keep_worker: bool) -> None:
    if keep_worker:
        loky_internals.disable_leak_check()
    exit_with_parent(parent_pid)


def _kill_children(pids: set[int]) -> None:
    """Kill those of `pids` that are still children of this process."""
    import psutil

    for child in psutil.Process().children():
        if child.pid in pids:
            with suppress(psutil.NoSuchProcess):
                child.kill()
