"""All the traits of a study, read before the fit so that a mistake in them is found at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from plaidcli.analysis.traits.factor import Factor
from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.trait import Trait
from plaidcli.arguments.caller import logger_for, worded
from plaidcli.engines.stats.survival import Survival
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats import FollowUp, advise_survival, named_column, read_survival, sample_columns
from plaidcli.matrix import ExpressionMatrix, Mask
from plaidcli.results.links import SURVIVAL

logger = logger_for(__name__)

GUIDED, PRESERVED = "guided the search", "preserved in the adjustment"

_FEWEST_EVENTS, _MANY_COLUMNS = 2, 200
#: Of the excess noise at which a direction stands out: the share that leaves p-values at their level.
_HARMLESS_SHARE = 0.05


class TraitOptions(Protocol):
    """The options on traits, which `plaid`, `shave` and `apply` all have."""

    @property
    def survival_time(self) -> str | None: ...
    @property
    def survival_event(self) -> str | None: ...
    @property
    def trait_covariates(self) -> Sequence[str]: ...


@dataclass(frozen=True)
class Sheet:
    """The traits that can be tested, and what became of the other columns."""

    traits: Sequence[Trait]
    subjects: Subjects
    #: What every test allows for.
    factors: Sequence[Factor]
    #: By trait: why it gets no p-value.
    marks: Mapping[str, str]
    #: By column: why it is not tested.
    skipped: Mapping[str, str]
    #: How the survival columns were read, or which columns may be those.
    about_survival: Sequence[str]
    warnings: Sequence[str]

    @property
    def survival(self) -> Trait | None:
        return next((trait for trait in self.traits if isinstance(trait.of_samples, Survival)), None)


def read_sheet(
    matrix: ExpressionMatrix, subjects: Subjects, options: TraitOptions, guides: Sequence[str] = ()
) -> Sheet:
    """Read each sample annotation as a trait. `guides` names those that led the fit, and survival by its events."""
    if len(matrix.sample_annotations) > _MANY_COLUMNS:
        logger.info(
            "The sample sheet has %s, and each is tested as a trait. A narrower sheet is quicker, and its q-values "
            "have fewer tests to allow for.",
            counted(len(matrix.sample_annotations), "column"),
        )
    columns = sample_columns(matrix, subjects.of_sample)
    candidates = [Trait.of_column(column, subjects) for column in columns.values()]
    follow_up = _follow_up(matrix, options)
    warnings = [] if follow_up is None else list(follow_up.warnings)
    if follow_up is not None:
        own_columns = (*follow_up.time_columns, follow_up.event_column)
        candidates = [trait for trait in candidates if trait.name not in own_columns]
        name = SURVIVAL if all(trait.name != SURVIVAL for trait in candidates) else f"{SURVIVAL} by {own_columns[0]}"
        guides = [name if guide == follow_up.event_column else guide for guide in guides]
        if follow_up.events[~follow_up.unknown].sum() >= _FEWEST_EVENTS:
            candidates.append(Trait.of_survival(name, follow_up, subjects))
        else:
            warnings.append(_too_few_events(follow_up))

    covariates = [_covariate(matrix, request, subjects, follow_up) for request in options.trait_covariates]
    warnings += _unknown_covariates(covariates, matrix)
    factors = [*_adjusted(matrix), *covariates]
    candidates = [trait.allowing_for(*factors) for trait in candidates]
    skipped = _set_aside(matrix, subjects, covariates)
    skipped |= {trait.name: flaw for trait in candidates if trait.name not in skipped and (flaw := trait.flaw)}

    reasons = dict.fromkeys(_unevenly_preserved(matrix), PRESERVED) | dict.fromkeys(guides, GUIDED)
    leaders = [trait for trait in candidates if trait.name in reasons and trait.known.any()]
    judged = [_beyond(trait, leaders, reasons) for trait in candidates if trait.name not in skipped]
    marks = {trait.name: mark for trait, mark in judged if mark}
    about_survival = _survival_advice(matrix) if follow_up is None else [follow_up.describe()]
    return Sheet([trait for trait, _ in judged], subjects, factors, marks, skipped, about_survival, warnings)


def _follow_up(matrix: ExpressionMatrix, options: TraitOptions) -> FollowUp | None:
    if options.survival_time is None or options.survival_event is None:
        return None
    return read_survival(matrix, options.survival_time, options.survival_event)


def _too_few_events(follow_up: FollowUp) -> str:
    return (
        f"Survival is not tested, as {follow_up.event_column!r} has fewer than {_FEWEST_EVENTS} events. "
        "Check that 1, true or dead marks the event there."
    )


def _survival_advice(matrix: ExpressionMatrix) -> list[str]:
    """Point out columns that look like survival. Tested apart, a censored time passes for a short life."""
    return [
        f"If {listed(each.times)} and {each.event!r} describe survival, test them together: add "
        f"{Flag('--survival-time', each.time)} {Flag('--survival-event', each.event)}."
        for each in advise_survival(matrix)[:1]
    ]


def _covariate(matrix: ExpressionMatrix, request: str, subjects: Subjects, follow_up: FollowUp | None) -> Factor:
    """Read a column that --trait-covariates names, and refuse one that no test could allow for."""
    flag = "--trait-covariates"
    trait = Trait.of_column(named_column(matrix, request, flag, subjects=subjects.of_sample), subjects)
    if follow_up is not None and trait.name in (*follow_up.time_columns, follow_up.event_column):
        raise DataError(f"{Flag(flag)}: {trait.name!r} describes survival, which is to be tested. Leave it out.")
    if trait.name == subjects.column:
        raise DataError(f"{Flag(flag)}: {trait.name!r} names the subjects, which the tests allow for. Leave it out.")
    if flaw := trait.flaw:
        raise DataError(
            f"{Flag(flag)}: no test can allow for {trait.name!r} ({flaw}). Name a measurement, or a column that puts "
            "the samples into groups."
        )
    return Factor.of(trait.name, trait.of_samples, trait.known)


def _unknown_covariates(covariates: Sequence[Factor], matrix: ExpressionMatrix) -> list[str]:
    gappy = {each.name: each.present for each in covariates if each.present is not None and not each.present.all()}
    if not gappy:
        return []
    lacking: Mask = ~np.all(list(gappy.values()), axis=0)
    return [
        f"The tests of traits leave out {counted(int(lacking.sum()), 'sample')} without a value in "
        f"{' or '.join(map(repr, gappy))}: {listed(matrix.samples[lacking], 10)}."
    ]


def _adjusted(matrix: ExpressionMatrix) -> list[Factor]:
    adjustment = matrix.adjustment
    return [] if adjustment is None else [Factor("", adjustment.removed, adjustment.strata)]


def _adjusting_step(matrix: ExpressionMatrix) -> Mapping[str, Sequence[str]]:
    return next((step for step in matrix.steps if step["step"] == "adjust"), {"columns": (), "preserve": ()})


def _set_aside(matrix: ExpressionMatrix, subjects: Subjects, covariates: Sequence[Factor]) -> dict[str, str]:
    """Give the columns that have another use than as traits."""
    skipped = {covariate.name: "allowed for" for covariate in covariates}
    skipped |= dict.fromkeys(_adjusting_step(matrix)["columns"], worded(f"taken out by {Flag('--adjust')}"))
    return skipped if subjects.column is None else skipped | {subjects.column: "names the subjects"}


def _unevenly_preserved(matrix: ExpressionMatrix) -> Sequence[str]:
    """Name the preserved columns, if adjusting has made the noise along them strong enough to draw the search.

    In balanced batches it is no stronger. A direction stands out of noise once it has sqrt(samples / genes) more
    variance than the others (Baik, Ben Arous and Peche 2005), and shows in chance findings long before that.
    """
    if matrix.adjustment is None:
        return ()
    inflation = matrix.adjustment.noise_variances().max(initial=1)
    is_harmless = inflation - 1 < _HARMLESS_SHARE * np.sqrt(len(matrix.samples) / len(matrix.genes))
    return () if is_harmless else _adjusting_step(matrix)["preserve"]


def _beyond(trait: Trait, leaders: Sequence[Trait], reasons: Mapping[str, str]) -> tuple[Trait, str]:
    """Make a trait allow for the columns that had a say in the result, or else say why it can have no p-value."""
    if trait.name in reasons:
        return trait, reasons[trait.name]
    beyond = trait
    for leader in leaders:
        beyond = beyond.allowing_for(leader.as_factor())
        if not beyond.is_testable and trait.is_testable:
            reason = reasons[leader.name]
            return trait, f"goes with {leader.name}, which {'was ' if reason == PRESERVED else ''}{reason}"
    return beyond, ""
