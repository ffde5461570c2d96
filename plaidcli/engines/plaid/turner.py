"""The search of Turner et al. (2005), Algorithms 1 to 3: a 2-means start, then binary least squares."""

from collections.abc import Callable

import numpy as np

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.groups import Groups, averaged
from plaidcli.engines.plaid.layer import Candidate
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.power import leading_directions
from plaidcli.engines.plaid.pruning import pruned_candidate
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.search import Search
from plaidcli.matrix import Floats, Mask
from plaidcli.runtime.run import stream

MEANS_ITERATIONS = 5
#: Algorithm 1's S. Its side-by-side updates can cycle, where Algorithm 2's updates in series always converge.
FIXED_ITERATIONS = 10
_MOST_FOR_GRAM = 128
_ONE = np.float32(1)


class Turner(Search):
    """`rho` marks the member genes and `kappa` the member samples, as in the paper."""

    def choose_shuffle(self, model: Model, rules: Rules, seed: int) -> shuffles.Shuffle:
        """Permute all the cells of each time point (section 4)."""
        n_genes, n_samples, _ = model.residual.shape
        n_pairs = n_genes * n_samples if rules.options.permutations else 0  # drawing is slow
        return shuffles.WithinTimes.draw(n_pairs, stream(seed, "order"))

    def find(self, cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
        """Climb from the 2-means start, and release the members that fit poorly."""
        rho, kappa = start(cube, rules)
        rho, kappa = climb(cube, rho, kappa, rules)
        return pruned_candidate(cube, np.flatnonzero(rho), np.flatnonzero(kappa), rules)


def start(cube: Floats, rules: Rules) -> tuple[Mask, Mask]:
    """Choose the first members, from averages over groups and times or by a vote (sections 3 and 4)."""
    gene_groups, sample_groups = rules.gene_groups, rules.sample_groups
    if rules.options.start == "average":
        rho, kappa = _two_means_start(averaged(cube, gene_groups, sample_groups).mean(2), rules)
        to_whole_groups: Callable[[Groups, Mask], Mask] = Groups.spread
    else:
        rho, kappa = _voted_start(cube, rules)
        to_whole_groups = Groups.convert
    return (
        rho if gene_groups is None else to_whole_groups(gene_groups, rho),
        kappa if sample_groups is None else to_whole_groups(sample_groups, kappa),
    )


def smaller_of_two_means(points: Floats, split: Floats) -> Mask:
    """Find the smaller of two clusters by Lloyd's algorithm, from the points on each side of `split`'s mean."""
    total = np.ones(len(points), points.dtype) @ points
    nearer = split > split.mean()
    for _ in range(MEANS_ITERATIONS):
        size = np.count_nonzero(nearer)
        if size in (0, len(points)):
            return np.ones(len(points), bool)
        part = nearer.astype(points.dtype) @ points
        first, second = part / int(size), (total - part) / int(len(points) - size)
        halfway = (first @ first - second @ second) / 2
        before, nearer = nearer, points @ (first - second) > halfway
        if np.array_equal(before, nearer):
            break
    return nearer if 0 < 2 * np.count_nonzero(nearer) <= len(points) else ~nearer


def climb(cube: Floats, rho: Mask, kappa: Mask, rules: Rules) -> tuple[Mask, Mask]:
    """Update the members until they repeat (steps 4 to 6).

    Groups move as wholes at first, and at least one free iteration follows.
    """
    effects = rules.search_effects
    in_series = not (effects.gene or effects.sample) or rules.all_genes or rules.all_samples
    step = _Step(cube, rules, in_series)
    for _ in range(rules.supervised_iterations):
        rho, kappa = step(rho, kappa, rules.gene_groups, rules.sample_groups)
    seen: set[bytes] = set()
    while in_series or len(seen) < FIXED_ITERATIONS:
        state = rho.tobytes() + kappa.tobytes()
        if state in seen:
            break
        seen.add(state)
        rho, kappa = step(rho, kappa, None, None)
    return rho, kappa


class _Step:
    """One update of the members. A member belongs if the layer lowers its sum of squares: 2 z.theta > theta.theta."""

    def __init__(self, cube: Floats, rules: Rules, in_series: bool) -> None:
        self._shape, self._flat = cube.shape, cube.reshape(len(cube), -1)
        self._rules, self._effects, self._in_series = rules, rules.search_effects, in_series
        self._summed: Mask = np.zeros(len(cube), bool)
        self._sums: Floats = np.zeros(self._flat.shape[1], np.float32)

    def __call__(
        self, rho: Mask, kappa: Mask, gene_groups: Groups | None, sample_groups: Groups | None
    ) -> tuple[Mask, Mask]:
        n_genes, n_samples = int(np.count_nonzero(rho)), int(np.count_nonzero(kappa))
        if not (n_genes and n_samples):
            return rho, kappa
        theta = self._profile(self._column_sums(rho) / np.float32(n_genes), kappa, n_samples)
        inside = (theta * kappa[:, None]).reshape(-1)
        gene_gain = self._flat @ (2 * inside) - inside @ inside
        alpha = None
        if self._effects.gene:
            cells = n_samples * self._shape[2]
            alpha = (self._flat @ np.repeat(kappa, self._shape[2]).astype(np.float32) - inside.sum()) * rho / cells
            gene_gain += cells * alpha**2
        new_rho = rho if self._rules.all_genes else _joins(gene_gain, gene_groups)
        if self._rules.all_samples:
            return new_rho, kappa
        sample_gain = self._sample_gain(new_rho if self._in_series else rho, theta, alpha)
        return new_rho, _joins(sample_gain, sample_groups)

    def _profile(self, means: Floats, kappa: Mask, n_samples: int) -> Floats:
        """Compute mu + beta + tau for every sample. Outside the layer beta is zero."""
        by_time = kappa.astype(np.float32) @ means / np.float32(n_samples)
        if not self._effects.sample:
            return by_time[None, :]
        return by_time + ((means.mean(1) - by_time.mean()) * kappa)[:, None]

    def _sample_gain(self, rho: Mask, theta: Floats, alpha: Floats | None) -> Floats:
        """Compute by how much the layer would lower each sample's sum of squares."""
        gain = (2 * self._column_sums(rho) - np.float32(np.count_nonzero(rho)) * theta) * theta
        if alpha is not None:  # it sums to zero over the members, so it has no cross term with theta
            gain += 2 * (alpha.astype(np.float32) @ self._flat).reshape(gain.shape) - alpha @ alpha
        return gain.sum(1)

    def _column_sums(self, rho: Mask) -> Floats:
        """Sum the member genes. After the first steps few genes move, and only their rows are read."""
        if rho is not self._summed:
            moved = np.flatnonzero(rho != self._summed)
            if 4 * len(moved) < len(rho):
                signs = np.where(rho[moved], _ONE, -_ONE)
                self._sums = self._sums + signs @ self._flat.take(moved, axis=0)
            else:
                self._sums = rho.astype(np.float32) @ self._flat
            self._summed = rho
        return self._sums.reshape(self._shape[1:])


def _joins(gain: Floats, groups: Groups | None) -> Mask:
    """Choose the members, or whole groups, that gain.

    Where no whole group would join, members decide for themselves: an empty layer could never recover.
    """
    if groups is None or not (joining := groups.totals(gain) > 0).any():
        return gain > 0
    return groups.spread(joining)


def _two_means_start(matrix: Floats, rules: Rules) -> tuple[Mask, Mask]:
    """Take the smaller of two clusters of the genes, and of the samples.

    The paper leaves open where 2-means begins. From random centres five iterations often miss a plain layer,
    so it begins along the leading singular vectors.
    """
    samples = _samples_as_points(matrix)
    by_sample = leading_directions(samples)[0]
    by_gene = matrix @ by_sample.astype(matrix.dtype)
    return (
        np.ones(matrix.shape[0], bool) if rules.all_genes else smaller_of_two_means(matrix, by_gene),
        np.ones(matrix.shape[1], bool) if rules.all_samples else smaller_of_two_means(samples, by_sample),
    )


def _samples_as_points(matrix: Floats) -> Floats:
    """Give the columns or, where that is quicker, short vectors with the same inner products."""
    if matrix.shape[1] > min(len(matrix), _MOST_FOR_GRAM):
        return matrix.T
    gram = (matrix.T @ matrix).astype(np.float64)
    gram.flat[:: len(gram) + 1] += 1e-5 * np.trace(gram) + 1e-30  # rounding must not make it indefinite
    return np.linalg.cholesky(gram)


def _voted_start(cube: Floats, rules: Rules) -> tuple[Mask, Mask]:
    """Start from the members that most time points choose (Algorithm 3, step 2).

    Where the times agree on nobody, the time with the strongest start decides.
    """
    matrices = np.ascontiguousarray(np.moveaxis(cube, 2, 0))
    starts = [_two_means_start(matrix, rules) for matrix in matrices]
    if len(starts) == 1:
        return starts[0]
    rho, kappa = (np.mean(votes, axis=0) > 0.5 for votes in zip(*starts, strict=True))
    if rho.any() and kappa.any():
        return rho, kappa
    strengths = [
        (genes @ matrix @ samples) ** 2 / (genes.sum() * samples.sum())
        for matrix, (genes, samples) in zip(matrices, starts, strict=True)
    ]
    return starts[int(np.argmax(strengths))]
