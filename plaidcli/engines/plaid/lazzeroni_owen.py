"""The search of Lazzeroni and Owen (2002), section 3: continuous memberships, pushed step by step to 0 and 1."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.plaid.layer import Candidate, block_of
from plaidcli.engines.plaid.pruning import prune
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats

START_ITERATIONS, RELAXED_ITERATIONS, BINARY_ITERATIONS = 6, 10, 3


@dataclass(frozen=True)
class FuzzyLayer:
    mu: float
    alpha: Floats
    beta: Floats


def search(cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
    residual = cube[:, :, 0]
    rho, kappa = power_start(residual, rules, rng)
    for iteration in range(1, RELAXED_ITERATIONS + BINARY_ITERATIONS + 1):
        if not (rho.any() and kappa.any()):
            return None
        new_rho, new_kappa = update_memberships(residual, rho, kappa, rules)
        delta = min(iteration / (2 * RELAXED_ITERATIONS), 0.5)
        rho = rho if rules.all_genes else _pushed(new_rho, delta)
        kappa = kappa if rules.all_samples else _pushed(new_kappa, delta)
    genes, samples = np.flatnonzero(rho), np.flatnonzero(kappa)
    layer = prune(block_of(cube, genes, samples), genes, samples, rules)
    return None if layer is None else Candidate(layer.genes, layer.samples, layer.ss)


def power_start(residual: Floats, rules: Rules, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Section 3.3: the leading singular vectors in absolute value, scaled to average one half."""
    rho, kappa = (0.5 + 1e-3 * rng.standard_normal((size,), np.float32) for size in residual.shape)
    for _ in range(START_ITERATIONS):
        rho = _half_on_average(residual @ kappa)
        kappa = _half_on_average(rho @ residual)
    return (
        np.ones_like(rho) if rules.all_genes else np.abs(rho),
        np.ones_like(kappa) if rules.all_samples else np.abs(kappa),
    )


def fuzzy_layer(residual: Floats, rho: Floats, kappa: Floats, rules: Rules) -> FuzzyLayer:
    """Equations 11 to 13."""
    by_gene, by_sample = residual @ kappa / (kappa @ kappa), rho @ residual / (rho @ rho)
    mu = float(rho @ by_gene / (rho @ rho))
    alpha = _ratio(by_gene - mu * rho, rho) if rules.effects.gene else np.zeros_like(rho)
    beta = _ratio(by_sample - mu * kappa, kappa) if rules.effects.sample else np.zeros_like(kappa)
    return FuzzyLayer(mu, alpha, beta)


def update_memberships(residual: Floats, rho: Floats, kappa: Floats, rules: Rules) -> tuple[Floats, Floats]:
    """Equations 14 and 15, both from the old memberships, so that genes and samples are treated alike."""
    layer, options = fuzzy_layer(residual, rho, kappa, rules), rules.options
    updated = []
    for matrix, own, other, own_effect, other_effect, has_effect in (
        (residual, rho, kappa, layer.alpha, layer.beta, rules.effects.gene),
        (residual.T, kappa, rho, layer.beta, layer.alpha, rules.effects.sample),
    ):
        level, profile = layer.mu + own_effect, other_effect * other
        # The cross term of the square vanishes by equation 10.
        squares = level**2 * (other @ other) + profile @ profile
        if options.small_layers and has_effect:
            # Section 3.4 prints the layer's whole sum of squares, which would empty every layer: this is its mean.
            squares = squares + np.mean(own**2 * squares)
        membership = _ratio(level * (matrix @ other) + matrix @ profile, squares)
        updated.append(np.where(options.unisign & (level * layer.mu < 0), 0, membership))
    return updated[0], updated[1]


def _pushed(membership: Floats, delta: float) -> Floats:
    return np.where(membership > 0.5, np.float32(0.5 + delta), np.float32(0.5 - delta))


def _half_on_average(vector: Floats) -> Floats:
    return vector / (2 * np.abs(vector).mean() or 1)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero for a member that is all but absent (section 3.1)."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 1e-6)
