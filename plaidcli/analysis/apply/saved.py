"""What a saved result offers for scoring new samples: its genes, their usual levels, and its weighted lists."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.engines.plaid.signatures import layer_weights
from plaidcli.engines.stats.signatures import Signature
from plaidcli.errors import DataError, Flag
from plaidcli.matrix import Floats
from plaidcli.methods import PROBIT, method_named
from plaidcli.results.naming import named
from plaidcli.results.queries import genes_that_took_part, labels_in, organism_of
from plaidcli.results.result import Result


@dataclass(frozen=True)
class Saved:
    """Positions count the rows of `genes`."""

    #: The rows of analysed_genes that took part.
    genes: pd.DataFrame
    #: Each gene's mean and standard deviation, or NaN where a result of the first release does not hold them.
    means: Floats
    spreads: Floats
    #: For "program", "layer" or "cluster": the signatures of number 1, 2, ..., each with its strongest genes first.
    signatures: Mapping[str, Sequence[Signature]]
    steps: Sequence[Mapping[str, Any]]
    parameters: Mapping[str, Any]
    #: The coherence of each signature in the saved study, or NaN where an earlier release did not save it.
    coherences: Mapping[str, Floats]
    #: The numbers of the programs that are subgroups.
    subgroups: Collection[int]
    #: For each unit, the labels by number.
    labels: Mapping[str, Mapping[int, str]]
    organism: str

    def step(self, name: str) -> Mapping[str, Any] | None:
        """Find the record of a preparation step, if it ran."""
        return next((step for step in self.steps if step["step"] == name), None)

    def listed_genes(self) -> np.ndarray:
        """Give the genes that any signature holds."""
        return np.unique(np.concatenate([each.genes for unit in self.signatures.values() for each in unit]))


def read_saved(result: Result) -> Saved:
    """Take from a result what `apply` needs, and refuse one that has nothing to score samples with."""
    method, parameters = method_named(result.method), result.report["parameters"]
    if method is PROBIT:
        raise DataError(
            f"This is a result of `plaidcli {method.name}`, which sorts genes by their shape over its own samples and "
            "has no score for a new sample. Give a result of `plaidcli plaid` or `plaidcli shave`."
        )
    if parameters.get("categorical"):
        raise DataError(
            f"This result is of {Flag('--categorical')} calls, which have no weighted mean to score a new sample with. "
            "Give a result of measurements."
        )
    if all(result[f"{unit}s"].empty for unit in result.units):
        raise DataError(f"This result has no {method.unit}s, so there is nothing to apply. Its report.json says why.")
    result = named(result)
    genes = genes_that_took_part(result).reset_index(drop=True)
    position = pd.Index(genes["row"])
    signatures = {
        unit: [Signature(position.get_indexer(rows["row"]), _weights(result, unit, rows)) for _, rows in members]
        for unit in method.units
        if f"{unit}_genes" in result.tables and len(members := result[f"{unit}_genes"].groupby(unit))
    }
    levels = _levels(result).reindex(position)
    overviews = {unit: result[f"{unit}s"].reindex(columns=[unit, "coherence", "kind"]) for unit in signatures}
    programs = overviews.get("program")
    return Saved(
        genes=genes,
        means=levels["mean"].to_numpy(),
        spreads=levels["sd"].to_numpy(),
        signatures=signatures,
        steps=result.report["preparation"],
        parameters=parameters,
        coherences={unit: table["coherence"].to_numpy(float) for unit, table in overviews.items()},
        subgroups=() if programs is None else set(programs["program"][programs["kind"] == "subgroup"]),
        labels={unit: labels_in(result, unit) for unit in signatures},
        organism=organism_of(result),
    )


def _weights(result: Result, unit: str, members: pd.DataFrame) -> Floats:
    if unit != "layer":
        return members["weight" if unit == "program" else "sign"].to_numpy(float)
    layer = result["layers"].set_index("layer").loc[members["layer"].iloc[0]]
    over_time = "layout" in result.tables
    n_subjects = result["layout"]["subject"].nunique() if over_time else len(result["analysed_samples"])
    in_all = layer["n_samples"] == n_subjects
    return layer_weights(layer["mu"], members["alpha"].to_numpy(), over_time=over_time, in_all_samples=in_all)


def _levels(result: Result) -> pd.DataFrame:
    """Give the genes' means and spreads by row. The first release saved only the values that its figures draw."""
    if "gene_levels" in result.tables:
        return result["gene_levels"].set_index("row")
    values = result.figure_data["values"].astype(float)
    return pd.DataFrame({"mean": values.mean(axis=1), "sd": values.std(axis=1)}, result.figure_data["row"])
