"""Runs commands in a session of their own, and sees what they leave behind."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from plaidcli.runtime.resources import usable_cpus
from tests.evidence import ROOT

#: Only a hang takes this long.
PATIENCE = 180
PLAIDCLI = (sys.executable, "-m", "plaidcli")

needs_two_cpus = pytest.mark.skipif(usable_cpus() < 2, reason="--jobs is held to the one CPU that there is")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def environment(**variables):
    """With plaidcli on the path, and the tests importable."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return {**os.environ, "PATH": path, "PYTHONPATH": str(ROOT), **{k: str(v) for k, v in variables.items()}}


def run_cleanly(*command, folder, **variables):
    """Runs in `folder`, and fails if a process, a temporary file or a semaphore outlasts the command."""
    (temporary := folder / "tmp").mkdir(exist_ok=True)
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env=environment(TMPDIR=temporary, **variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        stdout, stderr = process.communicate(timeout=PATIENCE)
        wait_until(lambda: not _session(process.pid))
    finally:
        for member in _session(process.pid):
            member.kill()
    assert not list(temporary.iterdir())
    assert not list(Path("/dev/shm").glob(f"*[-_]{process.pid}[-_]*"))
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


def with_mounts(*mounts):
    """The start of a command that sees these `mount` commands' effect, which nothing else does."""
    if subprocess.run(["sh", "-c", "unshare -rm true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace of its own")
    return "unshare", "-rm", "sh", "-c", " && ".join([*mounts, 'exec "$@"']), "sh"


def _session(leader):
    members = []
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == leader and process.status() != psutil.STATUS_ZOMBIE:
                members.append(process)
    return members
