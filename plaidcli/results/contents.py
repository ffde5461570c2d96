"""What a result holds, whichever the method. The modules that write a result need no more than this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from plaidcli.errors import listed
from plaidcli.methods import method_named
from plaidcli.results.names import enrichment_table

SCHEMA_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """`tables` holds the tidy tables by name, and `report` the content of report.json."""

    tables: Mapping[str, pd.DataFrame]
    report: Mapping[str, Any]
    #: Private: the expression values that figures draw, as "values" for the input rows "row" (from 1).
    figure_data: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self.tables:
            raise KeyError(f"no table {table!r}: this result has {listed(self.tables, 30)}")
        return self.tables[table]

    @property
    def method(self) -> str:
        """The name of the method, which is also its command."""
        return str(self.report["method"])

    @property
    def unit(self) -> str:
        """Private: what the method finds, ``layer`` or ``cluster``."""
        return method_named(self.method).unit

    @property
    def units(self) -> list[str]:
        """Private: all that this result has a table of genes for, with the programs first."""
        return [unit for unit in method_named(self.method).units if f"{unit}_genes" in self.tables]

    @property
    def gene_lists(self) -> list[str]:
        """Private: the `units`, and then the wider list of genes if this result has one, such as ``module``."""
        return [name for name in method_named(self.method).gene_lists if f"{name}_genes" in self.tables]

    def with_lists_as_units(self) -> Self:
        """Private: give the wider list the tables of a unit, so that the code for units can read all `gene_lists`.

        The module of cluster 2 then is row 2 of ``modules``, and has a 2 in the column ``module`` of its tables.
        """
        wider = method_named(self.method).wider_list
        if wider not in self.gene_lists:
            return self
        own = {name: self[name] for name in (f"{wider}_genes", enrichment_table(wider)) if name in self.tables}
        own[f"{wider}s"] = self[f"{self.unit}s"][[self.unit]]
        renamed = {  # a gene annotation may have the list's name
            name: table.drop(columns=wider, errors="ignore").rename(columns={self.unit: wider})
            for name, table in own.items()
        }
        return replace(self, tables={**self.tables, **renamed})

    @property
    def warnings(self) -> list[str]:
        return list(self.report["warnings"])


ResultT = TypeVar("ResultT", bound=Contents)
