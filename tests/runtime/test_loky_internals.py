"""The local pool still works with a loky whose private names, or whose queue, have changed."""

import os
import threading
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from joblib.externals import loky
from joblib.externals.loky import process_executor

from plaidcli.runtime import local_pool, loky_internals
from plaidcli.runtime.local_pool import LocalPool
from tests.runtime import tasks
from tests.runtime.processes import wait_until

needs_semaphore_files = pytest.mark.skipif(not Path("/dev/shm").is_dir(), reason="no /dev/shm")


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr(local_pool, "_WORTH_STARTING", 0)
    with closing(LocalPool(2)) as pool:
        yield pool


def semaphores():
    return set(Path("/dev/shm").glob(f"*[-_]{os.getpid()}[-_]*"))


@needs_semaphore_files
def test_the_installed_loky_has_the_private_names():
    assert loky_internals.can_disable_leak_check()
    before = loky_internals.semaphore_files()
    with loky.ProcessPoolExecutor(1):
        assert loky_internals.semaphore_files() > before


@pytest.mark.filterwarnings("ignore:A worker stopped")
def test_without_the_leak_limit_workers_are_replaced_and_the_run_goes_on(pool, monkeypatch):
    # The workers load loky afresh and keep their limit, as they would if it had been renamed.
    monkeypatch.delattr(process_executor, "_MAX_MEMORY_LEAK_SIZE")
    used = set(pool.map(tasks.grow, None, range(6)))
    assert len(used) > 2
    assert os.getpid() not in used


def test_without_the_module_of_the_leak_limit_the_pool_works(pool, monkeypatch):
    monkeypatch.delattr(loky, "process_executor")
    assert not loky_internals.can_disable_leak_check()
    assert os.getpid() not in set(pool.map(tasks.pid, None, range(4)))


@needs_semaphore_files
def test_semaphores_of_another_name_stay_until_the_pool_closes(pool, monkeypatch):
    monkeypatch.setattr(loky_internals, "_SEMAPHORE_FILES", "sem.renamed-{pid}-*")
    before = semaphores()
    assert os.getpid() not in set(pool.map(tasks.pid, None, range(4)))
    assert semaphores() - before
    pool.close()
    wait_until(lambda: semaphores() <= before)


def test_busy_workers_end_quietly_when_their_tasks_do_not_fit_the_queue(pool, monkeypatch):
    thread_errors = []
    monkeypatch.setattr(threading, "excepthook", thread_errors.append)
    monkeypatch.setattr(local_pool, "_TASKS_PER_WORKER", 20)
    workers = set(pool.map(tasks.pid, None, range(20)))
    with closing(pool.map(tasks.hang_after_first, None, range(50))) as results:
        next(results)
        pool.close()
    assert not any(map(psutil.pid_exists, workers))
    assert not thread_errors
