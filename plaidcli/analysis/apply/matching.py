"""Finds a saved result's genes in a new matrix."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from plaidcli.analysis.apply.saved import Saved
from plaidcli.errors import DataError, Flag, listed
from plaidcli.formats import find_genes
from plaidcli.matrix import ExpressionMatrix, Ints, Texts, take_rows
from plaidcli.prepare.steps.select import collapse
from plaidcli.prepare.summaries import gene_margin
from plaidcli.results.queries import annotations_of

#: A signature is scored, and a result applied at all, if at least this share of its genes is there.
LEAST_SHARE = 0.25


@dataclass(frozen=True)
class Matched:
    """The new values of the saved genes that were found."""

    #: One row for each of `genes`.
    matrix: ExpressionMatrix
    #: Positions among the saved genes, ascending.
    genes: Ints
    #: The differences of form that were overlooked, or "".
    overlooked: str


def match_saved_genes(saved: Saved, matrix: ExpressionMatrix, column: str | None) -> Matched:
    """Match by id, or by the saved genes' annotation `column`. Rows of the new matrix that share an id are averaged."""
    wanted = _ids(saved, column)
    positions, overlooked = pd.Index(matrix.rows + 1).get_indexer(saved.genes["row"]), ""
    # Repeated ids can be told apart only in a file whose rows are those of the saved one.
    if (positions < 0).any() or (matrix.genes[positions] != wanted).any():
        if len(set(matrix.genes)) < len(matrix.genes):
            matrix = collapse(matrix, matrix.id_name)
        found, overlooked = find_genes(list(wanted), list(matrix.genes))
        positions = np.array([each[0] if each else -1 for each in found])
    genes = np.flatnonzero(positions >= 0)
    genes = genes[gene_margin(take_rows(matrix.stored, positions[genes])).n_known > 0]
    _require_enough(saved, matrix, wanted, genes)
    return Matched(matrix.take_genes(positions[genes]), genes, overlooked)


def _ids(saved: Saved, column: str | None) -> Texts:
    columns = ["gene", *annotations_of(saved.genes)]
    if column is not None and column not in columns:
        raise DataError(
            f"{Flag('--match-column')}: the result has no gene column {column!r}. Choose from {listed(columns, 40)}."
        )
    return saved.genes[column or "gene"].to_numpy(object)


def _require_enough(saved: Saved, matrix: ExpressionMatrix, wanted: Texts, found: Ints) -> None:
    needed = saved.listed_genes()
    n_found = int(np.isin(needed, found).sum())
    if n_found < max(LEAST_SHARE * len(needed), min(2, len(needed))):
        raise DataError(
            f"Too few genes match: the matrix has {n_found:,} of the {len(needed):,} genes that the result needs. The "
            f"result has ids like {listed(wanted[needed[:3]])}, and the matrix like {listed(matrix.genes[:3])}. "
            f"{_remedy(saved, matrix, needed)}"
        )


def _remedy(saved: Saved, matrix: ExpressionMatrix, needed: Ints) -> str:
    """Look for a column of the result and one of the matrix that hold the same kind of id."""

    def enough(column: str | None, offered: Texts) -> bool:
        found, _ = find_genes(list(_ids(saved, column)[needed]), list(dict.fromkeys(offered)))
        return len({each[0] for each in found if each}) >= LEAST_SHARE * len(needed)

    columns = annotations_of(saved.genes)
    for column in columns:
        if enough(column, matrix.genes):
            return f"The result's column {column!r} holds such ids: give {Flag('--match-column', column)}."
    for name, offered in matrix.gene_annotations.items():
        if enough(None, offered):
            return f"The matrix's column {name!r} holds the result's ids: give {Flag('--collapse', name)}."
    for column, (name, offered) in product(columns, matrix.gene_annotations.items()):
        if enough(column, offered):
            both = f"{Flag('--match-column', column)} {Flag('--collapse', name)}"
            return f"The result's column {column!r} and the matrix's column {name!r} hold the same ids: give {both}."
    if enough(None, matrix.samples):
        return f"The matrix has the genes in its columns: add {Flag('--transpose')}."
    return (
        f"If the ids are of another kind, give a sheet that has the result's with {Flag('--genes')}, and name their "
        f"column with {Flag('--collapse')}."
    )
