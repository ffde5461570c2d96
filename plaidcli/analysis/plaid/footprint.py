"""The memory that a plaid fit needs. It holds no copy of a complete matrix, only residuals in single precision."""

from plaidcli.analysis.footprint import Footprint
from plaidcli.engines.plaid.layer import Effects
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.matrix import ExpressionMatrix, count_missing

#: The members of a broad layer, and what is computed from them, in single-precision copies of the matrix.
_WORKING_COPIES = 0.3
#: For each sample: the starts of a search, as patterns and with their gradients.
_SAMPLE_BYTES = 3000
#: For each gene and layer: two factors of the model, held twice while a layer is added. Few fits have more layers.
_GENE_LAYER_BYTES, _USUAL_LAYERS = 32, 50
#: For each missing cell: its position, that of the cell that stands in for it, and the work of drawing that one.
_MISSING_BYTES = 64
#: A refit has three quarters of the genes and of the samples.
_REFIT_SHARE = 9 / 16


def plaid_footprint(matrix: ExpressionMatrix, options: PlaidOptions) -> Footprint:
    """Add up what is held while a shuffle is searched, or a part is refitted. The `options` are resolved."""
    size, n_missing = matrix.values.nbytes, count_missing(matrix.values)
    single = size / 2
    # Imputed values follow the model, and so the fit has its own copy of data that has gaps.
    gaps = size + _MISSING_BYTES * n_missing if n_missing else 0
    factors = _GENE_LAYER_BYTES * len(matrix.genes) * min(options.max_layers or 0, _USUAL_LAYERS)
    task = single * (_shuffle_copies(matrix, options) + _WORKING_COPIES) + _SAMPLE_BYTES * len(matrix.samples)
    fit = gaps + factors + single + task
    refit = _REFIT_SHARE * (size + fit) if options.stability else 0
    return Footprint(max(fit, refit), max(task, refit), copies_informative_genes=False)


def _shuffle_copies(matrix: ExpressionMatrix, options: PlaidOptions) -> int:
    """Count the single-precision copies that making and searching a shuffle takes."""
    within_genes = options.algorithm == "multistart" and Effects.of_background(options.background).gene
    rearranged = options.gene_groups is not None or options.cluster == "samples"
    readjusted = matrix.adjustment is not None
    return (1 if within_genes else 3) + rearranged + 3 * readjusted
