"""The data behind the page's gene tables. Each gene's text is stored once, however many layers hold it."""

from typing import Any

import numpy as np
import pandas as pd

from plaidcli.genes.ids import SYMBOL
from plaidcli.results.queries import annotations_of, labels_in
from plaidcli.results.result import Result
from plaidcli.results.serialise import plain

#: Annotation columns are taken in order while they fit in this many characters.
_TEXT_BUDGET = 1_500_000
_LONGEST_CELL = 200


def gene_data(result: Result) -> dict[str, Any]:
    """`genes` holds each member's texts. A row of a table is a position in `genes`, followed by its numbers."""
    result, analysed = result.with_lists_as_units(), result["analysed_genes"]
    listed = np.concatenate([result[f"{unit}_genes"]["row"] for unit in result.gene_lists])
    genes = analysed[analysed["row"].isin(listed)]
    texts = _texts(genes)
    return {
        "texts": list(texts),
        "left_out": [name for name in annotations_of(genes) if name not in texts],
        "genes": list(zip(*texts.values(), strict=True)),
        "labels": [[unit, *each] for unit in result.units for each in labels_in(result, unit).items()],
        "units": {unit: _tables(result, unit, pd.Index(genes["row"])) for unit in result.gene_lists},
    }


def _tables(result: Result, unit: str, rows: pd.Index) -> dict[str, Any]:
    """Give a table for each program, layer or cluster, and the names of the numbers in them."""
    members = result[f"{unit}_genes"]
    measures = [name for name, dtype in members.dtypes.items() if dtype.kind in "if" and name not in (unit, "row")]
    columns = [rows.get_indexer(members["row"]).tolist(), *(_short(members[name]) for name in measures)]
    tables: dict[int, list[Any]] = {number: [] for number in result[f"{unit}s"][unit].tolist()}
    for number, *row in zip(members[unit].tolist(), *columns, strict=True):
        tables[number].append(row)
    return {"measures": measures, "tables": tables}


def _texts(genes: pd.DataFrame) -> dict[str, list[str]]:
    texts, room = {"gene": genes["gene"].tolist()}, _TEXT_BUDGET
    for name in sorted(annotations_of(genes), key=lambda name: name != SYMBOL):
        cells = [text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…" for text in genes[name]]
        if (size := sum(len(cell) + 3 for cell in cells)) <= room:
            texts[name], room = cells, room - size
    return texts


def _short(column: pd.Series) -> list[float | None]:
    """Rounded to three digits of the column's largest value."""
    if column.dtype.kind == "i" or not (largest := column.abs().max()) > 0:
        return list(plain(column.to_numpy()))
    return list(plain(column.round(3 - int(np.ceil(np.log10(largest)))).to_numpy()))
