"""RNA-seq counts: drop the genes that are too low, normalise for composition, and take logs, as edgeR does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Doubt, Flag, counted, listed
from plaidcli.matrix import ExpressionMatrix, Floats, Mask, Values, row_blocks
from plaidcli.prepare.steps.record import after_step, removal
from plaidcli.prepare.steps.tmm import tmm_factors
from plaidcli.prepare.summaries import spread_rows, value_range
from plaidcli.sparse import changed, tiles

logger = logger_for(__name__)

#: The reads that make a gene well expressed in a library of the median size. Shallow data needs fewer.
_MIN_COUNT, _LEAST_MIN_COUNT = 10, 2
_MIN_TOTAL = 15
#: The reads that are added to each gene in a library of the mean size: edgeR's default, and the most.
_LEAST_PRIOR, _MOST_PRIOR = 2, 50
#: Once the mean library is `_EVEN` times a small one, each further time adds this many reads to the prior count.
_EVEN, _PRIOR_PER_FOLD = 1.5, 10
#: A small library lies at this quantile, so that a few failed ones do not decide for a cohort.
_SMALL_LIBRARY = 0.05
#: The prior count grows to at most this share of the reads of a detected gene, lest it drown shallow data.
_PRIOR_SHARE = 0.25
#: TMM skips zeros, which biases it once they are more than this share of the counts.
_MOST_ZEROS_FOR_TMM = 0.5
#: Fractions that all lie below this are logs or shares, and no counts.
_LARGEST_LOG = 30
_CELLS_SEEN = 400_000
#: The record holds the level of this many genes. New samples are brought to it if they have the fewest.
_MOST_ANCHORS, _FEWEST_ANCHORS = 200, 20


@dataclass(frozen=True)
class _Normalisation:
    """The genes to keep, the rule that chose them, and each sample's size."""

    kept: Mask
    min_count: float
    min_samples: int
    library_sizes: Floats
    factors: Floats
    by_tmm: bool
    #: The mean count of a detected gene, in the median sample.
    reads_per_gene: float

    @property
    def effective_sizes(self) -> Floats:
        """The library sizes times their factors, with NaN for an empty library."""
        return np.where(self.library_sizes > 0, self.library_sizes * self.factors, np.nan)


def library_sizes(counts: Values) -> Floats:
    """Sum each sample's known counts."""
    if isinstance(counts, np.ndarray):
        return reduce(np.add, (np.nansum(counts[block], axis=0) for block in row_blocks(counts)))
    sizes = np.zeros(counts.shape[1])
    for tile in tiles(counts):
        data = tile.stored.data.astype(float)
        sizes[tile.samples] += np.ones(tile.stored.shape[0]) @ tile.with_data(np.where(np.isnan(data), 0, data))
    return sizes


def normalise_counts(matrix: ExpressionMatrix) -> ExpressionMatrix:
    """Keep the genes that are well expressed in a few samples, as log2 counts per million after TMM."""
    require_counts(matrix, "counts")
    matrix, mean_lengths = _length_scaled(matrix, {})
    found = _normalisation(matrix.stored)
    rule = f"{found.min_count:.3g} reads in {counted(found.min_samples, 'sample')}"
    if not found.kept.any():
        raise DataError(
            f"{Flag('--transform', 'counts')} leaves no gene: none has {rule}, and {_MIN_TOTAL} in all. If these are "
            f"raw counts, use {Flag('--transform', 'log-cpm')}, which drops no gene."
        )
    kept = matrix.take_genes(found.kept)  # a copy, whose counts are then replaced by their logs
    silence, prior_cpm = kept.silence, _prior_cpm(found)
    record = {
        **_record(found, prior_cpm),
        **removal(matrix.genes[~found.kept]),
        "anchors": _anchors(matrix, found),
    }
    if mean_lengths is not None:
        record["mean_lengths"] = dict(zip(kept.genes, mean_lengths[found.kept].round(1).tolist(), strict=True))
    n_removed = counted(record["n_removed"], "gene")
    logger.info("Removed %s without %s, allowing for depth, which leaves %s.", n_removed, rule, f"{len(kept.genes):,}")
    if found.by_tmm:
        logger.info("The normalisation factors (TMM) run from %.2f to %.2f.", found.factors.min(), found.factors.max())
    else:
        logger.info("Most counts are zero, which misleads TMM, so the samples were scaled by their totals alone.")
    values = changed(kept.stored, partial(_log_cpm, sizes=found.effective_sizes, prior_cpm=prior_cpm), overwrite=True)
    return after_step(
        kept,
        record,
        values=values,
        earlier_silence=silence,
        warnings=(*matrix.warnings, *count_doubts(matrix, found.library_sizes, "counts")),
    )


