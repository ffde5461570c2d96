"""One EM loop for every covariance model."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from math import inf

import numpy as np

from plaidcli.engines.probit.covariance import Collapse, count_parameters, estimate_covariances
from plaidcli.engines.probit.gaussians import Cloud, Mixture, Passes
from plaidcli.matrix import Floats

#: EM has converged when an iteration adds less than this to the log likelihood, for each gene.
TOLERANCE = 3e-5
#: The log likelihood grows with the dimension. Beyond this many, the tolerance grows with it.
_TOLERANCE_DIMENSIONS = 25
MAX_ITERATIONS = 2000
#: EM gives up when it would need more iterations than this, at its present pace, to catch up with a better model,
_MODEL_PATIENCE = 100
#: or more than this to catch up with a better start.
_START_PATIENCE = 15
#: A model this far behind in BIC, for each gene, gets no further start. In many dimensions these are the costly ones.
HOPELESS = 5
#: Smaller responsibilities change no sum, and would end as denormal numbers, which are slow.
_LOG_FLOOR = -100.0


@dataclass(frozen=True)
class Fit:
    """`bic` has mclust's sign. `status` is ``converged``, ``abandoned`` or ``unconverged``."""

    model: str
    mixture: Mixture
    log_likelihood: float
    bic: float
    status: str

    @property
    def clusters(self) -> int:
        return len(self.mixture.weights)


@dataclass(frozen=True)
class State:
    """A fit with its responsibilities, components by genes, which are too large to keep for long."""

    fit: Fit
    responsibilities: Floats


@dataclass(frozen=True)
class Rivals:
    """The BICs to beat: of the best other model, and of this model from another start."""

    model: float = -inf
    start: float = -inf

    def out_of_reach(self, bic: float, pace: float) -> bool:
        """For a fit that gains `pace` in BIC in each iteration."""
        return bic + _MODEL_PATIENCE * pace < self.model or bic + _START_PATIENCE * pace < self.start


def best_of_starts(cloud: Cloud, model: str, starts: Iterable[Floats], rival: float = -inf) -> State | None:
    """None if every start collapses. `rival` is the BIC of the best other model.

    Where genes are many, the starts compete on a sample, and only the best goes on with all genes.
    """
    if cloud.pilot is None:
        return _race(cloud, model, starts, rival)
    others = iter(starts)
    first = list(islice(others, 1))
    on_sample = (start[:, cloud.sample] for start in chain(first, others))
    if best := _race(cloud.pilot, model, on_sample, rival * cloud.pilot.size / cloud.size):
        with suppress(Collapse):
            return run_em(cloud, model, best.fit.mixture, Rivals(rival))
    return _race(cloud, model, first, rival)  # a small cluster may have too few genes in the sample alone


def _race(cloud: Cloud, model: str, starts: Iterable[Floats], rival: float) -> State | None:
    best, rivals = None, Rivals(rival)
    for start in starts:
        with suppress(Collapse):
            state = run_em(cloud, model, maximise(cloud.passes(model), model, start, None), rivals)
            if state.fit.bic > rivals.start:
                best, rivals = state, Rivals(rival, state.fit.bic)
            if rivals.start < rival - HOPELESS * cloud.size:
                break
    return best


def run_em(cloud: Cloud, model: str, mixture: Mixture, rivals: Rivals, tolerance: float = TOLERANCE) -> State:
    """Raises Collapse."""
    passes = cloud.passes(model)
    penalty = count_parameters(model, len(mixture.weights), cloud.dimension) * cloud.penalty
    least_gain = tolerance * cloud.size * max(1, cloud.dimension / _TOLERANCE_DIMENSIONS)
    responsibilities, log_likelihood = expect(passes, mixture)
    for _ in range(MAX_ITERATIONS):
        mixture, before = maximise(passes, model, responsibilities, mixture), log_likelihood
        responsibilities, log_likelihood = expect(passes, mixture)
        gain, bic = log_likelihood - before, 2 * (log_likelihood + cloud.log_jacobian) - penalty
        if (converged := gain < least_gain) or rivals.out_of_reach(bic, 2 * gain):
            status = "converged" if converged else "abandoned"
            break
    else:
        status = "unconverged"
    return State(Fit(model, mixture, log_likelihood + cloud.log_jacobian, bic, status), responsibilities)


def maximise(passes: Passes, model: str, responsibilities: Floats, previous: Mixture | None) -> Mixture:
    """The M step."""
    moments = passes.moments(responsibilities)
    before = None if previous is None else previous.covariances
    covariances = estimate_covariances(model, moments.scatter, moments.counts, before)
    return Mixture(moments.counts / responsibilities.shape[1], moments.means, covariances)


def expect(passes: Passes, mixture: Mixture) -> tuple[Floats, float]:
    """The E step: responsibilities, and the log of Liang 2007, equation 1. Works in place on one array."""
    shares = passes.log_joint(mixture)
    peaks = shares.max(axis=0)
    shares -= peaks
    np.exp(np.maximum(shares, _LOG_FLOOR, out=shares), out=shares)
    totals = shares.sum(axis=0)
    shares *= 1 / totals
    return shares, float(peaks.sum() + np.log(totals).sum())


def restore(cloud: Cloud, fit: Fit) -> State:
    return State(fit, expect(cloud.passes(fit.model), fit.mixture)[0])
