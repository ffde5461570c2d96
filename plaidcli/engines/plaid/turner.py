"""The search of Turner et al. (2005), Algorithms 1 to 3: a 2-means start, then binary least squares."""

import numpy as np

from plaidcli.engines.plaid.groups import Groups, averaged
from plaidcli.engines.plaid.layer import Candidate, block_of
from plaidcli.engines.plaid.power import leading_directions
from plaidcli.engines.plaid.pruning import prune
from plaidcli.engines.plaid.rules import Rules
from plaidcli.matrix import Floats, Mask

MEANS_ITERATIONS = 5
#: Algorithm 1's S. Its side-by-side updates can cycle, where Algorithm 2's updates in series always converge.
FIXED_ITERATIONS = 10
_MOST_FOR_GRAM = 128
_ONE = np.float32(1)


def search(cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
    rho, kappa = climb(cube, *start(cube, rules), rules)
    genes, samples = np.flatnonzero(rho), np.flatnonzero(kappa)
    layer = prune(block_of(cube, genes, samples), genes, samples, rules)
    return None if layer is None else Candidate(layer.genes, layer.samples, layer.ss)


def start(cube: Floats, rules: Rules) -> tuple[Mask, Mask]:
    """Starting members, by averaging over groups and times or by converting what single ones give (sections 3, 4)."""
    by_axis = rules.gene_groups, rules.sample_groups
    if rules.options.start == "average":
        rho, kappa = _two_means_start(averaged(cube, *by_axis).mean(2), rules)
        rho, kappa = (
            own if groups is None else groups.spread(own) for own, groups in zip((rho, kappa), by_axis, strict=True)
        )
    else:
        rho, kappa = _voted_start(cube, rules)
        rho, kappa = (
            own if groups is None else groups.convert(own) for own, groups in zip((rho, kappa), by_axis, strict=True)
        )
    return rho, kappa


def smaller_of_two_means(points: Floats, split: Floats) -> Mask:
    """Lloyd's algorithm with k = 2, from the points above and below the mean of `split`."""
    total, nearer = np.ones(len(points), points.dtype) @ points, split > split.mean()
    for _ in range(MEANS_ITERATIONS):
        if (size := np.count_nonzero(nearer)) in (0, len(points)):
            return np.ones(len(points), bool)
        part = nearer.astype(points.dtype) @ points
        first, second = part / int(size), (total - part) / int(len(points) - size)
        before, nearer = nearer, points @ (first - second) > (first @ first - second @ second) / 2
        if np.array_equal(before, nearer):
            break
    return nearer if 0 < 2 * np.count_nonzero(nearer) <= len(points) else ~nearer


def climb(cube: Floats, rho: Mask, kappa: Mask, rules: Rules) -> tuple[Mask, Mask]:
    """Steps 4 to 6. Groups move as wholes at first, and at least one free iteration follows."""
    effects = rules.search_effects
    in_series = not (effects.gene or effects.sample) or rules.all_genes or rules.all_samples
    step = _Step(cube, rules, in_series)
    for _ in range(rules.supervised_iterations):
        rho, kappa = step(rho, kappa, rules.gene_groups, rules.sample_groups)
    seen: set[bytes] = set()
    while (state := rho.tobytes() + kappa.tobytes()) not in seen and (in_series or len(seen) < FIXED_ITERATIONS):
        seen.add(state)
        rho, kappa = step(rho, kappa, None, None)
    return rho, kappa


class _Step:
    """One iteration. A member belongs if the layer lowers its sum of squares: 2 z.theta > theta.theta."""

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
        return new_rho, _joins(self._sample_gain(new_rho if self._in_series else rho, theta, alpha), sample_groups)

    def _profile(self, means: Floats, kappa: Mask, n_samples: int) -> Floats:
        """mu + beta + tau for every sample. Outside the layer beta is zero."""
        by_time = kappa.astype(np.float32) @ means / np.float32(n_samples)
        if not self._effects.sample:
            return by_time[None, :]
        return by_time + ((means.mean(1) - by_time.mean()) * kappa)[:, None]

    def _sample_gain(self, rho: Mask, theta: Floats, alpha: Floats | None) -> Floats:
        gain = (2 * self._column_sums(rho) - np.float32(np.count_nonzero(rho)) * theta) * theta
        if alpha is not None:  # it sums to zero over the members, so it has no cross term with theta
            gain += 2 * (alpha.astype(np.float32) @ self._flat).reshape(gain.shape) - alpha @ alpha
        return gain.sum(1)

    def _column_sums(self, rho: Mask) -> Floats:
        """After the first steps few genes move, and only their rows are read."""
        if rho is not self._summed:
            moved = np.flatnonzero(rho != self._summed)
            if 4 * len(moved) < len(rho):
                self._sums = self._sums + np.where(rho[moved], _ONE, -_ONE) @ self._flat.take(moved, axis=0)
            else:
                self._sums = rho.astype(np.float32) @ self._flat
            self._summed = rho
        return self._sums.reshape(self._shape[1:])


def _joins(gain: Floats, groups: Groups | None) -> Mask:
    """Where no whole group would join, members decide for themselves: an empty layer could never recover."""
    if groups is None or not (joining := groups.totals(gain) > 0).any():
        return gain > 0
    return groups.spread(joining)


def _two_means_start(matrix: Floats, rules: Rules) -> tuple[Mask, Mask]:
    """The paper leaves open where 2-means begins. From random centres, five iterations often miss a plain layer."""
    samples = _samples_as_points(matrix)
    by_sample = leading_directions(samples)[0]
    by_gene = matrix @ by_sample.astype(matrix.dtype)
    return (
        np.ones(matrix.shape[0], bool) if rules.all_genes else smaller_of_two_means(matrix, by_gene),
        np.ones(matrix.shape[1], bool) if rules.all_samples else smaller_of_two_means(samples, by_sample),
    )


def _samples_as_points(matrix: Floats) -> Floats:
    """The columns or, where that is quicker, short vectors with the same inner products."""
    if matrix.shape[1] > min(len(matrix), _MOST_FOR_GRAM):
        return matrix.T
    gram = (matrix.T @ matrix).astype(np.float64)
    gram.flat[:: len(gram) + 1] += 1e-5 * np.trace(gram) + 1e-30  # rounding must not make it indefinite
    return np.linalg.cholesky(gram)


def _voted_start(cube: Floats, rules: Rules) -> tuple[Mask, Mask]:
    """Algorithm 3, step 2. Where the times agree on nobody, the time with the strongest start decides."""
    matrices = np.ascontiguousarray(np.moveaxis(cube, 2, 0))
    starts = [_two_means_start(matrix, rules) for matrix in matrices]
    if len(starts) == 1:
        return starts[0]
    rho, kappa = (np.mean(votes, axis=0) > 0.5 for votes in zip(*starts, strict=True))
    if rho.any() and kappa.any():
        return rho, kappa
    strengths = [(r @ matrix @ k) ** 2 / (r.sum() * k.sum()) for matrix, (r, k) in zip(matrices, starts, strict=True)]
    return starts[int(np.argmax(strengths))]
