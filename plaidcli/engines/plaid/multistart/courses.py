"""The genes' own mean time courses, which no layer holds whole, and which hide the differences between subjects."""

import numpy as np

from plaidcli.engines.plaid.layer import Layer
from plaidcli.engines.plaid.model import Model, Term
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.stats.adjusted import Readjuster
from plaidcli.matrix import Adjustment, Floats, Mask

#: With fewer, nobody can be said to differ from the others.
_FEWEST_SUBJECTS = 3
#: The courses stand out if their mean square is this many standard deviations above that of noise.
_BEYOND_NOISE = 4.0
#: Adjusting spares a time course if it moves none of its values by more than this share.
_SPARED = 1e-3


def can_hide_layers(model: Model, rules: Rules, adjustment: Adjustment | None) -> bool:
    """Tell whether the residual holds mean courses beyond noise, and can be searched without them."""
    _, n_subjects, n_times = model.residual.shape
    if n_times == 1 or n_subjects < _FEWEST_SUBJECTS or not rules.background.gene or rules.options.cluster != "both":
        return False
    if adjustment is not None and not _spares_courses(adjustment, n_times):
        return False
    return not model.exact() and _courses_stand_out(model.residual[:])


def without_courses(model: Model) -> Model:
    """Give a copy of the model to search in, whose residual lacks each gene's mean at each time.

    A layer's values include the mean course of its genes, so it leaves its subjects apart from the others by that
    course. This is no layer of its own, and is taken out too.
    """
    residual = model.residual[:]
    residual.reshape(-1)[model.missing] = 0
    observed = np.ones(residual.shape, bool)
    observed.reshape(-1)[model.missing] = False
    _subtract_means(residual, observed, axis=1)
    for term in model.terms:
        genes, inside = term.layer.genes, _members(term.layer, model)
        for side in (inside, ~inside):
            cells = np.ix_(genes, np.flatnonzero(side))
            block = residual[cells]
            _subtract_means(block, observed[cells], axis=(0, 1))
            residual[cells] = block
    if model.background.effects.sample:
        _subtract_means(residual, observed, axis=0)
    return model.with_residual(residual)


def turn_to_responders(model: Model, term: Term) -> None:
    """Move a new layer to the other subjects, if their change over time makes most of the difference.

    Without the mean courses, "rises in these subjects" and "falls in the others" are one pattern.
    """
    layer = term.layer
    others = np.flatnonzero(~_members(layer, model))
    course = model.residual[layer.genes][:, others].mean((0, 1))
    difference = layer.mu + layer.tau - course
    if course.var() > max(layer.tau.var(), np.square(difference).mean() / 4):
        model.add_back(term)
        model.refit_on(term, layer.genes, others)


def _courses_stand_out(residual: Floats) -> bool:
    """Compare the mean square of the genes' courses with that of the subjects' departures from them."""
    n_genes, n_subjects, n_times = residual.shape
    changes = residual - residual.mean(2, keepdims=True)
    of_courses = n_subjects * np.square(changes.mean(1)).sum(1)
    totals = np.square(changes).sum((1, 2))
    shares = np.divide(of_courses, totals, out=np.full(n_genes, 1 / n_subjects), where=totals > 0)
    # In Gaussian noise each share follows a beta law, whose mean is one over the number of subjects.
    variance = (n_subjects - 1) / n_subjects**2 / (n_subjects * (n_times - 1) / 2 + 1)
    return bool(shares.mean() > 1 / n_subjects + _BEYOND_NOISE * np.sqrt(variance / n_genes))


def _spares_courses(adjustment: Adjustment, n_times: int) -> bool:
    """Tell whether adjusting leaves any time course as it is. If not, it turns courses into differences."""
    courses = np.tile(np.eye(n_times, dtype=np.float32), len(adjustment.strata) // n_times)
    readjuster = Readjuster.of(adjustment, centred=True)
    return bool(np.abs(courses @ readjuster.estimator.T @ readjuster.terms).max() < _SPARED)


def _members(layer: Layer, model: Model) -> Mask:
    return np.isin(np.arange(model.residual.shape[1]), layer.samples)


def _subtract_means(cube: Floats, observed: Mask, axis: int | tuple[int, ...]) -> None:
    """Subtract from the observed cells, in place, their means along `axis`. The other cells are zero, and stay so."""
    counts = np.maximum(observed.sum(axis, keepdims=True), 1)
    np.subtract(cube, cube.sum(axis, keepdims=True) / counts, out=cube, where=observed)
