"""Plaid: known classes in real studies.

The figure is class recovery: the mean, over a study's classes, of the best Jaccard index with an answer's samples or
with the rest of the samples. The number of answers follows in brackets, because more answers give more chances of a
match. For the tumour sets both are means over the sets. The labels are those of the people who made each study, and no
method sees them. Every method gets the same matrix, with counts as log2(1 + counts per million), and runs once.

- **plaidcli** is the default fit, and each layer is an answer. The first figure is of a fit with `--max-layers 20`, on
  which the target is judged, and the second of the plain default. `pickrell` has the plain default alone.
- **UnPaSt** 0.1.11 runs with its defaults, which include seed 42 and standardising the genes, and each bicluster is an
  answer. Its least bicluster of 5 samples makes it refuse `airway` and `pasilla`, so there that is lowered to half of
  the samples, 4 and 3. Its authors recommend at least 5.
- **FastICA** is scikit-learn's, with seed 0, at most 1,000 iterations and 20 components, or one fewer than the samples
  if that is less. The genes that vary are centred, not scaled, and are the observations, which did better in
  every row than taking the samples as observations. 2-means splits the samples in two by their weights in each
  component, and each split is an answer.
- **Ward's tree** of the samples is SciPy's, on Euclidean distances over all genes. Both clusters of each of its top 20
  splits are answers. With 21 samples or fewer that is the whole tree.

The tumour sets, `breast`, `pickrell`, `cell-lines`, `fission`, `golub`, the yeast data and our generators all guided
the design of the search, so they are no unseen test of it. The labels of `airway` and `pasilla` did not guide it.
The other methods were not tuned to these studies, beyond that one choice for FastICA.
"""

import warnings

import numpy as np
from scipy.cluster.hierarchy import linkage, to_tree
from sklearn.cluster import KMeans
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from tests.engines.plaid.fitting import fitted, layers_of
from tests.evidence import Figure, public_data
from tests.studies import class_recovery, load_study, tumour_sets
from tests.unpast_peer import INSTALLABLE, unpast

#: The number of layers, of components and of splits.
LIMIT = 20
#: Each study's folder, what its classes are, and the target.
STUDIES = [
    ("breast", "subtypes", 0.88),
    ("cell-lines", "cell lines", 0.97),
    ("fission", "time points", 0.88),
    ("pickrell", "sex", 0.9),
    ("airway", "treatment", None),
    ("pasilla", "treatment", None),
]
TUMOUR_TARGET = 0.69


def measure():
    if public_data("data") is None:
        yield Figure("all but `golub`", "not measured: PLAIDCLI_DATA is not set")
    else:
        tumours = tumour_sets()
        yield _row(f"tumour classes, mean of {len(tumours)} sets", tumours, TUMOUR_TARGET)
        for name, classes, target in STUDIES:
            yield _row(f"`{name}`, {classes}", [name], target)
    yield _row("`golub`, leukaemia classes", ["golub"], None)


def _row(what, names, target):
    studies = [load_study(name) for name in names]
    fits = [_default_layers] if names == ["pickrell"] else [_first_layers, _default_layers]
    ours = [_score(fit, studies) for fit in fits]
    measured = "; ".join(_text(*score) for score in ours)
    if target is None:
        return Figure(what, measured, _peers(studies))
    judged, _ = ours[0]
    return Figure(what, measured, f"at least {target}; {_peers(studies)}", judged >= target)


def _peers(studies):
    by_unpast = _text(*_score(unpast, studies)) if INSTALLABLE else "not run (it needs Python 3.11)"
    by_ica, by_ward = (_text(*_score(method, studies)) for method in (_ica_splits, _ward_clusters))
    return f"UnPaSt {by_unpast}, FastICA {by_ica}, Ward {by_ward}"


def _score(method, studies):
    """The class recovery and the number of answers, each as the mean over the studies."""
    scores = []
    for study in studies:
        answers = method(study.values)
        scores.append((class_recovery(answers, study.labels), len(answers)))
    return np.mean(scores, axis=0)


def _text(recovery, n_answers):
    return f"{recovery:.2f} ({n_answers:.0f})"


def _default_layers(values, **options):
    return [samples for _, samples in layers_of(fitted(values, **options))]


def _first_layers(values):
    return _default_layers(values, max_layers=LIMIT)


def _ica_splits(values):
    varying = values[np.ptp(values, axis=1) > 0]
    ica = FastICA(min(LIMIT, values.shape[1] - 1), max_iter=1000, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # components that are only noise never settle
        ica.fit(varying - varying.mean(axis=1, keepdims=True))
    two_means = KMeans(2, n_init=10, random_state=0)
    return [np.flatnonzero(two_means.fit_predict(weights[:, None])) for weights in ica.mixing_.T]


def _ward_clusters(values):
    merges = linkage(values.T, "ward")
    _, nodes = to_tree(merges, rd=True)
    children = merges[-LIMIT:, :2].astype(int).ravel()
    return [np.array(nodes[child].pre_order()) for child in children]
