"""Puts a result's programs into the AnnData that it was fitted to."""

from typing import Any

import numpy as np
import pandas as pd

from plaidcli.errors import ArgumentError, DataError, counted, listed
from plaidcli.formats import is_anndata
from plaidcli.matrix import Ints
from plaidcli.results.contents import Contents


def annotate(result: Contents, adata: Any) -> None:
    """Write the activities, the weights and the findings. Nothing is written unless cells and genes all match."""
    if not is_anndata(adata):
        raise ArgumentError(
            f"annotate needs an AnnData, and not a {type(adata).__name__}. Give the one that was fitted."
        )
    if "program_samples" not in result.tables:
        raise DataError(f"This result of {result.method} has no activities to write. Give a new result of `fit_plaid`.")
    programs, samples, members = result["programs"], result["analysed_samples"], result["program_genes"]
    cells = _positions(samples["sample"], samples["column"], adata.obs_names, "cell")
    genes = _positions(members["gene"], members["row"], adata.var_names, "gene")
    activities = np.full((adata.n_obs, len(programs)), np.nan)
    activities[cells] = result["program_samples"]["activity"].to_numpy().reshape(len(programs), len(cells)).T
    weights = np.zeros((adata.n_vars, len(programs)))
    weights[genes, members["program"].to_numpy(int) - 1] = members["weight"]
    adata.obsm["X_programs"], adata.varm["programs"] = activities, weights
    adata.uns["plaidcli"] = {
        "version": result.report["tool"]["version"],
        "findings": np.array([finding["text"] for finding in result.report["result"]["findings"]], object),
        "programs": _storable(programs),
    }


def _positions(names: pd.Series, numbers: pd.Series, offered: pd.Index, noun: str) -> Ints:
    """Find each name among those `offered`: at its own number from 1 if all are there, and else by the name."""
    wanted, own = names.to_numpy(object), numbers.to_numpy(int) - 1
    if own.max(initial=0) < len(offered) and (offered.to_numpy(object)[own] == wanted).all():
        return own
    is_single = ~offered.duplicated(keep=False)
    found = offered[is_single].get_indexer(wanted)
    if len(lacking := pd.unique(wanted[found < 0])):
        raise DataError(
            f"The AnnData lacks {counted(len(lacking), noun)} of the result, or has them twice: {listed(lacking)}. "
            "Give the one that was fitted, or score other cells with `apply_result`."
        )
    return np.flatnonzero(is_single)[found]


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table the plain types that any version of anndata can write."""
    columns = {
        name: column.to_numpy(float, na_value=np.nan) if column.dtype == "Int64" else column.to_numpy()
        for name, column in table.items()
    }
    plain = pd.DataFrame(columns, pd.Index(table["program"].astype(str).to_numpy(object), dtype=object))
    return plain.astype({name: object for name, column in columns.items() if column.dtype == object})
