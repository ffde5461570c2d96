"""The parts of result tables that all methods share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.matrix import ExpressionMatrix, Ints, Mask, Texts, row_blocks

#: Figures keep the values of all member genes up to this many cells, and beyond it those of the strongest.
_MEMBER_CELLS = 5_000_000
_OTHER_GENES = 200


def gene_table(
    matrix: ExpressionMatrix, genes: Ints, before: Mapping[str, Any], after: Mapping[str, Any]
) -> pd.DataFrame:
    """The columns `before`, then ``gene`` and ``row`` for the genes at these positions, `after`, and annotations."""
    columns = {**before, "gene": matrix.genes[genes], "row": matrix.rows[genes] + 1, **after}
    return _annotated(columns, {name: column[genes] for name, column in matrix.gene_annotations.items()})


def analysed_genes(matrix: ExpressionMatrix) -> pd.DataFrame:
    return gene_table(matrix, np.arange(len(matrix.genes)), {}, {})


def silent_genes(matrix: ExpressionMatrix, set_aside: Mask) -> pd.DataFrame:
    """List the genes that took no part, with the way in which each says nothing."""
    genes = np.flatnonzero(set_aside)
    return pd.DataFrame({"gene": matrix.genes[genes], "row": matrix.rows[genes] + 1, "reason": matrix.silence[genes]})


def gene_levels(matrix: ExpressionMatrix, genes: Ints) -> pd.DataFrame:
    """Make the table of the mean and the standard deviation of the `genes` that took part."""
    means, deviations = np.zeros((2, len(genes)))
    for block in row_blocks(matrix.values[: len(genes)]):
        values = matrix.values[genes[block]]
        means[block], deviations[block] = values.mean(axis=1), values.std(axis=1)
    return pd.DataFrame({"gene": matrix.genes[genes], "row": matrix.rows[genes] + 1, "mean": means, "sd": deviations})


def analysed_samples(matrix: ExpressionMatrix) -> pd.DataFrame:
    return _annotated({"sample": matrix.samples, "column": matrix.columns + 1}, matrix.sample_annotations)


def figure_data(
    matrix: ExpressionMatrix, members: Mapping[str, pd.DataFrame], silent: pd.DataFrame
) -> dict[str, np.ndarray]:
    """Keep the values of member genes, and of an even spread of other genes that took part, to set them against.

    `members` has a table of genes for each unit, such as "program" and "layer".
    """
    rows = joined((table["row"].to_numpy() for table in members.values()), int)
    ranks = joined((table.groupby(unit).cumcount().to_numpy() for unit, table in members.items()), int)
    by_strength = rows[np.argsort(ranks, kind="stable")]
    shown = np.isin(matrix.rows + 1, pd.unique(by_strength)[: max(1, _MEMBER_CELLS // len(matrix.samples))])
    others = np.flatnonzero(~np.isin(matrix.rows + 1, by_strength) & ~np.isin(matrix.rows + 1, silent["row"]))
    shown[others[:: max(1, -(-len(others) // _OTHER_GENES))]] = True
    values = matrix.values[shown]
    in_range = 1e-30 < np.fmax.reduce(np.abs(values), None, initial=0) < 1e30
    data = {"row": matrix.rows[shown] + 1, "values": values.astype(np.float32) if in_range else values}
    return data if matrix.embedding is None else {**data, "embedding": matrix.embedding.astype(np.float32)}


def numbered(lengths: Iterable[int]) -> Ints:
    """Repeat the numbers 1, 2, ... for as many rows as each part of a table has."""
    return joined((np.full(length, number) for number, length in enumerate(lengths, 1)), int)


def joined(parts: Iterable[np.ndarray], dtype: type = float) -> np.ndarray:
    """Put the parts of a column end to end. There may be none."""
    return np.concatenate([np.empty(0, dtype), *parts])


def _annotated(columns: dict[str, Any], annotations: Mapping[str, Texts]) -> pd.DataFrame:
    for name, column in annotations.items():
        while name in columns:
            name += "_annotation"
        columns[name] = column
    return pd.DataFrame(columns)
