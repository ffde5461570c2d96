"""A Dask cluster on the loopback interface: a `LocalCluster`, joined by `dask worker` processes.

Dask's own ways to start local workers do not serve. Those of `LocalCluster` run a script without a
main guard again, and fail. Those of `SubprocessCluster` outlive a SIGKILL of the run, together with
their scheduler and its open port.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from typing import Any, Self

from plaidcli.runtime.environment import WORKER_VARIABLES
from plaidcli.runtime.pool import killed_worker_error
from plaidcli.runtime.signals import exit_with_parent, signals_held

_HOST = "127.0.0.1"
_POLL_SECONDS = 0.02
#: Dask serves HTTP even without a dashboard. It gets a free port and no pages.
_HTTP_ADDRESS = f"{_HOST}:0"
_SCHEDULER_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.worker.use-file-locking": False,
}
_WORKER_SETTINGS = {
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__USE_FILE_LOCKING": "False",
}
_PARENT_PID_VARIABLE = "PLAIDCLI_PARENT_PID"


class LocalDaskCluster:
    """A scheduler in this process and `n_workers` worker processes, for a ``with`` block."""

    address: str

    def __init__(self, n_workers: int) -> None:
        self._n_workers = n_workers
        self._workers: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        import dask

        with ExitStack() as cleanup:
            self._scratch = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="plaidcli-"))
            settings = {**_SCHEDULER_SETTINGS, "temporary-directory": self._scratch}
            with signals_held(), dask.config.set(settings):
                cluster = cleanup.enter_context(_start_scheduler())
                self.address = cluster.scheduler_address
                cleanup.callback(self._kill_workers)
                for _ in range(self._n_workers):
                    self._workers.append(_start_worker(self.address, self._scratch))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def count_living_workers(self) -> int:
        return sum(worker.poll() is None for worker in self._workers)

    def wait_for_workers(self, client: Any) -> dict[str, int]:
        """Wait until all living workers have joined, and return their threads by address."""
        while len(threads := client.nthreads()) < self.count_living_workers():
            time.sleep(_POLL_SECONDS)
        if not threads:
            raise killed_worker_error()
        # Nothing is spilled to disk, so Dask is done with its folder.
        # Removed now, it cannot outlast a SIGKILL.
        shutil.rmtree(self._scratch, ignore_errors=True)
        return threads

    def _kill_workers(self) -> None:
        with signals_held():
            for worker in self._workers:
                worker.kill()
            for worker in self._workers:
                worker.wait()


def dask_setup(worker: object) -> None:
    """Make a worker end with the run. Dask calls this in each worker, through ``--preload``."""
    exit_with_parent(int(os.environ[_PARENT_PID_VARIABLE]))


def _start_scheduler() -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=0,
        host=_HOST,
        dashboard_address=_HTTP_ADDRESS,
        scheduler_kwargs={"dashboard": False},
        silence_logs=False,  # leaves the log levels as the pool has set them
    )


def _start_worker(scheduler_address: str, scratch: str) -> subprocess.Popen[bytes]:
    options = [
        "--no-nanny",
        "--no-dashboard",
        "--nthreads=1",
        "--memory-limit=0",
        f"--host={_HOST}",
        f"--dashboard-address={_HTTP_ADDRESS}",
        f"--local-directory={scratch}",
        f"--preload={__name__}",
    ]
    variables = {
        **os.environ,
        **WORKER_VARIABLES,
        **_WORKER_SETTINGS,
        "PYTHONPATH": os.pathsep.join(sys.path),
        _PARENT_PID_VARIABLE: str(os.getpid()),
    }
    return subprocess.Popen(
        [sys.executable, "-m", "dask", "worker", scheduler_address, *options],
        env=variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
