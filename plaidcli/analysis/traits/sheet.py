"""All the traits of a study, read before the fit so that a mistake in them is found at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from plaidcli.analysis.events import event_reading, event_warnings
from plaidcli.analysis.traits.columns import SURVIVAL, Unusable, read_column, read_survival
from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.trait import Groups, Trait
from plaidcli.engines.stats.survival import Survival
from plaidcli.formats import known_labels, known_numbers
from plaidcli.matrix import ExpressionMatrix, Floats, Texts

GUIDED, PRESERVED = "guided the search", "preserved in the adjustment"

#: A trait that goes with a marked column at this p-value would inherit its bias.
_RELATED = 0.01
_FEWEST_EVENTS = 2


@dataclass(frozen=True)
class Sheet:
    """The traits that can be tested, and what became of the other columns."""

    traits: Sequence[Trait]
    subjects: Subjects
    #: The terms that `--adjust` took out of the data, as rows.
    adjusted: Floats
    #: By trait: why it gets no p-value.
    marks: Mapping[str, str]
    #: By column: why it is not tested.
    skipped: Mapping[str, str]
    #: How the survival columns were read, if there are any.
    survival_reading: str | None = None
    warnings: Sequence[str] = field(default_factory=tuple)

    @property
    def survival(self) -> Trait | None:
        return next((trait for trait in self.traits if isinstance(trait.values, Survival)), None)


def read_sheet(
    matrix: ExpressionMatrix, subjects: Subjects, survival: tuple[str | None, str | None], guides: Sequence[str] = ()
) -> Sheet:
    """Read each sample annotation as a trait. `survival` names a time and an event, and `guides` what led the fit."""
    adjustment = next((step for step in matrix.steps if step["step"] == "adjust"), {})
    skipped = dict.fromkeys(adjustment.get("columns", ()), "taken out by --adjust")
    if subjects.column is not None:
        skipped[subjects.column] = "names the subjects"
    traits = []
    for name, texts in matrix.sample_annotations.items():
        if name not in skipped and name not in survival:
            trait = read_column(name, texts, subjects)
            if isinstance(trait, Unusable):
                skipped[name] = trait.reason
            else:
                traits.append(trait)
    reading = None
    warnings: list[str] = []
    if survival[0] is not None and survival[1] is not None:
        follow_up, reading, warnings = _survival(matrix, survival[0], survival[1], subjects)
        traits += [] if follow_up is None else [follow_up]
    reasons = dict.fromkeys(adjustment.get("preserve", ()), PRESERVED) | dict.fromkeys(guides, GUIDED)
    marks = {trait.name: mark for trait in traits if (mark := _mark(trait, reasons, matrix, survival))}
    adjusted = np.zeros((0, len(matrix.samples))) if matrix.adjustment is None else matrix.adjustment.removed
    return Sheet(traits, subjects, adjusted, marks, skipped, reading, warnings)


def _survival(
    matrix: ExpressionMatrix, time: str, event: str, subjects: Subjects
) -> tuple[Trait | None, str, list[str]]:
    """Read survival, and say how. Without enough events there is no trait, but a warning."""
    times, events = matrix.sample_column(time, "--survival-time"), matrix.sample_column(event, "--survival-event")
    trait = read_survival((time, times), (event, events), subjects)
    assert isinstance(trait.values, Survival)
    if trait.values.event.sum() < _FEWEST_EVENTS:
        remedy = "Check that 1, true or dead marks the event there."
        return None, "", [f"Survival is not tested, as {event!r} has fewer than {_FEWEST_EVENTS} events. {remedy}"]
    texts = events[trait.samples]
    return trait, event_reading(texts, trait.values.event, event), event_warnings(texts, event)


def _mark(trait: Trait, reasons: Mapping[str, str], matrix: ExpressionMatrix, survival: Sequence[str | None]) -> str:
    """Say why a trait's p-values would mislead: it had a say in the result, or it goes with a column that had."""
    own_columns = survival if trait.name == SURVIVAL and isinstance(trait.values, Survival) else [trait.name]
    for name, reason in reasons.items():
        if name in own_columns:
            return reason
    for name, reason in reasons.items():
        rows = _as_rows(matrix.sample_annotations[name], trait.subjects)
        p_values = trait.test(rows, rows[:0]).p_value
        if (p_values * len(rows) < _RELATED).any():
            return f"goes with {name}, which {'was ' if reason == PRESERVED else ''}{reason}"
    return ""


def _as_rows(texts: Texts, subjects: Subjects) -> Floats:
    """Turn a column into scores: its numbers, or a row of 0 and 1 for each level."""
    trait = read_column("column", texts, subjects)
    numbers = known_numbers(texts)
    if numbers is not None and not (isinstance(trait, Trait) and isinstance(trait.values, Groups)):
        known = ~np.isnan(numbers)
        return np.where(known, numbers, numbers[known].mean() if known.any() else 0)[None]
    labels = known_labels(texts)
    return np.array([labels == level for level in dict.fromkeys(labels) if level], float).reshape(-1, len(texts))
