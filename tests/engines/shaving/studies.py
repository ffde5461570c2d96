"""Small studies with known truth, and a short way to shave them."""

from dataclasses import replace

import numpy as np

from plaidcli import RunOptions, ShaveOptions, prepare_matrix, shave_genes


def planted_modules(rng, n_genes, n_samples, sizes, strengths):
    """Noise with modules in its first rows. Returns the values, and each module's genes, signs and pattern."""
    values, modules, start = rng.standard_normal((n_genes, n_samples)), [], 0
    for size, strength in zip(sizes, strengths, strict=True):
        genes, signs, pattern = start + np.arange(size), rng.choice([1, 1, -1], size), rng.standard_normal(n_samples)
        values[genes] += strength * np.outer(signs, pattern / pattern.std())
        modules.append((genes, signs, pattern))
        start += size
    return values + rng.normal(7, 2, (n_genes, 1)), modules


def survival_times(rng, log_hazard):
    """Whole months, so that there are ties, with about a third of the samples censored."""
    death, last_seen = rng.exponential(12 * np.exp(-log_hazard)), rng.exponential(25, len(log_hazard))
    return np.ceil(np.minimum(death, last_seen)), death <= last_seen


def shaved(values, sheet=None, run=None, **options):
    """`sheet` maps the names of sample annotations to their values."""
    annotations = {name: np.array(list(map(str, column)), object) for name, column in (sheet or {}).items()}
    matrix = replace(prepare_matrix(values), sample_annotations=annotations)
    return shave_genes(matrix, ShaveOptions(**options), run or RunOptions(jobs=1))


def members(result, cluster=1):
    """A cluster's gene positions, counted from 0, and their signs."""
    genes = result["cluster_genes"].query(f"cluster == {cluster}")
    return genes["row"].to_numpy() - 1, genes["sign"].to_numpy()


def summary(result):
    return " ".join(result.report["result"]["summary"])
