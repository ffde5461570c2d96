"""Scores new samples for each program, layer or cluster."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.analysis.apply.cohort import Cohort
from plaidcli.analysis.apply.matching import LEAST_SHARE
from plaidcli.analysis.apply.saved import Saved
from plaidcli.analysis.traits.tables import Scored
from plaidcli.engines.stats.signatures import Deviations, Signature, joint_scores, plain_means, weighted_means
from plaidcli.matrix import Ints, Texts


@dataclass(frozen=True)
class Carried:
    """A saved signature, and the part of it that the new matrix has."""

    of: str
    number: int
    n_genes: int
    #: Positions count the matched genes.
    signature: Signature

    @property
    def can_be_scored(self) -> bool:
        return len(self.signature.genes) >= max(LEAST_SHARE * self.n_genes, min(2, self.n_genes))


def carry_over(saved: Saved, matched: Ints) -> list[Carried]:
    """Restrict every saved signature to the `matched` genes."""
    carried = []
    for of, signatures in saved.signatures.items():
        for number, signature in enumerate(signatures, 1):
            found = np.isin(signature.genes, matched)
            rest = Signature(np.searchsorted(matched, signature.genes[found]), signature.weights[found])
            carried.append(Carried(of, number, len(signature.genes), rest))
    return carried


def score_samples(carried: list[Carried], cohort: Cohort) -> list[Scored]:
    """Score the signatures that have enough of their genes, each in the way of the analysis that found it."""
    scored = []
    for of in dict.fromkeys(each.of for each in carried):
        usable = [each for each in carried if each.of == of and each.can_be_scored]
        numbers = np.array([each.number for each in usable], int)
        scored.append(_scored(of, numbers, cohort.data, [each.signature for each in usable]))
    return scored


def score_table(scored: list[Scored], samples: Texts, columns: Ints) -> pd.DataFrame:
    parts = [
        {
            "of": np.full(each.scores.size, each.of, object),
            "number": np.repeat(each.numbers, len(samples)),
            "sample": np.tile(samples, len(each.numbers)),
            "score": each.scores.ravel(),
            "column": np.tile(columns + 1, len(each.numbers)),
        }
        for each in scored
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def _scored(of: str, numbers: Ints, data: Deviations, signatures: list[Signature]) -> Scored:
    plain = plain_means(data, signatures)
    if of == "cluster":  # shaving leaves each sample its own level
        return Scored(of, numbers, plain)
    return Scored(of, numbers, (joint_scores if of == "program" else weighted_means)(data, signatures), plain)
