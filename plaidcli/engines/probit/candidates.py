"""What every clusterer is given, and what it hands back."""

from dataclasses import dataclass

import numpy as np

from plaidcli.matrix import Floats, Ints

#: Stands for the model where flat genes were set apart, and nothing was left to fit.
NO_MODEL = "none"
#: The status of a mixture that has no BIC: its fit failed, or it was not fitted because it could not win.
COLLAPSED, RULED_OUT = "collapsed", "ruled out"


@dataclass(frozen=True)
class Problem:
    """Clusters are found on `coordinates`. The DB index is taken on `profiles`, which all values of pi share."""

    profiles: Floats
    coordinates: Floats
    counts: range
    #: Tells the stages of one set of eigensamples from those of another, in progress bars and the checkpoint.
    name: str
    #: Whether components of a mixture that are pieces of one cluster are to be joined.
    join_pieces: bool = False


@dataclass(frozen=True)
class Score:
    """One model, or one of the other methods, at one number of clusters. NaN stands for a figure that it lacks."""

    model: str
    clusters: int
    status: str
    db_index: float = np.nan
    log_likelihood: float = np.nan
    bic: float = np.nan


@dataclass(frozen=True)
class Clustering:
    """All that was tried, the choice, and under it each gene's label (from 0) and that label's probability."""

    scores: tuple[Score, ...]
    best: Score
    labels: Ints
    probabilities: Floats
    #: How many components were joined to another.
    n_joined: int = 0
