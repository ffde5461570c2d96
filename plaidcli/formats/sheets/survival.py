"""Reads survival from a sheet's columns of times and events, and finds the columns that belong together."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.errors import DataError, Flag, listed
from plaidcli.formats.sheets.columns import BOUNDS, Column, Kind, named_column, sample_columns
from plaidcli.formats.sheets.headings import words_in
from plaidcli.formats.tables.numbers import is_missing
from plaidcli.formats.tables.plan import names_in
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts

_YES, _NO = ("true", "t", "yes", "y"), ("false", "f", "no", "n")
_MISHAP = r"(event|relapsed?|recurr(ed|ence)|progress(ed|ion)|metastasis)"
_EVENT = re.compile(rf"(dead|died|death|deceased|expired)\b.*|d|dod|doc|{_MISHAP}(( or | ){_MISHAP}| or death)?")
_CENSORED = re.compile(
    rf"(alive|living|censored|lost to follow)\b.*|a|ned|awd|none|not? ?{_MISHAP}|(disease|tumou?r|{_MISHAP}) ?free"
)
#: Under these names a 1 marks the censored. Under "cens" and "censor" it marks the event about as often.
_MARKS_CENSORED = {"cnsr", "censored", "censorship", "alive", "living"}

#: The words for each end point, in the order in which they are advised.
_END_POINTS = {
    "os": {"os", "overall", "vital", "death", "dead", "died", "deceased", "alive", "living"},
    "pfs": {"pfs", "progress", "progression", "progressed"},
    "rfs": {"rfs", "relapse", "relapsed", "recurrence"},
    "mfs": {"mfs", "metastasis"},
    "dfs": {"dfs", "disease"},
    "dss": {"dss", "css", "specific"},
    **{name: {name} for name in ("pfi", "dfi", "efs", "dmfs", "drfs", "ttp", "bcr")},
}
_TIME_WORDS = {"time", "days", "weeks", "months", "month", "years", "yrs", "futime", "aval"}
_FOLLOW_UP_WORDS = {"follow", "followup", "fu", "contact", "alive"}
_EVENT_WORDS = {"event", "status", "fustat", "cens", "censor", "censoring", *_MARKS_CENSORED}
#: What else such names hold, with the parts of GDC's tables. Any other word, such as "birth", makes it something else.
_OTHER_WORDS = {
    *("survival", "surv", "free", "to", "of", "in", "at", "is", "last", "known", "up", "ups", "ind", "indicator"),
    *("t", "e", "patient", "demographic", "diagnoses"),
}
_SURVIVAL_WORDS = _TIME_WORDS.union(_FOLLOW_UP_WORDS, _EVENT_WORDS, _OTHER_WORDS, *_END_POINTS.values())
#: To lose more than this share of the events, or of the censored samples, bends the curves.
_NOTABLE_LOSS = 0.25


@dataclass(frozen=True)
class FollowUp:
    """The time of each sample, and whether it ended with the event."""

    time_columns: tuple[str, ...]
    event_column: str
    #: NaN where no column has a time.
    times: Floats
    events: Mask
    #: The cells of the event column, with "" for the unknown.
    statuses: Texts
    warnings: Sequence[str] = ()

    @property
    def unknown(self) -> Mask:
        return np.isnan(self.times) | (self.statuses == "")

    def take(self, samples: Mask | Ints) -> "FollowUp":
        """Keep these samples."""
        return replace(self, times=self.times[samples], events=self.events[samples], statuses=self.statuses[samples])

    def describe(self) -> str:
        """Say in a sentence how the event column was read."""
        events, statuses = self.events[~self.unknown], self.statuses[~self.unknown]
        return (
            f"In {self.event_column!r}, {listed(sorted(set(statuses[events]))) or 'nothing'} is read as the event "
            f"({events.sum():,} of {len(events):,} samples), and "
            f"{listed(sorted(set(statuses[~events]))) or 'no sample'} as censored."
        )


@dataclass(frozen=True)
class SurvivalColumns:
    """Columns that describe one end point: the values for --survival-time and --survival-event."""

    times: tuple[str, ...]
    event: str

    @property
    def time(self) -> str:
        return ",".join(self.times)


def read_survival(matrix: ExpressionMatrix, time: str, event: str) -> FollowUp:
    """Read the columns that the options name. Of several in `time`, each sample takes the first that has a value."""
    names = names_in([time], set(matrix.sample_annotations)) or [time]
    times = [named_column(matrix, name, "--survival-time", Kind.NUMBER) for name in names]
    follow_up = follow_up_of(times, named_column(matrix, event, "--survival-event", Kind.GROUPS))
    warnings = list(follow_up.warnings)
    if loss := _loss(follow_up):
        better = [each for each in advise_survival(matrix) if each.event == follow_up.event_column]
        remedy = f"Give {Flag('--survival-time', better[0].time)}." if better else "Fill in the sheet."
        warnings.append(f"{loss} Survival without them is biased. {remedy}")
    for later in times[1:]:
        if (later.numbers > follow_up.times)[follow_up.events].any() and "death" in words_in(later.name):
            warnings.append(f"Some deaths in {later.name!r} are later than the time taken. Name that column first.")
    return replace(follow_up, warnings=warnings)


def follow_up_of(times: Sequence[Column], event: Column) -> FollowUp:
    """Join columns of times, the first of which wins, with a column of events."""
    merged = np.full(len(event.labels), np.nan)
    for column in times:
        taken = np.isnan(merged)
        if (negative := taken & (column.numbers < 0)).any():
            raise _bad_times(column, "negative times", negative)
        if (bounded := taken & np.array([label.startswith(BOUNDS) for label in column.labels], bool)).any():
            raise _bad_times(column, "text that is not a number", bounded)
        merged[taken] = column.numbers[taken]
    meanings, warnings = _meanings(event)
    statuses = np.array([label if label in meanings else "" for label in event.labels], object)
    events = np.array([meanings.get(label, False) for label in statuses], bool)
    return FollowUp(tuple(column.name for column in times), event.name, merged, events, statuses, warnings)


def _bad_times(column: Column, what: str, samples: Mask) -> DataError:
    return DataError(
        f"{Flag('--survival-time')}: the column {column.name!r} holds {what} ({listed(column.labels[samples])}). "
        "Give each sample's time since the start of follow-up, and leave unknown times empty."
    )


def _meanings(column: Column) -> tuple[Mapping[str, bool], list[str]]:
    """Tell for each label whether it is the event, and warn if the column's name bears on that."""
    labels = [label for label in column.levels if not is_missing(label) or _is_event(label) is not None]
    number_of = dict(zip(column.labels, column.numbers, strict=True))
    numbers = {label: number_of[label] for label in labels}
    words = set(words_in(column.name))
    if set(numbers.values()) == {1, 2} and "cnsr" not in words:  # as in R's survival package
        marks = {label: number == 2 for label, number in numbers.items()}
    elif set(numbers.values()) <= set(range(10 if "cnsr" in words else 2)):  # CDISC numbers the reasons for censoring
        marks = {label: number > 0 for label, number in numbers.items()}
    elif all(label.casefold() in _YES + _NO for label in labels):
        marks = {label: label.casefold() in _YES for label in labels}
    elif all(_is_event(label) is not None for label in labels):
        return {label: bool(_is_event(label)) for label in labels}, []
    else:
        raise DataError(
            f"{Flag('--survival-event')}: the column {column.name!r} holds {listed(labels, 10)}, which does not say "
            "clearly who had the event. Write 1 for the event and 0 for censored, or dead and alive, or true and false."
        )
    if not re.search(r"cnsr|censor|cens\b|alive|living", column.name, re.IGNORECASE):
        return marks, []
    if words & _MARKS_CENSORED and words.isdisjoint({"event", "dead", "death"}):
        marks = {label: not mark for label, mark in marks.items()}
    events = listed(label for label, is_event in marks.items() if is_event) or "nothing"
    return marks, [
        f"The name {column.name!r} suggests a column that marks who did not have the event. {events} is read as the "
        "event. If that is wrong, swap its values."
    ]


