"""The objective of the default search: what a layer explains, less what it takes to name its members.

Each gene's evidence is summed over its being in or out. That is smooth in the data, and leaves only the samples
to be searched.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.gene_terms import GeneTerms, least_projections
from plaidcli.engines.plaid.multistart.noise import VariancePrior
from plaidcli.engines.plaid.multistart.patterns import Patterns, PatternSpace
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Ints

_CELLS_PER_PASS = 1 << 16
_FEWEST_GENES_PER_PASS = 1024
#: Picking out the genes that count saves time if they are under this share of a block.
_WORTH_PICKING = 0.6


@dataclass(frozen=True)
class Evaluation:
    """The objective at some patterns, with one entry for each."""

    evidence: Floats
    #: The evidence, weighted by the pattern's size. This is what the search raises.
    scores: Floats
    #: The expected number of genes that pay the price.
    n_paying: Floats
    #: The derivative of the evidence by the pattern's vector, as samples x times.
    gradients: Floats


@dataclass(frozen=True)
class Objective:
    """The evidence for patterns in the standardised `rows`."""

    #: Genes x arrays.
    rows: Floats
    space: PatternSpace
    #: That of the noise levels which the rows were divided by.
    prior: VariancePrior
    #: The share of a member's variation in the layer that the layer must explain.
    release: float
    #: What it takes to name one gene among all, of which `rows` may hold only some.
    naming_price: float
    gene_groups: Groups | None = None

    @classmethod
    def of(cls, cube: Floats, rules: Rules, n_genes: int | None = None) -> Self:
        """Set up the objective on a standardised residual, or on some of its `n_genes` genes.

        A layer that spans one axis is sought as a set of rows with a common profile along that axis.
        """
        background, options = rules.background, rules.options
        if rules.all_genes:
            cube = np.ascontiguousarray(cube.transpose(1, 0, 2))
            has_profile, centred = rules.effects.gene, background.sample
            release, row_groups, column_groups = options.sample_release, rules.sample_groups, None
        else:
            has_profile, centred = rules.all_samples and rules.effects.sample, background.gene
            release, row_groups, column_groups = options.gene_release, rules.gene_groups, rules.sample_groups
        rows = cube.reshape(len(cube), -1)
        n_rows = n_genes or len(rows)
        prior = VariancePrior.of(n_rows, rows.shape[1], cube.shape[2] if rules.courses_removed else centred)
        if rules.all_genes:  # these rows were not divided by their own noise levels
            longest = float(np.vecdot(rows, rows).max())
            prior = replace(prior, df=max(prior.df, longest + prior.weight))
        n_samples, n_times = (1, rows.shape[1]) if has_profile else cube.shape[1:]
        all_samples = options.cluster != "both"
        space = PatternSpace(n_samples, n_times, centred, all_samples, column_groups, rules.courses_removed)
        return cls(rows, space, prior, release or 0, float(np.log(n_rows)), row_groups)

    def group_rows(self) -> Floats:
        """Pool each known group of genes into one standardised row, which shows what no member alone may."""
        groups = self.gene_groups
        if groups is None:
            return self.rows[:0]
        several = groups.sizes > 1
        sums = groups.totals(self.rows.T).T[several]
        rows = sums / np.sqrt(groups.sizes[several, None], dtype=np.float32)
        return rows / np.sqrt(self.prior.variances(rows, 1))[:, None]

    def with_group_rows(self) -> Self:
        """Let each known group of genes add its evidence, as one more gene."""
        if self.gene_groups is None:
            return self
        return replace(self, rows=np.vstack([self.rows, self.group_rows()]), gene_groups=None)

    def scores(self, patterns: Patterns, without: Ints | None = None) -> Floats:
        """Score the patterns, leaving out the rows `without`. This takes half the time of `evaluate`."""
        evidence = self._gene_evidence(patterns)
        if without is not None:
            evidence -= replace(self, rows=self.rows[without])._gene_evidence(patterns)
        return _size_weighted(evidence - self._costs(patterns), patterns.sizes)

    def evaluate(self, patterns: Patterns) -> Evaluation:
        """Sum the genes' evidence for each pattern, take off the cost of naming its samples, and differentiate."""
        evidence, n_paying = np.zeros((2, len(patterns)))
        gradients = np.zeros((len(patterns), self.rows.shape[1]), np.float32)
        for genes, terms in self._terms(patterns):
            memberships = terms.memberships()
            evidence += terms.evidence()
            n_paying += memberships @ np.ones(memberships.shape[1], np.float32)
            memberships *= terms.slopes()
            gradients += memberships @ self.rows[genes]
        evidence -= self._costs(patterns)
        shape = len(patterns), self.space.n_samples, self.space.n_times
        return Evaluation(evidence, _size_weighted(evidence, patterns.sizes), n_paying, gradients.reshape(shape))

    def projections(self, patterns: Patterns) -> Floats:
        """Measure how far each row lies along each pattern, as patterns x rows."""
        return _projections(self.rows, self.space.vectors(patterns))

    def gene_prices(self, sizes: Ints, profiles: Floats) -> Floats:
        """Compute what a gene must gain to join: its name, or what release will ask if that is more."""
        df = self.prior.df
        signal_to_noise = self.release / (1 - self.release)
        n_cells = self.space.visible_squares(sizes, profiles) * self.space.n_times
        asked_by_release = df / 2 * np.log1p(signal_to_noise * n_cells / df)
        return np.maximum(asked_by_release, self.naming_price + tuning.GENE_PRICE)

    def _gene_evidence(self, patterns: Patterns) -> Floats:
        return sum((terms.evidence() for _, terms in self._terms(patterns)), np.zeros(len(patterns)))

    def _costs(self, patterns: Patterns) -> Floats:
        """Compute what each pattern pays for its samples, for being there, and one nat for each time effect."""
        return self.space.naming_costs(patterns.samples) + (tuning.LAYER_PRICE + self.space.n_times - 1)

    def _terms(self, patterns: Patterns) -> Iterator[tuple[slice | Ints, GeneTerms]]:
        """Yield blocks of genes with their terms, passing over the genes that add nothing to any pattern."""
        vectors = self.space.vectors(patterns)
        prices = self.gene_prices(patterns.sizes[:, None], patterns.profiles)
        least = least_projections(prices, self.prior.df)
        step = max(_CELLS_PER_PASS // len(patterns), _FEWEST_GENES_PER_PASS)
        for start in range(0, len(self.rows), step):
            genes: slice | Ints = slice(start, start + step)
            projections = _projections(self.rows[genes], vectors)
            counting = np.flatnonzero((np.abs(projections) >= least).any(0))
            if len(counting) < _WORTH_PICKING * projections.shape[1]:
                genes, projections = start + counting, projections.take(counting, axis=1)
            if len(counting):
                yield genes, GeneTerms(projections, prices, self.prior.df)


def _projections(rows: Floats, vectors: Floats) -> Floats:
    return np.ascontiguousarray((rows @ vectors.T).T)  # BLAS is quicker with the long matrix on the left


def _size_weighted(evidence: Floats, sizes: Ints) -> Floats:
    """Turn evidence into scores, so that a subgroup comes before a union of subgroups that has a little more."""
    weights = np.maximum(sizes, 1) ** -tuning.SIZE_EXPONENT
    scores = np.where(evidence > 0, evidence * weights, evidence)
    return np.where(sizes > 0, scores, -np.inf)
