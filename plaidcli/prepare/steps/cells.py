"""Single-cell counts: choose the overdispersed genes, take logs at the median depth, and scale the genes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Flag, counted
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Values
from plaidcli.methods import CELLS
from plaidcli.prepare.steps.counts import count_doubts, library_sizes, require_counts
from plaidcli.prepare.steps.record import after_step, removal
from plaidcli.sparse import StoredValues, Tile, assembled, changed, gene_moments, tiles

logger = logger_for(__name__)

_USUAL_GENES = 2000
#: Up to this many values of the chosen genes are made dense.
_MOST_DENSE = 40_000_000
#: A gene must be seen in this many cells to be chosen.
_FEWEST_CELLS = 3
#: Among fewer, a gene that a handful of cells have may well mark a type.
_MANY_CELLS = 10_000
#: The usual dispersion at each level is the median among about this many genes, in at most so many bins.
_GENES_PER_BIN, _MOST_BINS = 100, 30
#: This share of the median gene's variance is added to each gene's, so that scaling does not blow up the rarest.
_VARIANCE_ADDED = 0.5


def normalise_cells(matrix: ExpressionMatrix, n_genes: int | None) -> ExpressionMatrix:
    """Keep the `n_genes` that vary most for their level, as scaled logs. Those of many cells stay sparse."""
    require_counts(matrix, CELLS)
    sizes = library_sizes(matrix.stored)
    depth = float(np.median(sizes[sizes > 0]))
    chosen = _overdispersed(matrix.stored, _weights(sizes, depth), n_genes or _USUAL_GENES)
    kept = matrix.take_genes(chosen)
    is_small = len(kept.genes) * len(sizes) <= _MOST_DENSE
    logs = assembled(_log_tiles(kept.stored, _weights(sizes, depth)))
    moments = gene_moments(StoredValues.of(logs))
    variances = moments.variances * moments.n_known / np.maximum(moments.n_known - 1, 1)
    divisors = np.sqrt(variances + _VARIANCE_ADDED * np.median(variances)).round(6)
    divisors[divisors == 0] = 1
    logger.info(
        "Kept the %s that vary most for their level, as scaled logs at the median depth of %s reads.",
        counted(len(kept.genes), "gene"),
        f"{depth:,.0f}",
    )
    record = {
        **_record(sizes, depth),
        **removal(matrix.genes[~chosen]),
        "divisors": {str(row + 1): divisor for row, divisor in zip(kept.rows, divisors.tolist(), strict=True)},
    }
    for divisor, start, stop in zip(divisors, logs.indptr, logs.indptr[1:], strict=False):
        logs.data[start:stop] /= divisor
    values = logs.toarray() if is_small else StoredValues.of(logs)
    silence = kept.silence if is_small else np.full(len(kept.genes), "", object)
    warnings = (*matrix.warnings, *count_doubts(matrix, sizes, CELLS))
    return after_step(kept, record, values=values, earlier_silence=silence, warnings=warnings)


def repeat_cells(matrix: ExpressionMatrix, saved: Mapping[str, Any]) -> ExpressionMatrix:
    """Take the logs of all genes of new cells, at the depth of a `saved` record if it has one."""
    require_counts(matrix, CELLS)
    sizes = library_sizes(matrix.stored)
    depth = saved.get("depth") or float(np.median(sizes[sizes > 0]))
    warnings = (*matrix.warnings, *count_doubts(matrix, sizes, CELLS))
    logs = changed(matrix.stored, partial(_log_rows, weights=_weights(sizes, depth)))
    silence = np.full(len(matrix.genes), "", object)  # to look would take a pass over all genes, matched or not
    return after_step(matrix, _record(sizes, depth), values=logs, earlier_silence=silence, warnings=warnings)


def scaled_as_saved(matrix: ExpressionMatrix, saved: Mapping[str, Any], rows: Ints) -> ExpressionMatrix:
    """Divide new genes as a `saved` transform divided its own, if it did. Those had these `rows`, from 1."""
    if "divisors" not in saved:
        return matrix
    divisors = np.array([saved["divisors"][str(row)] for row in rows])
    return matrix.replaced(values=matrix.values / divisors[:, None])


def _record(sizes: Floats, depth: float) -> dict[str, Any]:
    return {"step": "transform", "method": CELLS, "library_sizes": sizes.tolist(), "depth": depth}


def _weights(sizes: Floats, depth: float) -> Floats:
    """Give the factors that bring each cell to this depth. A cell without reads has no values."""
    return depth / np.where(sizes > 0, sizes, np.nan)


def _log_tiles(counts: Values, weights: Floats) -> Iterator[Tile]:
    """Take the logs of the stored counts. All values of a cell without reads become missing."""
    from scipy.sparse import csr_array

    for tile in tiles(counts):
        logs = tile.with_data(_log_rows(tile.stored.data, tile.of_samples(weights)))
        if (is_empty := np.isnan(weights[tile.samples])).any():
            logs = logs + csr_array(np.ones((logs.shape[0], 1))) @ csr_array(np.where(is_empty, np.nan, 0)[None])
        yield replace(tile, stored=logs)


def _log_rows(rows: Floats, weights: Floats) -> Floats:
    return np.log2(1 + rows * weights)


def _overdispersed(counts: Values, weights: Floats, n_genes: int) -> Mask:
    """Choose the genes whose variance over mean is furthest above that of other genes with such a mean.

    Among many cells, about two standard errors are taken off. Else the rarest genes would win by chance, over the
    markers of rare types.
    """
    moments = gene_moments(counts, weights)
    means, variances = moments.means, moments.variances
    seen = np.flatnonzero((moments.n_seen >= _FEWEST_CELLS) & (variances > 0))
    if len(seen) < 2:
        raise DataError(
            f"{Flag('--transform', CELLS)} needs genes that are seen in {_FEWEST_CELLS} cells or more, and finds "
            f"{len(seen)}. For a few samples of bulk RNA-seq, use {Flag('--transform', 'counts')}."
        )
    levels, dispersions = np.log(means[seen]), np.log(variances[seen] / means[seen])
    bins = np.array_split(np.argsort(levels, kind="stable"), np.clip(len(seen) // _GENES_PER_BIN, 1, _MOST_BINS))
    usual = np.interp(levels, [levels[each].mean() for each in bins], [np.median(dispersions[each]) for each in bins])
    excess = dispersions - usual
    if len(weights) > _MANY_CELLS:
        excess -= 1 / np.sqrt(moments.n_seen[seen])
    chosen = np.zeros(len(counts), bool)
    chosen[seen[np.argsort(-excess, kind="stable")[:n_genes]]] = True
    return chosen
