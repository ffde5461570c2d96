"""Matrices with planted programs, and the measure by which found programs are judged."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.programs.fit import fit_programs
from plaidcli.engines.stats.signatures import Deviations, Signature

#: Activities that are gradients.
ONE_PEAK = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "uniform": lambda rng, n: rng.random(n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "heavy tails": lambda rng, n: rng.standard_t(5, n),
}


@dataclass(frozen=True)
class Planted:
    kind: str
    genes: np.ndarray
    weights: np.ndarray
    activity: np.ndarray


def planted_programs(rng, shape=(600, 60), gradients=(60, 50), subgroups=(30,), weights=(0.8, 1.6)):
    """Programs with the given numbers of genes, a third of them down. A subgroup has a fifth of the samples."""
    n_genes, n_samples = shape
    values = rng.standard_normal(shape) + rng.normal(8, 1.5, (n_genes, 1)) + rng.normal(0, 0.3, n_samples)
    kinds = ["gradient"] * len(gradients) + ["subgroup"] * len(subgroups)
    gene_lists = np.split(rng.permutation(n_genes), np.cumsum([*gradients, *subgroups]))
    truth = []
    for kind, genes in zip(kinds, gene_lists, strict=False):
        inside = rng.permutation(n_samples) < n_samples // 5
        activity = rng.standard_normal(n_samples) if kind == "gradient" else 2.5 * inside
        signed = rng.uniform(*weights, len(genes)) * np.where(np.arange(len(genes)) % 3, 1, -1)
        values[genes] += np.outer(signed, activity)
        truth.append(Planted(kind, genes, signed, activity))
    return values, truth


def of_lists(values, *lists):
    """The programs of layers that are given as their genes, all of them up."""
    layers = [Signature(np.asarray(genes), np.ones(len(genes))) for genes in lists]
    return fit_programs(Deviations.of(values, np.arange(len(values))), layers)


def gene_lists(result, unit="program"):
    """The rows of each program or layer, counted from 0."""
    return [set(rows["row"] - 1) for _, rows in result[f"{unit}_genes"].groupby(unit)]


def activities(result):
    """Programs x samples."""
    return result["program_samples"].pivot(index="program", columns="column", values="activity").to_numpy()


def jaccard_table(first, second):
    return np.array([[len(set(a) & set(b)) / len(set(a) | set(b)) for b in second] for a in first])


def agreement(known, found):
    """The harmonic mean of how well the known sets are recovered, and how relevant the found ones are."""
    table = jaccard_table(known, found)
    return 2 / (1 / table.max(axis=0).mean() + 1 / table.max(axis=1).mean())
