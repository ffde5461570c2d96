"""A result's own files in a folder: replaced by a new analysis, and extended by enrichment and drawing."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import Flag, require_choice
from plaidcli.methods import APPLY, PLAID, PROBIT, SHAVE, Method
from plaidcli.results.contents import Contents, ResultT
from plaidcli.results.names import (
    GENE_SETS,
    MULTIQC,
    PAGE,
    REPORT,
    TABLE_FORMATS,
    TREEVIEW,
    is_drawn,
    other_names,
    prefixed,
)
from plaidcli.results.owned import OwnedFolder, Remedies
from plaidcli.results.serialise import File, formula_warnings, result_files, table_files

logger = logger_for(__name__)

_FOR_ANALYSIS = Remedies(f"choose another {Flag('--out')} or a {Flag('--prefix')}")
#: Scripts open these by name, so someone else's file in their place is refused. Any other file of ours steps aside.
_FIXED_TABLES = {"enrichment", *(table for method in (PLAID, SHAVE, PROBIT) for table in method.core_tables)}
_FIXED_NAMES = {
    GENE_SETS,
    MULTIQC,
    PAGE,
    TREEVIEW,
    *(f"{table}.{end}" for table in _FIXED_TABLES for end in TABLE_FORMATS),
}
_LONGEST_HEADING = 1 << 20


class ResultFolder(OwnedFolder):
    """While open, no other run can write a result of the same prefix here."""

    def __init__(
        self, path: Path, prefix: str | None = None, inputs: Iterable[Path] = (), remedies: Remedies = _FOR_ANALYSIS
    ) -> None:
        super().__init__(path, REPORT, "plaidcli", remedies, prefix, inputs)
        self.checkpoint = self._hidden("checkpoint")

    def check_free_for(self, method: Method, table_format: str) -> None:
        """Find before a long fit that its result could not be saved."""
        tables = [f"{table}.{table_format}" for table in method.core_tables if table in _FIXED_TABLES]
        self.check_free([GENE_SETS, MULTIQC, *tables])

    def places_for(self, names: Iterable[str]) -> dict[str, str]:
        """Give the name that each file will get here, without the prefix: another, if a user's file has its own."""
        usual = {prefixed(name, self.prefix): name for name in names}
        in_the_way = {usual[name] for name in self.foreign_files(usual)} - _FIXED_NAMES
        return {name: self._first_free(name) if name in in_the_way else name for name in usual.values()}

    def holds_an_analysis(self) -> bool:
        """Tell whether the result that is saved here under this prefix is that of a method."""
        match self.saved_index():
            case {"method": str(name)}:
                return name != APPLY
        return False

    def replace(self, result: ResultT, table_format: str) -> ResultT:
        """Write `result` and remove what remains of an earlier one. Returns it with the list of its files."""
        require_choice("--table-format", table_format, TABLE_FORMATS)
        return self._write(result, result_files(result, table_format, self.prefix), kept={})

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
        renewed = {prefixed(name, self.prefix) for name in files}
        kept = {
            name: entry
            for name, entry in result.report["files"].items()
            if not is_drawn(name, self.prefix) and entry.get("in_place_of", name) not in renewed
        }
        return self._write(result, files, kept)

    def update(self, saved: Contents, result: ResultT, files: Mapping[str, File]) -> ResultT:
        """Make the `saved` result into `result` in one step: write the tables that differ, and add these `files`."""
        entries = [entry for entry in saved.report["files"].values() if entry["role"] == "table"]
        table_format = entries[0]["format"]
        aside = {entry["table"]: self.path / entry["in_place_of"] for entry in entries if "in_place_of" in entry}
        can_return = {name for name, usual in aside.items() if not usual.exists()}
        changed = {
            name: table
            for name, table in result.tables.items()
            if name in can_return or name not in saved.tables or not table.equals(saved[name])
        }
        result = with_formula_warning(result, table_format) if changed else result
        return self.extend(result, {**table_files(changed, table_format), **files})

    def _write(self, result: ResultT, files: Mapping[str, File], kept: Mapping[str, Any]) -> ResultT:
        """Commit the files, and say which of them had to step aside. report.json records that too."""
        placed, moved = {}, {}
        for name, place in self.places_for(files).items():
            placed[place] = file = files[name]
            if place != name:
                usual = prefixed(name, self.prefix)
                placed[place] = replace(file, details={**file.details, "in_place_of": usual})
                moved[usual] = prefixed(place, self.prefix)
        report = self.commit(placed, result.report, kept)
        for usual, place in moved.items():
            logger.warning(
                "%s is your own file, and is left alone. The result's is called %s.", self.path / usual, place
            )
        return replace(result, report=report)

    def _first_free(self, name: str) -> str:
        return next(each for each in other_names(name) if not self.foreign_files([prefixed(each, self.prefix)]))

    def _owned(self) -> set[str]:
        """Disown a table over which a user has written another. An edited one of ours keeps its first headings."""
        owned = super()._owned()
        match self.saved_index():
            case {"files": dict(files)}:
                fixed = {prefixed(name, self.prefix) for name in _FIXED_NAMES}
                movable = (files.keys() & owned) - fixed
                owned -= {name for name in movable if _is_another_table(self.path / name, files[name])}
        return owned

    def _is_unchanged(self, name: str, entry: Mapping[str, Any]) -> bool:
        path = self.path / name
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == entry.get("sha256")


def _is_another_table(path: Path, entry: object) -> bool:
    match entry:
        case {"format": "tsv", "columns": dict(columns)} if path.is_file():
            with path.open(errors="replace") as file:
                heading = file.readline(_LONGEST_HEADING)
            headings = set(heading.rstrip("\n").replace('"', "").split("\t"))
            return heading.endswith("\n") and not headings.issuperset(list(columns)[:2])
    return False


def with_formula_warning(result: ResultT, table_format: str) -> ResultT:
    """`result`, with a warning if, and only if, saving it will put an apostrophe before any of its text."""
    current = formula_warnings(result, table_format)
    report = dict(result.report)
    earlier = report.pop("formula_warnings", None)
    if earlier is None and result.warnings and table_format != "tsv":  # earlier releases kept no such record
        earlier = formula_warnings(result, "tsv")
    kept = [warning for warning in result.warnings if warning in current or warning not in (earlier or ())]
    added = [warning for warning in current if warning not in kept]
    for warning in added:
        logger.warning("%s", warning)
    report["warnings"] = kept + added
    return replace(result, report=report | {"formula_warnings": current} if current else report)
