import itertools
import json
import logging
import os
import socket
import sys
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest

from plaidcli.errors import DataError, RunError
from plaidcli.runtime import dask_client, dask_stage
from plaidcli.runtime.dask_pool import DaskPool
from tests.files import table_bytes
from tests.runtime import tasks
from tests.runtime.cluster import Cluster
from tests.runtime.processes import PATIENCE, wait_until

MATRIX = np.random.default_rng(0).normal(size=(40, 1000))


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(dask_client, "_CONNECT_SECONDS", PATIENCE)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its workers are given two BLAS threads, which the tasks must not use."""
    from distributed import Client

    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        for _ in range(2):
            cluster.add_worker(OPENBLAS_NUM_THREADS=2)
        with Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield cluster


@pytest.fixture
def pool(cluster):
    with closing(DaskPool(None, cluster.address)) as pool:
        yield pool


def test_every_method_gives_the_same_bytes(plaidcli, cluster, analysis, tmp_path):
    plaidcli(*analysis, "-o", tmp_path / "local")
    plaidcli(*analysis, "-o", tmp_path / "dask", "--backend", "dask", "--scheduler", cluster.file)
    assert table_bytes(tmp_path / "dask") == table_bytes(tmp_path / "local")
    assert json.loads((tmp_path / "dask/report.json").read_text())["parameters"]["jobs"] == 2


def test_the_matrix_reaches_each_worker_once(pool, cluster, tmp_path):
    used = set(pool.map(tasks.pid, tasks.Traveller(tmp_path), range(40)))
    assert used <= set(cluster.workers)
    assert sorted(map(int, (tmp_path / "arrivals").read_text().split())) == sorted(used)


def test_workers_get_aligned_arrays_and_use_one_thread(pool):
    for seen in pool.map(tasks.surroundings, MATRIX, range(4)):
        assert (seen["aligned"], seen["blas_threads"]) == (True, 1)


def test_tasks_arrive_untouched(pool):
    odd = [(len, "abc"), ["a", ("b", 1)], {"key": (1,)}, None]
    assert list(pool.map(tasks.echo, None, odd)) == odd


def test_more_tasks_than_are_submitted_ahead(pool):
    assert list(pool.map(tasks.echo, None, range(30))) == list(range(30))


def test_our_errors_arrive_as_themselves(pool):
    with pytest.raises(DataError, match=r"^No good\. Mend it\.$"):
        list(pool.map(tasks.refuse, None, range(4)))


def test_closing_a_map_does_not_wait_and_frees_the_cluster(pool, tmp_path):
    with closing(pool.map(tasks.wait_behind_first, tmp_path, range(50))) as results:
        next(results)
    wait_until(lambda: not pool._client.who_has())
    (tmp_path / "gate").touch()
    assert list(pool.map(tasks.echo, None, range(3))) == [0, 1, 2]


def test_jobs_limit_the_tasks_on_a_cluster(cluster, tmp_path):
    with closing(DaskPool(1, cluster.address)) as pool:
        assert list(pool.map(tasks.row_sum, MATRIX, range(5))) == [row.sum() for row in MATRIX[:5]]
        assert pool.jobs == 1


def pretend_to_have(package, folder, monkeypatch):
    """Make this process see version 0.0.1 of `package`."""
    (metadata := folder / f"{package}-0.0.1.dist-info").mkdir()
    (metadata / "METADATA").write_text(f"Name: {package}\nVersion: 0.0.1\n")
    monkeypatch.syspath_prepend(folder)


@pytest.mark.parametrize(("package", "who"), [("plaidcli", "scheduler"), ("numpy", "worker")])
def test_a_cluster_with_other_versions_is_refused(cluster, tmp_path, monkeypatch, package, who):
    pretend_to_have(package, tmp_path, monkeypatch)
    with pytest.raises(RunError, match=rf"The Dask {who} at .* this run has {package} 0\.0\.1\. Start the"):
        DaskPool(None, cluster.address)


def test_a_worker_that_joins_a_stage_is_checked_before_it_gets_a_task(pool, tmp_path, monkeypatch):
    """One of the two workers is hidden from the run until the stage is under way, and then has another numpy."""
    threads = dask_client.running_workers(pool._client)
    first, late = threads
    (late_pid,) = pool._client.run(os.getpid, workers=[late]).values()
    monkeypatch.setattr(dask_stage, "_POLL_SECONDS", 0.01)
    with monkeypatch.context() as patch:
        patch.setattr(dask_client, "running_workers", lambda client: {first: 1})
        results = pool.map(tasks.pid, tasks.Traveller(tmp_path), range(1000))
        assert late_pid not in [next(results) for _ in range(8)]
    pretend_to_have("numpy", tmp_path, monkeypatch)
    with pytest.raises(RunError, match=f"The Dask worker at {late} has numpy"):
        list(results)
    assert str(late_pid) not in (tmp_path / "arrivals").read_text().split()


def test_a_task_that_keeps_losing_its_workers_is_given_up(pool, tmp_path, monkeypatch):
    """The run is shown one worker at a time. A task that waits for its gate outlasts each of them."""
    first, second = dask_client.running_workers(pool._client)
    shown = itertools.cycle([{first: 1}, {second: 1}])
    monkeypatch.setattr(dask_stage, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(pool, "_wait_for_workers", lambda: next(shown))
    try:
        with pytest.raises(RunError, match="A worker process was killed"):
            list(pool.map(tasks.wait_for_gate, tmp_path, [1]))
    finally:
        (tmp_path / "gate").touch()


@contextmanager
def hiring_on(message, cluster, caplog):
    """Add a worker once the run has logged `message`."""
    hire = threading.Thread(target=lambda: wait_until(lambda: message in caplog.text) and cluster.add_worker())
    hire.start()
    yield
    hire.join()


def test_a_run_waits_for_workers_outlives_one_and_explains_a_lost_scheduler(tmp_path, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "plaidcli")
    with closing(Cluster(tmp_path)) as cluster:
        with hiring_on("Waiting", cluster, caplog):
            pool = DaskPool(None, cluster.address)
        with closing(pool):
            results = pool.map(tasks.wait_behind_first, tmp_path, range(50))
            next(results)
            wait_until(lambda: len(list(tmp_path.glob("started-*"))) > 1)
            cluster.workers.popitem()[1].kill()  # midway through a task, and with the only copy of the shared data
            (tmp_path / "gate").touch()
            with hiring_on("No worker is left", cluster, caplog):
                assert len(list(results)) == 49

            (shut := tmp_path / "shut").mkdir()
            results = pool.map(tasks.wait_behind_first, shut, range(50))
            next(results)
            cluster.scheduler.kill()
            monkeypatch.setattr(dask_client, "_CONNECT_SECONDS", 0.5)
            with pytest.raises(RunError, match=r"connection to the Dask scheduler at .* was lost"):
                list(results)


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "stays silent"])
def test_a_scheduler_that_does_not_answer(plaidcli, matrix, tmp_path, monkeypatch, listening):
    monkeypatch.setattr(dask_client, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        done = plaidcli("plaid", matrix, "-o", tmp_path / "out", "--backend", "dask", "--scheduler", address, status=1)
    assert done.stderr.startswith(f"Error: No Dask scheduler answers at {address}.")
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(("content", "cause"), [(None, os.strerror(2)), ("{}", "no address"), ("[", "no address")])
def test_a_bad_scheduler_file(tmp_path, content, cause):
    if content:
        (tmp_path / "scheduler.json").write_text(content)
    with pytest.raises(RunError, match=f"Cannot read the scheduler file .*{cause}"):
        DaskPool(None, str(tmp_path / "scheduler.json"))


def test_a_scheduler_needs_the_dask_backend(plaidcli, matrix, tmp_path):
    assert "--backend dask" in plaidcli("plaid", matrix, "-o", tmp_path, "--scheduler", "s.json", status=2).stderr


def test_the_missing_extra_names_its_install_command(plaidcli, matrix, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = plaidcli("plaid", matrix, "-o", tmp_path, "--backend", "dask", status=1)
    assert "pip install '.[cluster]'" in done.stderr
