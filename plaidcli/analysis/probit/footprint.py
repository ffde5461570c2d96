"""The memory that SVD-probit clustering needs, which is that of its largest stage."""

from dataclasses import dataclass
from math import ceil

from plaidcli.analysis.footprint import Footprint
from plaidcli.engines.probit.ceiling import FEWEST_DIMENSIONS
from plaidcli.engines.probit.gaussians import stored_product_bytes
from plaidcli.engines.probit.model_free import require_room_for_tree
from plaidcli.engines.probit.options import ProbitOptions, cluster_counts, covariance_models, variance_shares
from plaidcli.engines.probit.scattered import SHORT_SERIES
from plaidcli.engines.probit.starts import SAMPLE_GENES
from plaidcli.errors import Flag
from plaidcli.matrix import ExpressionMatrix

#: The bumps that flat genes are sought with: about 70 at most, in three arrays.
_BUMP_NUMBERS = 3 * 70
#: A number as text in a TSV file, with the room that a growing buffer keeps.
_TEXT_BYTES = 23
#: A row of a table by sample: its columns, those that they are made from, and its text.
_ROW_BYTES = 130
#: The cells of a table that are being written, and the values that are kept for figures.
_WRITING_BYTES = 60e6
_SCIKIT_LEARN_BYTES = 60e6
#: Tilted clusters with fewer genes than this for each dimension are ruled out.
_GENES_PER_TILTED_AXIS = 5
_REMEDY = (
    f"Keep fewer genes with {Flag('--top-variable N')}, use fewer {Flag('--clusters')} "
    f"or a lower {Flag('--variance')} with {Flag('--unordered')}"
)


@dataclass(frozen=True)
class _Sizes:
    genes: int
    samples: int
    #: The most eigensamples that can be selected, and the most clusters that are tried.
    dimension: int
    clusters: int

    @property
    def rank(self) -> int:
        return min(self.genes, self.samples)

    @property
    def matrix(self) -> int:
        return 8 * self.genes * self.samples

    @property
    def coordinates(self) -> int:
        return 8 * self.genes * self.dimension

    @property
    def memberships(self) -> int:
        """The bytes of one number for each cluster and gene."""
        return 8 * self.genes * self.clusters


def probit_footprint(matrix: ExpressionMatrix, options: ProbitOptions) -> Footprint:
    """Estimate for the most eigensamples that can be selected: data with strong patterns takes less."""
    sizes = _sizes(matrix, options)
    if options.method == "mixture":
        task, tree = _mixture_task(sizes, covariance_models(options)), _tree(min(sizes.genes, SAMPLE_GENES), sizes)
    else:
        task, tree = _SCIKIT_LEARN_BYTES + 2 * sizes.coordinates + 3 * sizes.memberships, 0
    if options.method == "hierarchical":
        require_room_for_tree(int((~matrix.silent).sum()))
        tree = _tree(sizes.genes, sizes)
    profiles_and_patterns = sizes.matrix + 8 * sizes.rank * sizes.samples
    clustering = sizes.coordinates + sizes.memberships + max(task, tree)
    stage = max(_decomposing(sizes), _screening(sizes), clustering, _writing(sizes))
    return Footprint(profiles_and_patterns + stage, task, _REMEDY)


def _sizes(matrix: ExpressionMatrix, options: ProbitOptions) -> _Sizes:
    n_genes, n_samples = max(1, int((~matrix.silent).sum())), len(matrix.samples)
    share = max(variance_shares(options), default=1) if options.unordered else 1  # the run test can keep any number
    dimension = n_samples if options.space == "profiles" else max(1, ceil(share * min(n_genes, n_samples)))
    return _Sizes(n_genes, n_samples, dimension, min(n_genes, cluster_counts(options)[-1]))


def _decomposing(sizes: _Sizes) -> float:
    """Count LAPACK's copies and workspace: for the samples' Gram matrix, or for the SVD of a wide matrix."""
    return 8 * 4 * sizes.rank**2 + (0 if sizes.genes > sizes.samples else 3 * sizes.matrix)


def _screening(sizes: _Sizes) -> float:
    """Count the whitened genes, and for a short series their shuffles and the bumps."""
    if sizes.samples > SHORT_SERIES:
        return sizes.matrix + 2 * 8 * sizes.rank**2
    return 9 * sizes.matrix + 8 * _BUMP_NUMBERS * sizes.genes


def _tree(n_genes: int, sizes: _Sizes) -> float:
    """SciPy holds each distance twice."""
    return 8 * n_genes * (n_genes + sizes.dimension)


def _mixture_task(sizes: _Sizes, models: tuple[str, ...]) -> float:
    """Count the responsibilities and the features. Those of tilted models can take more room in fewer dimensions."""
    features = max(_features(sizes, dimension, models) for dimension in range(1, sizes.dimension + 1))
    return 9 * sizes.memberships + features


def _features(sizes: _Sizes, dimension: int, models: tuple[str, ...]) -> float:
    """Count the features of all genes and of their sample, and the covariances of tilted clusters."""
    clouds = [sizes.genes, SAMPLE_GENES] if sizes.genes >= 2 * SAMPLE_GENES else [sizes.genes]
    diagonal = 8 * 2 * dimension * sum(clouds)
    untilted = [model.endswith("I") for model in models]
    if all(untilted):
        return diagonal
    products = sum(stored_product_bytes(n_genes, dimension) for n_genes in clouds)
    tilts = sizes.clusters
    if any(untilted) and dimension >= FEWEST_DIMENSIONS:
        tilts = min(tilts, ceil(sizes.genes / dimension / _GENES_PER_TILTED_AXIS))
    return diagonal + products + 8 * 6 * tilts * dimension**2


def _writing(sizes: _Sizes) -> float:
    """Count the table of transformed genes and the tables by sample, each as numbers and as text."""
    by_sample = _ROW_BYTES * sizes.samples * (sizes.rank + 2 * sizes.clusters)
    transformed = (8 + _TEXT_BYTES) * sizes.genes * sizes.dimension
    return _WRITING_BYTES + by_sample + max(transformed - sizes.matrix, sizes.coordinates + sizes.matrix)
