"""From the programs of several cohorts to those that recur, each with one list of genes.

Similar programs give a first list. Then weights and activities are estimated from each other in turn, as for a single
cohort, but on the loadings of all cohorts that have the program.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.consensus.cohort import Cohort, unit_rows
from plaidcli.engines.consensus.matching import ALIKE, Lists, grouped, similarities
from plaidcli.engines.programs.tuning import FEWEST_GENES, PLAINLY_SEEN, SAME_PROGRAM
from plaidcli.engines.programs.weights import standing_out
from plaidcli.engines.stats.signatures import Signature
from plaidcli.matrix import Floats, Ints, Mask

_ROUNDS = 3
#: Keep the activities of overlapping lists apart, and the weights of programs that go together.
_RIDGE_OF_ACTIVITIES, _RIDGE_OF_WEIGHTS = 0.1, 0.3
#: A gene's weight is a mean over the cohorts that measured it, and this many more in which it is 0.
_PRIOR_COHORTS = 0.5
#: Lists with a larger cosine than this are one program.
_SAME_LIST = 0.6


@dataclass(frozen=True)
class Consensus:
    """The programs that recur. The sources are the programs of all cohorts, one cohort after the other."""

    #: Programs x genes, with 0 for a gene that is not listed. Most of a program's weight points up.
    weights: Floats
    #: Programs x sources: the similarity of each member, which is negative if it points the other way, and else 0.
    members: Floats
    #: Cohorts x sources: whose each source is.
    owners: Mask

    @property
    def found_in(self) -> Mask:
        """Programs x cohorts."""
        return (self.members != 0) @ self.owners.T

    @property
    def recurs(self) -> Mask:
        """Mark the sources that are members of a program."""
        return np.count_nonzero(self.members, axis=0) > 0

    @property
    def signatures(self) -> list[Signature]:
        """The lists, each with its strongest genes first."""
        orders = (np.argsort(-np.abs(row), kind="stable")[: np.count_nonzero(row)] for row in self.weights)
        return [Signature(genes, row[genes]) for genes, row in zip(orders, self.weights, strict=True)]

    def take(self, programs: Mask | Ints) -> "Consensus":
        return Consensus(self.weights[programs], self.members[programs], self.owners)

    def shares(self, cohorts: Sequence[Cohort]) -> Floats:
        """Give the share of the variance that each program's members have, as a mean over the cohorts with any."""
        return (self.members != 0) @ np.concatenate([cohort.shares for cohort in cohorts]) / self.found_in.sum(axis=1)


@dataclass(frozen=True)
class _Evidence:
    """What one cohort says about each program. It is 0 for the programs that it lacks and the genes that it lacks."""

    #: Programs x genes.
    weights: Floats
    variances: Floats
    #: The slopes on each activity by itself.
    slopes: Floats
    #: Programs x programs: of the activities.
    correlations: Floats


def fit_consensus(cohorts: Sequence[Cohort], n_genes: int, min_cohorts: int, of_cells: bool = False) -> Consensus:
    """Find the programs of at least `min_cohorts` cohorts. Those of the most cohorts come first, then the largest."""
    sources = _sources(cohorts, n_genes)
    owners = sources.study == np.arange(len(cohorts))[:, None]
    groups = grouped(sources)
    groups = groups[((groups != 0) @ owners.T).sum(axis=1) > 1]
    lists = unit_rows(sources.weights)
    parts = np.array([groups[:, own] @ lists[own] for own in owners])
    n_measuring = np.abs(groups) @ sources.measured[sources.study]
    found = Consensus(parts.sum(axis=0) / (n_measuring + _PRIOR_COHORTS), groups, owners)
    for _ in range(_ROUNDS):
        order = _in_order(found, cohorts)
        found, total = found.take(order), parts.sum(axis=0)[order]
        # A cohort is scored by what the others say, so that genes which go together in it alone gain no weight.
        evidence = [
            _evidence(cohort, (total - own[order]) * (found.weights != 0), has)
            for cohort, own, has in zip(cohorts, parts, found.found_in.T, strict=True)
        ]
        weights = _pooled(evidence, found.found_in * 1.0 @ sources.measured)
        weights[_repeats(weights, evidence, found.found_in)] = 0
        found, kept = _with_members(weights, sources, owners, min_cohorts=2)
        parts = np.array([each.weights[kept] for each in evidence])
    found, _ = _with_members(_pointing_up(found.weights, of_cells), sources, owners, min_cohorts)
    return found.take(_in_order(found, cohorts))


