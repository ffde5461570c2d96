"""The outcome of an analysis as a user gets it: its contents, and the way to save them."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from plaidcli.arguments.public import public
from plaidcli.results.contents import Contents
from plaidcli.results.folder import ResultFolder, with_formula_warning


@dataclass(frozen=True, eq=False, repr=False)
class Result(Contents):
    """The outcome of an analysis. `tables` holds the tidy tables by name, and `report` the content of report.json."""

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {', '.join(self.tables)}>"

    @public
    def save(self, folder: str | PathLike[str], *, prefix: str | None = None, table_format: str = "tsv") -> None:
        """Write the result as the command line does. It replaces an earlier one only once it is complete."""
        with ResultFolder(Path(folder), prefix) as destination:
            destination.replace(with_formula_warning(self, table_format), table_format)
