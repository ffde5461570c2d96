"""A result's own files in a folder: replaced by a new analysis, and extended by enrichment and drawing."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import Flag, require_choice
from plaidcli.methods import APPLY, Method
from plaidcli.results.contents import Contents
from plaidcli.results.names import GENE_SETS, MODULE_SETS, MULTIQC, PROGRAM_SETS, REPORT, TABLE_FORMATS, is_drawn
from plaidcli.results.owned import OwnedFolder, Remedies
from plaidcli.results.serialise import FORMULA_WARNING, File, formula_warnings, result_files

logger = logger_for(__name__)

ResultT = TypeVar("ResultT", bound=Contents)

_FOR_ANALYSIS = Remedies(f"choose another {Flag('--out')} or a {Flag('--prefix')}")
_MORE_GENE_SETS = {"program": PROGRAM_SETS, "module": MODULE_SETS}


class ResultFolder(OwnedFolder):
    """While open, no other run can write a result of the same prefix here."""

    def __init__(
        self, path: Path, prefix: str | None = None, inputs: Iterable[Path] = (), remedies: Remedies = _FOR_ANALYSIS
    ) -> None:
        super().__init__(path, REPORT, "plaidcli", remedies, prefix, inputs)
        self.checkpoint = self._hidden("checkpoint")

    def check_free_for(self, method: Method, table_format: str) -> None:
        """Find before a long fit that its result could not be saved."""
        tables = [f"{table}.{table_format}" for table in (*method.core_tables, *method.newer_tables)]
        gene_sets = [name for kind, name in _MORE_GENE_SETS.items() if kind in method.gene_lists]
        self.check_free([GENE_SETS, MULTIQC, *tables, *gene_sets])

    def holds_an_analysis(self) -> bool:
        """Tell whether the result that is saved here under this prefix is that of a method."""
        match self.saved_index():
            case {"method": str(name)}:
                return name != APPLY
        return False

    def replace(self, result: ResultT, table_format: str) -> ResultT:
        """Write `result` and remove what remains of an earlier one. Returns it with the list of its files."""
        require_choice("--table-format", table_format, TABLE_FORMATS)
        report = self.commit(result_files(result, table_format, self.prefix), result.report, kept={})
        return replace(result, report=report)

    def refresh(self, result: ResultT, table_format: str) -> ResultT:
        """Write the report of the `result` that is saved here again, which tells a workflow that it is up to date.

        If a file is missing or changed, or the tables are in another format, all is written as by `replace`.
        """
        files = result.report["files"]
        formats = {entry["format"] for entry in files.values() if entry["role"] == "table"}
        if formats == {table_format} and all(self._is_unchanged(name, entry) for name, entry in files.items()):
            return replace(result, report=self.commit({}, result.report, kept=files))
        return self.replace(result, table_format)

    def extend(self, result: ResultT, files: Mapping[str, File]) -> ResultT:
        """Add files to the `result` that is saved here. What was drawn from it before is out of date, and goes."""
        kept = {name: entry for name, entry in result.report["files"].items() if not is_drawn(name, self.prefix)}
        return replace(result, report=self.commit(files, result.report, kept))

    def _is_unchanged(self, name: str, entry: Mapping[str, Any]) -> bool:
        path = self.path / name
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == entry.get("sha256")


def with_formula_warning(result: ResultT, table_format: str) -> ResultT:
    """`result`, with a warning if, and only if, saving it will put an apostrophe before any of its text."""
    current = formula_warnings(result, table_format)
    kept = [warning for warning in result.warnings if warning in current or not warning.endswith(FORMULA_WARNING)]
    added = [warning for warning in current if warning not in kept]
    for warning in added:
        logger.warning("%s", warning)
    return replace(result, report={**result.report, "warnings": kept + added})