def repeat_counts(matrix: ExpressionMatrix, saved: Mapping[str, Any]) -> ExpressionMatrix:
    """Bring new samples to the scale of a `saved` record: its prior count, and the level of its anchor genes.

    If the record holds only the method, the samples get a scale of their own. Otherwise they are corrected for length
    only if the saved study was, and to its mean lengths.
    """
    require_counts(matrix, "counts")
    if "mean_lengths" in saved or "prior_cpm" not in saved:
        matrix, _ = _length_scaled(matrix, saved.get("mean_lengths", {}))
    found = _normalisation(matrix.stored)
    anchors, prior_cpm = saved.get("anchors", {}), saved.get("prior_cpm") or _prior_cpm(found)
    found = replace(found, factors=found.factors * _excess_over(anchors, matrix, found))
    values = changed(matrix.stored, partial(_log_cpm, sizes=found.effective_sizes, prior_cpm=prior_cpm))
    record = {**_record(found, prior_cpm), **removal(matrix.genes[:0]), "anchors": anchors}
    return after_step(
        matrix, record, values=values, warnings=(*matrix.warnings, *count_doubts(matrix, found.library_sizes, "counts"))
    )


def _length_scaled(matrix: ExpressionMatrix, saved: Mapping[str, float]) -> tuple[ExpressionMatrix, Floats | None]:
    """Give the counts that each gene would have at its mean length, and those lengths. `saved` ones go first.

    This is tximport's lengthScaledTPM (Soneson, Love and Robinson 2015). Each sample keeps its total.
    """
    if matrix.lengths is None:
        return matrix, None
    logger.info("Corrected the counts for each sample's effective lengths, as tximport's lengthScaledTPM does.")
    means = np.concatenate([_mean_lengths(matrix.lengths[block]) for block in row_blocks(matrix.lengths)])
    means = np.array([saved.get(gene, mean) for gene, mean in zip(matrix.genes, means, strict=True)])
    counts = np.divide(means[:, None], matrix.lengths, out=np.ones(matrix.lengths.shape), where=matrix.lengths > 0)
    counts *= matrix.values
    totals = library_sizes(counts)
    counts *= library_sizes(matrix.values) / np.where(totals > 0, totals, 1)
    return matrix.replaced(values=counts, lengths=None), means


def _mean_lengths(lengths: Floats) -> Floats:
    """Average each row. Where a gene has no length, for lack of reads, it gets the geometric mean of its others."""
    known = lengths > 0
    logs = np.log(np.where(known, lengths, 1), dtype=float)
    usual = np.exp(logs.sum(axis=1) / np.maximum(known.sum(axis=1), 1))
    return np.where(known, lengths, usual[:, None]).mean(axis=1)


def _normalisation(counts: Values) -> _Normalisation:
    """Choose the genes as edgeR's `filterByExpr` does for a smallest group of a few samples, and normalise on them."""
    sizes = library_sizes(counts)
    filled = sizes > 0
    n_detected = reduce(np.add, ((counts[block] > 0).sum(axis=0) for block in row_blocks(counts)))
    reads_per_gene = float(np.median(sizes[filled] / n_detected[filled]))
    min_count = float(np.clip(reads_per_gene, _LEAST_MIN_COUNT, _MIN_COUNT))
    min_samples = _few_of(int(filled.sum()))
    enough = np.where(filled, min_count * (sizes / np.median(sizes[filled])), np.inf)

    kept, n_zeros = np.empty(len(counts), bool), 0
    for block in row_blocks(counts):
        rows = counts[block]
        kept[block] = ((rows >= enough).sum(axis=1) >= min_samples) & (np.nansum(rows, axis=1) >= _MIN_TOTAL)
        n_zeros += int(np.count_nonzero((rows[kept[block]] == 0) & filled))
    by_tmm = bool(n_zeros <= _MOST_ZEROS_FOR_TMM * kept.sum() * filled.sum())
    factors = tmm_factors(counts, kept, sizes) if by_tmm else np.ones(len(sizes))
    return _Normalisation(kept, min_count, min_samples, sizes, factors, by_tmm, reads_per_gene)


def _few_of(n_samples: int) -> int:
    """Give the size of the smallest subgroup whose markers are kept."""
    return 1 if n_samples <= 3 else 2 if n_samples <= 50 else 3


