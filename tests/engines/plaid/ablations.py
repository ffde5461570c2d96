"""Ways to take each heuristic out of the default search, for the tests and figures that show its worth."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from plaidcli.engines.plaid.multistart import covers, members, revise, starts, tuning
from plaidcli.engines.plaid.multistart.objective import Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns
from plaidcli.engines.plaid.multistart.revise import Revision


def _nothing(*_, **__):
    return None


def _no_starts(objective, **_):
    space = objective.space
    return Patterns(np.empty((0, space.n_samples), bool), np.empty((0, space.n_times), np.float32))


def _naming_price_alone(objective, sizes, profiles):
    return np.full(sizes.shape, objective.naming_price + tuning.GENE_PRICE, np.float32) * np.ones((len(profiles), 1))


#: For each heuristic: where it lives, its name there, and what takes its place.
ABLATIONS = {
    "array weights": (tuning, "ARRAY_RANGE", 1.0),
    "shrunk variances": (tuning, "PRIOR_DF", 1.0),
    "clipping": (tuning, "CLIP", 1e3),
    "opposite genes": (tuning, "OPPOSITE_WEIGHT", 0.0),
    "size weight": (tuning, "SIZE_EXPONENT", 0.0),
    "release in the price": (Objective, "gene_prices", _naming_price_alone),
    "gene starts": (starts, "gene_starts", _no_starts),
    "size bands": (starts, "_size_bands", lambda space: np.ones((1, space.n_samples), bool)),
    "array starts": (starts, "array_starts", _no_starts),
    "further finalists": (tuning, "FINALISTS", 1),
    "array bias in the null": (tuning, "MOST_BIAS", 0.0),
    "members by spread": (tuning, "MEMBER_ROUNDS", 0),
    "absorbed level": (members, "_absorbed_by_arrays", lambda *_: 0.0),
    "weak samples": (members, "with_weak_samples", lambda _, pattern: pattern.samples[0]),
    "fit of weak samples": (members, "_fit_like_members", lambda *_: True),
    "sharp layers only": (tuning, "MOST_DOUBT", np.inf),
    "members again": (Revision, "choose_members_again", _nothing),
    "twins": (revise, "join_twin", _nothing),
    "merging": (covers, "_mergers", lambda *_: []),
    "regrouping": (covers, "_regrouped", _nothing),
    "splitting": (covers, "of_union", _nothing),
    "orientation": (revise, "orient", _nothing),
    "dropping": (Revision, "drop_worthless", _nothing),
}


@contextmanager
def without(heuristic):
    """Take a heuristic out of the search for fits on one job. None leaves the search whole."""
    with ExitStack() as patches:
        if heuristic is not None:
            patches.enter_context(patch.object(*ABLATIONS[heuristic]))
        yield
