"""The memory that gene shaving needs."""

import numpy as np

from plaidcli.analysis.footprint import Footprint
from plaidcli.engines.shaving.cluster import MOST_CORRELATED
from plaidcli.engines.shaving.options import ShaveOptions, outcome_permutations
from plaidcli.engines.shaving.sequence import shaving_sizes
from plaidcli.errors import Flag
from plaidcli.formats import MAX_LEVELS
from plaidcli.matrix import ExpressionMatrix, row_blocks

#: A member of a sequence is a position and a loading. The data's sequence, a permuted one and a refit's are held.
_MEMBER_BYTES = 12 + 8 + 8
#: For each permutation and size: a few curves, and the copies that their tests make.
_CURVE_BYTES = 100


def shaving_footprint(matrix: ExpressionMatrix, options: ShaveOptions) -> Footprint:
    """Add up the arrays that are held while a sequence is shaved: the data's here, and a permuted one in a worker."""
    n_genes, n_samples = matrix.values.shape
    width = n_samples * (_count_levels(matrix) if options.categorical else 1)
    genes, gram = 8 * n_genes * width, 8 * min(n_genes, width) ** 2
    sizes = shaving_sizes(n_genes, options.fraction)
    # A sequence overwrites a copy of the genes, and copies out those that it shaves, and those that fill their places.
    sequence = genes * (1 + 2 * options.fraction) + 4 * gram + _MEMBER_BYTES * sum(sizes)
    permuted = (genes + sequence) / 2  # in single precision
    if options.stability or matrix.adjustment is not None:
        permuted += genes / 2
    n_correlated = min(n_genes, MOST_CORRELATED)
    describing = 8 * n_correlated * (2 * width + n_correlated)
    refit = 2.4 * genes + 2 * gram if options.stability else 0
    copies = options.categorical + _leaves_out_samples(matrix, options)
    curves = _CURVE_BYTES * len(sizes) * max(options.permutations, outcome_permutations(options), options.stability)
    main = copies * matrix.values.nbytes + curves + max(genes + max(sequence, permuted, describing), refit)
    if curves > main / 2:
        return Footprint(
            main, max(permuted, refit), f"Ask for fewer permutations, or give a larger {Flag('--fraction')}"
        )
    return Footprint(main, max(permuted, refit))


def _count_levels(matrix: ExpressionMatrix) -> int:
    """Count the different calls. Too many count as one, because shaving refuses them in better words."""
    seen = np.empty(0)
    for genes in row_blocks(matrix.values):
        calls = matrix.values[genes][~matrix.silent[genes]]
        seen = np.union1d(seen, calls[~np.isnan(calls)])
        if len(seen) > MAX_LEVELS:
            return 1
    return max(1, len(seen))


def _leaves_out_samples(matrix: ExpressionMatrix, options: ShaveOptions) -> bool:
    """Tell whether a sample lacks its outcome or a covariate, so that the others are copied out."""
    named = options.classes, options.outcome, options.survival_time, options.survival_event, *options.covariates
    return any((column == "").any() for name, column in matrix.sample_annotations.items() if name in named)
