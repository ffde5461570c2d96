"""Too many cells to fit: choose a subset that keeps the rare kinds, and take its programs to all the cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.programs.fit import Program
from plaidcli.engines.stats.signatures import Deviations, Signature, joint_scores, standardised
from plaidcli.matrix import Floats, Ints, Values, as_dense, take_columns

#: A cell can stand out in at most this many components.
_MOST_COMPONENTS = 100
_VALUES_AT_ONCE = 30_000_000


@dataclass(frozen=True)
class AllCells:
    """The cells of which a subset was fitted."""

    data: Deviations
    #: The positions of that subset.
    fitted: Ints

    def programs(self, found: Sequence[Program]) -> list[Program]:
        """Score every cell. A program keeps its kind and the cut between its sides, and is scaled for all cells."""
        scores = joint_scores(self.data, [program.signature for program in found])
        programs = []
        for program, score, activity in zip(found, scores, standardised(scores), strict=True):
            own = score[self.fitted]
            cut = (own[program.high].min(initial=np.inf) + own[~program.high].max(initial=-np.inf)) / 2
            signature = Signature(program.signature.genes, score.std() * program.signature.weights)
            programs.append(replace(program, signature=signature, activity=activity, high=score > cut))
        return programs


def choose_cells(values: Values, count: int, rng: np.random.Generator) -> Ints:
    """Draw half of `count` cells evenly, and half by the square of their leverage. The positions ascend.

    The leverage of a cell is the larger the rarer its kind is, so a rare kind is taken nearly whole.
    """
    n_cells = values.shape[1]
    waiting_times = rng.exponential(size=n_cells) / np.square(1 + _leverages(values))
    waiting_times[rng.choice(n_cells, count // 2, replace=False)] = -1
    return np.sort(np.argsort(waiting_times, kind="stable")[:count])


def _leverages(values: Values) -> Floats:
    """Sum each cell's squared standard scores on the components of the genes' correlations that exceed noise.

    The values are squared first. That brings out the few very high genes of a rare kind, which the logs have tamed.
    """
    n_genes, n_cells = values.shape
    means, products = np.zeros(n_genes), np.zeros((n_genes, n_genes))
    for block in _squared_blocks(values):
        means += block.sum(axis=1, dtype=float) / n_cells
        products += block @ block.T
    covariances = products / n_cells - np.outer(means, means)
    spreads = np.sqrt(np.where(covariances.diagonal() > 0, covariances.diagonal(), np.inf))
    variances, axes = (
        each[..., -_MOST_COMPONENTS:] for each in np.linalg.eigh(covariances / np.outer(spreads, spreads))
    )
    is_real = variances > (1 + np.sqrt(n_genes / n_cells)) ** 2  # the edge of Marchenko and Pastur
    weights = (axes[:, is_real] / np.sqrt(variances[is_real])).T / spreads
    scores = (weights.astype(np.float32) @ block - (weights @ means)[:, None] for block in _squared_blocks(values))
    return np.concatenate([np.square(each).sum(axis=0) for each in scores])


def _squared_blocks(values: Values) -> Iterator[Floats]:
    """Give the squares of a run of cells at a time, in single precision, with 0 for a missing value."""
    for cells in np.array_split(np.arange(values.shape[1]), 1 + values.size // _VALUES_AT_ONCE):
        squares = np.square(as_dense(take_columns(values, cells)), dtype=np.float32)
        yield np.fmax(squares, 0, out=squares)
