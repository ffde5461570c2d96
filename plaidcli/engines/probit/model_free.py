"""The paper's model-free clusterers: k-means, average linkage and a self-organising map (Liang 2007, section 2.2)."""

from dataclasses import dataclass
from math import isqrt

import numpy as np
from threadpoolctl import threadpool_limits

from plaidcli.engines.probit.candidates import Clustering, Problem, Score
from plaidcli.engines.probit.partitions import cut_tree, davies_bouldin, grow_tree, lowest_db_index
from plaidcli.engines.probit.som import train_map
from plaidcli.errors import DataError, Flag
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.resources import usable_memory
from plaidcli.runtime.run import Run, stream

_KMEANS_STARTS = 10
_KMEANS_ITERATIONS = 1000
_MAP_STARTS = 3
#: SciPy holds each distance twice, in 8 bytes. A fifth more is left for everything else.
_TREE_BYTES_PER_SQUARED_GENE = 10


@dataclass(frozen=True)
class _Job:
    problem: Problem
    method: str
    seed: int
    tree: Floats | None


def require_room_for_tree(n_genes: int) -> None:
    memory = usable_memory()
    if n_genes > (most := isqrt(memory // _TREE_BYTES_PER_SQUARED_GENE)):
        raise DataError(
            f"{Flag('--method', 'hierarchical')} holds the distance of every pair of genes. The {memory / 1e9:.2g} GB "
            f"of memory that this process may use are enough for {most:,} genes, and there are {n_genes:,}. Keep "
            f"fewer with {Flag('--top-variable N')}, or use {Flag('--method', 'mixture')} or kmeans."
        )


def cluster_without_model(problem: Problem, method: str, run: Run) -> Clustering:
    """The number of clusters with the lowest DB index wins."""
    tree = None
    if method == "hierarchical":
        tree = run.step(f"Tree{problem.name}", lambda: grow_tree(problem.coordinates, "average"))
    found = list(
        run.map(f"Partitions{problem.name}", _partition, _Job(problem, method, run.seed, tree), problem.counts)
    )
    scores = tuple(score for score, _ in found)
    best, labels = found[lowest_db_index([score.db_index for score in scores])]
    return Clustering(scores, best, labels.astype(np.intp), np.ones(len(labels)))


def _partition(job: _Job, clusters: int) -> tuple[Score, Ints]:
    if job.tree is not None:
        labels, converged = cut_tree(job.tree, clusters), True
    else:
        clusterer = _kmeans if job.method == "kmeans" else _self_organising_map
        labels, converged = clusterer(job.problem.coordinates, clusters, stream(job.seed, job.method, clusters))
    status = "converged" if converged else "unconverged"
    score = Score(job.method, clusters, status, davies_bouldin(job.problem.profiles, labels))
    return score, labels.astype(np.min_scalar_type(clusters))


def _kmeans(points: Floats, clusters: int, rng: np.random.Generator) -> tuple[Ints, bool]:
    from sklearn.cluster import KMeans

    kmeans = KMeans(clusters, n_init=_KMEANS_STARTS, max_iter=_KMEANS_ITERATIONS, random_state=rng.integers(2**32))
    with threadpool_limits(1):  # the run's own limit was set before this import loaded OpenMP and SciPy's BLAS
        kmeans.fit(points)
    return kmeans.labels_, kmeans.n_iter_ < _KMEANS_ITERATIONS


def _self_organising_map(points: Floats, clusters: int, rng: np.random.Generator) -> tuple[Ints, bool]:
    maps = [train_map(points, clusters, rng) for _ in range(_MAP_STARTS)]
    labels, _, at_rest = min(maps, key=lambda trained: trained[1])
    return labels, at_rest
