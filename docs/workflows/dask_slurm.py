"""Runs one analysis on Dask workers that SLURM starts. The first argument is the cluster's network interface:

python dask_slurm.py ib0 plaid matrix.tsv -o results --permutations 999
"""

import signal
import subprocess
import sys
from contextlib import suppress

from dask_jobqueue import SLURMCluster

NODES = 4
CORES = 16
MEMORY = "32GB"
WALLTIME = "04:00:00"
POLL_SECONDS = 30

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
#: A job that ended in one of these states is replaced, and so is one that SLURM has forgotten.
WORTH_REPLACING = {"TIMEOUT", "PREEMPTED", "NODE_FAIL", "FORGOTTEN"}
#: Another job would end in the same way, or someone wanted this one gone.
HOPELESS = {"COMPLETED", "FAILED", "OUT_OF_MEMORY", "BOOT_FAIL", "DEADLINE", "CANCELLED", "REFUSED"}


def main(interface, *arguments):
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as SIGHUP is under nohup
            signal.signal(number, stop)
    with SLURMCluster(  # leaving this block cancels the jobs
        cores=CORES,
        processes=CORES,  # one thread to a process: Python's lock would hold several threads back
        memory=MEMORY,
        walltime=WALLTIME,
        interface=interface,
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    ) as cluster:
        on_cluster = ["--backend", "dask", "--scheduler", cluster.scheduler_address, "--resume"]
        with subprocess.Popen(["plaidcli", *arguments, *on_cluster]) as analysis:
            try:
                return supply_workers(cluster, analysis)
            finally:
                analysis.terminate()


def stop(number, frame):
    """Leave through the clean-up, which a second signal must not break into."""
    for each in STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    sys.exit(128 + number)


def supply_workers(cluster, analysis):
    """Keep jobs in the queue until the analysis ends, and return its exit status.

    `cluster.adapt` would not do: it misses the end of a job that has several worker processes.
    """
    n_jobs = NODES
    while n_jobs:
        cluster.scale(jobs=n_jobs)
        with suppress(subprocess.TimeoutExpired):
            return analysis.wait(POLL_SECONDS)
        for name, state in job_states(cluster).items():
            if state in WORTH_REPLACING | HOPELESS:
                print(f"A job of workers has ended: {state}.", file=sys.stderr)
                cluster.sync(cluster.scale_down, [name])
            if state in HOPELESS:
                n_jobs -= 1
    print("No job of workers is left. See slurm-*.out, and the settings in this script.", file=sys.stderr)
    return 1


def job_states(cluster):
    """Return SLURM's state of each of the cluster's jobs by name, or nothing if SLURM does not answer."""
    job_ids = {name: job.job_id for name, job in list(cluster.workers.items())}
    command = ["squeue", "--me", "--noheader", "--states=all", "--format=%i %T"]
    queue = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if queue.returncode:
        return {}
    states = dict(line.split() for line in queue.stdout.splitlines())
    return {name: states.get(job_id, "FORGOTTEN") if job_id else "REFUSED" for name, job_id in job_ids.items()}


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)
