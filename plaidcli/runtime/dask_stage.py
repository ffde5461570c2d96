"""The tasks of one stage on a Dask cluster whose workers may come and go.

Dask would give a waiting task to any worker that joins, before its software is checked. So each task names the
workers that may run it, and is submitted only when one of them is about to be free.
"""

import heapq
import pickle
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from plaidcli.runtime.pool import TaskFunction, killed_worker_error

_POLL_SECONDS = 0.5
#: One task runs and the next is at hand, so that a thread does not wait for the network.
_TASKS_PER_THREAD = 2
#: A task that loses its workers more often than this is taken to be what kills them. Dask allows as many.
_MOST_LOSSES = 3


@dataclass(frozen=True)
class _Submission:
    future: Any
    allowed_workers: frozenset[str]


class DaskStage:
    """Runs ``function(shared, task)`` for each task, at most `task_limit` at a time.

    `wait_for_workers` returns the threads of the workers that can be used now, by address.
    """

    def __init__(
        self,
        client: Any,
        wait_for_workers: Callable[[], Mapping[str, int]],
        task_limit: int | None,
        function: TaskFunction,
        shared: Any,
        tasks: Sequence[Any],
    ) -> None:
        self._client, self._wait_for_workers, self._task_limit = client, wait_for_workers, task_limit
        self._function, self._shared, self._tasks = function, shared, tasks
        self._name = f"{function.__name__.strip('_')}-{uuid.uuid4().hex}"
        self._threads: Mapping[str, int] = {}
        self._next_poll = 0.0
        #: Quick tasks need a longer queue: it grows by as many as ended between the last two polls.
        self._extra_room = self._n_ended_since_poll = 0
        self._shared_submission: _Submission | None = None
        #: Dask keeps tasks with the holders of their data. So the first tasks of each worker are bound to it.
        self._unused_places: deque[str] = deque()
        # Tasks go by their positions: from a heap, to the cluster, to a pickled result or an error.
        self._unsent = list(range(len(tasks)))
        self._submitted: dict[int, _Submission] = {}
        self._outcomes: dict[int, bytes | Exception] = {}
        self._losses: Counter[int] = Counter()
        self._done: SimpleQueue[tuple[int, _Submission]] = SimpleQueue()
        self._fetch_seconds = _POLL_SECONDS

    def results(self) -> Iterator[Any]:
        """Yield the result of each task, in order."""
        for position in range(len(self._tasks)):
            while position not in self._outcomes:
                if time.monotonic() >= self._next_poll:
                    self._follow_workers()
                self._submit_tasks()
                self._fetch_one()
            outcome = self._outcomes.pop(position)
            if isinstance(outcome, Exception):
                raise outcome
            yield pickle.loads(outcome)

    def close(self) -> None:
        """Free the cluster. Dask drops the tasks that have not started."""
        for submission in (*self._submitted.values(), self._shared_submission):
            if submission is not None:
                submission.future.release()

    def _follow_workers(self) -> None:
        """Take new workers into use, and take back the tasks whose workers have gone."""
        threads = self._wait_for_workers()
        self._next_poll = time.monotonic() + _POLL_SECONDS
        self._extra_room, self._n_ended_since_poll = self._n_ended_since_poll, 0
        joined = [worker for worker, count in threads.items() if worker not in self._threads for _ in range(count)]
        remaining = [worker for worker in self._unused_places if worker in threads]
        self._unused_places = deque(remaining + joined * _TASKS_PER_THREAD)
        self._threads = threads
        shared_is_lost = self._shared_submission is None or self._is_stranded(self._shared_submission)
        for position, submission in list(self._submitted.items()):
            if shared_is_lost or self._is_stranded(submission):
                self._take_back(position)
        if shared_is_lost:
            self._submit_shared()

    def _is_stranded(self, submission: _Submission) -> bool:
        return submission.allowed_workers.isdisjoint(self._threads)

    def _take_back(self, position: int) -> None:
        self._submitted.pop(position).future.release()
        self._losses[position] += 1
        if self._losses[position] > _MOST_LOSSES:
            self._outcomes[position] = killed_worker_error()
        else:
            heapq.heappush(self._unsent, position)

    def _submit_shared(self) -> None:
        """Send the shared data. As the result of a task, unlike scattered data, it can outlive its holders."""
        if self._shared_submission is not None:
            self._shared_submission.future.release()
        pickled = pickle.dumps(self._shared, protocol=5)
        workers = list(self._threads)
        future = self._client.submit(_PickledData, pickled, key=f"matrix-{uuid.uuid4().hex}", workers=workers)
        self._shared_submission = _Submission(future, frozenset(workers))

    def _submit_tasks(self) -> None:
        """Submit the first of the unsent tasks, as far as the workers have room."""
        room = self._task_limit or _TASKS_PER_THREAD * sum(self._threads.values()) + self._extra_room
        while self._unsent and len(self._submitted) < room:
            workers = [self._unused_places.popleft()] if self._unused_places else list(self._threads)
            self._submit_task(heapq.heappop(self._unsent), workers)

    def _submit_task(self, position: int, workers: list[str]) -> None:
        assert self._shared_submission is not None
        # Pickled, or Dask would search the task's tuples and lists for tasks of its own.
        pickled_call = pickle.dumps((self._function, self._tasks[position]))
        key = (self._name, position, self._losses[position])
        future = self._client.submit(
            _run_task, pickled_call, self._shared_submission.future, key=key, priority=-position, workers=workers
        )
        submission = self._submitted[position] = _Submission(future, frozenset(workers))
        future.add_done_callback(lambda _: self._done.put((position, submission)))

    def _fetch_one(self) -> None:
        """Fetch the outcome of the next task that ends, unless that takes long enough to look after the workers."""
        try:
            position, submission = self._done.get(timeout=_POLL_SECONDS)
        except Empty:
            return
        if self._submitted.get(position) is not submission:  # it was taken back
            return
        try:
            self._outcomes[position] = submission.future.result(self._fetch_seconds)
        except TimeoutError:  # its worker has just gone, or the transfer needs longer
            self._fetch_seconds += _POLL_SECONDS
            self._done.put((position, submission))
            return
        except Exception as error:  # raised in its turn, since the stage may be stopped before that
            self._outcomes[position] = error
        self._submitted.pop(position).future.release()
        self._n_ended_since_poll += 1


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
