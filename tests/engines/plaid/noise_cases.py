"""Matrices without layers, in the forms that real studies take. Each generator takes a numpy Generator."""

from functools import partial

import numpy as np

from plaidcli import PrepareOptions, prepare_matrix
from tests.engines.plaid.fitting import repeated_measures

#: The negative binomial's size. It gives a biological coefficient of variation of 14%, as between cultures.
_SIZE = 50
#: A gene that held much of a library would pass its own noise to all others, through the counts per million.
_LARGEST_MEAN = 20_000


def count_table(rng, n_samples, n_genes=4000, depths=(0.7, 1.4)):
    """Counts of independent negative binomial genes. Half are all zero, and a quarter of the rest average under 1.

    The samples' depths run evenly, on a log scale, between the two `depths`. Depth 1 is about 200 reads a gene.
    """
    expressed = rng.random(n_genes) < 0.5
    means = expressed * np.minimum(rng.lognormal(2, 3, n_genes), _LARGEST_MEAN)
    expected = np.outer(means, rng.permutation(np.geomspace(*depths, n_samples)))
    return rng.negative_binomial(_SIZE, _SIZE / (_SIZE + expected))


def logged_count_table(rng, n_samples, **options):
    """A `count_table` as `--transform log-cpm` leaves it."""
    return prepare_matrix(count_table(rng, n_samples, **options), PrepareOptions(transform="log-cpm")).values


COUNT_NOISE = {
    **{f"count table, {n} samples": partial(logged_count_table, n_samples=n) for n in (4, 6, 8, 12)},
    "count table, 12 shallow libraries": partial(logged_count_table, n_samples=12, depths=(0.03, 0.09)),
}


def changes_from_baseline(rng, shape=(200, 8, 5)):
    """Genes x subjects x times of Gaussian noise, less each subject's first time point, as `repeated_measures`."""
    cube = rng.standard_normal(shape)
    return repeated_measures(cube - cube[:, :, :1])
