"""Matrices in which no two genes go together: the paper's X*, against which the gap is measured."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plaidcli.engines.shaving.genes import Genes, orthonormal, project_out, quotient, sums_of_squares
from plaidcli.engines.shaving.search import Search
from plaidcli.engines.shaving.spreads import sample_variances, variances_before_projection
from plaidcli.engines.stats.adjusted import Readjuster
from plaidcli.engines.stats.exchange import crossed_levels, make_ups, members_of, orders_within, unit_means
from plaidcli.matrix import Adjustment, Floats, Ints


@dataclass(frozen=True)
class GeneShuffle:
    """Permutes each gene of `search` on its own, within the `batches` of samples."""

    search: Search
    batches: Sequence[Ints]
    keeps_spreads: bool
    #: For each column, the factor that evens out the arrays.
    evening: Floats
    #: Of each sample, before the genes were centred and orthogonalised.
    variances: Floats
    #: Orthonormal rows for the directions in which the genes do not vary: their mean, and their `basis`.
    lost: Floats
    #: Where subjects have several samples, how those are shuffled.
    by_subject: "SubjectShuffle | None"

    @classmethod
    def of(cls, search: Search, keeps_spreads: bool) -> Self:
        """Set up the shuffle. The paper's own knows no spreads, no subjects, and no batches but the adjusted ones."""
        genes = search.genes
        constants = np.kron(np.eye(genes.n_levels), np.ones(genes.n_samples))
        lost = np.vstack([genes.basis, orthonormal(constants, genes.basis)])
        if keeps_spreads:
            batches = search.batches
            blocks = (_about_the_average_subject(genes.values[rows], search.subjects) for rows in genes.blocks())
            seen = _variances(blocks, genes.n_levels)
            original = variances_before_projection(seen, lost)
        else:
            batches = None if search.adjustment is None else search.adjustment.strata
            seen = original = np.ones(genes.n_samples)
        return cls(
            search=search,
            batches=[np.arange(genes.n_samples)] if batches is None else members_of(batches),
            keeps_spreads=keeps_spreads,
            evening=np.tile(quotient(np.sqrt(seen), seen), genes.n_levels),
            variances=original,
            lost=lost.astype(np.float32),
            by_subject=SubjectShuffle.of(search) if keeps_spreads else None,
        )

    def __call__(self, rng: np.random.Generator) -> Genes:
        """Draw one matrix, in single precision. Genes that had an adjustment get it again."""
        genes, adjustment = self.search.genes, self.search.adjustment
        values = self._shuffled_matrix(rng) if adjustment is None else self._shuffled_and_adjusted(adjustment, rng)
        for rows in genes.blocks():
            self._project(values[rows])
        return replace(genes, values=values)

    def _shuffled_matrix(self, rng: np.random.Generator) -> Floats:
        """Shuffle the genes on even arrays, and give each array exactly its own spread back."""
        genes = self.search.genes
        subjects = self.search.subjects if self.keeps_spreads else None
        values = np.empty(genes.values.shape, np.float32)
        for rows in genes.blocks():
            block = _about_the_average_subject(genes.values[rows], subjects)
            values[rows] = self._shuffled(block * self.evening, rng)
        if self.keeps_spreads:
            factors = np.sqrt(quotient(self.variances, _variances([values], genes.n_levels)))
            values *= np.tile(factors, genes.n_levels).astype(np.float32)
        return values

    def _project(self, block: Floats) -> None:
        """Centre and orthogonalise shuffled genes in place, as the real ones were.

        Orthogonalised genes have lost dimensions, which alone makes them more alike. The shuffled genes lose the same
        ones, and keep the lengths that they have on even arrays.
        """
        if not len(self.search.genes.basis):
            block -= np.dot(block @ self.lost.T, self.lost)
            return
        weights = np.square(self.evening, dtype=np.float32)
        squares = np.square(block)
        project_out(block, self.lost, sums_of_squares(block))
        block *= np.sqrt(quotient(squares @ weights, np.square(block) @ weights))[:, None]

    def _shuffled(self, block: Floats, rng: np.random.Generator) -> Floats:
        """Permute each gene's samples. `block` may be overwritten."""
        genes = self.search.genes
        if self.by_subject is not None:
            return self.by_subject(block.reshape(len(block), genes.n_levels, -1), rng).reshape(block.shape)
        if genes.n_levels == 1:
            return self._within_batches(block, rng)
        samples = self._within_batches(np.tile(np.arange(genes.n_samples), (len(block), 1)), rng)
        by_level = block.reshape(len(block), genes.n_levels, -1)
        return np.take_along_axis(by_level, samples[:, None, :], axis=2).reshape(block.shape)

    def _shuffled_in_blocks(self, rows: Floats, rng: np.random.Generator) -> Floats:
        """Permute all genes in place. A shuffle of subjects needs several temporaries, so it takes a few at a time."""
        if self.by_subject is None:
            return self._within_batches(rows, rng)
        for block in self.search.genes.blocks():
            rows[block] = self._shuffled(rows[block], rng)
        return rows

    def _within_batches(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Permute each row within each batch, in place."""
        if len(self.batches) == 1:
            return rng.permuted(rows, axis=1, out=rows)
        for members in self.batches:
            batch = rows.take(members, axis=1)
            rows[:, members] = rng.permuted(batch, axis=1, out=batch)
        return rows

    def _shuffled_and_adjusted(self, adjustment: Adjustment, rng: np.random.Generator) -> Floats:
        readjuster = Readjuster.of(adjustment, centred=True)
        residuals = readjuster.residuals(self.search.genes.values)
        if self.keeps_spreads:
            shuffled = readjuster.shuffled(residuals, lambda rows: self._shuffled_in_blocks(rows, rng))
        else:
            shuffled = readjuster.residuals(self._within_batches(residuals, rng) * readjuster.weights)
        return readjuster.adjusted(shuffled)


@dataclass(frozen=True)
class SubjectShuffle:
    """Permutes a gene's means between subjects, and its deviations from those within each subject.

    Every gene has a level of its own in each subject. Among a few subjects, many unrelated genes agree in those levels,
    which a shuffle of single samples would take for a cluster.
    """

    of_sample: Ints
    #: For each subject, its block: those of the same batches.
    blocks: Ints
    #: How widely each subject's mean scatters. That of many samples is less noisy than that of one.
    spreads: Floats

    @classmethod
    def of(cls, search: Search) -> Self | None:
        subjects = search.subjects
        if subjects is None:
            return None
        sizes = np.bincount(subjects)
        factors = [] if search.batches is None else [make_ups(subjects, search.batches)]
        blocks = crossed_levels(factors, len(sizes), least_free=len(sizes) / 2)
        noise = _share_within(search.genes, subjects)
        return cls(subjects, blocks, np.sqrt(1 - noise + noise / sizes))

    def __call__(self, genes: Floats, rng: np.random.Generator) -> Floats:
        """Shuffle genes x levels x samples. The levels of a categorical gene move together."""
        means = unit_means(genes, self.of_sample)
        deviations = genes - means[..., self.of_sample]
        among_subjects = orders_within(self.blocks, rng, len(genes))[:, None, self.of_sample]
        within_subjects = orders_within(self.of_sample, rng, len(genes))[:, None]
        moved_means = np.take_along_axis(means / self.spreads, among_subjects, 2) * self.spreads[self.of_sample]
        return moved_means + np.take_along_axis(deviations, within_subjects, 2)


def _about_the_average_subject(block: Floats, subjects: Ints | None) -> Floats:
    """Centre genes on the mean of the subjects' means. The samples' mean is nearest to whoever has most of them."""
    if subjects is None:
        return block
    by_level = block.reshape(-1, len(subjects))
    return (by_level - unit_means(by_level, subjects).mean(axis=1, keepdims=True)).reshape(block.shape)


def _share_within(genes: Genes, subjects: Ints) -> float:
    """Estimate the share of the genes' variance that lies between the samples of one subject."""
    within = total = 0.0
    for rows in genes.blocks():
        block = genes.values[rows].reshape(-1, genes.n_samples)
        within += np.square(block - unit_means(block, subjects)[:, subjects]).sum()
        total += np.square(block).sum()
    df_within = genes.n_samples - (subjects.max() + 1)
    return min(within / df_within * (genes.n_samples - 1) / total, 1) if total else 1


def _variances(blocks: Iterable[Floats], n_levels: int) -> Floats:
    squares = [np.einsum("gs,gs->s", block, block).astype(float) for block in blocks]
    return sample_variances(np.sum(squares, axis=0), n_levels)
