"""The last step for the programs' lists of genes, after which each can be read by itself."""

from collections.abc import Sequence

import numpy as np

from plaidcli.engines.programs import tuning
from plaidcli.engines.programs.weights import Genes, follow_plainly
from plaidcli.engines.stats.signatures import Signature, joint_scores, standardised
from plaidcli.matrix import Floats


def true_to_their_genes(genes: Genes, signatures: Sequence[Signature]) -> list[Signature]:
    """Take genes off the lists until each plainly follows its program, and no program lies within another.

    Shorter lists give other activities, so this goes on until nothing changes. Programs with too few genes are dropped.
    """
    signatures = list(signatures)
    while signatures:
        n_listed = _count_genes(signatures)
        scores = joint_scores(genes.data, signatures)
        activities = standardised(scores)
        slopes = genes.products(activities) / activities.shape[1]
        for position, signature in enumerate(signatures):
            weights = signature.weights * scores[position].std() / genes.unit
            own_slopes = slopes[position, genes.positions(signature)]
            signatures[position] = signature.take(follow_plainly(genes, activities[position], weights, own_slopes))
        _share_out_nested(genes, signatures, slopes)
        signatures = [signature for signature in signatures if len(signature.genes) >= tuning.FEWEST_GENES]
        if _count_genes(signatures) == n_listed:
            break
    return signatures


def without_others_markers(signatures: Sequence[Signature]) -> list[Signature]:
    """Take off each list the genes that are down in it and up in another.

    A cell of one type lacks the markers of all others. To list those would make each type a contrast with the rest.
    """
    up = np.concatenate([each.genes[each.weights > 0] for each in signatures])
    return [each.take((each.weights > 0) | ~np.isin(each.genes, up)) for each in signatures]


def _share_out_nested(genes: Genes, signatures: list[Signature], slopes: Floats) -> None:
    """Where one program lies within another, leave each shared gene to the one that it follows more closely.

    So a pathway of its own keeps its genes, and a second version of a few genes' program loses them.
    """
    is_in_large = np.zeros(len(genes.data.values), bool)
    for inner in sorted(range(len(signatures)), key=lambda position: len(signatures[position].genes)):
        for outer in range(len(signatures)):
            small, large = signatures[inner], signatures[outer]
            is_in_large[:] = False
            is_in_large[large.genes] = True
            shared = small.take(is_in_large[small.genes])
            if outer != inner and len(shared.genes) >= tuning.WITHIN_ANOTHER * len(small.genes):
                to_inner, to_outer = np.abs(slopes[[inner, outer]][:, genes.positions(shared)])
                signatures[inner] = small.take(~np.isin(small.genes, shared.genes[to_inner <= to_outer]))
                signatures[outer] = large.take(~np.isin(large.genes, shared.genes[to_inner > to_outer]))


def _count_genes(signatures: Sequence[Signature]) -> int:
    return sum(len(signature.genes) for signature in signatures)
