"""Where the search starts. Nothing here is random, so the seed decides the null alone."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.plaid.groups import averaged
from plaidcli.engines.plaid.multistart.climb import Terrain
from plaidcli.matrix import Floats, Ints, Mask, row_blocks

_CELLS_PER_PASS = 1 << 16
_MOST_ANCHORS = 256


@dataclass(frozen=True)
class Leads:
    """Rows over samples x times, each of which may show a layer at the end given by its sign."""

    rows: Floats
    signs: Ints
    #: A start takes the samples that go this share of the way to the row's extreme,
    reach: float
    #: and the genes that lie this many standard deviations out along these samples.
    cut: float

    def extremes(self) -> tuple[Mask, Floats]:
        """For each row, the samples of its start and their time profile."""
        rows = self.rows
        height = rows[:, :, 0] * self.signs[:, None] if rows.shape[2] == 1 else np.vecdot(rows, rows)
        along = np.einsum("sjt,st->sj", rows, rows[np.arange(len(rows)), height.argmax(1)])
        samples = along >= self.reach * along.max(1, keepdims=True)
        return samples, np.einsum("sj,sjt->st", samples.astype(np.float32), rows)


def free_starts(terrain: Terrain, count: int) -> tuple[Mask, Mask]:
    """Genes and samples to start from.

    Heavy genes lead to small layers, which hardly show in sums over all genes. Arrays that covary lead to broad and
    faint layers, which hardly show in any one gene, and they are not misled by outliers.
    """
    broad = _covarying_arrays(terrain.cube, count // 6)
    narrow = _heavy_genes(terrain.cube, count - len(broad.rows))
    ends = broad.extremes(), narrow.extremes()
    samples, profiles = np.vstack([end[0] for end in ends]), np.vstack([end[1] for end in ends])
    cuts = np.repeat([broad.cut, narrow.cut], [len(broad.rows), len(narrow.rows)])
    return _first_genes(terrain, samples, profiles, cuts)


def group_starts(terrain: Terrain, count: int, how: str | None) -> tuple[Mask, Mask]:
    """Starts made of whole groups, by either way of Turner et al. (2005), section 3."""
    gene_groups, sample_groups = terrain.gene_groups, terrain.sample_groups
    if how == "convert":
        genes, samples = free_starts(terrain, count)
        return (
            genes if gene_groups is None else gene_groups.convert(genes),
            samples if sample_groups is None else sample_groups.convert(samples),
        )
    means = averaged(terrain.cube, gene_groups, sample_groups)
    if gene_groups is not None:  # the mean of a large group is less noisy, and so says more
        means *= np.sqrt(gene_groups.sizes, dtype=np.float32)[:, None, None]
    if sample_groups is not None:
        means *= np.sqrt(sample_groups.sizes, dtype=np.float32)[:, None]
    leads = _heavy_genes(means, count)
    samples, profiles = leads.extremes()
    return _first_genes(
        terrain, samples if sample_groups is None else sample_groups.spread(samples), profiles, leads.cut
    )


def _heavy_genes(cube: Floats, count: int) -> Leads:
    """The genes with the heaviest upper or lower tails, or in three-way data with the largest time courses.

    A layer on half the samples makes no tail, so a few of the genes that vary most are taken too.
    """
    n_genes, n_samples, n_times = cube.shape
    odd, even = np.zeros(n_genes, np.float32), np.empty(n_genes, np.float32)
    flat = cube.reshape(n_genes, -1)
    for part in row_blocks(flat, _CELLS_PER_PASS):
        rows = cube[part]
        if n_times == 1:
            values = rows[:, :, 0]
            squares = np.square(values)
            odd[part], even[part] = np.vecdot(squares, values), np.vecdot(squares, np.abs(values))
        else:
            squares = np.square(rows).reshape(-1, n_times) @ np.ones(n_times, np.float32)
            even[part] = np.square(squares).reshape(len(rows), -1) @ np.ones(n_samples, np.float32)
    varying = _largest(np.vecdot(flat, flat), count // 4)
    heaviest = _largest(even if n_times > 1 else np.concatenate([even + odd, even - odd]), count - len(varying))
    signs = np.concatenate([1 - 2 * (heaviest // n_genes), np.where(odd[varying] < 0, -1, 1)])
    return Leads(cube[np.concatenate([heaviest % n_genes, varying])], signs, reach=0.5, cut=2.3)


def _covarying_arrays(cube: Floats, count: int) -> Leads:
    """The covariances with all arrays, of the leading component and of the arrays that covary most, in both signs."""
    flat = cube.reshape(len(cube), -1)
    anchors: Ints
    if flat.shape[1] <= _MOST_ANCHORS:
        anchors, covariances = np.arange(flat.shape[1]), flat.T @ flat
    else:
        anchors = _largest(np.einsum("ij,ij->j", flat, flat), _MOST_ANCHORS)
        covariances = flat.take(anchors, axis=1).T @ flat
    own = np.arange(len(anchors)), anchors
    covariances[own] = 0  # an array's variance is mostly noise: its closest neighbour stands in for it
    covariances -= covariances.sum(1, keepdims=True) / max(flat.shape[1] - 1, 1)
    covariances[own] = 0
    leading = _leading_eigenvector(covariances[:, anchors]) @ covariances
    covariances[own] = covariances.max(1)
    rows = np.vstack([leading, covariances[_largest(np.vecdot(covariances, covariances), count - 1)]])
    rows = rows.reshape(-1, *cube.shape[1:]) / len(cube)
    return Leads(np.concatenate([rows, -rows]), np.repeat([1, -1], len(rows)), reach=0.3, cut=1.5)


def _leading_eigenvector(matrix: Floats) -> Floats:
    """Roughly, and with its largest entry 1. Squaring five times does the work of 32 steps of the power method."""
    power = matrix / (np.sqrt(np.vdot(matrix, matrix) / len(matrix)) or 1) + np.eye(len(matrix), dtype=np.float32)
    for _ in range(5):  # the identity keeps negative eigenvalues from winning
        power = power @ power
        power /= np.abs(power).max() or 1
    return power[power.diagonal().argmax()]


def _largest(values: Floats, count: int) -> Ints:
    chosen = np.argpartition(-values, count)[:count] if count < len(values) else np.arange(len(values))
    return chosen[np.argsort(-values[chosen], kind="stable")]


def _first_genes(terrain: Terrain, samples: Mask, profiles: Floats, cuts: Floats | float) -> tuple[Mask, Mask]:
    samples = samples | terrain.all_samples
    projections = (samples[:, :, None] * profiles[:, None, :]).reshape(len(samples), -1) @ terrain.flat.T
    spread = np.sqrt(np.vecdot(projections, projections) / projections.shape[1])
    # Among few genes, nobody may be that far out.
    limits = np.minimum(cuts * spread, 0.5 * projections.max(1), dtype=np.float32)
    return projections > limits[:, None], samples
