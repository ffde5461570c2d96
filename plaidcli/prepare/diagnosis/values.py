"""What the values betray: zeros that stand for missing values, a scale that needs logs, and stray values."""

import re
from collections.abc import Iterator

import numpy as np

from plaidcli.errors import Doubt, Flag
from plaidcli.matrix import ExpressionMatrix, Floats
from plaidcli.methods import CELLS
from plaidcli.prepare.diagnosis.evidence import View
from plaidcli.prepare.summaries import Margin, spread_reference

_FEWEST_VALUES, _FEWEST_COUNTS = 20, 12
#: Single cells: many samples, in which most counts are 0 and the others low.
_MANY_CELLS, _MANY_ZEROS, _LOW_MEAN = 30, 0.5, 20
_PROTEOMICS = re.compile(r"lfq|ibaq|intensit|abundance|quantity|protein", re.IGNORECASE)
#: No study has counts as high as this in its middle gene, and none lower than a hundredth of it.
_INTENSITY = 10_000
#: Genes that are off in some samples, as those of the Y chromosome are, make at most this share of a table zero.
_FEW_ZEROS = 0.03
_CELLS_FOR_THE_RANGE = 100_003
#: A value is stray this many times the range of the central 98% beyond that range.
_STRAY_RANGES = 20


def value_doubts(matrix: ExpressionMatrix, view: View, transform: str) -> Iterator[Doubt]:
    """Doubt the zeros and the scale. `transform` is the one that is about to be applied."""
    known = view.seen[~np.isnan(view.seen)]
    measure = matrix.measure if matrix.measure in ("counts", "tpm", "fpkm") else None
    if not measure and (zeros := _zero_doubt(known, [matrix.id_name, *view.names[:3]])):
        yield zeros
        known, measure = known[known != 0], "intensity"
    if transform != "none" and _are_logs(known):
        yield Doubt(
            "logged_twice",
            f"The values lie between {known.min():.3g} and {known.max():.3g}, as if they were on a log scale "
            f"before {Flag('--transform', transform)}. If they were, leave it out.",
        )
    if transform == "none" and len(known) and (found := _unlogged(known, len(view.columns), measure)):
        kind, method = found
        flags = [Flag("--transform", method)] if method else []
        advice = f"Use {flags[0]}." if flags else "Some are negative: raise them to a floor, and take logs."
        message = (
            f"The values look like {kind} (median {np.median(known):.4g} in the genes that vary, some up to "
            f"{known.max():.4g}). The methods assume a log scale, and without one the largest values decide the "
            f"result. {advice}"
        )
        yield Doubt("unlogged", message, flags)


def _zero_doubt(known: Floats, headings: list[str]) -> Doubt | None:
    """Counts and TPM run down to 0. A mass spectrometer writes 0 for what it missed, far below all that it saw."""
    positive, n_zeros = known[known > 0], np.count_nonzero(known == 0)
    if len(positive) < _FEWEST_COUNTS or not n_zeros or known.min() < 0:
        return None
    low, median = np.quantile(positive, [0.01, 0.5]).tolist()
    named = any(map(_PROTEOMICS.search, headings))
    logged = positive.max() < 50 and positive.min() > 5 and low > 0.4 * median and _share_whole(positive) < 0.5
    many_among_fractions = n_zeros > _FEW_ZEROS * len(known) and _share_whole(positive) < 0.2
    if not (logged or _are_intensities(positive) or ((named or many_among_fractions) and low >= 20 and median >= 500)):
        return None
    flag = Flag("--missing", 0)
    message = (
        f"{n_zeros / len(known):.1%} of the values are 0, and nearly all others are above {low:.3g}. In proteomics "
        f"such a zero means that nothing was measured. If so, add {flag}."
    )
    return Doubt("zeros_for_missing", message, [flag])


def _are_logs(known: Floats) -> bool:
    if len(known) < _FEWEST_VALUES:
        return False
    return bool(np.median(known) > 4 and known.max() < 20 and known.min() >= 0 and _share_whole(known) < 0.5)


def _unlogged(known: Floats, n_samples: int, measure: str | None) -> tuple[str, str | None] | None:
    """Say what the values look like, and the transform for that."""
    least, (low, median, high) = known.min(), np.quantile(known, [0.01, 0.5, 0.99], method="nearest").tolist()
    logs = "log2" if least > 0 else "log2p1" if least == 0 else None
    if least >= 0 and (measure == "counts" or (measure is None and _are_counts(known))):
        sparse = n_samples >= _MANY_CELLS and np.mean(known == 0) > _MANY_ZEROS and known.mean() < _LOW_MEAN
        return "raw counts", CELLS if sparse else "counts"
    if least >= 0 and measure in ("tpm", "fpkm"):
        return measure.upper(), "log2p1"
    if len(known) >= _FEWEST_COUNTS and median > 10 * _INTENSITY:
        return "unlogged intensities", logs
    if len(known) < _FEWEST_VALUES or high - median < 3 * (median - low):
        return None
    if median >= 0 and high > 50:
        return "unlogged intensities", logs
    if least > 0 and 0.7 < median < 1.4 and low > median / 50 and high > 3:
        return "unlogged ratios", "log2"
    return None


def _are_counts(known: Floats) -> bool:
    """salmon's estimates are counts too, though many of them are fractions."""
    if len(known) < _FEWEST_COUNTS or known.max() <= 30:
        return False
    positive = known[known > 0]
    least_share = 0.25 if len(positive) < len(known) else 0.6  # counts have zeros, and intensities have none
    return _share_whole(positive) > least_share and not _are_intensities(positive)


def _are_intensities(positive: Floats) -> bool:
    low, median = np.quantile(positive, [0.01, 0.5]).tolist()
    return bool(median >= _INTENSITY and low >= _INTENSITY / 100)


def _share_whole(values: Floats) -> float:
    return float(np.mean(values == np.round(values)))


def stray_value_doubts(matrix: ExpressionMatrix, genes: Margin) -> Iterator[Doubt]:
    """Find a code for "missing", such as 9999, or a slipped decimal point."""
    some = matrix.stored[spread_reference(matrix, _CELLS_FOR_THE_RANGE)]
    if np.isnan(some).all():
        return
    low, high = np.nanquantile(some, [0.01, 0.99])
    for outermost, extremes in ((np.fmin, genes.least), (np.fmax, genes.greatest)):
        by_gene = np.where(matrix.reference, extremes, np.nan)
        extreme = outermost.reduce(by_gene)
        if 0 < _STRAY_RANGES * (high - low) < max(low - extreme, extreme - high):
            gene = np.argmax(by_gene == extreme)
            sample = np.argmax(matrix.stored[gene] == extreme)
            yield Doubt(
                "stray_value",
                f"Gene {matrix.genes[gene]!r} has {extreme:g} in sample {matrix.samples[sample]!r}, while nearly all "
                f"values lie between {low:.3g} and {high:.3g}. Correct it, or declare it with {Flag('--missing')}.",
            )
