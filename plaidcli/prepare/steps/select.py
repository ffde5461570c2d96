"""The steps that leave fewer genes."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, counted
from plaidcli.formats import distinct_names
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts, Values
from plaidcli.prepare.steps.record import after_step, removal
from plaidcli.prepare.summaries import gene_margin, gene_variances
from plaidcli.sparse import column_blocks, computed

logger = logging.getLogger(__name__)

_CELLS_AVERAGED_AT_ONCE = 1 << 18


def collapse(matrix: ExpressionMatrix, column: str) -> ExpressionMatrix:
    """Genes that share a value become their mean, with that value as its id and the row of the first of them."""
    by_id = column in (matrix.id_name, "gene") and column not in matrix.gene_annotations
    keys = matrix.genes if by_id else _keys(matrix, column)
    groups = _groups(keys)
    first = np.unique(groups, return_index=True)[1]
    annotations = {name: _shared(texts, groups, first) for name, texts in matrix.gene_annotations.items()}
    if not by_id:
        annotations[distinct_names([*annotations, "collapsed_ids"])[-1]] = _members(matrix.genes, groups)
    logger.info("Averaged %s into %s by %r.", counted(len(keys), "gene"), f"{len(first):,}", column)
    return after_step(
        matrix,
        {"step": "collapse", "column": column, **removal(np.delete(matrix.genes, first))},
        values=_averaged(matrix.stored, groups),
        genes=np.where(keys == "", matrix.genes, keys)[first],
        rows=matrix.rows[first],
        gene_annotations=annotations,
        id_name=matrix.id_name if by_id else column,
        earlier_silence=_shared_silence(matrix, groups, first),
    )


def drop_incomplete(matrix: ExpressionMatrix, share: float) -> ExpressionMatrix:
    n_samples = len(matrix.samples)
    missing = (n_samples - gene_margin(matrix.stored).n_known) / n_samples
    if missing.min() > share:
        raise DataError(
            f"--max-missing {share:g} leaves no gene: the most complete lacks {missing.min():.1%} of its values. "
            "Raise the share, or leave out the emptiest samples with --drop-columns."
        )
    return _keeping(matrix, missing <= share, {"step": "max_missing", "share": share}, "with too many missing values")


def keep_most_variable(matrix: ExpressionMatrix, count: int) -> ExpressionMatrix:
    """The genes stay in their order. Of equal variances, the earlier gene wins. Silent genes come last."""
    variances = np.where(matrix.silent, -1, gene_variances(matrix.stored))
    keep = np.zeros(len(matrix.genes), bool)
    keep[np.argsort(-variances, kind="stable")[:count]] = True
    return _keeping(matrix, keep, {"step": "top_variable", "count": count}, "of low variance")


def _keeping(matrix: ExpressionMatrix, keep: Mask, record: Mapping[str, Any], reason: str) -> ExpressionMatrix:
    logger.info("Removed %s %s, which leaves %s.", counted(int((~keep).sum()), "gene"), reason, f"{keep.sum():,}")
    return after_step(matrix if keep.all() else matrix.take_genes(keep), {**record, **removal(matrix.genes[~keep])})


def _keys(matrix: ExpressionMatrix, column: str) -> Texts:
    try:
        keys = matrix.gene_column(column, "--collapse")
    except DataError as error:
        raise DataError(f"{error} To average repeated ids, name their column, {matrix.id_name!r}.") from None
    return np.where(np.isin(keys, ["-", "--", "---"]), "", keys)  # how array annotations mark a probe without a gene


def _groups(keys: Texts) -> Ints:
    """Numbered in order of first appearance. A gene without a value is a group of its own."""
    codes = pd.factorize(keys)[0]
    return pd.factorize(np.where(keys == "", -1 - np.arange(len(keys)), codes))[0]


def _averaged(values: Values, groups: Ints) -> Values:
    """Average the known values of each group of genes."""
    sizes = np.bincount(groups)
    return computed(values, len(sizes), partial(_group_means, values, np.argsort(groups, kind="stable"), sizes))


def _group_means(values: Values, by_group: Ints, sizes: Ints, wanted: Ints) -> Floats:
    """Average the `wanted` groups. `by_group` lists the genes of one group after another, and `sizes` counts them."""
    starts, sizes = (np.cumsum(sizes) - sizes)[wanted], sizes[wanted]
    means, several = values[by_group[starts]], np.flatnonzero(sizes > 1)
    if not len(several):
        return means
    members = np.concatenate([by_group[starts[group] : starts[group] + sizes[group]] for group in several])
    offsets = np.cumsum(sizes[several]) - sizes[several]
    for samples, block in column_blocks(values, members, _CELLS_AVERAGED_AT_ONCE):
        known = ~np.isnan(block)
        sums, counts = np.add.reduceat(np.where(known, block, 0), offsets), np.add.reduceat(known, offsets, dtype=int)
        means[several, samples] = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
    return means


def _shared(texts: Texts, groups: Ints, first: Ints) -> Texts:
    """Each group's value, which is unknown if its members give different ones."""
    known = np.flatnonzero(texts != "")
    shared = np.full(len(first), "", dtype=object)
    shared[groups[known]] = texts[known]
    shared[groups[known][shared[groups[known]] != texts[known]]] = ""
    return shared


def _shared_silence(matrix: ExpressionMatrix, groups: Ints, first: Ints) -> Texts:
    """Say why each group is silent: for its first member's reason, unless any member is informative."""
    n_informative = np.bincount(groups, ~matrix.silent)
    return np.where(n_informative > 0, "", matrix.silence[first])


def _members(genes: Texts, groups: Ints) -> Texts:
    members: list[list[str]] = [[] for _ in range(groups.max() + 1)]
    for gene, group in zip(genes, groups.tolist(), strict=True):
        members[group].append(gene)
    return np.array([";".join(names) for names in members], dtype=object)
