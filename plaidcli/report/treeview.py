"""The layers or clusters as a CDT file for Java TreeView."""

import numpy as np
import pandas as pd

from plaidcli.formats import cdt_chunks
from plaidcli.matrix import ExpressionMatrix, Source
from plaidcli.report.kit.view import View
from plaidcli.results.queries import annotations_of, gene_names

#: Beyond this many cells, each layer or cluster keeps its strongest genes.
_MOST_CELLS = 5_000_000
_DIGITS = 4
_RESERVED = ("GID", "AID", "NAME", "GWEIGHT", "EWEIGHT", "GORDER", "EORDER")


def treeview_file(view: View) -> bytes:
    """A gene appears once for each of its layers, so that every layer is one unbroken block of rows."""
    members, order = _members(view), view.sample_order
    genes = view.result["analysed_genes"].set_index("row", drop=False).loc[members["row"]]
    samples = view.result["analysed_samples"].iloc[order]
    values = view.centred[np.ix_(members["position"], order)]
    numbers = np.array([f"{view.unit} {number}" for number in members[view.unit]], dtype=object)
    names = numbers + ": " + gene_names(view.result["analysed_genes"])[members["row"]].to_numpy(object)
    matrix = ExpressionMatrix(
        values=_rounded(values),
        genes=genes["gene"].to_numpy(object),
        samples=samples["sample"].to_numpy(object),
        rows=genes["row"].to_numpy() - 1,
        columns=samples["column"].to_numpy() - 1,
        source=Source(None, "", "memory", len(genes), len(samples), int(np.isnan(values).sum())),
        gene_annotations={"NAME": names, f"plaidcli_{view.unit}": numbers, **_annotations(genes)},
        sample_annotations=_annotations(samples),
    )
    return b"".join(cdt_chunks(matrix))


def _members(view: View) -> pd.DataFrame:
    tables = [view.members(number) for number in view.numbers]
    most = _MOST_CELLS // len(view.samples)
    if sum(map(len, tables)) > most:
        tables = [table.head(max(1, most // len(tables))) for table in tables]
    return pd.concat(tables)


def _annotations(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """TreeView reads some names as its own, and would look for the tree file of a GID or an AID."""
    return {
        f"input_{name}" if name.upper() in _RESERVED else name: table[name].to_numpy(object)
        for name in annotations_of(table)
    }


def _rounded(values: np.ndarray) -> np.ndarray:
    """To a few digits of the largest value, which is all that a viewer can show."""
    largest = np.nanmax(np.abs(values)) or 1
    return values.round(_DIGITS - int(np.ceil(np.log10(largest))))
