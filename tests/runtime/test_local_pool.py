import os
import sys
import tempfile
from contextlib import closing

import numpy as np
import psutil
import pytest

from plaidcli.errors import DataError, RunError
from plaidcli.runtime.local_pool import LocalPool
from tests.files import table_bytes
from tests.runtime import tasks
from tests.runtime.processes import needs_two_cpus, run_cleanly, wait_until, with_mounts

MATRIX = np.random.default_rng(0).normal(size=(40, 1000))


@pytest.fixture(scope="module")
def started():
    with closing(LocalPool(2)) as pool:
        list(pool.map(tasks.echo, np.zeros(1_000_000), range(2)))  # data this large starts the workers
        yield pool


@pytest.fixture
def pool(eager_workers):
    with closing(LocalPool(2)) as pool:
        yield pool


def test_results_come_in_task_order(started):
    assert list(started.map(tasks.row_sum, MATRIX, range(40))) == [row.sum() for row in MATRIX]


def test_workers_map_the_matrix_and_use_one_thread(started):
    for seen in started.map(tasks.surroundings, MATRIX, range(4)):
        assert seen.pop("pid") != os.getpid()
        assert seen == {"writeable": False, "aligned": True, "blas_threads": 1}


def test_the_shared_object_reaches_each_worker_once(started, tmp_path):
    used = set(started.map(tasks.pid, tasks.Traveller(tmp_path), range(50)))
    assert sorted(map(int, (tmp_path / "arrivals").read_text().split())) == sorted(used)


def test_our_errors_arrive_as_themselves(started):
    with pytest.raises(DataError, match=r"^No good\. Mend it\.$"):
        list(started.map(tasks.refuse, None, range(4)))
    assert list(started.map(tasks.echo, None, range(3))) == [0, 1, 2]


def test_closing_a_map_neither_waits_nor_runs_the_rest(started, tmp_path):
    with closing(started.map(tasks.wait_for_gate, tmp_path, range(50))) as results:
        next(results)
    (tmp_path / "gate").touch()
    assert list(started.map(tasks.echo, None, range(3))) == [0, 1, 2]
    assert len(list(tmp_path.glob("started-*"))) <= 3


def test_a_worker_that_grows_is_kept(pool, recwarn):
    used = set(pool.map(tasks.grow, None, range(4))) | set(pool.map(tasks.pid, None, range(20)))
    assert len(used) <= 2
    assert not recwarn.list


def test_closing_the_pool_ends_busy_workers_under_a_suspended_map(pool):
    workers = set(pool.map(tasks.pid, None, range(20)))
    results = pool.map(tasks.hang_after_first, None, range(20))
    next(results)
    pool.close()
    results.close()
    wait_until(lambda: not any(map(psutil.pid_exists, workers)))


def test_a_killed_worker_is_explained(pool):
    with pytest.raises(RunError, match="killed, most likely for lack of memory"):
        list(pool.map(tasks.die, None, range(4)))


def test_small_jobs_start_no_workers():
    with closing(LocalPool(2)) as pool:
        assert set(pool.map(tasks.pid, MATRIX, range(100))) == {os.getpid()}


def test_without_temporary_space_the_run_goes_on_alone(pool, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert set(pool.map(tasks.pid, MATRIX, range(4))) == {os.getpid()}
    assert (caplog.text.count("goes on with one job"), pool.jobs) == (1, 1)


@needs_two_cpus
def test_every_method_gives_the_same_bytes_on_workers(plaidcli, eager_workers, analysis, tmp_path):
    for jobs in (1, 2):
        plaidcli(*analysis, "-j", jobs, "-o", tmp_path / str(jobs))
    assert table_bytes(tmp_path / "1") == table_bytes(tmp_path / "2")


SCRIPT = """
import asyncio, numpy, plaidcli, plaidcli.runtime.local_pool
print("top")
plaidcli.runtime.local_pool._WORTH_STARTING = 0
values = numpy.random.default_rng(0).normal(size=(2000, 20))
async def cell():  # a notebook runs its cells inside an event loop
    return plaidcli.fit_plaid(values, run=plaidcli.RunOptions(jobs=2, backend={backend!r}))
print(asyncio.run(cell()).report["parameters"]["jobs"])
"""


@needs_two_cpus
@pytest.mark.parametrize("backend", ["local", "dask"])
def test_the_api_needs_no_main_guard_and_works_inside_an_event_loop(tmp_path, backend):
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts/fit.py").write_text(SCRIPT.format(backend=backend))
    (tmp_path / "random.py").write_text("raise SystemExit('a file in the working folder was imported')")
    done = run_cleanly(sys.executable, "scripts/fit.py", folder=tmp_path)
    assert (done.stdout, done.stderr, done.returncode) == ("top\n2\n", "", 0)


@needs_two_cpus
@pytest.mark.parametrize(("filled", "jobs"), [(0, 2), (64, 1)], ids=["small", "full"])
def test_little_shared_memory_does_not_break_a_run(tmp_path, filled, jobs):
    mounts = with_mounts("mount -t tmpfs -o size=64k none /dev/shm", f"head -c {filled}k /dev/zero >/dev/shm/fill")
    done = run_cleanly(*mounts, sys.executable, "-c", SCRIPT.format(backend="local"), folder=tmp_path)
    assert (done.stdout, done.returncode) == (f"top\n{jobs}\n", 0)
    assert len(done.stderr.splitlines()) == (jobs == 1)
