"""The layer model that all searches share.

Data is a cube of genes x samples x times. Two-way data has one time, and in three-way data a "sample" is a subject.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.stats.agreement import Block
from plaidcli.matrix import Floats, Ints, row_blocks

_CELLS_PER_PASS = 1 << 16


@dataclass(frozen=True)
class Effects:
    """The kinds of effect that a layer has. With one time point the time effect is zero."""

    mean: bool = True
    gene: bool = False
    sample: bool = False
    time: bool = True

    @classmethod
    def named(cls, name: str) -> Self:
        """Read a layer type as `--effects` writes it."""
        return cls(gene="gene" in name, sample="sample" in name)

    @classmethod
    def of_background(cls, name: str) -> Self:
        """Read a background as `--background` writes it."""
        return cls(mean=name != "none", gene="gene" in name, sample="sample" in name, time=name not in ("none", "mean"))

    @property
    def name(self) -> str:
        return "+".join(term for term in ("gene", "sample") if getattr(self, term)) or "mean"

    def df(self, n_genes: int, n_samples: int, n_times: int) -> int:
        """Count the free parameters (Turner et al. 2005, Tables 1 to 3)."""
        return self.mean + self.gene * (n_genes - 1) + self.sample * (n_samples - 1) + self.time * (n_times - 1)


@dataclass(frozen=True)
class Layer:
    """mu + alpha + beta + tau on the members, whose positions ascend. Each kind of effect sums to zero."""

    genes: Ints
    samples: Ints
    effects: Effects
    mu: float
    alpha: Floats
    beta: Floats
    tau: Floats

    @classmethod
    def flat(cls, genes: Ints, samples: Ints, n_times: int, effects: Effects) -> Self:
        """Make a layer whose values are all zero."""
        return cls(genes, samples, effects, 0.0, np.zeros(len(genes)), np.zeros(len(samples)), np.zeros(n_times))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.genes), len(self.samples), len(self.tau)

    @property
    def members(self) -> Block:
        return self.genes, self.samples

    @property
    def df(self) -> int:
        return self.effects.df(*self.shape)

    @property
    def ss(self) -> float:
        """The sum of squares of the fitted values, the "size" of Lazzeroni and Owen's section 4."""
        effects = self.alpha, self.beta, self.tau
        mean_square = self.mu**2 + sum(float(effect @ effect) / len(effect) for effect in effects)
        return mean_square * len(self.genes) * len(self.samples) * len(self.tau)

    def profile(self) -> Floats:
        """Compute the average gene's values, as samples x times."""
        return self.mu + self.beta[:, None] + self.tau

    def fitted(self) -> Floats:
        """Compute the layer's values on its members, as genes x samples x times."""
        return self.alpha[:, None, None] + self.profile()

    def plus(self, other: "Layer") -> "Layer":
        """Add a layer with the same members."""
        summed = self.alpha + other.alpha, self.beta + other.beta, self.tau + other.tau
        return Layer(self.genes, self.samples, self.effects, self.mu + other.mu, *summed)


def fit_layer(block: Floats, genes: Ints, samples: Ints, effects: Effects) -> Layer:
    """Fit a layer to the members' `block` by least squares (Turner et al. 2005, Algorithm 3, steps 4 and 7)."""
    n_genes, n_samples, n_times = block.shape
    flat = block.reshape(n_genes, -1)
    # Products with a vector of ones are several times quicker than numpy's sums along a short axis.
    by_array = (np.ones(n_genes, flat.dtype) @ flat).reshape(n_samples, n_times) / n_genes
    by_gene = flat @ np.ones(flat.shape[1], flat.dtype) / flat.shape[1] if effects.gene else None
    return layer_from_means(by_gene, by_array, genes, samples, effects)


def layer_from_means(by_gene: Floats | None, by_array: Floats, genes: Ints, samples: Ints, effects: Effects) -> Layer:
    """Fit a layer to the means of its genes, which only gene effects need, and to those of its samples x times."""
    n_samples, n_times = by_array.shape
    by_sample = by_array.sum(1) / n_times
    mu = float(by_sample.sum()) / n_samples if effects.mean else 0.0
    alpha, beta, tau = (np.zeros(size, by_array.dtype) for size in (len(genes), n_samples, n_times))
    if effects.gene and by_gene is not None:
        alpha = by_gene - mu
    if effects.sample:
        beta = by_sample - mu
    if effects.time and n_times > 1:
        tau = by_array.sum(0) / n_samples - mu
    return Layer(genes, samples, effects, mu, alpha, beta, tau)


def block_of(cube: np.ndarray, genes: Ints, samples: Ints) -> np.ndarray:
    """Copy the members' cells. The `samples` ascend."""
    if len(samples) == cube.shape[1]:
        return cube.take(genes, axis=0)
    block = np.empty((len(genes), len(samples), cube.shape[2]), cube.dtype)
    pairs = cube.reshape(-1, cube.shape[2])
    for part in row_blocks(block, _CELLS_PER_PASS):
        pairs.take(cells_of(cube, genes[part], samples), axis=0, out=block[part], mode="wrap")  # copies least
    return block


def add_to(cube: Floats, rows: Ints, samples: Ints, values: Floats) -> None:
    """Add `values` to these rows and samples of a cube, in place."""
    cube.reshape(-1, cube.shape[2])[cells_of(cube, rows, samples)] += values


def cells_of(cube: Floats, genes: Ints, samples: Ints) -> Ints:
    """Number the members' gene-sample pairs through the cube. One index is quicker than `numpy.ix_`."""
    return genes[:, None] * cube.shape[1] + samples


@dataclass(frozen=True)
class Candidate:
    """What a search finds, with the score that the stopping rule compares."""

    genes: Ints
    samples: Ints
    score: float
    #: Whether it is clear of nearly every gene if it belongs. Only the default search says.
    sharp: bool = False
