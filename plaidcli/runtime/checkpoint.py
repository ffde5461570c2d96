"""A journal of finished work, so that a killed run can go on where it stopped.

The file is JSON lines: first what the run was given, then one ``[key, value]`` for each finished
piece of work. A line that a kill cut short fails its checksum and is dropped. Values are numbers,
text, arrays, tuples, dicts and plaidcli's own dataclasses. Nothing is pickled, so a checkpoint
cannot run code.
"""

import base64
import dataclasses
import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import Flag, RunError, counted

logger = logger_for(__name__)

#: Starts a value of an identity that is a checksum, which would tell a user nothing.
CHECKSUM_MARK = "sha256:"


class Checkpoint:
    """The finished work of a run, by key, in the file `path`.

    `identity` holds all that decides the result. Work recorded under another one is never used.
    """

    def __init__(self, path: Path, identity: Mapping[str, Any], resume: bool) -> None:
        self._path = path
        # As it will be read back: tuples become lists.
        self._identity = json.loads(json.dumps(dict(identity)))
        self._finished: dict[str, Any] = {}
        self._valid_bytes = 0
        if resume and path.exists():
            try:
                self._load()
            except (OSError, ValueError, TypeError, AttributeError, ImportError):
                logger.warning(
                    "The checkpoint %s is damaged or cannot be read. Starting afresh.",
                    path,
                )

    def __contains__(self, key: str) -> bool:
        return key in self._finished

    def __getitem__(self, key: str) -> Any:
        return self._finished[key]

    def record(self, key: str, value: Any) -> None:
        """Append one finished piece of work, in place of any damaged or foreign lines."""
        is_first = self._valid_bytes == 0
        header = _encode_line(self._identity) if is_first else b""
        lines = header + _encode_line([key, _encode(value)])
        try:
            with self._path.open("ab") as file:
                file.truncate(self._valid_bytes)
                file.write(lines)
        except OSError as error:
            if is_first:
                with suppress(OSError):
                    self._path.unlink()
            raise RunError(
                f"Cannot write the checkpoint {self._path}: {error.strerror}. "
                "Check that its folder exists, can be written to and has room."
            ) from error
        self._valid_bytes += len(lines)

    def _load(self) -> None:
        """Read the finished work from the file, unless it belongs to another run."""
        (identity, *entries), n_bytes = _read_intact_lines(self._path)
        differences = describe_differences(identity, self._identity)
        if differences:
            logger.warning("The checkpoint is from another run (%s). Starting afresh.", differences)
            return
        self._finished = {key: _decode(value) for key, value in entries}
        self._valid_bytes = n_bytes
        finished_tasks = counted(len(entries), "finished task")
        logger.info("Resuming from the checkpoint, which holds %s.", finished_tasks)


def identity_in(path: Path) -> Mapping[str, Any]:
    """Give what the run of a checkpoint was given, or nothing if that cannot be read."""
    try:
        return dict(_read_intact_lines(path)[0][0])
    except (OSError, ValueError, TypeError, IndexError):
        return {}


def describe_differences(before: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """Say what differs between two identities. The text is empty if nothing does."""
    changed = [name for name in {**before, **now} if before.get(name) != now.get(name)]
    for cause in ("method", "the plaidcli version"):
        if cause in changed:
            changed = [cause]  # the other differences follow from it
    return "; ".join(_describe_change(name, before.get(name), now.get(name)) for name in changed)


def _encode_line(value: Any) -> bytes:
    """Return one line of the file: a checksum, a space, and `value` as JSON."""
    text = json.dumps(value, separators=(",", ":")).encode()
    return b"%s %s\n" % (_checksum(text), text)


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def _read_intact_lines(path: Path) -> tuple[list[Any], int]:
    """Return the values of the lines before the first damaged one, and their length in bytes."""
    values = []
    n_bytes = 0
    with path.open("rb") as file:
        for line in file:
            checksum, _, text = line.removesuffix(b"\n").partition(b" ")
            if not line.endswith(b"\n") or checksum != _checksum(text):
                break
            values.append(json.loads(text))
            n_bytes += len(line)
    return values, n_bytes


def _describe_change(name: str, before: Any, now: Any) -> str:
    if str(now).startswith(CHECKSUM_MARK):
        return f"{name} differ"
    setting = Flag(name) if name.startswith("--") else name
    return f"{setting} was {_format_setting(before)} and is now {_format_setting(now)}"


def _format_setting(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value)) or "not set"
    return "not set" if value is None else str(value)


def _encode(value: Any) -> Any:
    """Return `value` in JSON's types. All but plain values become ``{kind: content}``."""
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        order = "F" if np.isfortran(np.asarray(value)) else "C"
        data = base64.b64encode(value.tobytes("A")).decode()
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: [value.dtype.str, value.shape, order, data]}
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        fields = {name: _encode(getattr(value, name)) for name in names}
        return {"dataclass": [type(value).__module__, type(value).__name__, fields]}
    if isinstance(value, dict):
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if type(value) in (tuple, list):
        return {type(value).__name__: [_encode(item) for item in value]}
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")


def _decode(value: Any) -> Any:
    """Return the value that `_encode` was given."""
    match value:
        case {"array": [dtype, shape, order, data]}:
            flat = np.frombuffer(base64.b64decode(data), dtype)
            return flat.reshape(shape, order=order).copy(order)
        case {"scalar": [dtype, _, _, data]}:
            return np.frombuffer(base64.b64decode(data), dtype)[0]
        case {"dataclass": [module, name, fields]}:
            arguments = {field: _decode(item) for field, item in fields.items()}
            return _find_own_dataclass(module, name)(**arguments)
        case {"dict": items}:
            return {_decode(key): _decode(item) for key, item in items}
        case {"tuple": items}:
            return tuple(map(_decode, items))
        case {"list": items}:
            return list(map(_decode, items))
    return value


def _find_own_dataclass(module: str, name: str) -> Any:
    """Return one of plaidcli's dataclasses. Refuse any other name, which could run code."""
    is_own = module.startswith("plaidcli.")
    found = getattr(import_module(module), name) if is_own else None
    if not dataclasses.is_dataclass(found):
        raise TypeError(f"a checkpoint cannot hold a {module}.{name}")
    return found
