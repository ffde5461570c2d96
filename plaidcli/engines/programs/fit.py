"""Turns the layers of a plaid fit into programs: short signed lists of genes, each with an activity in every sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from plaidcli.engines.programs import tuning
from plaidcli.engines.programs.components import Components
from plaidcli.engines.programs.distinct import distinct_layers, distinct_programs
from plaidcli.engines.programs.kind import LEVEL, p_of_two_groups
from plaidcli.engines.programs.lists import true_to_their_genes, without_others_markers
from plaidcli.engines.programs.sides import high_side
from plaidcli.engines.programs.weights import Genes, list_genes
from plaidcli.engines.stats.signatures import Deviations, Signature, joint_scores, standardised, weighted_means
from plaidcli.matrix import Floats, Ints, Mask

#: In `Programs.of_layer`, for a layer that follows no program.
NO_PROGRAM = -1


@dataclass(frozen=True)
class Program:
    """A gene's expected deviation in a sample is its weight times the sample's activity."""

    #: The strongest genes come first.
    signature: Signature
    #: With mean 0 and standard deviation 1.
    activity: Floats
    #: The samples above the activity's best cut.
    high: Mask
    #: Of the test that the samples fall into two groups.
    p_split: float
    #: Of the variance of all genes, listed or not.
    variance_share: float

    @property
    def members(self) -> Mask | None:
        """The samples of a subgroup. None for a gradient."""
        return self.high if self.p_split <= LEVEL else None


@dataclass(frozen=True)
class Programs:
    """The programs of a fit, with the largest share of the variance first."""

    programs: tuple[Program, ...]
    #: For each layer, the position of its program.
    of_layer: Ints
    #: If components took part: each program's share within their strata, to set against their shuffles.
    shares: Floats | None = None


def fit_programs(data: Deviations, layers: Sequence[Signature], components: Components | None = None) -> Programs:
    """Find what the layers have in common, by estimating sparse weights and activities from each other in turn.

    Single cells also have `components` to start from. Their programs always point to where the genes are up.
    """
    own = [_pointing_up(start) for start in components.starts(data.genes)] if components else []
    if not own and not layers:
        return Programs((), np.zeros(0, int), np.zeros(0) if components else None)
    genes = Genes.of(data)
    if data.of_cells:
        own, layers = own and without_others_markers(own), [_pointing_up(layer) for layer in layers]
    layer_activities = standardised(weighted_means(data, layers))
    # Components come first: they tell apart what a layer, being one cut through the samples, lumps together.
    sources, activities = [*own, *layers], np.vstack([standardised(joint_scores(data, own)), layer_activities])
    starts = distinct_layers(genes, sources, activities)
    signatures, activities = [sources[position] for position in starts], activities[starts]
    for _ in range(tuning.ROUNDS):
        if signatures:
            signatures, activities = _one_round(genes, signatures, activities)
    signatures = true_to_their_genes(genes, signatures)
    if components:
        signatures = _beyond_chance(genes, signatures, layer_activities, components)
    programs = sorted(described(genes, signatures, turn=True), key=lambda program: -program.variance_share)
    activities = np.array([program.activity for program in programs]).reshape(-1, data.values.shape[1])
    shares = components.shares(activities) if components else None
    return Programs(tuple(programs), _closest(layer_activities, activities), shares)


def _beyond_chance(
    genes: Genes, signatures: list[Signature], layer_activities: Floats, components: Components
) -> list[Signature]:
    """Drop the programs that neither have a layer nor beat the shuffles. That changes the others, so look again."""
    while signatures:
        activities = standardised(joint_scores(genes.data, signatures))
        kept = components.shares(activities) > components.bar
        kept |= np.isin(np.arange(len(signatures)), _closest(layer_activities, activities))
        if kept.all():
            break
        signatures = true_to_their_genes(genes, list(compress(signatures, kept)))
    return signatures


def _one_round(genes: Genes, sources: Sequence[Signature], activities: Floats) -> tuple[list[Signature], Floats]:
    """List each program's genes, estimate the activities from those lists, and drop the programs that repeat others."""
    signatures = list_genes(genes, activities, sources)
    signatures = without_others_markers(signatures) if genes.data.of_cells else signatures
    signatures = [found for found in signatures if len(found.genes) >= tuning.FEWEST_GENES]
    activities = standardised(joint_scores(genes.data, signatures))
    kept = distinct_programs(activities)
    return [signatures[position] for position in kept], activities[kept]


def described(genes: Genes, signatures: Sequence[Signature], *, turn: bool) -> list[Program]:
    """Scale each program so that its weights give exactly its activity, and tell its kind. `turn` settles its sign."""
    if not signatures:
        return []
    scores = joint_scores(genes.data, signatures)
    activities = standardised(scores)
    shares = _variance_shares(genes, activities)
    programs = []
    for signature, score, activity, share in zip(signatures, scores, activities, shares, strict=True):
        p_split, high = p_of_two_groups(activity), high_side(genes, activity)
        subgroup = high if p_split <= LEVEL and not genes.data.of_cells else None
        sign = _orientation(signature.weights / genes.unit, subgroup) if turn else 1
        order = np.argsort(-np.abs(signature.weights), kind="stable")
        turned = Signature(signature.genes[order], sign * score.std() * signature.weights[order])
        programs.append(Program(turned, sign * activity, high if sign > 0 else ~high, p_split, float(share)))
    return programs


def _pointing_up(signature: Signature) -> Signature:
    return Signature(signature.genes, _orientation(signature.weights, None) * signature.weights)


def _orientation(weights: Floats, subgroup: Mask | None) -> int:
    """Give the sign that makes a subgroup's smaller side active. Otherwise let most of the weight point up."""
    excess_above = 0 if subgroup is None else 2 * int(subgroup.sum()) - len(subgroup)
    if excess_above:
        return -1 if excess_above > 0 else 1
    return 1 if weights @ np.abs(weights) >= 0 else -1


def _variance_shares(genes: Genes, activities: Floats) -> Floats:
    """Credit each activity with the variance that it adds, taking them in turn with the one that adds the most."""
    basis = np.linalg.qr(activities.T)[0].T
    along_basis = genes.products(basis)
    covariance = along_basis @ along_basis.T / genes.squares.sum()
    new_parts = activities @ basis.T
    shares = np.zeros(len(activities))
    waiting = list(range(len(activities)))
    while waiting:
        directions = new_parts[waiting] / np.linalg.norm(new_parts[waiting], axis=1, keepdims=True)
        gains = np.vecdot(directions @ covariance, directions)
        best = int(gains.argmax())
        shares[waiting.pop(best)] = gains[best]
        new_parts -= np.outer(new_parts @ directions[best], directions[best])
    return shares


def _closest(layer_activities: Floats, activities: Floats) -> Ints:
    """Find for each layer the program that it follows most closely, if it follows any."""
    if not len(activities):
        return np.full(len(layer_activities), NO_PROGRAM)
    closeness = np.abs(layer_activities @ activities.T) / activities.shape[1]
    return np.where(closeness.max(axis=1) >= tuning.NAMED_FROM, closeness.argmax(axis=1), NO_PROGRAM)
