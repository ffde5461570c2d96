"""A whole plaid fit: add layers one at a time, until the stopping rule says no."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from plaidcli.engines.plaid import lazzeroni_owen, shuffles, turner
from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.layer import Candidate, Effects, Layer
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import noise
from plaidcli.engines.plaid.multistart import search as multistart
from plaidcli.engines.plaid.multistart.settle import settle_all, settle_newest
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.stopping import Search, Trial, Verdict, judge
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.run import Run, stream

_SEARCHES: dict[str, Search] = {
    "multistart": multistart.search,
    "lazzeroni-owen": lazzeroni_owen.search,
    "turner": turner.search,
}
#: The fit ends when this many accepted candidates in a row have been merged into earlier layers.
_MOST_MERGED_IN_A_ROW = 5


@dataclass(frozen=True)
class PlaidData:
    #: Genes x samples x times, without NaN.
    cube: Floats
    #: The flat positions of the cells that were imputed, ascending.
    missing: Ints
    gene_groups: Groups | None = None
    sample_groups: Groups | None = None


@dataclass(frozen=True)
class Discovery:
    """An accepted candidate: its test, and its sum of squares before any backfitting."""

    number: int
    verdict: Verdict
    ss: float


@dataclass(frozen=True)
class PlaidFit:
    background: Layer
    layers: tuple[Layer, ...]
    #: For each layer, how strongly each of its genes shows it.
    strengths: tuple[Floats, ...]
    #: For each layer, the candidate that it comes from. The two halves of a union share one.
    discoveries: tuple[Discovery, ...]
    rejected: Verdict | None
    #: max_layers, not_significant, no_candidate, no_residual or redundant.
    stop_reason: str
    #: Accepted candidates that were later merged into other layers, or became needless.
    n_dropped: int
    rss: float
    #: What the background left before any layer was added.
    background_rss: float


def fit(data: PlaidData, options: PlaidOptions, run: Run, *, refit: bool = False) -> PlaidFit:
    """No permutations means that layers are forced, except in a `refit`, which skips the test only to save time."""
    fitting = _Fitting(data, resolved(options), run)
    while (reason := fitting.grow()) is None:
        pass
    return fitting.finish(reason, forced=options.permutations == 0 and not refit)


class _Fitting:
    def __init__(self, data: PlaidData, options: PlaidOptions, run: Run) -> None:
        self._options, self._run = options, run
        self._model = Model(data.cube, data.missing, Effects.of_background(options.background))
        self._rules = Rules(options, Effects(), data.gene_groups, data.sample_groups)
        self._shuffle = _null_shuffle(self._rules, data.cube.shape, run.seed)
        self._stand_ins = shuffles.stand_ins(data.cube.shape, data.missing, stream(run.seed, "stand-ins"))
        self._revises = options.algorithm == "multistart" and options.cluster == "both" and options.backfit > 0
        self._discoveries: list[Discovery] = []
        self._rejected: Verdict | None = None
        self._most_layers = self._fruitless = 0

    def grow(self) -> str | None:
        """Try to add one layer. Returns the reason to stop, if there is one."""
        count, types = len(self._model.slots), self._options.effects
        if count >= self._options.max_layers:
            return "max_layers"
        if self._fruitless >= _MOST_MERGED_IN_A_ROW:
            return "redundant"
        if self._model.exact():
            return "no_residual"
        rules = replace(self._rules, effects=Effects.named(types[min(count, len(types) - 1)]))
        judged = judge(self._trial(rules), self._run, f"Candidate {len(self._discoveries) + 1} and its shuffles")
        if judged is None:
            return "no_candidate"
        candidate, verdict = judged
        if not verdict.accepted:
            self._rejected = verdict
            return "not_significant"
        self._accept(candidate, verdict, rules)
        return None

    def finish(self, reason: str, forced: bool) -> PlaidFit:
        model = self._model
        if self._revises and model.slots:
            settle_all(model, self._rules, forced)
        return PlaidFit(
            background=model.background,
            layers=tuple(slot.layer for slot in model.slots),
            strengths=tuple(model.strengths(slot.layer) for slot in model.slots),
            discoveries=tuple(self._discoveries[slot.origin] for slot in model.slots),
            rejected=self._rejected,
            stop_reason=reason,
            n_dropped=len(self._discoveries) - len({slot.origin for slot in model.slots}),
            rss=model.rss(),
            background_rss=model.background_rss,
        )

    def _trial(self, rules: Rules) -> Trial:
        residual, missing = self._model.residual, self._model.missing
        if self._options.algorithm == "multistart":
            cube, noise_df = noise.standardised(residual, missing, rules)
            rules, unit = replace(rules, noise_df=noise_df), 1.0
        else:
            unit = self._model.rss() / residual.size  # keeps float32 in range, whatever the data's own unit
            cube = np.multiply(residual, unit**-0.5, out=np.empty(residual.shape, np.float32), casting="same_kind")
        cube.reshape(-1)[missing] = cube.reshape(-1)[self._stand_ins]
        search = _SEARCHES[self._options.algorithm]
        return Trial(search, self._shuffle, rules, cube, missing, unit, self._run.seed, len(self._discoveries))

    def _accept(self, candidate: Candidate, verdict: Verdict, rules: Rules) -> None:
        model, origin = self._model, len(self._discoveries)
        found = model.add(candidate.genes, candidate.samples, rules.effects, origin).layer
        self._discoveries.append(Discovery(origin + 1, verdict, found.ss))
        null = f"; best shuffle {max(verdict.null_scores):.5g}" if verdict.null_scores else ""
        self._run.say(
            f"Candidate {origin + 1} accepted: {len(found.genes):,} x {len(found.samples):,}, "
            f"score {verdict.score:.5g}{null}"
        )
        model.fold_newest_into_twin()
        self._backfit(rules)
        self._fruitless = 0 if len(model.slots) > self._most_layers else self._fruitless + 1
        self._most_layers = max(self._most_layers, len(model.slots))

    def _backfit(self, rules: Rules) -> None:
        model, rounds = self._model, self._options.backfit
        if self._options.algorithm != "multistart":
            model.backfit(rounds)
        elif not rounds:  # this search takes the background to be re-estimated with each layer
            model.converge(1, model.slots[-1:])
        else:
            # A candidate that keeps being merged and then shed again would end the fit: it stays for the last pass.
            if self._revises and self._fruitless < _MOST_MERGED_IN_A_ROW - 2:
                settle_newest(model, rules)
            model.converge(rounds)


def _null_shuffle(rules: Rules, shape: tuple[int, ...], seed: int) -> shuffles.Shuffle:
    if rules.options.algorithm == "turner" and rules.options.permutations:
        return shuffles.WithinTimes.draw(shape[0] * shape[1], stream(seed, "order"))
    if rules.options.algorithm != "multistart":
        return shuffles.genes_then_samples
    shuffle = shuffles.within_genes if shape[2] == 1 else shuffles.subjects_and_courses
    # Without a gene background, a gene's level is part of what layers describe, and the shuffle must break it up.
    shuffle = shuffle if rules.background.gene else shuffles.genes_then_samples
    return partial(shuffles.with_centred_arrays, shuffle) if rules.background.sample else shuffle
