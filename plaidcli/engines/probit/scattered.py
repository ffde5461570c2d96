"""Scattered genes: setting the flat ones apart before clustering, and marking the clusters that share no pattern."""

from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.probit.candidates import Clustering
from plaidcli.engines.probit.flat import flat_probabilities
from plaidcli.engines.probit.noise import QUIET_SHARE, Whitened, has_leading_pattern, whiten
from plaidcli.engines.probit.partitions import WEAK_CORRELATION, centres_of
from plaidcli.matrix import Adjustment, Floats, Ints, Mask

#: A series is short up to this many samples. Beyond it, one broad Gaussian holds the flat genes well enough.
SHORT_SERIES = 20
#: Fewer genes cannot show that a pattern is absent.
_FEWEST_GENES = 50
#: The loudest of the flat genes mingle with genes that change.
_QUIET_AMONG_FLAT = 0.9
#: Flat genes are set apart if they are this many, and this share of all. Fewer get a cluster by themselves.
_FEWEST_APART, _LEAST_SHARE_APART = 100, 0.2
#: Where the number of clusters is given, as in the paper's Table 1, they must be the majority.
_LEAST_SHARE_APART_IF_FIXED = 0.5


@dataclass(frozen=True)
class Screen:
    """What tells the genes from noise before they are clustered."""

    whitened: Whitened
    #: Each gene's probability of being flat. None unless the data are a short series of enough genes.
    flat: Floats | None

    def has_pattern(self) -> bool:
        """Say whether anything stands out from noise."""
        return has_leading_pattern(self.whitened) if self.flat is None else bool((self.flat <= 0.5).any())


def screen_genes(
    values: Floats, profiles: Floats, centred: bool, adjustment: Adjustment | None, rng: np.random.Generator
) -> Screen:
    """Find the flat genes. If they are many, look again with the arrays' spreads that nearly all of them give."""
    whitened = whiten(values, profiles, centred, adjustment)
    if profiles.shape[1] > SHORT_SERIES or len(profiles) < _FEWEST_GENES or whitened.dimension < 2:
        return Screen(whitened, None)
    flat = flat_probabilities(whitened, rng)
    if (quiet_share := _QUIET_AMONG_FLAT * flat.mean()) > QUIET_SHARE:
        whitened = whiten(values, profiles, centred, adjustment, quiet_share)
        flat = flat_probabilities(whitened, rng)
    return Screen(whitened, flat)


def genes_to_set_apart(flat: Floats, counts: range) -> Mask:
    """Give the flat genes if they are so many that they would be cut into clusters, and else none."""
    apart = flat > 0.5
    least_share = _LEAST_SHARE_APART if len(counts) > 1 else _LEAST_SHARE_APART_IF_FIXED
    many = apart.sum() >= max(_FEWEST_APART, least_share * len(apart))
    others_suffice = len(counts) > 1 or 0 < counts.start - 1 <= (~apart).sum()
    return apart & many & others_suffice


def with_flat_cluster(clustering: Clustering, flat: Floats, apart: Mask) -> Clustering:
    """Extend a clustering of the other genes by a last cluster of those set apart, and count it in every score."""
    labels, probabilities = np.full(len(flat), clustering.best.clusters), flat.copy()
    labels[~apart] = clustering.labels
    probabilities[~apart] = clustering.probabilities * (1 - flat[~apart])
    best, *scores = (replace(score, clusters=score.clusters + 1) for score in (clustering.best, *clustering.scores))
    return Clustering(tuple(scores), best, labels, probabilities, clustering.n_joined)


def mark_scattered(screen: Screen, profiles: Floats, labels: Ints) -> Mask:
    """Say for each label whether its genes are mostly flat, or follow their mean weakly and no better than noise."""
    sizes = np.bincount(labels).clip(1)
    # A gene of noise joins the best of K means, and the largest of K normal values is below the root of 2 log K.
    by_chance = np.sqrt(2 * np.log(max(2, len(sizes))) / max(1, screen.whitened.dimension) + 1 / sizes)
    like_noise = _mean_correlations(screen.whitened.directions, labels) < by_chance
    weak = like_noise & (_mean_correlations(profiles, labels) < WEAK_CORRELATION)
    return weak if screen.flat is None else weak | (np.bincount(labels, screen.flat) > sizes / 2)


def _mean_correlations(directions: Floats, labels: Ints) -> Floats:
    """Give each cluster's mean correlation with its mean, which for rows of unit length is the length of that mean."""
    return np.linalg.norm(centres_of(directions, labels), axis=1)
