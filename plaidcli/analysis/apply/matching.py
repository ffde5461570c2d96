"""Finds a saved result's genes in a new matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from plaidcli.analysis.apply.saved import Saved
from plaidcli.errors import DataError, Flag, listed
from plaidcli.genes.ids import GeneList
from plaidcli.genes.matching import Matches, match_genes
from plaidcli.matrix import ExpressionMatrix, Ints, Texts, take_rows
from plaidcli.prepare.steps.select import collapse
from plaidcli.prepare.summaries import gene_margin
from plaidcli.results.queries import annotations_of, gene_list

#: A signature is scored, and a result applied at all, if at least this share of its genes is there.
LEAST_SHARE = 0.25
_MATCHED = "matched gene"


@dataclass(frozen=True)
class Matched:
    """The new values of the saved genes that were found."""

    #: One row for each of `genes`.
    matrix: ExpressionMatrix
    #: Positions among the saved genes, ascending.
    genes: Ints
    #: How the genes were matched, unless their ids were simply the same.
    notices: Sequence[str]


def match_saved_genes(saved: Saved, matrix: ExpressionMatrix, column: str | None) -> Matched:
    """Find the saved genes, by their annotation `column` if one is named. The new rows of one gene are averaged."""
    wanted = gene_list(saved.genes, saved.organism)
    wanted = wanted if column is None else wanted.by_column(column, "--match-column")
    positions, notices = pd.Index(matrix.rows + 1).get_indexer(saved.genes["row"]), []
    # Repeated ids can be told apart only in a file whose rows are those of the saved one.
    if (positions < 0).any() or (matrix.genes[positions] != wanted.ids).any():
        matches = match_genes(wanted, GeneList.of_matrix(matrix))
        matrix, rows = _one_row_each(matrix, matches)
        positions, notices = np.array([rows[each[0]] if each else -1 for each in matches.positions]), matches.sentences
    genes = np.flatnonzero(positions >= 0)
    genes = genes[gene_margin(take_rows(matrix.stored, positions[genes])).n_known > 0]
    _require_enough(saved, matrix, wanted.ids, genes)
    return Matched(matrix.take_genes(positions[genes]), genes, notices)


def _one_row_each(matrix: ExpressionMatrix, matches: Matches) -> tuple[ExpressionMatrix, Ints]:
    """Average the rows that are one gene, and give the new position of every row."""
    groups = pd.factorize(matches.same)[0]
    if groups.max() + 1 == len(groups):
        return matrix, groups
    if matches.column is None and len(set(matrix.genes)) == groups.max() + 1:
        return collapse(matrix, matrix.id_name), groups
    keys = matrix.genes[np.unique(groups, return_index=True)[1]][groups]
    return collapse(matrix.replaced(gene_annotations={_MATCHED: keys}), _MATCHED), pd.factorize(keys)[0]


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
        wanted = GeneList(saved.genes[column or "gene"].to_numpy(object)[needed], organism="none")
        return match_genes(wanted, GeneList(offered)).n_found >= LEAST_SHARE * len(needed)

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
        f"If the ids are of another kind, give a sheet with a column 'symbol', or a GTF file, with {Flag('--genes')}. "
        f"The saved analysis needs one too, unless its genes are human."
    )
