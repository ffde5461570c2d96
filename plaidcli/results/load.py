"""Opens a saved result, and refuses one that is not whole."""

import hashlib
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.arguments.public import public
from plaidcli.errors import DataError, Flag, listed
from plaidcli.methods import APPLY, APPLY_TABLES, method_named
from plaidcli.results.contents import SCHEMA_VERSION
from plaidcli.results.folder import ResultFolder
from plaidcli.results.names import REPORT, TRUTH_GENES, TRUTH_SAMPLES, check_prefix, is_report, prefix_of, prefixed
from plaidcli.results.owned import Remedies
from plaidcli.results.result import Result
from plaidcli.results.tables import table_from_bytes

_REPORT_KEYS = {"method", "input", "preparation", "parameters", "result", "warnings", "files", "environment", "timing"}
_RESULT_KEYS = {"summary", "n_genes", "n_samples"}
_TRUTH_KEYS = {"unit", "n_genes", "n_samples", "files"}
_TRUTH_TABLES = {"layer": (TRUTH_GENES, TRUTH_SAMPLES), "cluster": (TRUTH_GENES,)}
_RERUN = "Restore the file, or run the analysis again."
_FOR_SAVED = Remedies("work on a copy of the result in another folder")


@public
def load_result(folder: str | PathLike[str], *, prefix: str | None = None) -> Result:
    """The result saved in `folder`. `prefix` is needed only where the folder holds several."""
    folder = Path(folder)
    path = folder / prefixed(REPORT, find_prefix(folder, prefix))
    report = _read_index(path, _REPORT_KEYS)
    if report["method"] == APPLY:
        with _described_by(path):
            return Result(_read_tables(path, report, APPLY_TABLES), report)
    method = method_named(report["method"], str(path))
    with _described_by(path):
        if absent := _RESULT_KEYS - report["result"].keys():
            raise DataError(f"{path} lacks {listed(sorted(absent))} under 'result'. {_RERUN}")
        tables = _read_tables(path, report, [*method.core_tables, "analysed_genes", "analysed_samples"])
        name, entry = {entry["role"]: (name, entry) for name, entry in report["files"].items()}["figure_data"]
        figure_data = dict(np.load(io.BytesIO(_unchanged(folder / name, entry)), allow_pickle=False))
    return Result(tables, report, figure_data)


def load_result_at(path: Path) -> Result:
    """Open the one result of a folder, or the result whose report.json this is."""
    report = report_at(path)
    return load_result(report.parent, prefix=prefix_of(report))


def report_at(path: Path) -> Path:
    """Find the report.json of the one result of a folder, unless `path` is such a file itself."""
    if is_report(path):
        return path
    if path.is_dir() and not (path / REPORT).is_file() and len(reports := sorted(path.glob(f"[!.]*.{REPORT}"))) > 1:
        names = listed((report.name for report in reports), 20)
        raise DataError(f"{path} holds several results. In place of the folder, give the path of one of {names}.")
    return path / prefixed(REPORT, find_prefix(path, None))


@contextmanager
def open_saved(path: Path, prefix: str | None, inputs: Iterable[Path] = ()) -> Iterator[tuple[ResultFolder, Result]]:
    """A saved result and its folder. It is read under the lock, so no rerun can slip in before it is extended."""
    with ResultFolder(path, find_prefix(path, prefix), inputs, _FOR_SAVED) as folder:
        yield folder, load_result(path, prefix=folder.prefix)


def load_truth(path: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The content of a simulation's truth.json, and the tables that it lists."""
    index = _read_index(path, _TRUTH_KEYS)
    with _described_by(path):
        return index, _read_tables(path, index, _TRUTH_TABLES[index["unit"]])


def find_prefix(folder: Path, prefix: str | None) -> str | None:
    """The prefix of the result that is meant: the one given, else none, else the only one in the folder."""
    check_prefix(prefix)
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder. Give the folder that an analysis was saved in.")
    if (folder / prefixed(REPORT, prefix)).is_file():
        return prefix
    found = sorted(path.name.removesuffix(f".{REPORT}") for path in folder.glob(f"[!.]*.{REPORT}"))
    if len(found) == 1 and prefix is None:
        return found[0]
    if found:
        raise DataError(
            f"{folder} holds results with the prefixes {listed(found, 20)}. Choose one with {Flag('--prefix')}."
        )
    raise DataError(
        f"{folder} holds no finished result: there is no {prefixed(REPORT, prefix)}. Give the folder that an "
        f"analysis was saved in. If that run was stopped, run it again with {Flag('--resume')}."
    )


@contextmanager
def _described_by(path: Path) -> Iterator[None]:
    try:
        yield
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise DataError(f"{path} does not describe the files of its result ({error!r}). {_RERUN}") from error


def _read_tables(path: Path, index: Mapping[str, Any], needed: Sequence[str]) -> dict[str, pd.DataFrame]:
    tables = {
        entry["table"]: table_from_bytes(_unchanged(path.parent / name, entry), entry["format"], entry["columns"])
        for name, entry in index["files"].items()
        if entry["role"] == "table"
    }
    if absent := [table for table in needed if table not in tables]:
        raise DataError(f"{path} does not list the tables {listed(absent)}. {_RERUN}")
    return tables


def _read_index(path: Path, keys: set[str]) -> dict[str, Any]:
    try:
        report = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise DataError(f"{path} cannot be read as JSON ({error}). {_RERUN}") from error
    match report:
        case {"schema_version": int(version)} if version > SCHEMA_VERSION:
            raise DataError(
                f"{path} has schema version {version}, from a newer plaidcli. This one reads up to version "
                f"{SCHEMA_VERSION}. Upgrade plaidcli."
            )
        case {"schema_version": int(), "tool": {"name": "plaidcli"}} if report.keys() >= keys:
            return dict(report)
    raise DataError(f"{path} is not a whole plaidcli report. Give the folder that an analysis was saved in.")


def _unchanged(path: Path, entry: Mapping[str, Any]) -> bytes:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"The result is incomplete: cannot read {path} ({error.strerror}). {_RERUN}") from error
    if hashlib.sha256(content).hexdigest() != entry["sha256"]:
        raise DataError(f"{path} was cut short or changed after it was written. {_RERUN}")
    return content
