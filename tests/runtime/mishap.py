"""``python -m tests.runtime.mishap WHAT ARGUMENTS`` runs plaidcli, and lets WHAT happen after its fifth task.

WHAT is a signal for the process, such as SIGTERM; a signal for its whole group, such as group-SIGINT;
kill-workers; time-limit, which is SLURM's warning to the batch script that started the process;
or hang, which waits for a signal from elsewhere.
Tying it to a task, not to a clock, makes it strike at the same point on any machine.
"""

import os
import signal
import sys
import threading
from itertools import count

import psutil

from plaidcli.cli.main import main
from plaidcli.runtime import local_pool
from plaidcli.runtime.checkpoint import Checkpoint

FINISHED_TASKS = 5


def _strike(what):
    if what == "kill-workers":
        for child in psutil.Process().children():
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()
    elif what == "time-limit":
        os.kill(os.getppid(), signal.SIGUSR1)
        threading.Event().wait()
    elif what == "hang":
        threading.Event().wait()
    elif what.startswith("group-"):
        assert os.getpgrp() == os.getpid(), "start this in a session of its own"
        os.killpg(os.getpid(), signal.Signals[what.removeprefix("group-")])
    else:
        os.kill(os.getpid(), signal.Signals[what])


if __name__ == "__main__":
    record, recorded = Checkpoint.record, count(1)

    def record_and_strike(*arguments):
        record(*arguments)
        if next(recorded) == FINISHED_TASKS:
            _strike(sys.argv[1])

    Checkpoint.record = record_and_strike
    local_pool._WORTH_STARTING = 0
    main(sys.argv[2:])
