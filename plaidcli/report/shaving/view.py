"""A shaving result as its figures and its page see it."""

import pandas as pd

from plaidcli.report.kit.view import View


class ShavingView(View):
    def listed(self, number: int, unit: str | None = None) -> pd.DataFrame:
        """List the genes of a cluster, or those of its module, whose values are not saved."""
        if unit != "module":
            return super().listed(number, unit)
        genes = self.result["module_genes"]
        return genes[genes["cluster"] == number]
