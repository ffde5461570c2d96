"""The content of report.json: what was done, to which data, and with which software."""

import platform
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

from plaidcli._version import __version__
from plaidcli.analysis.identity import installed_version
from plaidcli.arguments.caller import logger_for, worded
from plaidcli.matrix import ExpressionMatrix
from plaidcli.results.contents import SCHEMA_VERSION
from plaidcli.results.result import Result
from plaidcli.results.serialise import plain
from plaidcli.results.text import one_line

logger = logger_for(__name__)


class Stopwatch:
    """Runs from when it is made."""

    def __init__(self) -> None:
        self._started, self._clock = datetime.now(UTC), time.perf_counter()

    def timing(self) -> dict[str, Any]:
        return {
            "started": self._started.isoformat(timespec="seconds"),
            "fit_seconds": time.perf_counter() - self._clock,
        }


def new_report(
    method: str,
    given: ExpressionMatrix,
    analysed: ExpressionMatrix,
    parameters: Mapping[str, Any],
    found: Mapping[str, Any],
    warnings: Sequence[str],
    stopwatch: Stopwatch,
) -> dict[str, Any]:
    """Put a report together, in the types of JSON. `found` goes under "result"."""
    report = {
        "schema_version": SCHEMA_VERSION,
        "tool": {"name": "plaidcli", "version": __version__, "command": None},
        "method": method,
        "input": {**asdict(given.source), "reading": given.reading},
        "preparation": analysed.steps,
        "parameters": parameters,
        "result": {**found, "summary": [one_line(worded(sentence)) for sentence in found["summary"]]},
        "warnings": warnings,
        "files": {},
        "environment": _environment(),
        "timing": stopwatch.timing(),
    }
    return dict(plain(report))


def announce(warnings: Sequence[str], said: list[str]) -> list[str]:
    """Log the warnings that have not been `said`, and return all that now have."""
    new = [warning for warning in dict.fromkeys(map(worded, warnings)) if warning not in said]
    for warning in new:
        logger.warning("%s", warning)
    return said + new


def with_command(result: Result, command: str, parameters: Mapping[str, Any]) -> Result:
    """`result`, with the command line that made it and the options that only the command line has."""
    tool = {**result.report["tool"], "command": command}
    return with_parameters(replace(result, report={**result.report, "tool": tool}), parameters)


def with_parameters(result: Result, parameters: Mapping[str, Any]) -> Result:
    """`result`, with these options recorded in place of any of the same names."""
    recorded = {**result.report["parameters"], **plain(parameters)}
    return replace(result, report={**result.report, "parameters": recorded})


def with_identity(result: Result, identity: Mapping[str, Any]) -> Result:
    """`result`, with the record by which `--resume` knows it."""
    return replace(result, report={**result.report, "identity": dict(identity)})


def _environment() -> dict[str, Any]:
    return {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {name: installed_version(name) for name in ("numpy", "scipy", "pandas", "pyarrow", "scikit-learn")},
    }
