"""How alike the gene lists of different studies are, and which of them belong together."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.stats.enrichment import log_tails
from plaidcli.matrix import Floats, Ints, Mask

#: Two lists are the same program from this similarity on.
ALIKE = 0.3
#: The chance that any two of all the lists count as similar although they have nothing to do with each other.
_LEVEL = 0.05
#: Fewer genes are no program, however unlikely it is that two lists share them.
_FEWEST_SHARED = 3


@dataclass(frozen=True)
class Lists:
    """Weighted lists of genes, from studies that did not all measure the same ones."""

    #: Lists x genes, with 0 for a gene that is not listed.
    weights: Floats
    #: For each list, the position of its study.
    study: Ints
    #: Studies x genes.
    measured: Mask

    @classmethod
    def complete(cls, weights: Floats) -> "Lists":
        """Take lists that could have held any of the genes."""
        return cls(weights, np.zeros(len(weights), int), np.ones((1, weights.shape[1]), bool))

    def sums_within(self, values: Floats, other: "Lists") -> Floats:
        """Add up each list's `values` over the genes that each of the `other` lists could have held."""
        return (values @ other.measured.T)[:, other.study]


def similarities(first: Lists, second: Lists) -> Floats:
    """Give the cosine between each two lists' weights, on the genes that both studies measured.

    It is 0 unless they share more genes than chance would give any pair.
    """
    squares = first.sums_within(np.square(first.weights), second)
    squares *= second.sums_within(np.square(second.weights), first).T
    cosines = first.weights @ second.weights.T / np.sqrt(np.where(squares > 0, squares, 1))
    listed_first, listed_second = (first.weights != 0) * 1.0, (second.weights != 0) * 1.0
    shared = listed_first @ listed_second.T
    sizes = first.sums_within(listed_first, second), second.sums_within(listed_second, first).T
    universes = (first.measured * 1.0 @ second.measured.T)[np.ix_(first.study, second.study)]
    beyond_chance = shared >= _FEWEST_SHARED
    tails = log_tails(*(counts[beyond_chance].astype(int) for counts in (shared, *sizes, universes)))
    beyond_chance[beyond_chance] = tails < np.log(_LEVEL / max(shared.size, 1))
    return np.where(beyond_chance, cosines.clip(-1, 1), 0)


def grouped(lists: Lists) -> Floats:
    """Put similar lists together, by average linkage.

    The result is groups x lists: 1 for a member, -1 for a member that points the other way, and else 0.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    count = len(lists.weights)
    if count < 2:
        return np.eye(count)
    similarity = similarities(lists, lists)
    tree = linkage(1 - np.abs(similarity[np.triu_indices(count, 1)]), "average")
    labels = fcluster(tree, 1 - ALIKE, "distance")
    groups = np.zeros((labels.max(), count))
    for label, signs in enumerate(groups, 1):
        members = np.flatnonzero(labels == label)
        main_direction = np.linalg.eigh(similarity[np.ix_(members, members)])[1][:, -1]
        signs[members] = np.where(main_direction < 0, -1, 1)
    return groups
