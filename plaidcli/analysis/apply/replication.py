"""Whether what a result found holds in new samples: its genes must go together, and about as closely as they did."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from plaidcli.analysis.apply.cohort import Cohort
from plaidcli.analysis.apply.saved import Saved
from plaidcli.analysis.apply.scores import Carried
from plaidcli.analysis.traits.tables import Scored
from plaidcli.engines.stats.association import q_values
from plaidcli.engines.stats.coherence import measure_coherence
from plaidcli.engines.stats.signatures import Signature
from plaidcli.matrix import Floats, row_blocks
from plaidcli.results.links import SIGNIFICANT
from plaidcli.results.verdicts import ABSENT, HOLDS, UNCLEAR, UNGRADED, WEAKER

#: A finding holds if it retains this share of its coherence, and is absent below the second.
HOLDS_FROM, WEAKER_FROM = 0.5, 0.2
#: Genes that mark a subgroup may go together without it too. So its scores must keep this share of their spread.
_SPREAD_OF_A_SUBGROUP = 0.6


def replication_table(
    saved: Saved, carried: Sequence[Carried], scored: Sequence[Scored], cohort: Cohort, seed: int
) -> pd.DataFrame:
    """Test and grade each signature's coherence. One with too few of its genes keeps its row, without a test."""
    nothing = Signature(np.zeros(0, int), np.zeros(0))
    signatures = [each.signature if each.can_be_scored else nothing for each in carried]
    found = measure_coherence(cohort.data, signatures, seed)
    before = np.array([saved.coherences[each.of][each.number - 1] for each in carried])
    retained = found.observed / np.where(before > 0, before, np.nan)
    q_value, spreads = q_values(found.p_value), _spreads_of_subgroups(saved, scored[0], cohort)
    spread = np.array([spreads.get((each.of, each.number), np.nan) for each in carried])
    verdicts = np.array([_verdict(*figures) for figures in zip(q_value, retained, spread, strict=True)], object)
    return pd.DataFrame(
        {
            "of": [each.of for each in carried],
            "number": [each.number for each in carried],
            "n_genes": [each.n_genes for each in carried],
            "n_matched": [len(each.signature.genes) for each in carried],
            "coherence": found.observed,
            "p_value": found.p_value,
            "q_value": q_value,
            "random_coherence": found.expected,
            "saved_coherence": before,
            "retained": retained,
            "holds": pd.arrays.BooleanArray(verdicts == HOLDS, np.isin(verdicts, ["", UNGRADED])),
            "verdict": verdicts,
            "spread": spread,
        }
    )


def lacks_its_subgroup(spread: float) -> bool:
    return spread < _SPREAD_OF_A_SUBGROUP


def _verdict(q_value: float, retained: float, spread: float) -> str:
    if np.isnan(q_value):
        return ""
    if np.isnan(retained):
        return UNGRADED
    if retained < WEAKER_FROM:
        return ABSENT
    if q_value >= SIGNIFICANT:
        return UNCLEAR
    return HOLDS if retained >= HOLDS_FROM and not lacks_its_subgroup(spread) else WEAKER


def _spreads_of_subgroups(saved: Saved, scored: Scored, cohort: Cohort) -> dict[tuple[str, int], float]:
    """Give each subgroup's spread of scores over the saved one, which is 1, allowing for the scale of the platform."""
    if not saved.subgroups or cohort.data.values.shape[1] < 2:
        return {}
    scale = _scale(cohort.data.values, saved.spreads[cohort.matched.genes])
    spreads = zip(scored.numbers.tolist(), scored.scores.std(axis=1) / scale, strict=True)
    return {(scored.of, number): spread for number, spread in spreads if number in saved.subgroups}


def _scale(values: Floats, saved_spreads: Floats) -> float:
    """Tell how much the typical gene varies here, against the saved study."""
    spreads = np.concatenate([values[block].std(axis=1) for block in row_blocks(values)])
    usable = (spreads > 0) & (saved_spreads > 0)
    return float(np.median(spreads[usable] / saved_spreads[usable])) if usable.any() else 1.0