def _is_event(label: str) -> bool | None:
    """Read a status in words, or else by cBioPortal's prefix, as in 1:DECEASED. None if neither is clear."""
    prefix, _, rest = label.casefold().rpartition(":")
    words = re.sub(r"[\W_]+", " ", rest).strip()
    if words in _NO or _CENSORED.fullmatch(words):
        return False
    if prefix.strip() == "0" and " " in words:  # a death of another cause is censored in survival from the disease
        return False
    if words in _YES or _EVENT.fullmatch(words):
        return True
    return {"0": False, "1": True}.get(prefix.strip())


def _loss(follow_up: FollowUp) -> str:
    """Say who is left out, if that is many of the events or of the censored samples."""
    has_time, has_status = ~np.isnan(follow_up.times), follow_up.statuses != ""
    for who, group in (("censored samples", has_status & ~follow_up.events), ("events", follow_up.events)):
        if (n_lost := np.count_nonzero(group & ~has_time)) > _NOTABLE_LOSS * group.sum():
            return f"{n_lost:,} of the {group.sum():,} {who} have no time in {listed(follow_up.time_columns)}."
        if not group.any() and (n_lost := np.count_nonzero(has_time & ~has_status)):
            return f"There are no {who}, and {follow_up.event_column!r} is unknown for {n_lost:,} that have a time."
    return ""


