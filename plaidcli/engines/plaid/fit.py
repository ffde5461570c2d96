"""A whole plaid fit: add layers one at a time, until the stopping rule says no."""

from dataclasses import dataclass, replace

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.adjusted import AdjustedShuffle, without_echoes
from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.layer import Candidate, Effects, Layer, ignoring_stray_flags
from plaidcli.engines.plaid.lazzeroni_owen import LazzeroniOwen
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart.search import Multistart
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.search import Search
from plaidcli.engines.plaid.stopping import Trial, Verdict, judge
from plaidcli.engines.plaid.turner import Turner
from plaidcli.engines.stats.exchange import centred_in_units
from plaidcli.errors import counted
from plaidcli.matrix import Floats, row_blocks
from plaidcli.runtime.run import Run, stream

SEARCHES: dict[str, Search] = {
    "multistart": Multistart(),
    "lazzeroni-owen": LazzeroniOwen(),
    "turner": Turner(),
}
#: The fit ends when this many accepted candidates in a row have been merged into earlier layers.
_MOST_MERGED_IN_A_ROW = 5


@dataclass(frozen=True)
class Discovery:
    """An accepted candidate: its test, and its sum of squares before any backfitting."""

    number: int
    verdict: Verdict
    ss: float
    effects: Effects


@dataclass(frozen=True)
class PlaidFit:
    """A fitted plaid model, with the tests of its layers."""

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


@ignoring_stray_flags
def fit(data: PlaidData, options: PlaidOptions, run: Run, *, refit: bool = False) -> PlaidFit:
    """Fit a plaid model, layer by layer.

    Without permutations layers are forced, except in a `refit`, which skips the test only to save time.
    """
    loop = _FitLoop(data, resolved(options), run)
    search, forced = SEARCHES[options.algorithm], options.permutations == 0 and not refit
    first = loop.add_layers(search, forced)
    follow_up = search.follow_up(loop.model, loop.rules, data.adjustment)
    if follow_up is None or (first.stop_reason == "max_layers" and not refit):
        return first
    if refit:  # no test has ended the first search, so it has used up the room
        loop.max_layers += len(first.layers)
    second = loop.add_layers(follow_up, forced)
    return second if len(second.layers) > len(first.layers) else first


