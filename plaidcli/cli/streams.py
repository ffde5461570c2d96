"""Keeps a closed or failing standard stream from harming a command.

What cannot be written to stderr is lost, and the work goes on. Stdout holds a command's product, so a failure to write
there is an error. A command that has nothing for stdout never notices.
"""

import io
import os
import sys
from typing import Any, TextIO

from plaidcli.errors import RunError

_STDIN, _STDOUT, _STDERR = 0, 1, 2
#: How the null device is opened in place of a closed stream. Writing to the stand-in for stdout fails, as it should.
_STAND_IN_MODES = {_STDIN: os.O_RDONLY, _STDOUT: os.O_RDONLY, _STDERR: os.O_WRONLY}


class _MessageFile(io.FileIO):
    """A file that drops what it cannot write."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)  # a full pipe that does not block takes nothing
        except OSError:
            return len(data)


class _ProductFile(io.FileIO):
    """A file that reports its first failure. It drops what follows, or Python's last flush would fail again."""

    _has_failed = False

    def write(self, data: Any) -> int:
        if self._has_failed:
            return len(data)
        try:
            return super().write(data)
        except OSError as error:
            self._has_failed = True
            if isinstance(error, BrokenPipeError):  # the reader has had enough, as `head` does, and needs no message
                raise
            raise RunError(
                f"Cannot write to standard output: {error.strerror}. Send it to a terminal, or to a file with room."
            ) from error


def protect_standard_streams() -> None:
    """Set up the streams of this process. Call it before any file is opened."""
    _fill_closed_descriptors()
    if sys.stdin is None:
        sys.stdin = io.TextIOWrapper(io.BufferedReader(io.FileIO(_STDIN, closefd=False)))
    sys.stdout = _as_text(_ProductFile(_STDOUT, "w", closefd=False), like=sys.stdout)
    sys.stderr = _as_text(_MessageFile(_STDERR, "w", closefd=False), like=sys.stderr)


def _fill_closed_descriptors() -> None:
    """Occupy the numbers of closed streams, here and in workers. A file that took one would get their output."""
    for descriptor, mode in _STAND_IN_MODES.items():
        try:
            os.fstat(descriptor)
        except OSError:
            lowest_free = os.open(os.devnull, mode)
            os.set_inheritable(lowest_free, True)


def _as_text(file: io.FileIO, like: TextIO | None) -> TextIO:
    encoding = "utf-8" if like is None else like.encoding
    return io.TextIOWrapper(io.BufferedWriter(file), encoding, "backslashreplace", line_buffering=True)