def advise_survival(matrix: ExpressionMatrix) -> list[SurvivalColumns]:
    """List the columns of time and event that belong together, for each end point, overall survival first."""
    columns = [each for each in sample_columns(matrix).values() if _SURVIVAL_WORDS.issuperset(words_in(each.name))]
    times = [column for column in columns if column.kind is Kind.NUMBER and not column.unread and _is_time(column)]
    events = [column for column in columns if column.kind is Kind.GROUPS and _is_status(column)]
    advice: dict[str, SurvivalColumns] = {}
    for event in sorted(events, key=lambda column: "status" not in words_in(column.name)):
        for choice in _times_for(event, times):
            with suppress(DataError):
                follow_up = follow_up_of(choice, event)
                if not _loss(follow_up) and len(set(follow_up.events[~follow_up.unknown])) == 2:
                    advice.setdefault(_end_point(event) or "os", SurvivalColumns(follow_up.time_columns, event.name))
    return [advice[end_point] for end_point in _END_POINTS if end_point in advice]


def _times_for(event: Column, times: Sequence[Column]) -> Iterator[list[Column]]:
    """Yield the columns that may hold the times of `event`, the likeliest first."""
    end_point = _end_point(event) or "os"
    last_seen = [column for column in times if _is_last_contact(column)]
    own = [column for column in times if _end_point(column) == end_point and not _is_last_contact(column)]
    yield from ([column] for column in own if "death" not in words_in(column.name))
    for column in own:
        unit = _TIME_WORDS.intersection(words_in(column.name))
        rest = [each for each in last_seen if _TIME_WORDS.intersection(words_in(each.name)) == unit]
        yield from ([column, each] for each in sorted(rest, key=lambda each: each.unknown.sum()))
    if end_point == "os":
        general = [column for column in times if not _end_point(column)]
        yield from ([column] for column in sorted(general, key=lambda column: column.unknown.sum()))


def _end_point(column: Column) -> str:
    """Name the end point that a column's name speaks of, or give "". The later ones have the more telling words."""
    words = words_in(column.name)
    return next((name for name, signs in reversed(_END_POINTS.items()) if not signs.isdisjoint(words)), "")


def _is_time(column: Column) -> bool:
    signs = _TIME_WORDS.union(_FOLLOW_UP_WORDS, _END_POINTS, ["survival"])
    return not signs.isdisjoint(words_in(column.name))


def _is_last_contact(column: Column) -> bool:
    return not _FOLLOW_UP_WORDS.isdisjoint(words_in(column.name))


def _is_status(column: Column) -> bool:
    return bool(_end_point(column) or _EVENT_WORDS.intersection(words_in(column.name)))
