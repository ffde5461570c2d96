"""Whether the genes of a signature still rise and fall together in new samples, beyond what random genes do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.stats.exchange import members_of
from plaidcli.engines.stats.signatures import Deviations, Signature, standardised
from plaidcli.matrix import Floats, Ints, row_blocks
from plaidcli.runtime.run import stream

DRAWS = 999
#: A signature is tested by this many of its strongest genes.
MOST_GENES = 200
FEWEST_SAMPLES = 4

#: A gene is replaced by a random one of similar spread, as quiet genes correlate with nothing.
_MOST_STRATA, _GENES_PER_STRATUM = 10, 250
_DRAWS_AT_ONCE = 37


@dataclass(frozen=True)
class Coherence:
    """One figure for each signature, NaN where it has fewer than two genes that vary."""

    #: The mean correlation between two of its genes, once those that are down are flipped.
    observed: Floats
    #: The mean of the same for random genes.
    expected: Floats
    p_value: Floats


def coherences(data: Deviations, signatures: Sequence[Signature]) -> Floats:
    """Give the `Coherence.observed` of each signature, whose genes all vary, without a test."""
    observed = np.full(len(signatures), np.nan)
    for position, signature in enumerate(signatures):
        strongest = signature.take(np.arange(min(len(signature.genes), MOST_GENES)))
        if len(strongest.genes) > 1:
            profiles = standardised(data.rows(strongest.genes)) / np.sqrt(data.values.shape[1])
            every = np.arange(len(profiles))[None]
            (observed[position],) = _mean_correlations(profiles, every, np.where(strongest.weights < 0, -1.0, 1.0))
    return observed


def measure_coherence(data: Deviations, signatures: Sequence[Signature], seed: int) -> Coherence:
    """Test each signature, whose strongest genes come first, against random genes with the same signs."""
    observed, expected, p_value = np.full((3, len(signatures)), np.nan)
    if data.values.shape[1] < FEWEST_SAMPLES:
        return Coherence(observed, expected, p_value)
    varying = data.genes[(np.ptp(data.values, axis=1) > 0)[data.genes]]
    profiles, strata = _profiles_and_strata(data, varying)
    lists = {position: _among(signature, varying) for position, signature in enumerate(signatures)}
    lists = {position: signature for position, signature in lists.items() if len(signature.genes) > 1}
    null = np.empty((len(signatures), DRAWS))
    for start in range(0, DRAWS if lists else 0, _DRAWS_AT_ONCE):
        stand_ins = _stand_ins(strata, stream(seed, "coherence", start))
        for position, signature in lists.items():
            drawn = stand_ins[:, signature.genes]
            null[position, start : start + _DRAWS_AT_ONCE] = _mean_correlations(profiles, drawn, signature.weights)
    for position, signature in lists.items():
        (observed[position],) = _mean_correlations(profiles, signature.genes[None], signature.weights)
        expected[position] = null[position].mean()
        p_value[position] = (1 + np.count_nonzero(null[position] >= observed[position] - 1e-6)) / (1 + DRAWS)
    return Coherence(observed, expected, p_value)


def _profiles_and_strata(data: Deviations, genes: Ints) -> tuple[Floats, Ints]:
    """Give each gene's deviations as a centred row of length 1, and its stratum of spread."""
    n_samples = data.values.shape[1]
    profiles, spreads = np.empty((len(genes), n_samples), np.float32), np.empty(len(genes))
    for block in row_blocks(profiles):
        rows = data.rows(genes[block])
        profiles[block], spreads[block] = standardised(rows) / np.sqrt(n_samples), rows.std(axis=1)
    n_strata = int(np.clip(len(genes) // _GENES_PER_STRATUM, 1, _MOST_STRATA))
    return profiles, spreads.argsort(kind="stable").argsort() * n_strata // max(len(genes), 1)


def _among(signature: Signature, genes: Ints) -> Signature:
    """Keep the strongest genes that are among `genes`, as positions in those, with weights of 1 and -1."""
    kept = np.flatnonzero(np.isin(signature.genes, genes))[:MOST_GENES]
    signs = np.where(signature.weights[kept] < 0, -1, 1).astype(np.float32)
    return Signature(np.searchsorted(genes, signature.genes[kept]), signs)


def _stand_ins(strata: Ints, rng: np.random.Generator) -> Ints:
    """Permute the genes within their strata, once in each row."""
    stand_ins = np.empty((_DRAWS_AT_ONCE, len(strata)), np.intp)
    for members in members_of(strata):
        stand_ins[:, members] = rng.permuted(np.tile(members, (_DRAWS_AT_ONCE, 1)), axis=1)
    return stand_ins


def _mean_correlations(profiles: Floats, gene_lists: Ints, signs: Floats) -> Floats:
    """Average the signed correlations within each row of `gene_lists`, from the length of the sum of its profiles."""
    count = len(signs)
    sums = np.array([signs @ profiles[genes] for genes in gene_lists], dtype=float)
    return np.clip((np.vecdot(sums, sums) - count) / (count * (count - 1)), -1, 1)
