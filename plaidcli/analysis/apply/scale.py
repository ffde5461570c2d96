"""Checks that new samples are on the scale of a saved result."""

import numpy as np

from plaidcli.analysis.apply.matching import Matched
from plaidcli.analysis.apply.saved import Saved
from plaidcli.engines.stats.signatures import Deviations
from plaidcli.errors import DataError, Flag
from plaidcli.matrix import ExpressionMatrix
from plaidcli.prepare.summaries import value_range

#: Logs of expression stay below this, and counts, TPM and intensities go far beyond it.
_LARGEST_LOG = 25
#: Ratios lie around 1, and logged intensities above this.
_TYPICAL_LOG = 4
#: By centring: how many times more than in the saved study the genes may vary, before a warning and before a refusal.
#: Measured from the saved means, the offsets of another platform count too, and they spoil the scores.
_WARNED_FROM = {"cohort": 3.0, "saved": 2.0}
_REFUSED_FROM = 5.0
_GENES_SEEN = 2000


def refuse_second_logs(matrix: ExpressionMatrix, method: str) -> None:
    """Refuse to repeat a saved transform on values that are logs already."""
    values = matrix.stored[:: -(-len(matrix.genes) // _GENES_SEEN)]
    least, greatest = value_range(matrix.stored)
    positive = values[values > 0]
    small_fractions = greatest < _LARGEST_LOG and len(positive) and np.mean(positive != positive.round()) > 0.5
    if least < 0 or (small_fractions and (method != "log2" or np.median(positive) > _TYPICAL_LOG)):
        raise DataError(
            f"The new values are on another scale: they lie between {least:.3g} and {greatest:.3g}, like logs, and "
            f"the result was made with {Flag('--transform', method)}. If they are logs, add "
            f"{Flag('--transform', 'none')}. If not, add {Flag('--transform', method)}."
        )


def scale_warnings(saved: Saved, matched: Matched, data: Deviations, center_on: str, insisted: bool) -> list[str]:
    """Compare how much the listed genes vary here and in the saved study. Unless `insisted`, refuse a wide gap."""
    listed = np.flatnonzero(np.isin(matched.genes, saved.listed_genes()) & (saved.spreads[matched.genes] > 0))
    listed = listed[:: max(1, len(listed) // _GENES_SEEN)]
    if not len(listed):
        return []
    deviations = data.values[listed] - data.gene_levels[listed, None] - data.sample_levels.mean()
    ratio = float(np.abs(deviations).mean() / saved.spreads[matched.genes[listed]].mean() * np.sqrt(np.pi / 2))
    # A few similar samples may well vary less than a whole study, so only a far narrower spread is suspect.
    too_wide, too_narrow = ratio > _WARNED_FROM[center_on], ratio < 1 / _REFUSED_FROM
    if not (too_wide or too_narrow):
        return []
    verb = "vary" if center_on == "cohort" else "depart from the saved means"
    finding = f"the result's genes {verb} {ratio:.2g} times as much as in the saved study"
    if ratio > _REFUSED_FROM and not insisted:
        raise DataError(f"The new values are on another scale: {finding}. {_remedy(saved, center_on)}")
    advice = "Check that both are on the same log scale" + (" and platform." if center_on == "saved" else ".")
    return [f"The scores may not be on the saved scale: {finding}. {advice}"]


def _remedy(saved: Saved, center_on: str) -> str:
    method = (saved.step("transform") or {"method": "none"})["method"]
    counts = Flag("--transform", "counts")
    remedy = f"If they are not logs, add {counts} for raw counts, log2p1 for TPM, or log2 for intensities."
    if center_on == "saved":
        own_cohort = Flag("--center-on", "cohort")
        remedy += f" Samples from another platform need a cohort of their own to be measured from: {own_cohort}."
    return f"{remedy} To go on as they are, add {Flag('--transform', method)}."
