"""Runs the tasks on Dask: on a scheduler that the user runs, or on a cluster on this machine."""

import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import Flag, RunError, import_extra
from plaidcli.runtime import dask_client
from plaidcli.runtime.dask_local import LocalDaskCluster
from plaidcli.runtime.dask_stage import DaskStage
from plaidcli.runtime.pool import Pool, TaskFunction, killed_worker_error

logger = logger_for(__name__)

_POLL_SECONDS = 0.2


class DaskPool(Pool):
    """Runs the tasks on the workers of `scheduler`, or without one on `jobs` local workers.

    With a `scheduler`, `jobs` limits the tasks that run at a time, and None uses all workers.
    """

    def __init__(self, jobs: int | None, scheduler: str | None) -> None:
        self._distributed = import_extra("distributed", "cluster", str(Flag("--backend", "dask")))
        self._local_cluster: LocalDaskCluster | None = None
        self._task_limit = jobs if scheduler else None
        self._checked_workers: set[str] = set()
        with ExitStack() as cleanup:
            cleanup.enter_context(dask_client.dask_logs_silenced())
            if scheduler is None:
                self._local_cluster = cleanup.enter_context(LocalDaskCluster(jobs or 1))
                self._address = self._local_cluster.address
            else:
                self._address = dask_client.scheduler_address(scheduler)
            self._client = dask_client.connect(self._address, probe_first=scheduler is not None)
            cleanup.callback(dask_client.disconnect, self._client)
            with self._explain_cluster_failure():
                dask_client.check_scheduler_version(self._client, self._address)
                self._wait_for_workers()
            self._cleanup = cleanup.pop_all()

    def map(self, function: TaskFunction, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        if not tasks:
            return
        stage = DaskStage(self._client, self._wait_for_workers, self._task_limit, function, shared, tasks)
        with self._explain_cluster_failure(), closing(stage):
            yield from stage.results()

    def close(self) -> None:
        self._cleanup.close()

    def _wait_for_workers(self) -> dict[str, int]:
        """Wait for workers that can be used, and return their threads by address."""
        if self._local_cluster is None:
            threads = self._wait_for_remote_workers()
        else:
            threads = self._local_cluster.wait_for_workers(self._client)
        n_threads = sum(threads.values())
        self.jobs = max(self.jobs, min(n_threads, self._task_limit or n_threads))
        return threads

    def _wait_for_remote_workers(self) -> dict[str, int]:
        """Wait for one worker at least, and say so: a batch queue may keep them for hours."""
        had_workers = bool(self._checked_workers)
        if threads := self._check_remote_workers():
            return threads
        waiting = f"Waiting for a worker to join the Dask scheduler at {self._address}."
        if had_workers:
            logger.warning("No worker is left to take tasks. %s", waiting)
        else:
            logger.info("%s", waiting)
        while not (threads := self._check_remote_workers()):
            time.sleep(_POLL_SECONDS)
        return threads

    def _check_remote_workers(self) -> dict[str, int]:
        """Check the software of new workers, and return the threads of all that have passed, by address."""
        threads = dask_client.running_workers(self._client)
        self._checked_workers &= threads.keys()  # another worker may come to the address of one that has gone
        if new_workers := threads.keys() - self._checked_workers:
            self._checked_workers |= dask_client.check_worker_versions(self._client, sorted(new_workers))
        return {worker: count for worker, count in threads.items() if worker in self._checked_workers}

    @contextmanager
    def _explain_cluster_failure(self) -> Iterator[None]:
        """Turn a killed worker or a lost scheduler into a `RunError`. Let other errors pass."""
        try:
            yield
        except self._distributed.KilledWorker as error:
            raise killed_worker_error() from error
        except Exception as error:
            cut_off = isinstance(error, CancelledError | self._distributed.comm.CommClosedError)
            if not cut_off and self._client.status == "running":
                raise
            raise RunError(
                f"The connection to the Dask scheduler at {self._address} was lost. Start the scheduler again."
            ) from error
