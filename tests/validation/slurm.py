"""The SLURM recipes under real SLURM.

Debian's `slurm-wlm` and `munge` run one node on 127.0.0.1, as root, in network and process namespaces of their own.
Each recipe fits the Golub data and meets a real time limit in the middle of the fit. To make sure of that on any
machine, the batch job's first attempt waits after five tasks, and Dask's first two workers are suspended. Tables are
compared byte for byte with those of a plain run. Several nodes and a shared file system are not tried.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import astuple
from pathlib import Path

import psutil

from tests.evidence import ROOT, Figure
from tests.files import table_bytes
from tests.runtime.processes import PATIENCE, PLAIDCLI, environment, wait_until
from tests.runtime.recipes import WORKFLOWS, jobqueue_command
from tests.validation import _slurm_node as node

ANALYSIS = "plaid", str(ROOT / "sample_data/golub.tsv.gz"), "--max-layers", "2", "--permutations", "200"
#: When the first process of these namespaces ends, the system ends all the others.
NAMESPACES = "unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"
JOBQUEUE = jobqueue_command(NODES=1, CORES=2, MEMORY="4GB", WALLTIME="00:01:00", POLL_SECONDS=5)


def measure():
    if reason := _obstacle():
        yield Figure("SLURM", f"not run: {reason}")
        return
    with tempfile.TemporaryDirectory() as scratch:
        command = *NAMESPACES, sys.executable, "-m", __name__
        env = environment(TMPDIR=scratch)
        done = subprocess.run(command, cwd=scratch, env=env, check=True, stdout=subprocess.PIPE)
    yield from (Figure(*fields) for fields in json.loads(done.stdout))


def _obstacle():
    """Why the trial cannot run here, or None."""
    if missing := [program for program in node.PROGRAMS if not shutil.which(program)]:
        return f"no {missing[0]}; install slurm-wlm, munge and iproute2"
    if os.geteuid() != 0 or subprocess.run([*NAMESPACES, "true"], capture_output=True).returncode:
        return "it needs root, with the right to make namespaces"
    return None


def _trials():
    node.start(Path("slurm").resolve())
    node.ask(*PLAIDCLI, *ANALYSIS, "-o", "plain", "--jobs", 1, "-q")
    version = node.ask("sbatch", "--version").split()[-1]
    yield Figure("SLURM", version)
    yield from _batch_job()
    yield from _workers_out_of_time()
    yield from _workers_after_sigterm()


def _batch_job():
    """Three minutes leave the job under one, since the script asks for its signal two minutes early."""
    Path("bin").mkdir()
    (first_attempt_waits := Path("bin/plaidcli")).write_text(
        "#!/bin/bash\n"
        f'[ "$SLURM_RESTART_COUNT" ] && exec {shlex.join(PLAIDCLI)} "$@"\n'
        f'exec {shlex.quote(sys.executable)} -m tests.runtime.mishap hang "$@"\n'
    )
    first_attempt_waits.chmod(0o755)
    path = f"PATH={Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}"
    options = "--parsable", "--time=3", "--cpus-per-task=1", "--output=batch.log"
    job = node.ask("env", path, "sbatch", *options, WORKFLOWS / "plaidcli.sbatch", *ANALYSIS, "-o", "batch")
    _wait_for_an_empty_queue()
    log, state = Path("batch.log").read_text(), node.job_states()[job]
    resumed = "Stopped by SIGTERM" in log and "Resuming from the checkpoint" in log
    yield _yes("sbatch script: stopped before the limit, requeued and resumed", resumed and state == "COMPLETED")
    yield _same_tables("sbatch script", "batch")


def _workers_out_of_time():
    script, job = _start_on_workers("replaced")
    node.ask("scancel", "--full", "--signal=STOP", job)
    status = script.wait(2 * PATIENCE)
    _wait_for_an_empty_queue()
    replaced = node.job_states()[job] == "TIMEOUT" and status == 0
    said = "No worker is left" in Path("replaced.log").read_text()
    yield _yes("dask-jobqueue script: the run says that its workers have gone", said)
    yield _yes("dask-jobqueue script: workers at their time limit are replaced", replaced)
    yield _same_tables("dask-jobqueue script", "replaced")


def _workers_after_sigterm():
    script, job = _start_on_workers("stopped")
    script.terminate()
    status = script.wait(PATIENCE)
    _wait_for_an_empty_queue()
    cancelled = node.job_states()[job] == "CANCELLED"
    # Without cgroups, SLURM takes a job off the queue while its workers are still exiting.
    ending = [each for each in psutil.process_iter(["name", "status"]) if _is_another_python(each)]
    _, left = psutil.wait_procs(ending, timeout=5)
    yield _yes("dask-jobqueue script: SIGTERM cancels its job, with status 143", cancelled and status == 143)
    yield Figure("dask-jobqueue script: processes left 5 s after the job has ended", str(len(left)), "0", not left)


def _start_on_workers(out):
    """Start the script, and wait until its workers have finished some tasks. Returns it and the id of their job."""
    with Path(f"{out}.log").open("w") as log:
        script = subprocess.Popen([*JOBQUEUE, *ANALYSIS, "-o", out], stdout=log, stderr=log)
    checkpoint = Path(out, ".plaidcli-checkpoint")
    wait_until(lambda: checkpoint.exists() and checkpoint.read_bytes().count(b"\n") > 5)
    return script, node.ask("squeue", "--noheader", "--format=%i")


def _wait_for_an_empty_queue():
    for _ in range(PATIENCE):
        if not node.ask("squeue", "--noheader"):
            return
        time.sleep(2)
    raise TimeoutError("a job is still in the queue")


def _is_another_python(process):
    is_alive = process.info["status"] != psutil.STATUS_ZOMBIE
    return is_alive and process.pid != os.getpid() and process.info["name"].startswith(("python", "plaidcli"))


def _yes(what, holds):
    return Figure(what, "yes" if holds else "no", "yes", holds)


def _same_tables(recipe, out):
    return _yes(f"{recipe}: the same tables", table_bytes(Path(out)) == table_bytes(Path("plain")))


if __name__ == "__main__":
    print(json.dumps([astuple(figure) for figure in _trials()]))
