"""Matrices with planted layers, and matrices without any. Each generator takes a numpy Generator."""

import numpy as np


def _members(rng, shape, count, genes, samples):
    return [
        tuple(
            np.sort(rng.choice(total, rng.integers(low, high + 1), replace=False))
            for total, (low, high) in zip(shape, (genes, samples), strict=True)
        )
        for _ in range(count)
    ]


def _baseline(rng, shape):
    return rng.uniform(4, 12, (shape[0], 1)) + rng.uniform(-0.5, 0.5, shape[1])


def _add(rng, values, layers, size, spread=0.2, signs=(-1, 1)):
    for genes, samples in layers:
        effects = rng.uniform(-1, 1, (len(genes), 1)) + rng.uniform(-1, 1, len(samples))
        values[np.ix_(genes, samples)] += rng.choice(signs) * rng.uniform(*size) * (1 + spread * effects)
    return values, layers


def planted(shape, count, genes, samples, size, noise=lambda rng, shape: rng.standard_normal(shape), **effects):
    def generate(rng):
        values = _baseline(rng, shape) + noise(rng, shape)
        return _add(rng, values, _members(rng, shape, count, genes, samples), size, **effects)

    return generate


def toy(rng):
    """Two obvious blocks in 10 x 10."""
    values, layers = (
        0.1 * rng.standard_normal((10, 10)),
        [(np.arange(4), np.arange(3)), (np.arange(5, 8), np.arange(5, 9))],
    )
    values[:4, :3] += 5
    values[5:8, 5:9] += 3
    return values, layers


def staircase(rng):
    """Each layer shares half its genes and half its samples with the next."""
    layers = [(np.arange(50 * k, 50 * k + 100), np.arange(6 * k, 6 * k + 12)) for k in range(5)]
    return _add(rng, _baseline(rng, (1500, 60)) + rng.standard_normal((1500, 60)), layers, (2.5, 3.5))


def same_samples(rng):
    """Three sets of samples, each with genes that go up and genes that go down."""
    values, layers = _baseline(rng, (2000, 48)) + rng.standard_normal((2000, 48)), []
    for k in range(6):
        layers += _add(
            rng, values, [(np.arange(80 * k, 80 * k + 80), np.arange(12) + 12 * (k // 2))], (2, 3), signs=[(-1) ** k]
        )[1]
    return values, layers


def scaled(rng):
    """Each layer is a product of a gene's and a sample's strength, which the additive model only approximates."""
    values, layers = (
        _baseline(rng, (2000, 80)) + rng.standard_normal((2000, 80)),
        _members(rng, (2000, 80), 4, (60, 150), (10, 20)),
    )
    for genes, samples in layers:
        values[np.ix_(genes, samples)] += 3 * np.outer(
            rng.uniform(0.5, 2, len(genes)), rng.uniform(0.5, 1.5, len(samples))
        )
    return values, layers


def _log_cpm(rng, log_means):
    depth = rng.uniform(0.6, 1.6, log_means.shape[1])
    counts = rng.poisson(rng.gamma(10, np.exp(log_means) * depth / 10))
    return np.log2((counts + 0.5) / counts.sum(0) * 1e6)


def counts(rng):
    """Negative binomial counts with 3-fold to 6-fold changes, as log counts per million."""
    log_means = np.tile(rng.normal(4.5, 1.3, (3000, 1)), 60)
    log_means, layers = _add(rng, log_means, _members(rng, (3000, 60), 4, (60, 150), (8, 15)), np.log([3, 6]))
    return _log_cpm(rng, log_means), layers


def _with_holes(rng, values):
    return np.where(rng.random(values.shape) < 0.2, np.nan, values)


def missing(rng):
    values, layers = planted((2000, 60), 4, (60, 150), (10, 16), (2.5, 3.5))(rng)
    return _with_holes(rng, values), layers


def _heavy(rng, shape):
    return rng.standard_t(3, shape)


def _unequal(rng, shape):
    return rng.standard_normal(shape) * rng.lognormal(0, 0.6, (shape[0], 1))


def _noisy_arrays(rng, shape):
    return rng.standard_normal(shape) * rng.lognormal(0, 0.3, shape[1])


PLANTED = {
    "10 x 10 toy": toy,
    "100 x 50, little noise": planted((100, 50), 3, (10, 20), (5, 12), (8, 15)),
    "few samples (12)": planted((3000, 12), 2, (100, 200), (3, 4), (3.5, 4.5)),
    "wide (300 x 600)": planted((300, 600), 5, (15, 40), (40, 120), (1.5, 2.5)),
    "large layers": planted((1000, 60), 3, (250, 400), (18, 27), (2, 3)),
    "tiny layers": planted((5000, 80), 5, (10, 16), (6, 9), (3.5, 4.5)),
    "very faint": planted((2000, 120), 3, (150, 250), (25, 40), (0.8, 1.0)),
    "all up, crowded": planted((600, 50), 8, (60, 120), (8, 14), (3, 4), signs=[1]),
    "strong gene and sample effects": planted((2000, 60), 4, (60, 150), (8, 15), (4, 5), spread=0.5),
    "staircase overlap": staircase,
    "up and down in the same samples": same_samples,
    "multiplicative": scaled,
    "heavy-tailed noise": planted((2000, 60), 4, (60, 150), (10, 16), (3.5, 4.5), _heavy),
    "unequal gene variances": planted((2000, 60), 4, (60, 150), (10, 16), (3, 4), _unequal),
    "unequal sample variances": planted((2000, 60), 4, (60, 150), (10, 16), (3, 4), _noisy_arrays),
    "counts": counts,
    "20% missing": missing,
}

SHAPE = (600, 30)


def _two_platforms(rng):
    """The second platform reads higher, and lacks a third of the genes."""
    values = _baseline(rng, SHAPE) + 0.3 * rng.standard_normal(SHAPE)
    values[:, 15:] += 2
    values[:200, 15:] = np.nan
    return values


NOISE = {
    "Gaussian": lambda rng: _baseline(rng, SHAPE) + rng.standard_normal(SHAPE),
    "heavy-tailed": lambda rng: _baseline(rng, SHAPE) + _heavy(rng, SHAPE),
    "unequal gene variances": lambda rng: _baseline(rng, SHAPE) + _unequal(rng, SHAPE),
    "unequal sample variances": lambda rng: _baseline(rng, SHAPE) + _noisy_arrays(rng, SHAPE),
    "logged counts": lambda rng: _log_cpm(rng, np.tile(rng.normal(3, 1.8, (SHAPE[0], 1)), SHAPE[1])),
    "20% missing": lambda rng: _with_holes(rng, _baseline(rng, SHAPE) + rng.standard_normal(SHAPE)),
    "a missing block": _two_platforms,
    "zeros and ones": lambda rng: (rng.random(SHAPE) < 0.1).astype(float),
}


def time_courses(rng, n_genes=600, n_subjects=10):
    """Genes x subjects x 6 times: a late rise in three subjects, and in four a wave that averages zero."""
    cube = rng.standard_normal((n_genes, n_subjects, 6)) + rng.uniform(4, 12, (n_genes, 1, 1)) + np.linspace(0, 1, 6)
    size = n_genes // 12
    layers = [(np.arange(size), np.arange(3)), (np.arange(2 * size, 3 * size), np.arange(4, 8))]
    profiles = np.array([[0, 0, 0, 3, 4, 4], [3, 3, 0, -3, -3, 0]], float)
    for (genes, subjects), profile in zip(layers, profiles, strict=True):
        cube[np.ix_(genes, subjects)] += profile
    return cube, layers, profiles
