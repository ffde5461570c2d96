"""Limits on address space (`ulimit -v` and `ulimit -d`), which count what a process maps, used or not.

The command line imports this module before numpy, so it imports nothing heavy.
"""

import os
import re
import resource
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

#: For each limit: the flag of `ulimit` that sets it, and the field of /proc/self/status that it applies to.
_LIMITS = {resource.RLIMIT_AS: ("-v", "VmSize"), resource.RLIMIT_DATA: ("-d", "VmData")}
#: Mapped later and hardly used: the code of SciPy and matplotlib, two buffers of OpenBLAS, and threads' stacks.
_LATER_MAPPINGS = 160e6
#: Left alone, pyarrow's own allocator reserves 1 GB at once, and malloc 64 MB for each thread.
_FRUGAL_ALLOCATORS = {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "1"}
#: The parameter of glibc's `mallopt` that MALLOC_ARENA_MAX sets.
_M_ARENA_MAX = -8


@dataclass(frozen=True)
class AddressLimit:
    """A limit on one process, in bytes. Each worker has the same for itself."""

    flag: str
    size: int
    #: How much of it goes to mappings that are no resident memory.
    overhead: float

    @property
    def room(self) -> float:
        """The resident memory that fits beside the overhead."""
        return self.size - self.overhead


def address_limit() -> AddressLimit | None:
    """Return the limit that leaves the least room, if any is set."""
    limits = []
    for kind, (flag, field) in _LIMITS.items():
        size, _ = resource.getrlimit(kind)
        if size != resource.RLIM_INFINITY:
            limits.append(AddressLimit(flag, size, _status_bytes(field) - resident_bytes() + _LATER_MAPPINGS))
    return min(limits, key=lambda limit: limit.room, default=None)


def resident_bytes() -> int:
    """Return the memory that this process holds now, or 0 where the system does not say."""
    return _status_bytes("VmRSS")


def spare_address_space() -> None:
    """Under a limit, keep allocators from reserving what they do not use. Call this before pyarrow loads.

    A variable that the user has set stays as it is. Workers inherit the variables.
    """
    if address_limit() is None:
        return
    if "MALLOC_ARENA_MAX" not in os.environ and "arena_max" not in os.environ.get("GLIBC_TUNABLES", ""):
        _use_one_arena()
    for name, value in _FRUGAL_ALLOCATORS.items():
        os.environ.setdefault(name, value)


def ran_out_of_address_space(error: BaseException) -> bool:
    """Tell whether an error is how the loader or a new thread fails at the limit. Neither raises MemoryError."""
    symptoms = "failed to map segment|cannot allocate memory|can't start new thread|bad_alloc"
    return address_limit() is not None and re.search(symptoms, str(error), re.IGNORECASE) is not None


def _use_one_arena() -> None:
    """Set in this process what malloc would have read from its variable at the start."""
    import ctypes

    with suppress(AttributeError):  # only glibc has arenas
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _status_bytes(field: str) -> int:
    try:
        found = re.search(rf"^{field}:\s*(\d+) kB", Path("/proc/self/status").read_text(), re.MULTILINE)
    except OSError:
        return 0
    return 1024 * int(found[1]) if found else 0
