"""A SLURM cluster of one node. Start it only inside the namespaces that `slurm.py` makes, whose end also ends it."""

import os
import socket
import subprocess

from tests.runtime.processes import wait_until

PROGRAMS = ("unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch")

# The node claims the size that the recipes ask for. A short life of credentials lets a requeued job start soon.
_CONFIGURATION = """\
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=all Nodes=localhost Default=YES State=UP
"""


def start(folder):
    """Start the daemons with their files in the new `folder`, and point this process's SLURM commands at them."""
    assert os.getpid() == 1, "outside a namespace of its own, this would rename the machine"
    socket.sethostname("localhost")
    ask("ip", "link", "set", "lo", "up")
    # SLURM's look-ups of addresses fail on a machine that has none but 127.0.0.1.
    ask("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
    folder.mkdir()
    (key := folder / "munge.key").write_bytes(os.urandom(128))
    key.chmod(0o600)
    munge_files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    ask("munged", "--force", f"--socket={folder}/munge.socket", *munge_files)
    (configuration := folder / "slurm.conf").write_text(_CONFIGURATION.format(folder=folder))
    os.environ["SLURM_CONF"] = str(configuration)
    for daemon in ("slurmctld", "slurmd"):
        subprocess.run([daemon], check=True, stdout=subprocess.DEVNULL)
    wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle")


def ask(*command):
    """Run a command, and return what it prints."""
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def job_states():
    """The state of every job so far, by its id."""
    return dict(line.split() for line in ask("squeue", "--noheader", "--states=all", "--format=%i %T").splitlines())