def _sources(cohorts: Sequence[Cohort], n_genes: int) -> Lists:
    study = np.repeat(np.arange(len(cohorts)), [len(cohort.weights) for cohort in cohorts])
    weights, measured = np.zeros((len(study), n_genes)), np.zeros((len(cohorts), n_genes), bool)
    for position, cohort in enumerate(cohorts):
        weights[np.ix_(study == position, cohort.genes)] = cohort.scaled_weights
        measured[position, cohort.genes] = True
    return Lists(weights, study, measured)


def _in_order(found: Consensus, cohorts: Sequence[Cohort]) -> Ints:
    return np.lexsort((-found.shares(cohorts), -found.found_in.sum(axis=1)))


def _evidence(cohort: Cohort, weights: Floats, has: Mask) -> _Evidence:
    """Estimate the activities of the programs that a cohort `has` from these weights, and its own weights from them."""
    has = has & weights[:, cohort.genes].any(axis=1)
    lists, loadings = weights[np.ix_(has, cohort.genes)], cohort.loadings * cohort.scales
    overlaps = lists @ lists.T
    ridge = _RIDGE_OF_ACTIVITIES * np.diag(overlaps.diagonal())
    activities = unit_rows(np.linalg.solve(overlaps + ridge, lists @ loadings.T))
    gram = activities @ activities.T
    estimator = np.linalg.inv(gram + _RIDGE_OF_WEIGHTS * np.eye(len(gram)))
    estimator /= (estimator @ gram).diagonal()[:, None]  # a gene's weight in its own program is not shrunk
    slopes = activities @ loadings
    own = estimator @ slopes
    variances = np.outer((estimator @ gram @ estimator.T).diagonal(), cohort.noise)
    programs, (n_programs, n_genes) = np.flatnonzero(has), weights.shape
    tables, correlations = np.zeros((3, n_programs, n_genes)), np.zeros((n_programs, n_programs))
    tables[:, programs[:, None], cohort.genes] = own - np.median(own, axis=1, keepdims=True), variances, slopes
    correlations[programs[:, None], programs] = gram
    return _Evidence(tables[0], tables[1], tables[2], correlations)


def _pooled(evidence: Sequence[_Evidence], n_measuring: Floats) -> Floats:
    """Average the cohorts' weights, and keep those that stand out and that a plain plot of the gene would confirm."""
    divisors = n_measuring + _PRIOR_COHORTS
    weights = sum(each.weights for each in evidence) / divisors
    variances = sum(each.variances for each in evidence) / np.square(divisors)
    slopes = sum(each.slopes for each in evidence) / divisors
    listed = np.zeros(weights.shape, bool)
    for program, known in enumerate(slopes != 0):
        if known.any():
            listed[program, known] = standing_out(np.abs(weights[program, known]), variances[program, known])
    return np.where(listed & (np.sign(weights) * slopes > PLAINLY_SEEN * np.abs(weights)), weights, 0)


def _repeats(weights: Floats, evidence: Sequence[_Evidence], found_in: Mask) -> Mask:
    """Mark the programs that have nearly the genes or the activity of an earlier one."""
    correlations = sum(each.correlations for each in evidence) / np.maximum(found_in * 1 @ found_in.T, 1)
    lists = unit_rows(weights)
    coincide = (np.abs(correlations) > SAME_PROGRAM) | (np.abs(lists @ lists.T) > _SAME_LIST)
    is_new = np.zeros(len(weights), bool)
    for program, own in enumerate(coincide):
        is_new[program] = lists[program].any() and not own[is_new].any()
    return ~is_new


def _with_members(weights: Floats, sources: Lists, owners: Mask, min_cohorts: int) -> tuple[Consensus, Ints]:
    """Give each source to the list that it is most like, and keep the lists that enough cohorts have.

    A list that goes may leave its members to another, so they go one at a time. Also gives the positions of those kept.
    """
    kept = np.flatnonzero(np.count_nonzero(weights, axis=1) >= FEWEST_GENES)
    similarity = similarities(Lists.complete(weights), sources)
    while True:
        sizes = np.abs(similarity[kept])
        is_member = (sizes >= ALIKE) & (sizes == sizes.max(axis=0, initial=0))
        found = Consensus(weights[kept], similarity[kept] * is_member, owners)
        too_rare = np.flatnonzero(found.found_in.sum(axis=1) < min_cohorts)
        if not len(too_rare):
            return found, kept
        kept = np.delete(kept, too_rare[-1])


def _pointing_up(weights: Floats, of_cells: bool) -> Floats:
    """Let most of each list's weight point up. For cells, also take the markers of other types off the lists."""
    weights = np.where(np.vecdot(weights, np.abs(weights))[:, None] < 0, -weights, weights)
    return np.where((weights < 0) & (weights > 0).any(axis=0), 0, weights) if of_cells else weights
