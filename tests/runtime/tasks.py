"""Tasks for the tests of the pools. They live apart from the tests, so that a worker need not import pytest."""

import os
import signal
import threading
import time
from pathlib import Path

from threadpoolctl import threadpool_info

from plaidcli.errors import DataError


def row_sum(matrix, row):
    return matrix[row].sum()


def echo(shared, task):
    return task


def surroundings(matrix, task):
    return {
        "pid": os.getpid(),
        "writeable": matrix.flags.writeable,
        "aligned": matrix.flags.aligned,
        "blas_threads": max(library["num_threads"] for library in threadpool_info()),
    }


def refuse(shared, task):
    raise DataError("No good. Mend it.")


def die(shared, task):
    os.kill(os.getpid(), signal.SIGKILL)


def hang_after_first(shared, task):
    if task:
        threading.Event().wait()


def wait_for_gate(folder, task):
    """Leaves a mark. Every task but the first then waits for the file `gate`."""
    Path(folder, f"started-{task}").touch()
    while task and not Path(folder, "gate").exists():
        time.sleep(0.01)


def wait_behind_first(folder, task):
    """Like `wait_for_gate`, for Dask, which may start other tasks before the first: those must not block its way."""
    if task == 0 or Path(folder, "started-0").exists():
        wait_for_gate(folder, task)


def grow(shared, task):
    """Keeps 400 MB from task 2 on, and lasts until loky next looks at its workers' memory."""
    if task >= 2:
        _kept.append(b"x" * 400_000_000)
        time.sleep(1.1)
    return os.getpid()


_kept = []


class Traveller:
    """Notes in `folder` each process that unpacks it."""

    def __init__(self, folder):
        self.folder = folder

    def __setstate__(self, state):
        self.__dict__.update(state)
        with Path(self.folder, "arrivals").open("a") as file:
            print(os.getpid(), file=file)


def pid(shared, task):
    return os.getpid()
