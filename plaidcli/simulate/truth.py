"""A simulated data set, and the parts that all generators share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plaidcli.errors import Flag, OptionError, counted
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.resources import require_memory

#: Writing a value as text takes far more memory than holding it.
_BYTES_PER_CELL = 150


@dataclass(frozen=True)
class Planted:
    """One true layer or cluster: the positions of its members, and what else is known of each of them."""

    genes: Ints
    gene_columns: Mapping[str, Any] = field(default_factory=dict)
    #: None for a cluster of genes, which spans all samples.
    samples: Ints | None = None
    sample_columns: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Simulation:
    values: Floats
    #: "layer" or "cluster".
    unit: str
    truth: list[Planted]
    #: The columns of the sample sheet, if there is one.
    sheet: Mapping[str, Any] = field(default_factory=dict)


def numbered(noun: str, count: int) -> list[str]:
    """Ids that sort in their order: gene001, gene002, ..."""
    return [f"{noun}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def noisy_background(rng: np.random.Generator, n_genes: int, n_samples: int, noise: float) -> Floats:
    """Values like log2 intensities: a level for each gene, a small shift for each sample, and normal noise."""
    work = f"Simulating {n_genes:,} genes x {n_samples:,} samples"
    require_memory(_BYTES_PER_CELL * n_genes * n_samples, work, f"Ask for fewer {Flag('--genes')}")
    return rng.normal(8, 1, (n_genes, 1)) + rng.normal(0, 0.2, n_samples) + rng.normal(0, noise, (n_genes, n_samples))


def gene_sets(rng: np.random.Generator, n_genes: int, count: int, overlap: float) -> list[Ints]:
    """Sets of falling size. Each takes the share `overlap` of its genes from the set before, and the rest afresh."""
    largest = min(n_genes // 10, int(0.8 * n_genes / max(count, 1)))
    sizes = np.maximum(3, np.linspace(largest, 0.6 * largest, count).astype(int))
    if sizes.sum() > n_genes:
        raise OptionError(
            f"{n_genes} genes are too few for {counted(count, 'set')} of genes. Give more {Flag('--genes')}."
        )
    unused, sets = rng.permutation(n_genes), list[Ints]()
    for size in sizes:
        shared = rng.choice(sets[-1], int(overlap * size), replace=False) if sets else unused[:0]
        fresh, unused = np.split(unused, [size - len(shared)])
        sets.append(np.sort(np.concatenate([shared, fresh])))
    return sets
