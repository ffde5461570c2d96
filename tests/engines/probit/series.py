"""Short time series: four shapes of 150 genes each, and flat genes, in noise as uneven as real noise."""

import numpy as np

NOISES = ("even", "uneven genes", "uneven arrays", "noisy batch", "outliers", "counts with zeros")
_NOISE_SD = 0.25


def shapes(n_samples):
    """Rise, fall, an early peak and a dip, each with a range of 2.5."""
    time = np.linspace(0, 1, n_samples)
    curves = np.array([time, -time, np.exp(-(((time - 0.35) / 0.25) ** 2)), (time - 0.5) ** 2])
    return 2.5 * (curves - curves.mean(axis=1, keepdims=True)) / np.ptp(curves, axis=1, keepdims=True)


def series(rng, n_samples=6, noise="even", each=150, n_flat=2000):
    """The values, and each gene's shape from 0. Flat genes have 4."""
    truth = np.repeat(np.arange(5), [each] * 4 + [n_flat])
    signal = np.vstack([shapes(n_samples), np.zeros(n_samples)])[truth]
    if noise == "counts with zeros":
        levels = np.where(truth < 4, rng.uniform(5, 10, len(truth)), rng.uniform(-1, 10, len(truth)))
        counts = rng.poisson(2 ** (levels[:, None] + signal) * rng.gamma(50, 1 / 50, signal.shape))
        counts[np.ptp(counts, axis=1) == 0, 0] += 1
        return np.log2(counts + 1.0), truth
    errors = rng.standard_t(3, signal.shape) / 1.5 if noise == "outliers" else rng.standard_normal(signal.shape)
    if noise == "uneven genes":
        errors *= rng.lognormal(0, 0.5, (len(truth), 1))
    if noise == "uneven arrays":
        errors *= rng.lognormal(0, 0.3, n_samples)
    if noise == "noisy batch":
        errors *= np.where(np.arange(n_samples) < n_samples / 2, 0.7, 1.4)
    return signal + _NOISE_SD * errors, truth


def planted_profiles(n_genes, n_samples, noise=1.0, n_profiles=12):
    """Each gene is one of a few random profiles, in normal noise."""
    rng = np.random.default_rng(0)
    profiles = rng.standard_normal((n_profiles, n_samples))
    return rng.normal(profiles[rng.integers(n_profiles, size=n_genes)], noise).round(4)
