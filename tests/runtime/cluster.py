"""A Dask scheduler and its workers, started with Dask's own commands on the loopback interface."""

import json
import subprocess
import sys
from contextlib import suppress

from tests.runtime.processes import environment, wait_until

_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    def __init__(self, folder):
        self._folder, self.file = folder, folder / "scheduler.json"
        self.workers = {}
        self.scheduler = self._start("scheduler", "--port", "0")

    @property
    def address(self):
        return wait_until(self._written_address)

    def add_worker(self, **variables):
        worker = self._start("worker", "--no-nanny", "--nthreads", "1", **variables)
        self.workers[worker.pid] = worker

    def close(self):
        for process in (*self.workers.values(), self.scheduler):
            process.kill()
            process.wait()

    def _written_address(self):
        with suppress(OSError, ValueError):
            return json.loads(self.file.read_text())["address"]

    def _start(self, role, *options, **variables):
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", self.file, *_LOOPBACK, *options]
        with (self._folder / f"{role}.log").open("a") as log:
            return subprocess.Popen(command, env=environment(TMPDIR=self._folder, **variables), stderr=log)