def _prior_cpm(found: _Normalisation) -> float:
    """Choose the prior count, per million reads. It is edgeR's, unless the depths are uneven.

    The logs of weak genes are noisier and lower in small libraries, which would make those libraries a layer.
    """
    sizes = found.effective_sizes[found.library_sizes > 0]
    unevenness = sizes.mean() / np.quantile(sizes, _SMALL_LIBRARY, method="lower")
    wanted = _LEAST_PRIOR + _PRIOR_PER_FOLD * (unevenness - _EVEN)
    prior = max(_LEAST_PRIOR, min(wanted, _PRIOR_SHARE * found.reads_per_gene, _MOST_PRIOR))
    return float(1e6 * prior / sizes.mean())


def _log_cpm(counts: Floats, sizes: Floats, prior_cpm: float) -> Floats:
    """Take logs in place, as edgeR's `cpm` does. The prior count grows with the library, so all zeros get one value."""
    counts *= 1e6 / sizes
    counts += prior_cpm
    counts /= 1 + 2 * prior_cpm / 1e6
    return np.log2(counts, out=counts)


def _record(found: _Normalisation, prior_cpm: float) -> dict[str, Any]:
    return {
        "step": "transform",
        "method": "counts",
        "min_count": found.min_count,
        "min_samples": found.min_samples,
        "min_total": _MIN_TOTAL,
        "normalisation": "TMM" if found.by_tmm else "library size",
        "library_sizes": found.library_sizes.tolist(),
        "factors": found.factors.tolist(),
        "prior_cpm": prior_cpm,
    }


def _mean_cpm(matrix: ExpressionMatrix, found: _Normalisation) -> pd.Series:
    """Average the normalised counts per million of each kept gene that has an id of its own."""
    weights = np.nan_to_num(1e6 / found.effective_sizes)
    means = np.empty(len(matrix.genes))
    for block in row_blocks(matrix.stored):
        rows = matrix.stored[block]
        n_known = (~np.isnan(rows) & (weights > 0)).sum(axis=1)
        means[block] = np.nansum(rows * weights, axis=1) / np.maximum(n_known, 1)
    ids = pd.Index(matrix.genes)
    return pd.Series(means, ids)[found.kept & ~ids.duplicated(keep=False)]


def _anchors(matrix: ExpressionMatrix, found: _Normalisation) -> dict[str, float]:
    """Give the mean counts per million of evenly spaced genes from the better expressed half."""
    means = _mean_cpm(matrix, found)
    upper = means[means >= means.median()]
    return {str(gene): float(mean) for gene, mean in upper.iloc[:: len(upper) // _MOST_ANCHORS + 1].items()}


def _excess_over(anchors: Mapping[str, float], matrix: ExpressionMatrix, found: _Normalisation) -> float:
    """Measure how many times its saved level the median anchor gene has here, or give 1 if too few are here."""
    ratios = (_mean_cpm(matrix, found) / pd.Series(anchors, dtype=float)).dropna()
    return float(ratios.median()) if len(ratios) >= _FEWEST_ANCHORS else 1.0


def require_counts(matrix: ExpressionMatrix, method: str) -> None:
    """Refuse a matrix without reads, or of logs, for the transform `method`."""
    flag, (_, greatest) = Flag("--transform", method), value_range(matrix.stored)
    if not greatest > 0:
        raise DataError(f"{flag} finds no reads at all. See how the file was read with `plaidcli inspect`.")
    if greatest < _LARGEST_LOG and _mostly_fractions(matrix.stored):
        raise DataError(
            f"{flag} needs read counts, and these values are fractions of at most {greatest:.3g}. If they are on a "
            f"log scale already, leave out {Flag('--transform')}."
        )


def _mostly_fractions(values: Values) -> bool:
    some = spread_rows(values, _CELLS_SEEN)
    positive = some[some > 0]
    return bool(2 * np.count_nonzero(positive % 1) > len(positive))


def count_doubts(matrix: ExpressionMatrix, sizes: Floats, method: str) -> list[Doubt]:
    """Warn of empty libraries, and of values that were normalised before."""
    warnings = []
    if len(empty := matrix.samples[sizes == 0]):
        message = (
            f"{counted(len(empty), 'sample has', 'samples have')} no reads: {listed(empty)}. Such a sample's values "
            f"count as missing. Leave it out with {Flag('--drop-columns')}."
        )
        warnings.append(Doubt("no_reads", message))
    if np.allclose(sizes[sizes > 0], 1e6, rtol=1e-3) and _mostly_fractions(matrix.stored):
        message = (
            f"Each sample adds up to a million, like TPM, so {Flag('--transform', method)} cannot tell how many "
            f"reads a gene had. Give the raw counts, or use {Flag('--transform', 'log2p1')}."
        )
        warnings.append(Doubt("tpm_as_counts", message))
    return warnings
