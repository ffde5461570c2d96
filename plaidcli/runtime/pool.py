"""What every backend offers: ``function(shared, task)`` over many tasks."""

from collections.abc import Callable, Generator, Sequence
from typing import Any

from plaidcli.errors import Flag, RunError

#: Called with the data that all tasks share, and one task.
TaskFunction = Callable[[Any, Any], Any]


class Pool:
    """Runs the tasks one after another, in this process."""

    #: How many tasks can run at a time.
    jobs = 1

    def map(self, function: TaskFunction, shared: Any, tasks: Sequence[Any]) -> Generator[Any]:
        """Yield ``function(shared, task)`` for each task, in order.

        Closing the generator gives up the rest, and never waits for a task.
        """
        for task in tasks:
            yield function(shared, task)

    def close(self) -> None:
        """End the workers at once, whatever they are doing."""


def killed_worker_error() -> RunError:
    """Return the error for a worker that died without a word."""
    return RunError(
        f"A worker process was killed, most likely for lack of memory. Use fewer {Flag('--jobs')}, or ask for more "
        "memory."
    )
