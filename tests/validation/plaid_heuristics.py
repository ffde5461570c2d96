"""Plaid: what each part of the default search is worth.

Each row takes one part out. *Classes* is the class recovery of 20 untested layers, as the mean over the 15 tumour sets
and `breast`. *Steady* is the agreement of the first ten after noise of 1%, on every other one of these studies.
*Planted* is the consensus score with 3 permutations, as the mean over one matrix from each generator. Small differences
say little, above all in *steady*, where one near tie moves a study by a third. Some parts serve only rarer cases:
`tests/engines/plaid/test_heuristics.py` holds for every part a case that fails without it.
"""

import numpy as np

from plaidcli.engines.stats.agreement import consensus
from tests.engines.plaid.ablations import ABLATIONS, without
from tests.engines.plaid.cases import PLANTED
from tests.engines.plaid.fitting import fitted, layers_of
from tests.evidence import Figure, public_data
from tests.studies import best_matches, class_recovery, load_study, tumour_sets, with_little_noise

#: Untested layers meet no null, and are never dropped.
_OF_THE_TEST = {"array bias in the null", "dropping"}


def measure():
    if public_data("data") is None:
        yield Figure("all", "not measured: PLAIDCLI_DATA is not set")
        return
    studies = [load_study(name) for name in ("breast", *tumour_sets())]
    cases = [generate(np.random.default_rng([4, 0])) for generate in PLANTED.values()]
    for heuristic in (None, *(name for name in ABLATIONS if name not in _OF_THE_TEST)):
        with without(heuristic):
            yield Figure(f"without {heuristic}" if heuristic else "the whole search", _figures(studies, cases))


def _figures(studies, cases):
    fits = [_untested(study.values) for study in studies]
    pairs = list(zip(studies, fits, strict=True))
    classes = np.mean([class_recovery([samples for _, samples in layers], study.labels) for study, layers in pairs])
    steady = np.mean([best_matches(layers[:10], _untested(with_little_noise(s.values))) for s, layers in pairs[::2]])
    planted = np.mean([consensus(layers_of(fitted(values, permutations=3)), truth) for values, truth in cases])
    return f"classes {classes:.3f}, steady {steady:.2f}, planted {planted:.3f}"


def _untested(values):
    return layers_of(fitted(values, permutations=0, max_layers=20))
