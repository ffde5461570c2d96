"""Shares an object with workers through a file that they all map, so its arrays exist once."""

import mmap
import os
import pickle
import tempfile
import uuid
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from plaidcli.runtime.pool import TaskFunction

_ALIGNMENT = 64
#: The file's first byte says whether its tasks are still wanted.
_WANTED, _CANCELLED = b"\1", b"\0"


@dataclass(frozen=True)
class Handle:
    """What a worker needs to find the object. The token tells apart files that reuse a path."""

    path: str
    token: str
    #: Where the pickle lies in the file, and then each array.
    extents: tuple[tuple[int, int], ...]


class SharedFile:
    """A file in the temporary folder that holds `value`. Containers keep /dev/shm too small."""

    def __init__(self, value: Any) -> None:
        self._file, path = _open_temporary_file()
        try:
            self._file.write(_WANTED)
            extents = tuple(self._append(buffer) for buffer in _pickle_to_buffers(value))
            self.handle = Handle(path, uuid.uuid4().hex, extents)
            self._file.flush()
        except OSError:
            self.close()
            raise

    def cancel_tasks(self) -> None:
        """Make `call_shared` skip every task on this file that has not yet started."""
        os.pwrite(self._file.fileno(), _CANCELLED, 0)

    def close(self) -> None:
        self._file.close()

    def _append(self, data: memoryview) -> tuple[int, int]:
        """Write `data` at the next aligned position, and return where it starts and ends."""
        padding = -self._file.tell() % _ALIGNMENT
        self._file.write(bytes(padding))
        start = self._file.tell()
        self._file.write(data)
        return start, start + data.nbytes


def call_shared(function: TaskFunction, handle: Handle, task: Any) -> Any:
    """Run one task in a worker, on the shared object, whose arrays are read-only."""
    memory, shared = _map_file(handle)
    is_wanted = memory[:1] == _WANTED
    return function(shared, task) if is_wanted else None


def shared_bytes(value: Any) -> int:
    """Return about how large the file of `value` would be."""
    return sum(buffer.nbytes for buffer in _pickle_to_buffers(value))


def _open_temporary_file() -> tuple[IO[bytes], str]:
    """Return a new file that goes when it is closed, and a path by which workers can open it."""
    descriptors = Path("/proc/self/fd").resolve()
    # A file without a name cannot be left behind, even by SIGKILL. Workers reach it through /proc.
    can_be_nameless = descriptors.is_dir()
    create = tempfile.TemporaryFile if can_be_nameless else tempfile.NamedTemporaryFile
    file = create(prefix="plaidcli-")
    path = descriptors / str(file.fileno()) if can_be_nameless else file.name
    return file, str(path)


def _pickle_to_buffers(value: Any) -> list[memoryview]:
    """Return the pickle of `value`, and then the memory of its arrays, uncopied."""
    arrays: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
    return [memoryview(pickled), *(array.raw() for array in arrays)]


@lru_cache(maxsize=1)
def _map_file(handle: Handle) -> tuple[memoryview, Any]:
    """Map the file, and return its memory and the object, whose arrays point into that memory."""
    with Path(handle.path).open("rb") as file:
        memory = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    pickled, *arrays = (memory[start:end] for start, end in handle.extents)
    return memory, pickle.loads(pickled, buffers=arrays)
