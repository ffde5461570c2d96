import os

import pytest

from plaidcli.runtime import resources
from plaidcli.runtime.resources import permitted_cpus, usable_cpus, usable_memory


@pytest.fixture(autouse=True)
def cgroups(tmp_path, monkeypatch):
    """A machine with 16 CPUs in its affinity mask. Call this to give it a cgroup membership and limit files."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)
    monkeypatch.setattr(resources, "_CGROUP_ROOT", tmp_path / "cgroup")
    monkeypatch.setattr(resources, "_CGROUP_MEMBERSHIP", tmp_path / "membership")

    def describe(membership, files):
        (tmp_path / "membership").write_text(membership)
        for name, text in files.items():
            (path := tmp_path / "cgroup" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    return describe


@pytest.mark.parametrize(
    ("environment", "cpus"),
    [
        ({}, 16),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "12"}, 4),
        ({"SLURM_CPUS_ON_NODE": "12"}, 12),
        ({"SLURM_CPUS_PER_TASK": "64"}, 16),
        ({"NSLOTS": "3"}, 3),
        ({"NCPUS": "5"}, 5),
        ({"PBS_NUM_PPN": "6", "PBS_NP": "12"}, 6),
        ({"LSB_DJOB_NUMPROC": "7"}, 7),
        ({"NSLOTS": "3", "SLURM_CPUS_PER_TASK": "8"}, 3),
        ({"SLURM_CPUS_PER_TASK": "", "NSLOTS": "0", "NCPUS": "many", "LSB_DJOB_NUMPROC": "-1"}, 16),
    ],
)
def test_the_scheduler_limits_the_cpus(environment, cpus):
    assert usable_cpus(environment) == cpus
    assert permitted_cpus() == 16


@pytest.mark.parametrize(
    ("membership", "files", "cpus"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/job/step", {"job/cpu.max": "300000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/job", {"other/cpu.max": "100000 100000"}, 16),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        (
            "2:cpu,cpuacct:/docker/unseen",
            {"cpu,cpuacct/cpu.cfs_quota_us": "400000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            4,
        ),
    ],
)
def test_the_cgroup_limits_the_cpus(cgroups, membership, files, cpus):
    cgroups(membership, files)
    assert usable_cpus({}) == cpus


@pytest.mark.parametrize(
    ("membership", "files", "environment"),
    [
        ("0::/job", {"memory.max": "max", "job/memory.max": str(300 << 20)}, {}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": str(300 << 20)}, {}),
        ("", {}, {"SLURM_MEM_PER_NODE": "300"}),
        ("", {}, {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "3"}),
    ],
)
def test_memory_limits(cgroups, membership, files, environment):
    cgroups(membership, files)
    assert usable_memory(environment) == 300 << 20
