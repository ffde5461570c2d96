"""The signals that ask a run to stop, and how its processes end together."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_RESEND_SECONDS = 0.01
_PARENT_POLL_SECONDS = 0.1


class Stopped(BaseException):
    """A signal asked the run to end. Like KeyboardInterrupt, it passes ``except Exception``."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)
        self.exit_status = 128 + number


@contextmanager
def stops_raised() -> Iterator[None]:
    """Raise `Stopped` on a stop signal. For the command line: a library leaves signals alone."""

    def raise_stopped(number: int, frame: FrameType | None) -> None:
        already_stopping = stop_behind(sys.exception()) is not None
        if not already_stopping:  # a second signal must not break into the clean-up
            raise Stopped(number)

    def resend_lost_signal(unraisable: "sys.UnraisableHookArgs") -> None:
        """Send the signal again if Python dropped its exception, as it does in a destructor."""
        error = unraisable.exc_value
        if isinstance(error, Stopped):
            threading.Timer(_RESEND_SECONDS, os.kill, (os.getpid(), error.signal)).start()
        else:
            sys.__unraisablehook__(unraisable)

    sys.unraisablehook = resend_lost_signal
    numbers = list(STOP_SIGNALS)
    under_nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    if under_nohup:
        numbers.remove(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, raise_stopped)
    try:
        yield
    finally:
        # Nothing is left to clean up, or to catch an exception.
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def stop_behind(error: BaseException | None) -> Stopped | None:
    """Return the `Stopped` that led to `error`, if one did.

    An interrupted import, for one, can end as an ImportError.
    """
    while error is not None and not isinstance(error, Stopped):
        error = error.__context__  # unlike the chain of causes, this one has no cycles
    return error


@contextmanager
def signals_held() -> Iterator[None]:
    """Delay the stop signals until the block is done.

    Processes started in the block inherit the mask, and never get these signals. So a Ctrl-C, which
    goes to the whole process group, is answered by the main process alone.
    """
    held: list[int] = []
    # The mask covers this thread only. What another thread receives still runs a handler in the
    # main thread, so the handlers are replaced as well.
    handlers = _replaceable_handlers()
    for number in handlers:
        signal.signal(number, lambda received, _: held.append(received))
    earlier_mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier_mask)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)


def exit_with_parent(parent_pid: int) -> None:
    """End this worker when its parent ends. A parent that gets SIGKILL cannot see to that."""

    def watch_parent() -> None:
        while os.getppid() == parent_pid:
            time.sleep(_PARENT_POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch_parent, daemon=True).start()


def _replaceable_handlers() -> dict[signal.Signals, Any]:
    """Return the handlers of the stop signals that this thread can replace and put back."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    # None stands for a handler that was not set from Python.
    return {number: handler for number, handler in handlers.items() if handler is not None}
