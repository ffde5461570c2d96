"""Data from the plaid model: layers on a gene and sample background."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plaidcli.errors import Flag, OptionError
from plaidcli.matrix import Floats, Ints
from plaidcli.simulate.options import Design
from plaidcli.simulate.truth import Planted, Simulation, gene_sets, noisy_background, numbered

#: The standard deviation of a layer's gene and sample effects, as a share of its mean.
_EFFECT_SPREAD = 0.15


def overlapping(rng: np.random.Generator, design: Design) -> Simulation:
    """Each layer holds a quarter of the samples."""
    sample_sets = _chained(rng, design.samples, max(2, design.samples // 4), design)
    return _two_way(rng, design, sample_sets)


def grouped(rng: np.random.Generator, design: Design) -> Simulation:
    """Each layer holds one whole group of samples, as in Turner et al. 2005, section 3."""
    if design.samples < 2 * design.groups:
        raise OptionError(
            f"{design.groups} groups need at least {2 * design.groups} samples. Give more {Flag('--samples')}."
        )
    group = np.arange(design.samples) * design.groups // design.samples
    sample_sets = [np.flatnonzero(group == layer % design.groups) for layer in range(design.layers)]
    sheet = {"group": np.array(numbered("group", design.groups))[group]}
    return replace(_two_way(rng, design, sample_sets), sheet=sheet)


def three_way(rng: np.random.Generator, design: Design) -> Simulation:
    """Each layer holds one of three groups of subjects at all times, with a profile (Turner et al., section 4)."""
    subject, time = np.divmod(np.arange(design.subjects * design.times), design.times)
    group = subject * 3 // design.subjects
    values, truth = noisy_background(rng, design.genes, len(subject), design.noise), []
    values += rng.normal(0, 0.3, design.times)[time]
    for layer, genes in enumerate(gene_sets(rng, design.genes, design.layers, design.overlap)):
        samples = np.flatnonzero(group == layer % 3)
        profile = design.signal * _profile(layer, design.times)[time[samples]]
        alpha = _effects(rng, len(genes), design)
        beta = _effects(rng, len(samples) // design.times, design).repeat(design.times)
        values[np.ix_(genes, samples)] += profile + alpha[:, None] + beta
        truth.append(Planted(genes, {"alpha": alpha}, samples, {"profile": profile, "beta": beta}))
    sheet = {
        "subject": np.array(numbered("subject", design.subjects))[subject],
        "time": time,
        "group": np.array(numbered("group", 3))[group],
    }
    return Simulation(values, "layer", truth, sheet)


def _two_way(rng: np.random.Generator, design: Design, sample_sets: Sequence[Ints]) -> Simulation:
    """Every third layer is negative."""
    values, truth = noisy_background(rng, design.genes, design.samples, design.noise), []
    members = zip(gene_sets(rng, design.genes, design.layers, design.overlap), sample_sets, strict=True)
    for layer, (genes, samples) in enumerate(members):
        mu = -design.signal if layer % 3 == 2 else design.signal
        alpha, beta = _effects(rng, len(genes), design), _effects(rng, len(samples), design)
        values[np.ix_(genes, samples)] += mu + alpha[:, None] + beta
        truth.append(Planted(genes, {"mu": mu, "alpha": alpha}, samples, {"beta": beta}))
    return Simulation(values, "layer", truth)


def _chained(rng: np.random.Generator, n_samples: int, size: int, design: Design) -> list[Ints]:
    """Sets of samples, each of which has the share `design.overlap` of its members in common with the one before."""
    sets: list[Ints] = []
    for _ in range(design.layers):
        before = sets[-1] if sets else np.arange(0)
        shared = rng.choice(before, int(design.overlap * len(before)), replace=False)
        others = rng.choice(np.setdiff1d(np.arange(n_samples), before), size - len(shared), replace=False)
        sets.append(np.sort(np.concatenate([shared, others])))
    return sets


def _effects(rng: np.random.Generator, count: int, design: Design) -> Floats:
    effects = rng.normal(0, _EFFECT_SPREAD * design.signal, count)
    return effects - effects.mean()


def _profile(layer: int, n_times: int) -> Floats:
    """In turn a rise, a wave that averages to zero, and a dip. Each has a root mean square of 1."""
    phase = (np.arange(n_times) + 0.5) / n_times
    shape = [phase, np.sin(2 * np.pi * phase), -np.sin(np.pi * phase)][layer % 3]
    return shape / np.sqrt(np.mean(shape**2))
