"""The cluster that --backend dask starts on this machine."""

import os
import signal
import sys
from contextlib import closing

import psutil

from plaidcli.runtime.dask_pool import DaskPool
from tests.runtime import tasks
from tests.runtime.processes import run_cleanly


def listening_addresses(pid):
    connections = psutil.Process(pid).net_connections()
    return {each.laddr for each in connections if each.status == psutil.CONN_LISTEN}


def http_routes():
    import dask

    return dask.config.get("distributed.worker.http.routes")


def test_it_listens_on_loopback_only_and_its_workers_serve_no_pages():
    others = listening_addresses(os.getpid())
    with closing(DaskPool(1, None)) as pool:
        (worker,) = pool.map(tasks.pid, None, [0])
        for pid in (os.getpid(), worker):
            assert {address.ip for address in listening_addresses(pid) - others} == {"127.0.0.1"}
        assert list(pool._client.run(http_routes).values()) == [[]]
    assert not psutil.pid_exists(worker)


KILLED_WHILE_BUSY = """
import os, pathlib, signal, time
from plaidcli.runtime.dask_pool import DaskPool
from tests.runtime import tasks

pool = DaskPool(1, None)
task = pool._client.submit(tasks.wait_for_gate, ".", 1)
while not pathlib.Path("started-1").exists():
    time.sleep(0.01)
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_busy_worker_ends_with_a_killed_run(tmp_path, monkeypatch):
    # Left to itself, a Dask worker gives its task 30 seconds.
    monkeypatch.setattr("tests.runtime.processes.PATIENCE", 20)
    done = run_cleanly(sys.executable, "-c", KILLED_WHILE_BUSY, folder=tmp_path)
    assert (done.returncode, done.stderr) == (-signal.SIGKILL, "")
