"""A chosen cluster, described by the original genes."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.shaving.genes import Genes, quotient, sums_of_squares
from plaidcli.engines.shaving.outcome import Outcome
from plaidcli.engines.shaving.sequence import Members
from plaidcli.matrix import Floats, Ints

#: The mean correlation of a larger cluster is taken over an even spread of this many of its genes.
MOST_CORRELATED = 2000


@dataclass(frozen=True)
class Cluster:
    """Genes come in the order of their loadings, the strongest first."""

    genes: Ints
    signs: Ints
    #: Of each gene, unflipped, with the mean gene.
    correlations: Floats
    #: The signed mean gene, in the `unit` of its `Genes`.
    mean: Floats
    #: The mean gene as one value for each sample, in the units of the input.
    scores: Floats
    level_weights: Floats
    #: Equations 3 and 4.
    v_between: float
    v_total: float
    #: Equation 5.
    r2: float
    #: The mean absolute correlation between two genes, as in Figure 9.
    coherence: float


def describe(genes: Genes, members: Members, outcome: Outcome | None) -> Cluster:
    order = np.lexsort((members.genes, -np.abs(members.loadings)))
    rows, signs = members.genes[order], members.signs[order]
    mean = genes.original_means([members])[0]
    orientation = _orientation(signs, genes.sample_scores(mean[None])[0][0], outcome)
    signs, mean = orientation * signs, orientation * mean
    squares = genes.map_originals(sums_of_squares, rows)
    products = genes.map_originals(lambda block: block @ mean, rows)
    scores, level_weights = genes.sample_scores(mean[None])
    variance_unit = genes.unit**2 / genes.n_samples
    return Cluster(
        genes=rows,
        signs=signs,
        correlations=np.clip(quotient(products, np.sqrt(squares * (mean @ mean))), -1, 1),
        mean=mean,
        scores=scores[0] * genes.unit,
        level_weights=level_weights[0],
        v_between=float(mean @ mean * variance_unit),
        v_total=float(squares.mean() * variance_unit),
        r2=min(100 * float(quotient(mean @ mean, squares.mean())), 100.0),
        coherence=_coherence(genes, rows[:: -(-len(rows) // MOST_CORRELATED)]),
    )


def _orientation(signs: Ints, scores: Floats, outcome: Outcome | None) -> int:
    """A principal component has no sign. Let the mean gene rise with the outcome, or else with most of its genes."""
    if outcome is not None and len(outcome.scores) == 1:
        return -1 if scores @ outcome.scores[0] < 0 else 1
    return int(np.sign(signs.sum()) or signs[0])


def _coherence(genes: Genes, rows: Ints) -> float:
    if len(rows) < 2:
        return np.nan
    standard = genes.map_originals(lambda block: quotient(block, np.sqrt(sums_of_squares(block))[:, None]), rows)
    correlations = standard @ standard.T
    np.abs(correlations, out=correlations)
    return float((correlations.sum() - correlations.trace()) / (len(rows) * (len(rows) - 1)))
