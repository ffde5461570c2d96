import signal
import sys

import pytest

from tests.files import table_bytes
from tests.runtime.mishap import FINISHED_TASKS
from tests.runtime.processes import needs_two_cpus, run_cleanly

ADVICE = " Finished work is saved: run again with --resume.\n"
KILLED = "Error: A worker process was killed, most likely for lack of memory. Use fewer --jobs, or ask for more memory."


@needs_two_cpus
@pytest.mark.parametrize(
    ("backend", "mishap", "status", "message"),
    [
        ("local", "SIGTERM", 143, "Stopped by SIGTERM." + ADVICE),
        ("local", "group-SIGINT", 130, "Stopped by SIGINT." + ADVICE),
        ("local", "group-SIGHUP", 129, "Stopped by SIGHUP." + ADVICE),
        ("local", "SIGKILL", -signal.SIGKILL, ""),
        ("local", "group-SIGKILL", -signal.SIGKILL, ""),
        ("local", "kill-workers", 1, KILLED + ADVICE),
        ("dask", "group-SIGINT", 130, "Stopped by SIGINT." + ADVICE),
        ("dask", "SIGKILL", -signal.SIGKILL, ""),
        ("dask", "kill-workers", 1, KILLED + ADVICE),
    ],
    ids=lambda value: str(value).partition(" ")[0],
)
def test_a_stopped_run_leaves_nothing_and_resumes(plaidcli, matrix, tmp_path, backend, mishap, status, message):
    command, out = ("plaid", matrix, "--permutations", 7), tmp_path / "out"
    plaidcli(*command, "-o", tmp_path / "whole")
    plaidcli(*command, "-o", out, "--max-layers", 1)
    earlier = table_bytes(out)

    running = "-o", out, "-q", "-j", 2, "--backend", backend
    done = run_cleanly(sys.executable, "-m", "tests.runtime.mishap", mishap, *command, *running, folder=tmp_path)
    assert (done.returncode, done.stderr, done.stdout) == (status, message, "")
    assert table_bytes(out) == earlier

    resumed = plaidcli(*command, "-o", out, "--resume", "-j", 1)
    assert f"holds {FINISHED_TASKS} finished" in resumed.stderr or mishap == "kill-workers"
    assert table_bytes(out) == table_bytes(tmp_path / "whole") != earlier
    assert [path.name for path in out.glob(".*")] == [".plaidcli-files"]


COMMAND = """
import os, signal, threading
import plaidcli.cli.main as program

def stop(number=signal.SIGTERM):
    os.kill(os.getpid(), number)

class Destructor:
    def __del__(self):
        stop()

def work():
{}

program._Commands.get_command = lambda *_: program.click.command()(work)
program.main(["work"])
"""


@pytest.mark.parametrize(
    ("work", "printed"),
    [
        (" stop()", ""),
        (" Destructor(); threading.Event().wait()", ""),
        (" try: stop()\n except BaseException: raise ImportError", ""),
        (" try: stop()\n finally: stop(signal.SIGINT); print('cleaned')", "cleaned\n"),
    ],
    ids=["plain", "in a destructor", "turned into another error", "twice"],
)
def test_a_stop_is_never_lost_and_without_a_checkpoint_does_not_offer_resume(tmp_path, work, printed):
    done = run_cleanly(sys.executable, "-c", COMMAND.format(work), folder=tmp_path)
    assert (done.returncode, done.stderr, done.stdout) == (143, "Stopped by SIGTERM.\n", printed)


def test_nohup_is_respected(tmp_path):
    done = run_cleanly("nohup", sys.executable, "-c", COMMAND.format(" stop(signal.SIGHUP)"), folder=tmp_path)
    assert done.returncode == 0
