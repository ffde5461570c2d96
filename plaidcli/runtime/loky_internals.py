"""All that plaidcli takes from behind loky's public interface. Runs work without any of it.

loky takes a worker that grows by 300 MB for a leak and replaces it, and mapping a large matrix
looks just like that. It has no setting for this. Without the private limit, such workers are
replaced, which costs time and a warning.

loky's semaphores outlast a SIGKILL of the whole process group, which also kills the process that
would remove them. If their files go by another name, such a kill leaves a few kB in /dev/shm.
"""

import math
import os
from pathlib import Path
from types import ModuleType

_LEAK_LIMIT = "_MAX_MEMORY_LEAK_SIZE"
_SEMAPHORE_FILES = "sem.loky-{pid}-*"


def can_disable_leak_check() -> bool:
    """Return whether this version of loky has the limit that `disable_leak_check` lifts."""
    return hasattr(_executor_module(), _LEAK_LIMIT)


def disable_leak_check() -> None:
    """Keep loky from replacing the worker that calls this, however much it grows."""
    setattr(_executor_module(), _LEAK_LIMIT, math.inf)


def semaphore_files() -> set[Path]:
    """Return the files of the semaphores that loky has made in this process."""
    return set(Path("/dev/shm").glob(_SEMAPHORE_FILES.format(pid=os.getpid())))


def _executor_module() -> ModuleType | None:
    from joblib.externals import loky

    return getattr(loky, "process_executor", None)