class _FitLoop:
    """The state of a fit between one candidate and the next."""

    _search: Search
    _shuffle: shuffles.Shuffle

    def __init__(self, data: PlaidData, options: PlaidOptions, run: Run) -> None:
        self.model = Model(data.cube, data.missing, Effects.of_background(options.background), data.rows)
        self.rules = Rules(options, Effects(), data.gene_groups, data.sample_groups)
        self.max_layers = options.max_layers or 0
        self._options = options
        self._run = run
        self._adjustment, self._strata = data.adjustment, data.strata
        self._stand_ins = shuffles.stand_ins(data.shape, data.missing, stream(run.seed, "stand-ins"))
        self._discoveries: list[Discovery] = []

    def add_layers(self, search: Search, forced: bool) -> PlaidFit:
        """Add the layers that this search finds, give it its last pass, and freeze the model."""
        self._search, self._shuffle = search, self._choose_shuffle(search)
        self._last_accepted: Discovery | None = None
        self._rejected: Verdict | None = None
        self._most_layers, self._n_merged_in_a_row = len(self.model.terms), 0
        stop_reason = None
        while stop_reason is None:
            self._run.count("layer", len(self.model.terms), self.max_layers)
            stop_reason = self._add_layer()
        self._run.count("layer", len(self.model.terms), len(self.model.terms))
        self._run.begin("Finishing the layers")
        search.finish(self.model, self.rules, forced)
        return self._frozen(stop_reason)

    def _choose_shuffle(self, search: Search) -> shuffles.Shuffle:
        """Take the search's own shuffle, unless the samples have strata. An adjustment keeps to those by itself."""
        if self._strata is None:
            return search.choose_shuffle(self.model, self.rules, self._run.seed)
        return shuffles.WithinStrata(self._strata) if self._adjustment is None else shuffles.within_genes

    def _add_layer(self) -> str | None:
        """Try to add one layer, and return the reason to stop if there is one."""
        if len(self.model.terms) >= self.max_layers:
            return "max_layers"
        if self._n_merged_in_a_row >= _MOST_MERGED_IN_A_ROW:
            return "redundant"
        if self.model.exact():
            return "no_residual"
        rules = self._rules_for_next_layer()
        name = f"{self._search.candidate_name} {len(self._discoveries) + 1}"
        judged = judge(self._trial(rules), self._run, name, self._verdict_to_share(rules))
        if judged is None:
            return "no_candidate"
        candidate, verdict = judged
        if not verdict.accepted:
            self._rejected = verdict
            return "not_significant"
        self._accept(candidate, verdict, rules)
        return None

    def _frozen(self, stop_reason: str) -> PlaidFit:
        model = self.model
        origins = [term.origin for term in model.terms]
        return PlaidFit(
            background=model.background,
            layers=tuple(term.layer for term in model.terms),
            strengths=tuple(model.strengths(term.layer) for term in model.terms),
            discoveries=tuple(self._discoveries[origin] for origin in origins),
            rejected=self._rejected,
            stop_reason=stop_reason,
            n_dropped=len(self._discoveries) - len(set(origins)),
            rss=model.rss(),
            background_rss=model.background_rss,
        )

    def _rules_for_next_layer(self) -> Rules:
        """Pick the next layer's type from `--effects`, whose last entry is repeated."""
        layer_types = self._options.effects
        position = min(len(self.model.terms), len(layer_types) - 1)
        return replace(self.rules, effects=Effects.named(layer_types[position]))

    def _verdict_to_share(self, rules: Rules) -> Verdict | None:
        """Give the last verdict, if the null is shared and that was about the same type of layer."""
        last = self._last_accepted
        if self._options.null != "shared" or last is None:
            return None
        return last.verdict if last.effects == rules.effects else None

    def _trial(self, rules: Rules) -> Trial:
        """Set up the search of the present residual and of its shuffles."""
        model, shuffle = self.model, self._shuffle
        if self._adjustment is None:
            standardised = self._search.standardise(model)
        else:
            standardised = self._search.standardise(without_echoes(model, self._adjustment))
            adjustment = self._adjustment.weighted(standardised.array_weights)
            adjustment = adjustment if self._strata is None else replace(adjustment, strata=self._strata)
            shuffle = AdjustedShuffle.of(shuffle, adjustment, model, self._stand_ins)
        if self._strata is not None:  # what the strata explain is no layer, and would be in every shuffle too
            for genes in row_blocks(standardised.cube):
                standardised.cube[genes, :, 0] = centred_in_units(standardised.cube[genes, :, 0], self._strata)
        cells = standardised.cube.reshape(-1)
        cells[self.model.missing] = cells[self._stand_ins]
        return Trial(
            search=self._search.find,
            shuffle=shuffle,
            rules=rules,
            cube=standardised.cube,
            missing=self.model.missing,
            score_unit=standardised.score_unit,
            seed=self._run.seed,
            number=len(self._discoveries),
        )

    def _accept(self, candidate: Candidate, verdict: Verdict, rules: Rules) -> None:
        """Make the candidate a layer, and let the search revise the model."""
        model = self.model
        origin = len(self._discoveries)
        layer = model.add(candidate.genes, candidate.samples, rules.effects, origin, candidate.sharp).layer
        self._last_accepted = Discovery(origin + 1, verdict, layer.ss, layer.effects)
        self._discoveries.append(self._last_accepted)
        self._run.say(_announcement(origin + 1, layer, verdict))
        self._run.begin("Revising the layers")
        model.merge_newest_if_repeated()
        self._search.revise(model, rules)
        grew = len(model.terms) > self._most_layers
        self._n_merged_in_a_row = 0 if grew else self._n_merged_in_a_row + 1
        self._most_layers = max(self._most_layers, len(model.terms))


def _announcement(number: int, layer: Layer, verdict: Verdict) -> str:
    """Describe an accepted candidate in one line of progress."""
    n_genes, n_samples, n_times = layer.shape
    size = f"{counted(n_genes, 'gene')} x {counted(n_samples, 'sample' if n_times == 1 else 'subject')}"
    null = f"; best shuffle {max(verdict.null_scores):.5g}" if verdict.null_scores else ""
    return f"Candidate {number} accepted: {size}, score {verdict.score:.5g}{null}"
