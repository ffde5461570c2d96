"""From the sample annotations that the options name to the outcome that supervises shaving."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.trait import Trait
from plaidcli.engines.shaving.options import ShaveOptions
from plaidcli.engines.shaving.outcome import LinearOutcome, Outcome, SurvivalOutcome
from plaidcli.engines.stats.association import Groups
from plaidcli.engines.stats.survival import Survival
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats import Column, FollowUp, Kind, named_column, read_survival
from plaidcli.matrix import ExpressionMatrix, Floats
from plaidcli.results.links import SURVIVAL


@dataclass(frozen=True)
class Reading:
    """An outcome, with the words to report it in."""

    outcome: Outcome
    #: The same values, for what is shown with each subject counted once.
    trait: Trait
    #: "classes", "quantity" or "survival".
    kind: str
    #: As in "cluster 1 is associated with survival".
    subject: str
    #: As in "a high score goes with shorter survival". Empty for more than two classes.
    direction: str
    #: How the columns were read, as a sentence.
    sentence: str
    warnings: Sequence[str] = ()


def outcome_column(matrix: ExpressionMatrix, options: ShaveOptions) -> Column | FollowUp | None:
    """Read what the options name as the outcome, if anything."""
    if options.classes is not None:
        return named_column(matrix, options.classes, "--classes", Kind.GROUPS)
    if options.outcome is not None:
        _refuse_groups(named_column(matrix, options.outcome, "--outcome"))
        return named_column(matrix, options.outcome, "--outcome", Kind.NUMBER)
    if options.survival_time is not None and options.survival_event is not None:
        return read_survival(matrix, options.survival_time, options.survival_event)
    return None


def read_outcome(column: Column | FollowUp, design: Floats, subjects: Subjects) -> Reading:
    """Fit an outcome that all samples have to the covariates in `design`."""
    if isinstance(column, FollowUp):
        return _read_survival(column, design, subjects)
    if column.kind is Kind.GROUPS:
        return _read_classes(column, design, subjects)
    return _read_quantity(column, design, subjects)


def _refuse_groups(column: Column) -> None:
    if len(column.levels) and np.isnan(column.numbers).all():
        raise DataError(
            f"{Flag('--outcome')}: the column {column.name!r} holds text that is not a number "
            f"({listed(column.levels)}). Give numbers, or name a column of groups with {Flag('--classes')}."
        )


def _read_classes(column: Column, design: Floats, subjects: Subjects) -> Reading:
    name, groups = column.name, Groups(column.codes, column.levels)
    classes, counts = groups.levels, np.bincount(groups.codes)
    if len(classes) == 1:
        raise DataError(
            f"{Flag('--classes')}: every sample has {name!r} = {classes[0]!r}. Name a column with 2 classes or more."
        )
    if (n_alone := (counts == 1).sum()) > counts.sum() / 2:
        raise DataError(
            f"{Flag('--classes')}: in {name!r}, {n_alone:,} of the {counts.sum():,} samples each have a class of their "
            f"own ({listed(classes)}). Name a column that puts samples into groups, or give a measurement with "
            f"{Flag('--outcome')}."
        )
    outcome = _separable(LinearOutcome(groups.indicators[1:], design, groups.codes), len(classes) - 1, name)
    smallest = counted(counts.min(), "sample")
    sentence = f"{name!r} has {len(classes)} classes: {listed(classes, 10)}. The smallest has {smallest}."
    direction = f"the class {classes[1]!r}" if len(classes) == 2 else ""
    return Reading(outcome, Trait.of_column(column, subjects), "classes", repr(name), direction, sentence)


def _read_quantity(column: Column, design: Floats, subjects: Subjects) -> Reading:
    name, values = column.name, column.numbers
    if values.min() == values.max():
        raise DataError(
            f"{Flag('--outcome')}: every sample has {name!r} = {column.labels[0]}. Name a column that varies."
        )
    outcome = _separable(LinearOutcome(values[None], design, np.zeros(len(values), int)), 1, name)
    sentence = f"The outcome {name!r} runs from {values.min():g} to {values.max():g}."
    return Reading(outcome, Trait.of_column(column, subjects), "quantity", repr(name), f"higher {name!r}", sentence)


def _read_survival(follow_up: FollowUp, design: Floats, subjects: Subjects) -> Reading:
    if not follow_up.events.any():
        raise DataError(
            f"{Flag('--survival-event')}: there are no events, as {follow_up.event_column!r} holds only "
            f"{listed(sorted(set(follow_up.statuses)))}. Name the column in which 1, true or dead marks the event."
        )
    trait = Trait.of_survival(SURVIVAL, follow_up, subjects)
    assert isinstance(trait.of_samples, Survival)
    outcome = SurvivalOutcome(trait.of_samples, design)
    if np.abs(outcome.scores).max() < 1e-6:
        raise DataError(
            f"Genes have nothing to explain in {listed(follow_up.time_columns)}: no sample is known to outlast "
            "another's event, or the covariates alone give the order of events. Check the survival columns, and use "
            f"fewer {Flag('--covariates')}."
        )
    return Reading(outcome, trait, "survival", SURVIVAL, "shorter survival", follow_up.describe(), follow_up.warnings)


def _separable(outcome: LinearOutcome, n_terms: int, name: str) -> LinearOutcome:
    if len(outcome.scores) < n_terms:
        raise DataError(
            f"{Flag('--covariates')} are collinear with the outcome {name!r}, so its effect cannot be told from "
            "theirs. Leave out the covariate that repeats it."
        )
    if outcome.residual_df < 1:
        raise DataError(
            f"{counted(len(outcome.strata), 'sample')} are too few to test {name!r} with these covariates. "
            f"Use fewer {Flag('--covariates')}, or merge small classes."
        )
    return outcome
