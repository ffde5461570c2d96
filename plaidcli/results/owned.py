"""Writes files into a folder that may hold other things: whole or not at all, and never over another's file."""

import errno
import fcntl
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from plaidcli.errors import RunError, listed
from plaidcli.results.names import check_prefix, prefixed
from plaidcli.results.serialise import File, report_bytes
from plaidcli.runtime.signals import signals_held


@dataclass(frozen=True)
class Remedies:
    """What the command at work lets a user do when the folder will not do."""

    elsewhere: str


class OwnedFolder:
    """One set of files, listed in its JSON file `index`. While open, no other run can write the same set.

    `tag` names the hidden working files, so that sets with different tags or prefixes can share a folder.
    """

    def __init__(
        self,
        path: Path,
        index: str,
        tag: str,
        remedies: Remedies,
        prefix: str | None = None,
        inputs: Iterable[Path] = (),
    ) -> None:
        check_prefix(prefix)
        self.path, self.prefix = path, prefix
        self._index, self._tag, self._remedies = prefixed(index, prefix), tag, remedies
        self._inputs = [file for file in inputs if file.exists()]
        self._cleanup = ExitStack()
        self._staging = self._hidden("staging")
        # Workflow managers delete report.json before a rerun. This list still tells which files are ours.
        self._manifest = self._hidden("files")

    def __enter__(self) -> Self:
        with self._io_errors(), ExitStack() as cleanup:
            for folder in reversed([self.path, *self.path.parents]):
                if not folder.is_dir():
                    folder.mkdir(exist_ok=True)
                    cleanup.callback(_remove_if_empty, folder)
            cleanup.enter_context(_locked(self._hidden("lock"), self._remedies))
            # A killed run's lock file can be opened where no file can be made, so the lock proves nothing.
            shutil.rmtree(self._staging, ignore_errors=True)
            self._staging.mkdir()
            self._staging.rmdir()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def check_free(self, names: Iterable[str]) -> None:
        """Find before long work that files of these names, without the prefix, could not be saved."""
        self._refuse_foreign([self._index, *(prefixed(name, self.prefix) for name in names)])

    def foreign_files(self, names: Iterable[str]) -> list[str]:
        """Find which of these names belong to an input, or to a file that is not of this set."""
        taken = [name for name in names if os.path.lexists(self.path / name)]
        owned = self._owned() if taken else set()
        return [name for name in taken if name not in owned]

    def saved_index(self) -> Any:
        """Read the index that is here now. None if there is none, or if it is no JSON."""
        return _read_json(self.path / self._index)

    def commit(self, files: Mapping[str, File], index: Mapping[str, Any], kept: Mapping[str, Any]) -> dict[str, Any]:
        """Write `files`, and remove the set's other files except the entries `kept`. Returns the index as written."""
        named = {prefixed(name, self.prefix): file for name, file in files.items()}
        entries = {**kept, **{name: file.entry() for name, file in named.items()}}
        written = {**index, "files": entries}
        contents = {name: file.content for name, file in named.items()}
        contents[self._index] = report_bytes(written)
        self._refuse_foreign(contents)
        owned, current = self._owned(), {*entries, self._index}
        with self._io_errors(), self._staged(contents, owned | current), signals_held():
            (self._staging / "before").replace(self._manifest)
            if not kept:  # a kill from here on must not leave the old report beside new tables
                (self.path / self._index).unlink(missing_ok=True)
            for name in owned - current:
                self._remove(name)
            for position, name in enumerate(contents):
                (self.path / name).parent.mkdir(exist_ok=True)
                (self._staging / str(position)).replace(self.path / name)
            self._manifest.write_text(json.dumps(sorted(current)))
        return written

    @contextmanager
    def _staged(self, contents: Mapping[str, bytes], owned: set[str]) -> Iterator[None]:
        try:
            self._staging.mkdir()
            (self._staging / "before").write_text(json.dumps(sorted(owned)))
            for position, content in enumerate(contents.values()):
                (self._staging / str(position)).write_bytes(content)
            yield
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)

    def _owned(self) -> set[str]:
        """List the files that may be replaced or removed: those of this set, unless one now serves as an input."""
        names = []
        match _read_json(self._manifest):
            case [*listed_names]:
                names += listed_names
        match self.saved_index():
            case {"tool": {"name": "plaidcli"}, "files": dict(files)}:
                names += [self._index, *files]
        # Both lists can be edited, so neither may lead out of the folder.
        root = self.path.resolve()
        inside = {name for name in map(str, names) if (self.path / name).parent.resolve().is_relative_to(root)}
        return {name for name in inside if not self._is_input(name)}

    def _refuse_foreign(self, names: Iterable[str]) -> None:
        if foreign := self.foreign_files(names):
            raise RunError(
                f"The result would overwrite {listed(foreign)} in {self.path}, which is an input or was not written "
                f"by plaidcli. Move it, or {self._remedies.elsewhere}."
            )

    def _is_input(self, name: str) -> bool:
        return (self.path / name).exists() and any((self.path / name).samefile(file) for file in self._inputs)

    def _remove(self, name: str) -> None:
        if (file := self.path / name).is_file():
            file.unlink()
        if file.parent != self.path:
            _remove_if_empty(file.parent)

    def _hidden(self, role: str) -> Path:
        return self.path / ("." + prefixed(f"{self._tag}-{role}", self.prefix))

    @contextmanager
    def _io_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            remedy = f"{'Make room there' if full else 'Mend that'}, or {self._remedies.elsewhere}"
            raise RunError(f"Cannot write to the folder {self.path}: {cause}. {remedy}.") from error


@contextmanager
def _locked(path: Path, remedies: Remedies) -> Iterator[None]:
    """The system lifts the lock when its process dies, so a killed run never blocks the next."""
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            busy = not path.exists() or not os.path.samestat(path.stat(), os.fstat(file.fileno()))
        except BlockingIOError:
            busy = True
        except OSError:  # some cluster file systems have no locks, which is no reason to refuse the work
            busy = False
        if busy:
            raise RunError(f"Another plaidcli run is writing to {path.parent}. Wait for it, or {remedies.elsewhere}.")
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
