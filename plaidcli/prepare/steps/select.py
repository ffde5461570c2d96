"""The steps that leave fewer genes."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Flag, counted
from plaidcli.formats import distinct_names, is_missing
from plaidcli.genes.ids import SYMBOL, with_symbols
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts, Values, as_dense
from plaidcli.methods import CELLS
from plaidcli.prepare.steps.record import after_step, removal
from plaidcli.prepare.summaries import gene_margin, gene_variances
from plaidcli.sparse import column_blocks, computed

logger = logger_for(__name__)

_CELLS_AVERAGED_AT_ONCE = 1 << 18


def adds_up(matrix: ExpressionMatrix, transform: str) -> bool:
    """Tell whether --collapse is to add the values before this `transform`, and not to average them after it.

    Reads add up, and so do the abundances of a gene's transcripts. The probes of an array do not.
    """
    if matrix.measure in ("counts", "tpm", "fpkm"):
        return matrix.of_transcripts or transform != "none"
    return transform in ("counts", "log-cpm", CELLS) or (matrix.of_transcripts and transform == "log2p1")


def collapse(matrix: ExpressionMatrix, column: str, add: bool = False) -> ExpressionMatrix:
    """Make one gene of those that share a value: their mean or sum, with that value as its id, in the first's row."""
    by_id = column in (matrix.id_name, "gene") and column not in matrix.gene_annotations
    keys = matrix.genes if by_id else _keys(matrix, column)
    groups = _groups(keys)
    first = np.unique(groups, return_index=True)[1]
    annotations = {name: _shared(texts, groups, first) for name, texts in matrix.gene_annotations.items()}
    if not by_id:
        annotations[distinct_names([*annotations, "collapsed_ids"])[-1]] = _members(matrix.genes, groups)
    rows = counted(len(keys), "transcript" if matrix.of_transcripts else "gene")
    logger.info("%s %s into %s by %r.", "Added up" if add else "Averaged", rows, f"{len(first):,}", column)
    record = {"step": "collapse", "column": column, **removal(np.delete(matrix.genes, first))}
    values = _combined(matrix.stored, groups, add)
    return after_step(
        matrix,
        {**record, "method": "sum" if add else "mean"},
        values=values,
        genes=np.where(keys == "", matrix.genes, keys)[first],
        rows=matrix.rows[first],
        gene_annotations=annotations,
        id_name=matrix.id_name if by_id else column,
        earlier_silence=None if add else _shared_silence(matrix, groups, first),
        measure=matrix.measure if add else None,
        of_transcripts=matrix.of_transcripts and by_id,
        lengths=_gene_lengths(matrix, groups, values) if add else None,
    )


def drop_incomplete(matrix: ExpressionMatrix, share: float) -> ExpressionMatrix:
    n_samples = len(matrix.samples)
    missing = (n_samples - gene_margin(matrix.stored).n_known) / n_samples
    if missing.min() > share:
        raise DataError(
            f"{Flag('--max-missing', share)} leaves no gene: the most complete lacks {missing.min():.1%} of its "
            f"values. Raise the share, or leave out the emptiest samples with {Flag('--drop-columns')}."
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
        keys = (with_symbols(matrix) if column == SYMBOL else matrix).gene_column(column, "--collapse")
    except DataError as error:
        raise DataError(f"{error.message} To join repeated ids, name their column, {matrix.id_name!r}.") from None
    no_gene = [key for key in set(keys) if not key.isalpha() and is_missing(key)]  # such as ---, for a probe
    return np.where(np.isin(keys, no_gene), "", keys)


def _groups(keys: Texts) -> Ints:
    """Numbered in order of first appearance. A gene without a value is a group of its own."""
    codes = pd.factorize(keys)[0]
    return pd.factorize(np.where(keys == "", -1 - np.arange(len(keys)), codes))[0]


def _gene_lengths(matrix: ExpressionMatrix, groups: Ints, sums: Values) -> Floats | None:
    """Average the lengths of each gene's transcripts, weighted by their abundance. NaN where it has no reads."""
    if matrix.lengths is None:
        return None
    lengths = matrix.lengths
    abundances = np.divide(matrix.values, lengths, out=np.zeros_like(lengths), where=lengths > 0, casting="same_kind")
    totals = as_dense(_combined(abundances, groups, add=True))
    return np.divide(as_dense(sums), totals, out=np.full(totals.shape, np.nan), where=totals > 0)


def _combined(values: Values, groups: Ints, add: bool) -> Values:
    """Average or `add` the known values of each group of genes."""
    sizes, by_group = np.bincount(groups), np.argsort(groups, kind="stable")
    return computed(values, len(sizes), partial(_combined_rows, values, by_group, sizes, add))


def _combined_rows(values: Values, by_group: Ints, sizes: Ints, add: bool, wanted: Ints) -> Floats:
    """Combine the `wanted` groups. `by_group` lists the genes of one group after another, and `sizes` counts them."""
    starts, sizes = (np.cumsum(sizes) - sizes)[wanted], sizes[wanted]
    rows, several = values[by_group[starts]], np.flatnonzero(sizes > 1)
    if not len(several):
        return rows
    members = np.concatenate([by_group[starts[group] : starts[group] + sizes[group]] for group in several])
    offsets = np.cumsum(sizes[several]) - sizes[several]
    for samples, block in column_blocks(values, members, _CELLS_AVERAGED_AT_ONCE):
        known = ~np.isnan(block)
        sums, counts = np.add.reduceat(np.where(known, block, 0), offsets), np.add.reduceat(known, offsets, dtype=int)
        rows[several, samples] = np.divide(
            sums, 1 if add else counts, out=np.full(sums.shape, np.nan), where=counts > 0
        )
    return rows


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
