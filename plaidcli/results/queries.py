"""What the figures, the console and the comparison all look up in a result's tables."""

import pandas as pd

from plaidcli.results.result import Result

#: A gene set is enriched below this q-value.
SIGNIFICANT = 0.05


def annotations_of(analysed: pd.DataFrame) -> list[str]:
    """The annotation columns of analysed_genes or analysed_samples: all but the id and the position."""
    return list(analysed.columns[2:])


def layer_arrays(result: Result) -> pd.DataFrame:
    """The layers' samples as columns of the matrix. A three-way layer lists subjects, each with several of those."""
    members = result["layer_samples"]
    if "layout" not in result.tables:
        return members
    return members.drop(columns="column").rename(columns={"sample": "subject"}).merge(result["layout"], on="subject")


def enriched_sets(result: Result, most: int) -> pd.DataFrame:
    """The best significant rows of each layer or cluster."""
    table = result["enrichment"]
    return table[table["q_value"] < SIGNIFICANT].groupby(result.unit).head(most)
