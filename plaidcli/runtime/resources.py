"""The CPUs and memory that this process may really use."""

import os
import re
import resource
from collections.abc import Iterator, Mapping
from pathlib import Path

from plaidcli.errors import RunError

#: For each batch scheduler, the variables that can hold its allocation. The first one set counts.
_SCHEDULER_CPU_VARIABLES = {
    "SLURM": ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"),
    "SGE": ("NSLOTS",),
    "PBS": ("NCPUS", "PBS_NUM_PPN", "PBS_NP"),
    "LSF": ("LSB_DJOB_NUMPROC",),
}
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
_MEBIBYTE = 1 << 20


def usable_cpus(environment: Mapping[str, str] = os.environ) -> int:
    """Return the least of CPU affinity, the cgroup quota and the scheduler's allocation."""
    # Not joblib.cpu_count: it reads only the root cgroup, so it misses the quota of a batch job or
    # a systemd unit, and it rounds a quota of 1.5 CPUs up to 2.
    limits = [_affinity_cpus(), *_cgroup_cpu_limits(), *_scheduler_cpu_limits(environment)]
    return max(1, min(limits))


def usable_memory(environment: Mapping[str, str] = os.environ) -> int:
    """Return the least of the machine's memory and the cgroup, ulimit and SLURM limits in bytes."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    data_segment, _ = resource.getrlimit(resource.RLIMIT_DATA)
    allocated = _slurm_memory(environment)
    limits = [physical, address_space, data_segment, allocated, *_cgroup_memory_limits()]
    return min(limit for limit in limits if limit > 0)  # 0 and -1 stand for no limit


def require_memory(
    needed: float,
    work: str,
    remedy: str = "Keep fewer genes with --top-variable N",
) -> None:
    """Refuse `work` now if it needs more bytes than are usable, before the system kills it."""
    usable = usable_memory()
    if needed > usable:
        raise RunError(
            f"{work} needs about {needed / 1e9:.2g} GB of memory, "
            f"and this process may use {usable / 1e9:.2g} GB. {remedy}, or ask for more memory."
        )


def _affinity_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _scheduler_cpu_limits(environment: Mapping[str, str]) -> Iterator[int]:
    """Yield the CPUs allocated by each batch scheduler that has set its variables."""
    for names in _SCHEDULER_CPU_VARIABLES.values():
        for name in names:
            if cpus := _read_count(environment, name):
                yield cpus
                break


def _slurm_memory(environment: Mapping[str, str]) -> int:
    """Return the bytes that SLURM has allocated on this node, or 0."""
    per_node = _read_count(environment, "SLURM_MEM_PER_NODE")
    per_cpu = _read_count(environment, "SLURM_MEM_PER_CPU")
    cpus = _read_count(environment, "SLURM_CPUS_ON_NODE")
    return (per_node or per_cpu * cpus) * _MEBIBYTE


def _read_count(environment: Mapping[str, str], name: str) -> int:
    """Return the whole number in a variable, or 0 if it holds none."""
    text = environment.get(name, "").strip()
    return int(text) if text.isdecimal() else 0


def _cgroup_cpu_limits() -> Iterator[int]:
    """Yield each cgroup quota that binds this process, rounded down to whole CPUs."""
    for folder in _cgroup_folders("cpu"):
        version_2 = _read_integers(folder / "cpu.max")
        version_1 = _read_integers(folder / "cpu.cfs_quota_us")
        version_1 += _read_integers(folder / "cpu.cfs_period_us")
        match version_2 or version_1:
            case [quota, period] if quota > 0 and period > 0:
                yield quota // period


def _cgroup_memory_limits() -> Iterator[int]:
    """Yield each cgroup memory limit that binds this process, in bytes."""
    for folder in _cgroup_folders("memory"):
        yield from _read_integers(folder / "memory.max")  # version 2
        yield from _read_integers(folder / "memory.limit_in_bytes")  # version 1


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and its ancestors. Any of them can set a limit."""
    for line in _read_text(_CGROUP_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        is_version_2 = not controllers
        if is_version_2 or controller in controllers.split(","):
            own_group = Path(path.lstrip("/"))
            for group in (own_group, *own_group.parents):
                yield _CGROUP_ROOT / controllers / group


def _read_integers(path: Path) -> list[int]:
    return [int(word) for word in re.findall(r"-?\d+", _read_text(path))]


def _read_text(path: Path) -> str:
    """Return the text of a file, or nothing if it cannot be read."""
    try:
        return path.read_text()
    except OSError:
        return ""
