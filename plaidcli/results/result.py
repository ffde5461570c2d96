"""The outcome of an analysis as a user gets it: its contents, how it shows itself, and the way to save it."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from plaidcli.arguments.public import public
from plaidcli.errors import Flag, RunError
from plaidcli.methods import APPLY
from plaidcli.results.annotate import annotate
from plaidcli.results.contents import Contents
from plaidcli.results.digest import result_as_html, result_as_text
from plaidcli.results.folder import ResultFolder, with_formula_warning


@dataclass(frozen=True, eq=False, repr=False)
class Result(Contents):
    """The outcome of an analysis, or of `apply_result`. Printed, or in a notebook, it shows its findings.

    ``result[name]`` gives a table as a DataFrame, and `tables` holds them all. `report` is the content of report.json.
    """

    def __repr__(self) -> str:
        return result_as_text(self)

    def _repr_html_(self) -> str:
        return result_as_html(self)

    @public
    def save(self, folder: str | PathLike[str], *, prefix: str | None = None, table_format: str = "tsv") -> None:
        """Write the result as the command line does. It replaces an earlier one only once it is complete."""
        with ResultFolder(Path(folder), prefix) as destination:
            save_into(destination, self, table_format)

    def annotate(self, adata: Any) -> None:
        """Write the programs of a plaid result into the AnnData that was fitted, where scanpy finds them.

        ``obsm["X_programs"]`` gets the activities, with NaN for cells that were left out, ``varm["programs"]`` the
        weights, with 0 for genes that are not listed, and ``uns["plaidcli"]`` the findings and the table of programs.
        """
        annotate(self, adata)


def save_into(folder: ResultFolder, result: Result, table_format: str) -> Result:
    """Write a result into an open folder, and return it with the list of its files."""
    if result.method == APPLY:
        check_holds_no_analysis(folder)
    return folder.replace(with_formula_warning(result, table_format), table_format)


def check_holds_no_analysis(folder: ResultFolder) -> None:
    """Refuse to put the scores of new samples in the place of an analysis, which may be the one that was applied."""
    if folder.holds_an_analysis():
        raise RunError(
            f"{folder.path} holds an analysis, which would be lost. Choose another folder, or a {Flag('--prefix')}."
        )
