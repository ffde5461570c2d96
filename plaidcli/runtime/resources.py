"""The CPUs and memory that this process may really use."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from plaidcli.errors import Flag, RunError
from plaidcli.runtime.address_space import address_limit

FEWER_GENES = f"Keep fewer genes with {Flag('--top-variable N')}"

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
#: What numpy, pandas and pyarrow map, and the memory that the least command takes.
_STARTING_BYTES = 380e6


def permitted_cpus() -> int:
    """Return the CPUs that the system lets this process use: the lesser of its affinity and its cgroup quota."""
    # Not joblib.cpu_count: it reads only the root cgroup, so it misses the quota of a batch job or
    # a systemd unit, and it rounds a quota of 1.5 CPUs up to 2.
    return max(1, min([_affinity_cpus(), *_cgroup_cpu_limits()]))


def usable_cpus(environment: Mapping[str, str] = os.environ) -> int:
    """Return the permitted CPUs, or the scheduler's allocation if that is less."""
    return min([permitted_cpus(), *_scheduler_cpu_limits(environment)])


def allotted_memory(environment: Mapping[str, str] = os.environ) -> int:
    """Return the bytes for this process and its workers together: the machine's, the cgroup's or SLURM's."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = [physical, _slurm_memory(environment), *_cgroup_memory_limits()]
    return min(limit for limit in limits if limit > 0)  # 0 and -1 stand for no limit


def usable_memory(environment: Mapping[str, str] = os.environ) -> int:
    """Return the bytes that this process may hold: those allotted, or what `ulimit` leaves if that is less."""
    allotted, limit = allotted_memory(environment), address_limit()
    return allotted if limit is None else max(0, min(allotted, int(limit.room)))


def require_memory(needed: float, work: str, remedy: str = FEWER_GENES) -> None:
    """Refuse `work` now if this process would hold more bytes than it may, before the system kills it."""
    limit = address_limit()
    if limit is not None and needed > limit.room:
        raise RunError(
            f"{work} needs about {_gigabytes(needed + limit.overhead)} of memory, with what its libraries reserve, and "
            f"`ulimit {limit.flag}` allows {_gigabytes(limit.size)}. {remedy}, or raise that limit."
        )
    _require_at_most(usable_memory(), needed, work, remedy)


def require_allotted_memory(needed: float, work: str, remedy: str) -> None:
    """Refuse `work` of several processes that need more bytes together than are allotted."""
    _require_at_most(allotted_memory(), needed, work, remedy)


def require_room_to_start() -> None:
    """Refuse to load numpy and pyarrow where they do not fit: they would end the process without a word."""
    limit = address_limit()
    if limit is not None and limit.room < _STARTING_BYTES:
        raise RunError(
            f"plaidcli needs at least {_gigabytes(_STARTING_BYTES + limit.overhead)} of memory to load its libraries, "
            f"and `ulimit {limit.flag}` allows {_gigabytes(limit.size)}. Raise that limit."
        )


def _require_at_most(usable: int, needed: float, work: str, remedy: str) -> None:
    if needed > usable:
        raise RunError(
            f"{work} needs about {_gigabytes(needed)} of memory, "
            f"and this process may use {_gigabytes(usable)}. {remedy}, or ask for more memory."
        )


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 100e9 else f"{size / 1e9:.3g} GB"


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
