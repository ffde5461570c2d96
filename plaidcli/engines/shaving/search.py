"""What shaving maximises: the variance of the mean gene (equation 1), or its mix with an outcome (equation 8)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from plaidcli.engines.shaving.exchangeable import Relabelling
from plaidcli.engines.shaving.genes import Genes, centred_genes, quotient
from plaidcli.engines.shaving.outcome import Outcome
from plaidcli.engines.shaving.sequence import Members, shave
from plaidcli.matrix import Adjustment, Floats, Ints


@dataclass(frozen=True)
class GeneScores:
    """Each original gene against the outcome. For categorical data, information is pooled over the levels."""

    #: What scales the gene to unit information: the paper's within-risk-set variance of 1.
    scale: Floats
    #: The scaled gene's inner products with the score vectors. Their sum of squares is its score test.
    z: Floats


@dataclass(frozen=True)
class Search:
    """All that decides a shaving sequence. `supervision` is the paper's alpha, and counts only with an outcome."""

    genes: Genes
    sizes: list[int]
    outcome: Outcome | None = None
    supervision: float = 0.0
    #: What was taken out of the genes beforehand, which their permutations must repeat.
    adjustment: Adjustment | None = None
    #: For each sample, the number of its batch or its levels of the covariates. Permutations stay within these.
    batches: Ints | None = None
    #: For each sample, the number of its subject, if any subject has several.
    subjects: Ints | None = None

    @cached_property
    def gene_scores(self) -> GeneScores:
        assert self.outcome is not None
        return gene_scores(self.genes, self.outcome)

    def sequence(self) -> list[Members]:
        if self.outcome is None or self.supervision == 0 or not len(self.outcome.scores):
            return shave(self.genes.values.copy(), self.sizes)
        return shave(self._supervised_block(self.outcome), self.sizes)

    def beyond(self, mean: Floats) -> Self:
        """The search for the next cluster, after one with this mean gene."""
        return replace(self, genes=self.genes.orthogonalised(mean[None]))

    def take(self, samples: Ints) -> Self:
        """The same search among some of the samples."""
        genes = self.genes.take(samples)
        if self.outcome is None:
            return type(self)(genes, self.sizes)
        outcome = self.outcome.take(samples)
        return type(self)(genes.adjusted_for(outcome.covariates), self.sizes, outcome, self.supervision)

    def _supervised_block(self, outcome: Outcome) -> Floats:
        """Rows with the inner products X ((1 - alpha) I + alpha J) X', so that plain shaving maximises equation 8."""
        values, alpha, scale = self.genes.values, self.supervision, self.gene_scores.scale[:, None]
        n_plain = values.shape[1] if alpha < 1 else 0
        block = np.empty((len(values), n_plain + self.gene_scores.z.shape[1]), values.dtype)
        for rows in self.genes.blocks():
            block[rows, :n_plain] = values[rows, :n_plain] * (np.sqrt(1 - alpha) * scale[rows])
            block[rows, n_plain:] = _scores(values[rows], outcome) * (np.sqrt(alpha) * scale[rows])
        return block


@dataclass(frozen=True)
class Problem:
    """The input. `values` holds complete measurements if `n_levels` is 1, and else the codes of levels."""

    values: Floats
    n_levels: int
    outcome: Outcome | None
    #: With an outcome, its removed terms are among the outcome's covariates.
    adjustment: Adjustment | None = None
    #: As in `Search`. None stands for the batches of the adjustment, if there is one.
    batches: Ints | None = None
    subjects: Ints | None = None
    #: How the outcome is permuted, and how within the levels of a known factor, if one is asked about.
    relabelling: Relabelling | None = None
    within_strata: Relabelling | None = None

    def centred(self) -> Genes:
        return centred_genes(self.values, self.n_levels)

    def first_search(self, sizes: list[int], supervision: float) -> Search:
        genes = self.centred() if self.outcome is None else self.centred().adjusted_for(self.outcome.covariates)
        adjustment = self.adjustment
        if adjustment is not None and self.outcome is not None:  # as covariates, the terms go without sparing anything
            adjustment = replace(adjustment, preserved=adjustment.preserved[:1])
        batches = adjustment.strata if self.batches is None and adjustment is not None else self.batches
        return Search(genes, sizes, self.outcome, supervision, adjustment, batches, self.subjects)

    def take(self, samples: Ints) -> Self:
        """Keep some of the samples, for a refit that tests nothing."""
        outcome = None if self.outcome is None else self.outcome.take(samples)
        adjustment = self.adjustment and self.adjustment.take(samples)
        batches = None if self.batches is None else self.batches[samples]
        return type(self)(self.values.take(samples, axis=1), self.n_levels, outcome, adjustment, batches)


def gene_scores(genes: Genes, outcome: Outcome) -> GeneScores:
    scale, scores = np.empty(len(genes.values)), []
    for rows in genes.blocks():
        block = genes.originals(rows)
        information = outcome.information(block.reshape(-1, genes.n_samples)).reshape(len(block), -1).sum(axis=1)
        scale[rows] = quotient(np.sqrt(information), information)
        scores.append(_scores(block, outcome))
    return GeneScores(scale, np.vstack(scores) * scale[:, None])


def _scores(block: Floats, outcome: Outcome) -> Floats:
    return (block.reshape(-1, len(outcome.strata)) @ outcome.scores.T).reshape(len(block), -1)
