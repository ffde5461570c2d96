"""Connects to a Dask scheduler, and checks that its cluster has the software of this run."""

import asyncio
import gc
import json
import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from plaidcli.errors import Flag, RunError

_CONNECT_SECONDS = 5
#: What a worker must have in the same version, for the tables to be those of a local run.
_WORKER_PACKAGES = ("plaidcli", "numpy", "scipy")
_DASK_LOGGERS = ("distributed", "tornado", "asyncio")


def scheduler_address(address_or_file: str) -> str:
    """Return the address that --scheduler gives, directly or in a scheduler file.

    The file is read here, because Dask would wait for a missing one for ever.
    """
    path = Path(address_or_file)
    if ":" in address_or_file and not path.is_file():
        return address_or_file
    try:
        return str(json.loads(path.read_bytes())["address"])
    except (OSError, ValueError, LookupError, TypeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it holds no address"
        raise RunError(
            f"Cannot read the scheduler file {address_or_file}: {cause}. Give {Flag('--scheduler')} the file "
            "that `dask scheduler --scheduler-file` wrote, or an address such as tcp://HOST:8786."
        ) from error


def connect(address: str, *, probe_first: bool) -> Any:
    """Return a client of the scheduler at `address`. Probe any address that a user gave."""
    from distributed import Client

    try:
        if probe_first:
            _probe_scheduler(address)
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # whatever holds that port, and however the address is malformed
        raise RunError(
            f"No Dask scheduler answers at {address}. Check that it is running, and give "
            f"{Flag('--scheduler')} its address, as in tcp://HOST:8786, or its scheduler file."
        ) from error


def disconnect(client: Any) -> None:
    """Close `client`, also if its scheduler has gone."""
    with suppress(OSError):
        client.close(timeout=_CONNECT_SECONDS)


def check_scheduler_version(client: Any, address: str) -> None:
    """Refuse a scheduler without this version of plaidcli, which it needs to unpickle the tasks."""
    try:
        their_version = client.run_on_scheduler(version, "plaidcli")
    except ImportError:
        their_version = None
    _require_same_version(f"scheduler at {address}", "plaidcli", their_version)


def running_workers(client: Any) -> dict[str, int]:
    """Return the threads of the workers by address, without those that are closing, or paused for lack of memory."""
    workers = client.sync(client.scheduler.identity)["workers"]  # `scheduler_info` may list only the first few
    return {address: worker["nthreads"] for address, worker in workers.items() if worker["status"] == "running"}


def check_worker_versions(client: Any, workers: list[str]) -> set[str]:
    """Refuse workers whose software could give other tables than a local run. Return those that have answered."""
    answered = set(workers)
    for package in _WORKER_PACKAGES:
        answers = client.run(version, package, workers=workers, on_error="return")
        for worker, answer in answers.items():
            has_left = isinstance(answer, OSError)
            if has_left:
                answered.discard(worker)
            else:
                _require_same_version(f"worker at {worker}", package, answer)
    return answered


@contextmanager
def dask_logs_silenced() -> Iterator[None]:
    """Silence Dask's logs and warnings.

    Dask logs tracebacks of the faults that it recovers from. The others become our own errors.
    """
    all_names = list(logging.root.manager.loggerDict)
    loggers = [logging.getLogger(name) for name in all_names if name.startswith(_DASK_LOGGERS)]
    levels = {logger: logger.level for logger in loggers}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"distributed\.")
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        try:
            yield
        finally:
            gc.collect()  # asyncio reports an abandoned coroutine when it is collected
            for logger, level in levels.items():
                logger.setLevel(level)


def _probe_scheduler(address: str) -> None:
    """Raise unless `address` completes Dask's handshake in time.

    The client's own time limit covers connecting only: it would wait for ever on a port that
    accepts and stays silent.
    """
    from distributed import Security, comm

    outcome: Future[None] = Future()

    async def shake_hands() -> None:
        connection = await comm.connect(address, **Security().get_connection_args("client"))
        await connection.close()

    def probe() -> None:
        try:
            asyncio.run(asyncio.wait_for(shake_hands(), _CONNECT_SECONDS))
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    # On a thread of its own, since a notebook's thread already has an event loop.
    threading.Thread(target=probe, daemon=True).start()
    outcome.result(_CONNECT_SECONDS)


def _require_same_version(who: str, package: str, their_version: object) -> None:
    our_version = version(package)
    if their_version == our_version:
        return
    is_installed = isinstance(their_version, str)
    theirs = f"{package} {their_version}" if is_installed else f"no {package}"
    raise RunError(
        f"The Dask {who} has {theirs}, and this run has {package} {our_version}. "
        "Start the scheduler and its workers from the same environment as plaidcli."
    )
