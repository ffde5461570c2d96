"""A consensus as its figures and its page see it."""

from functools import cached_property

import pandas as pd

from plaidcli.matrix import Floats
from plaidcli.report.plaid.view import PlaidView
from plaidcli.results.queries import drawn_numbers


class ConsensusView(PlaidView):
    """It has programs as a plaid result has, but no layers, and values only if it was made from a matrix."""

    @property
    def by(self) -> str | None:
        """The column whose levels were fitted, if the cohorts are not saved results."""
        return self.result.report["parameters"]["by"]

    @cached_property
    def cohorts(self) -> list[str]:
        table = self.result["cohorts"]
        return table["cohort"][table["fitted"]].tolist()

    @cached_property
    def similarities(self) -> pd.DataFrame:
        """Programs x cohorts: the similarity of the closest member, or NaN."""
        closest = self.result["program_members"].groupby(["program", "cohort"])["similarity"].max()
        return closest.unstack().reindex(index=self.programs, columns=self.cohorts)

    @cached_property
    def centred(self) -> Floats:
        """The values less each gene's mean, as no background was fitted."""
        return self.values - self.values.mean(axis=1, keepdims=True)

    def drawn(self, unit: str) -> list[int]:
        return drawn_numbers(self.result, unit, self.programs, self.all_figures)

    def overview_columns(self, unit: str) -> dict[str, list[str]]:
        return {}
