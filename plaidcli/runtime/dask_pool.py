"""Runs the tasks on Dask: on a scheduler that the user runs, or on a cluster on this machine."""

import logging
import pickle
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from plaidcli.errors import RunError, import_extra
from plaidcli.runtime import dask_client
from plaidcli.runtime.dask_local import LocalDaskCluster
from plaidcli.runtime.pool import Pool, TaskFunction, killed_worker_error

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.5
#: Tasks submitted ahead of the results: enough for workers that join late, and quick to drop.
_TASKS_AHEAD = 256
#: The same for each worker thread, on a cluster so large that this comes to more.
_TASKS_AHEAD_PER_THREAD = 4
#: How many of a map's first tasks are suggested to each worker thread.
_PLACED_TASKS_PER_THREAD = 2


class DaskPool(Pool):
    """Runs the tasks on the workers of `scheduler`, or without one on `jobs` local workers.

    With a `scheduler`, `jobs` limits the tasks that run at a time, and None uses all workers.
    """

    def __init__(self, jobs: int | None, scheduler: str | None) -> None:
        self._distributed = import_extra("distributed", "cluster", "--backend dask")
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
                self._wait_for_threads()
            self._cleanup = cleanup.pop_all()

    def map(self, function: TaskFunction, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        if not tasks:
            return
        with self._explain_cluster_failure():
            threads = self._wait_for_threads()
            enough_for_all = max(_TASKS_AHEAD, _TASKS_AHEAD_PER_THREAD * len(threads))
            n_ahead = self._task_limit or enough_for_all
            shared_future = self._submit_shared(shared)
            submissions = self._submit_tasks(function, shared_future, tasks, threads)
            futures: deque[Any] = deque()
            try:
                futures.extend(islice(submissions, n_ahead))
                while futures:
                    result = pickle.loads(self._wait_for_result(futures[0]))
                    futures.popleft().release()
                    futures.extend(islice(submissions, 1))
                    yield result
            finally:
                for future in (*futures, shared_future):
                    future.release()  # Dask drops the tasks that have not started

    def close(self) -> None:
        self._cleanup.close()

    def _submit_shared(self, shared: Any) -> Any:
        """Send `shared` to the cluster, and return its future.

        As the result of a task, unlike scattered data, it can be had again if all its holders die.
        """
        pickled = pickle.dumps(shared, protocol=5)
        return self._client.submit(_PickledData, pickled, key=f"matrix-{uuid.uuid4().hex}")

    def _submit_tasks(
        self,
        function: TaskFunction,
        shared_future: Any,
        tasks: Sequence[Any],
        threads: list[str],
    ) -> Iterator[Any]:
        """Submit one task each time the iterator advances, and yield its future.

        Dask spreads many tasks by itself. A few it would leave with the first holder of the shared
        data, so the first tasks each suggest a worker.
        """
        name = f"{function.__name__.strip('_')}-{uuid.uuid4().hex}"
        suggested_workers = threads * _PLACED_TASKS_PER_THREAD
        for position, task in enumerate(tasks):
            options: dict[str, Any] = {"key": (name, position), "priority": -position}
            if position < len(suggested_workers):
                options.update(workers=[suggested_workers[position]], allow_other_workers=True)
            # Pickled, or Dask would search the task's tuples and lists for tasks of its own.
            pickled_call = pickle.dumps((function, task))
            yield self._client.submit(_run_task, pickled_call, shared_future, **options)

    def _wait_for_result(self, future: Any) -> bytes:
        """Return the pickled result of `future`, or raise once no local worker is left."""
        timeout = 0.0
        while True:
            timeout += _POLL_SECONDS  # the limit covers the transfer too, so it must grow
            with suppress(TimeoutError):
                return future.result(timeout)
            if self._local_cluster is not None and not self._local_cluster.count_living_workers():
                raise killed_worker_error()

    def _wait_for_threads(self) -> list[str]:
        """Wait for workers, and return the address of each, once for each of its threads."""
        if self._local_cluster is None:
            thread_counts = self._wait_for_remote_workers()
        else:
            thread_counts = self._local_cluster.wait_for_workers(self._client)
        threads = [worker for worker, count in thread_counts.items() for _ in range(count)]
        n_usable = min(len(threads), self._task_limit or len(threads))
        self.jobs = max(self.jobs, n_usable)
        return threads

    def _wait_for_remote_workers(self) -> dict[str, int]:
        """Wait for one worker at least, check the new ones, and return their threads by address."""
        thread_counts = self._client.nthreads()
        if not thread_counts:  # a batch queue may keep them waiting
            logger.info("Waiting for a worker to join the Dask scheduler at %s.", self._address)
            self._client.wait_for_workers(1)
            thread_counts = self._client.nthreads()
        new_workers = thread_counts.keys() - self._checked_workers
        if new_workers:
            dask_client.check_worker_versions(self._client, sorted(new_workers))
            self._checked_workers |= new_workers
        return thread_counts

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


class _PickledData:
    """An object that travels as one pickle, and is unpickled once on each worker.

    Dask's own transport can leave an array unaligned, and numpy then sums it in another order.
    """

    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return _PickledData, (self._pickled,)

    def __sizeof__(self) -> int:
        return 2 * len(self._pickled)  # the pickle and its value

    @cached_property
    def value(self) -> Any:
        return pickle.loads(self._pickled)


def _run_task(pickled_call: bytes, shared: _PickledData) -> bytes:
    """Run one task on a worker, and return its pickled result."""
    function, task = pickle.loads(pickled_call)
    shared_value = shared.value  # unpickling may load a BLAS, so it comes before the limit
    # More BLAS threads change the last bits of a sum. The limit is never lifted, because the
    # worker's other threads share it.
    threadpool_limits(1)
    return pickle.dumps(function(shared_value, task), protocol=5)
