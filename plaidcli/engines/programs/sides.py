"""Where to cut an activity into a high and a low side."""

import numpy as np

from plaidcli.engines.programs.weights import Genes
from plaidcli.engines.stats.signatures import standardised
from plaidcli.matrix import Floats, Mask

#: A cut is a candidate if it explains at least this share of what the activity's best cut explains.
_NEARLY_BEST = 0.9
_MOST_CANDIDATES = 16


def high_side(genes: Genes, activity: Floats) -> Mask:
    """Mark the samples above the cut that the genes show most sharply, among those that suit the activity.

    A class seldom ends at the widest gap, as its members have the program to different degrees. But at its true edge,
    many genes that are not listed change too. Each gene counts by the square of its R2, so that markers decide.
    """
    ordered = np.sort(activity)
    between = len(activity) - np.sum(scatters(ordered), axis=0)
    cuts = np.flatnonzero(between >= _NEARLY_BEST * between.max())
    cuts = np.union1d(cuts[:: -(-len(cuts) // _MOST_CANDIDATES)], [between.argmax()])
    sides = activity > ordered[cuts, None]
    explained = np.square(genes.products(standardised(sides.astype(float)))) / len(activity)
    r2 = explained / np.where(genes.squares > 0, genes.squares, np.inf)
    return sides[np.square(r2).sum(axis=1).argmax()]


def scatters(ordered: Floats) -> tuple[Floats, Floats]:
    """Cut ascending centred rows after each value but the last, and give the sums of squares below and above."""
    count = ordered.shape[-1]
    n_below = np.arange(1, count)
    sums, squares = ordered.cumsum(axis=-1)[..., :-1], np.square(ordered).cumsum(axis=-1)
    below = squares[..., :-1] - np.square(sums) / n_below
    above = squares[..., -1:] - squares[..., :-1] - np.square(sums) / (count - n_below)
    return np.maximum(below, 0), np.maximum(above, 0)
