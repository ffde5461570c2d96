"""Reads survival from a sheet's columns of times and events, and finds the columns that belong together."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from plaidcli.errors import DataError, Doubt, Flag, listed
from plaidcli.formats.sheets.columns import BOUND, Column, Kind, find_subject_codes, named_column, sample_columns
from plaidcli.formats.sheets.headings import words_in
from plaidcli.formats.tables.numbers import is_missing
from plaidcli.formats.tables.plan import names_in
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts

_YES, _NO = ("true", "t", "yes", "y"), ("false", "f", "no", "n")
_MISHAP = (
    r"((disease|tumou?r|local|regional|locoregional|distant|biochemical) )?"
    r"(event|failure|relapsed?|recurr(ed|ence|ent)|progress(ed|ion|ive)|metastasis)( disease)?"
)
_EVENT = re.compile(rf"(dead|died|death|deceased|expired)\b.*|d|dod|doc|dwd|{_MISHAP}(( or | ){_MISHAP}| or death)?")
_CENSORED = re.compile(
    r"(alive|living|censor(ed)?|surviv(ed|ing|or)|lost to follow|withdr[ae]wn?)\b.*|a|l|ned|awd|none|remission"
    rf"|no evidence of disease|(disease|tumou?r|{_MISHAP}) ?free"
)
_NEGATED = re.compile(r"(?:not|non|no|un|without|never) ?(?:evidence of )?(\w{4}.*)")
_OTHER_CAUSE = re.compile(r"other|unrelated|^doc$", re.IGNORECASE)
#: Under these names a 1 marks the censored.
_MARKS_CENSORED = {"cnsr", "censored", "censorship", "alive", "living", "survived", "survivor"}
#: Under these a yes marks the censored, while a 1 marks the event about as often.
_MAY_MARK_CENSORED = {"cens", "censor", "censoring"}

_DEATH_WORDS = {"death", "dead", "died", "deceased", "dth"}
#: The words for each end point, in the order in which they are advised.
_END_POINTS = {
    "os": {"os", "overall", "vital", "life", "mortality", "alive", "living", "survived", *_DEATH_WORDS},
    "pfs": {"pfs", "progress", "progression", "progressed"},
    "rfs": {"rfs", "relapse", "relapsed", "recurrence"},
    "mfs": {"mfs", "metastasis"},
    "dfs": {"dfs", "disease"},
    "dss": {"dss", "css", "specific"},
    **{name: {name} for name in ("pfi", "dfi", "efs", "dmfs", "drfs", "ttp", "bcr")},
}
_DAYS_IN = {
    **dict.fromkeys(("day", "days", "dy"), 1.0),
    **dict.fromkeys(("weeks", "wks"), 7.0),
    **dict.fromkeys(("month", "months", "mo", "mos"), 365.25 / 12),
    **dict.fromkeys(("years", "yr", "yrs"), 365.25),
}
_TIME_WORDS = {"time", "duration", "interval", "tte", "aval", *_DAYS_IN}
_FOLLOW_UP_WORDS = {"follow", "followup", "fu", "contact", "last", "lst", "alive", *_MAY_MARK_CENSORED}
_EVENT_WORDS = {"event", "status", "stat", "outcome", "observed", *_MAY_MARK_CENSORED, *_MARKS_CENSORED}
#: What else such names hold, with the prefixes of archives. Any other word, such as "birth", makes it another thing.
_OTHER_WORDS = {
    *("survival", "surv", "free", "to", "until", "of", "in", "at", "is", "known", "seen", "visit", "up", "ups", "alv"),
    *("ind", "indicator", "flag", "fl", "t", "e", "d", "m", "patient", "donor", "demographic", "diagnoses", "paper"),
}
_SURVIVAL_WORDS = _TIME_WORDS.union(_FOLLOW_UP_WORDS, _EVENT_WORDS, _OTHER_WORDS, *_END_POINTS.values())
#: What a name may add without changing its sense: a key to its codes, GEO's channel, and the start of follow-up.
_ASIDE = re.compile(r"[(\[][^(\[]*=.*|[:._]ch[12]$|(from|since)[\W_][a-z]+(?=[\W_]to[\W_])", re.IGNORECASE)
_LONGEST_WORD = 40
#: Registries have a few slips that end before they start. With a larger share, the column is no follow-up.
_MOST_NEGATIVE = 0.025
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
        warnings.append(Doubt("survival_biased", f"{loss} Survival without them is biased. {remedy}"))
    for later in times[1:]:
        if (_in_unit_of(times[0], later) > follow_up.times)[follow_up.events].any() and _is_of_death(later):
            message = f"Some deaths in {later.name!r} are later than the time taken. Name that column first."
            warnings.append(Doubt("survival_time_order", message))
    return replace(follow_up, warnings=warnings)


def follow_up_of(times: Sequence[Column], event: Column) -> FollowUp:
    """Join columns of times, the first of which wins, with a column of events."""
    meanings, warnings = _meanings(event)
    statuses = np.array([label if label in meanings else "" for label in event.labels], object)
    events = np.array([meanings.get(label, False) for label in statuses], bool)
    merged = np.full(len(events), np.nan)
    for column in times:
        # Some sheets give the living a 0 for their time of death.
        taken = (np.isnan(merged) | ((merged == 0) & ~events)) & ~np.isnan(column.numbers)
        if (bounded := taken & np.array([bool(BOUND.match(label)) for label in column.labels], bool)).any():
            raise _bad_times(column, "text that is not a number", bounded)
        if (negative := taken & (column.numbers < 0)).mean() >= _MOST_NEGATIVE:
            raise _bad_times(column, "negative times", negative)
        if negative.any():
            message = f"Negative times in {column.name!r} were read as unknown: {listed(column.labels[negative])}."
            warnings.append(Doubt("survival_negative", message))
        merged = np.where(taken & ~negative, _in_unit_of(times[0], column), merged)
    return FollowUp(tuple(column.name for column in times), event.name, merged, events, statuses, warnings)


def _in_unit_of(first: Column, column: Column) -> Floats:
    """Give a column's times, converted if its name and that of the `first` state different units."""
    wanted, own = _days_in_unit(first), _days_in_unit(column)
    return column.numbers * (own / wanted) if wanted and own else column.numbers


def _days_in_unit(column: Column) -> float | None:
    return next((_DAYS_IN[word] for word in _words(column.name) if word in _DAYS_IN), None)


def _bad_times(column: Column, what: str, samples: Mask) -> DataError:
    return DataError(
        f"{Flag('--survival-time')}: the column {column.name!r} holds {what} ({listed(column.labels[samples])}). "
        "Give each sample's time since the start of follow-up, and leave unknown times empty."
    )


def _meanings(column: Column) -> tuple[Mapping[str, bool], list[Doubt]]:
    """Tell for each label whether it is the event, and warn if the column's name bears on that."""
    labels = [label for label in column.levels if not is_missing(label) or _is_event(label) is not None]
    number_of = dict(zip(column.labels, column.numbers, strict=True))
    numbers = {label: number_of[label] for label in labels}
    words, key = set(_words(column.name)), _key_in(column.name)
    is_yes_or_no = all(label.casefold() in _YES + _NO for label in labels)
    if key and key.keys() >= set(numbers.values()):
        return {label: key[number] for label, number in numbers.items()}, []
    if set(numbers.values()) == {1, 2} and "cnsr" not in words:  # as in R's survival package
        marks = {label: number == 2 for label, number in numbers.items()}
    elif set(numbers.values()) <= set(range(10 if "cnsr" in words else 2)):  # CDISC numbers the reasons for censoring
        marks = {label: number > 0 for label, number in numbers.items()}
    elif is_yes_or_no:
        marks = {label: label.casefold() in _YES for label in labels}
    elif all(_is_event(label) is not None for label in labels):
        spared = set(filter(_OTHER_CAUSE.search, labels)) if _end_point(column) == "dss" else set()
        return {label: bool(_is_event(label)) and label not in spared for label in labels}, []
    else:
        raise DataError(
            f"{Flag('--survival-event')}: the column {column.name!r} holds {listed(labels, 10)}, which does not say "
            "clearly who had the event. Write 1 for the event and 0 for censored, or dead and alive, or true and false."
        )
    return _heeding_the_name(column, marks, is_yes_or_no)


def _heeding_the_name(
    column: Column, marks: Mapping[str, bool], is_yes_or_no: bool
) -> tuple[Mapping[str, bool], list[Doubt]]:
    """Turn ones and yeses round if the column's name says that they mark the censored, and warn if it may."""
    words = set(_words(column.name))
    names_the_spared = _is_event(column.name) is False and len(column.name) > 2  # as "event_free" does
    if not names_the_spared and not re.search(r"cnsr|censor|cens\b|alive|living|survived", column.name, re.IGNORECASE):
        return marks, []
    is_inverse = words & _MARKS_CENSORED or (is_yes_or_no and (names_the_spared or words & _MAY_MARK_CENSORED))
    if is_inverse and words.isdisjoint(_DEATH_WORDS) and (names_the_spared or "event" not in words):
        marks = {label: not mark for label, mark in marks.items()}
    events = listed(label for label, is_event in marks.items() if is_event) or "nothing"
    message = (
        f"The name {column.name!r} suggests a column that marks who did not have the event. {events} is read as the "
        "event. If that is wrong, swap its values."
    )
    return marks, [Doubt("survival_censoring", message)]


def _key_in(name: str) -> dict[float, bool]:
    """Read the key in a name such as "status (1=alive, 0=dead)": for each code, whether it is the event."""
    name = re.sub(r"(?<![a-z])(true|false)", "", name.casefold())  # those answer the name, and are no key
    code_first = re.findall(r"(?<!\d)(\d)[\W_]*([a-z]{4,})", name)
    word_first = [(code, word) for word, code in re.findall(r"([a-z]{4,})[\W_]*(\d)(?!\d)", name)]
    for pairs in (code_first, word_first):
        meanings = {float(code): _is_event(word) for code, word in pairs}
        key = {code: meaning for code, meaning in meanings.items() if meaning is not None}
        if len(set(key.values())) == 2:
            return key
    half = re.search(r"\b1 ?= ?([a-z]{4,})|([a-z]{4,}) ?= ?1\b", name)
    meaning = _is_event(half[1] or half[2]) if half else None
    return {} if meaning is None else {1: meaning, 0: not meaning}


def _is_event(label: str) -> bool | None:
    """Read a status in words, or else by cBioPortal's prefix, as in 1:DECEASED. None if neither is clear."""
    prefix, _, rest = re.sub(r"^(\d) *[=-]", r"\1:", label.casefold()).rpartition(":")
    words = re.sub(r"[\W_]+", " ", rest).strip()
    if words in _NO or _CENSORED.fullmatch(words):
        return False
    if prefix.strip() == "0" and " " in words:  # a death of another cause is censored in survival from the disease
        return False
    if words in _YES or _EVENT.fullmatch(words):
        return True
    if (negated := _NEGATED.fullmatch(words[:100])) and (opposite := _is_event(negated[1])) is not None:
        return not opposite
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
    names = [name for name in matrix.sample_annotations if _SURVIVAL_WORDS.issuperset(_words(name))]
    if not any(map(_is_status, names)):
        return []
    columns = sample_columns(matrix, find_subject_codes(matrix)[1], names).values()
    times = [column for column in columns if column.kind is Kind.NUMBER and not column.unread and _is_time(column)]
    events = [column for column in columns if column.kind is Kind.GROUPS and _is_status(column.name)]
    advice: dict[str, SurvivalColumns] = {}
    for event in sorted(events, key=lambda column: (not _end_point(column), "status" not in _words(column.name))):
        is_lone_pair = len(events) == len(times) == 1 and not _end_point(event)  # as PFS_MONTHS and status are
        for choice in [times] if is_lone_pair else _times_for(event, times):
            with suppress(DataError):
                follow_up = follow_up_of(choice, event)
                if not _loss(follow_up) and len(set(follow_up.events[~follow_up.unknown])) == 2:
                    advice.setdefault(_end_point(event) or "os", SurvivalColumns(follow_up.time_columns, event.name))
    return [advice[end_point] for end_point in _END_POINTS if end_point in advice]


def _times_for(event: Column, times: Sequence[Column]) -> Iterator[list[Column]]:
    """Yield the columns that may hold the times of `event`, the likeliest first."""
    end_point = _end_point(event) or "os"
    last_seen = sorted(filter(_is_last_contact, times), key=lambda column: column.unknown.sum())
    own = [column for column in times if _end_point(column) == end_point and not _is_last_contact(column)]
    yield from ([column] for column in own if not _is_of_death(column))
    yield from (_until_last_contact(column, last_seen) for column in own)
    if end_point == "os":
        general = [column for column in times if not _end_point(column)]
        general.sort(key=lambda column: ({"survival", "surv"}.isdisjoint(_words(column.name)), column.unknown.sum()))
        yield from ([column] for column in general)
        yield from (_until_last_contact(column, last_seen) for column in general)


def _until_last_contact(first: Column, last_seen: Sequence[Column]) -> list[Column]:
    """Follow a column with each of those of the last contact that gives some further sample a time."""
    chosen, has_time = [first], first.numbers > 0
    for column in last_seen:
        if (~has_time & (column.numbers > 0)).any():
            chosen.append(column)
            has_time = has_time | (column.numbers > 0)
    return chosen


def _words(name: str) -> list[str]:
    """List the words of a column's name, also those that run together as in "ostime"."""
    return [part for word in words_in(_ASIDE.sub("", name)) for part in _parts(word) or [word]]


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """Cut a word into words about survival, or give none if that cannot be done."""
    if word in _SURVIVAL_WORDS or len(word) > _LONGEST_WORD:
        return (word,)
    for end in range(2, len(word) - 1):
        if word[:end] in _SURVIVAL_WORDS and (rest := _parts(word[end:])):
            return (word[:end], *rest)
    return ()


def _end_point(column: Column) -> str:
    """Name the end point that a column's name speaks of, or give "". The later ones have the more telling words."""
    words = _words(column.name)
    return next((name for name, signs in reversed(_END_POINTS.items()) if not signs.isdisjoint(words)), "")


def _is_time(column: Column) -> bool:
    return not _TIME_WORDS.union(_FOLLOW_UP_WORDS, _END_POINTS, ["survival"]).isdisjoint(_words(column.name))


def _is_of_death(column: Column) -> bool:
    return not _DEATH_WORDS.isdisjoint(_words(column.name))


def _is_last_contact(column: Column) -> bool:
    return not _FOLLOW_UP_WORDS.isdisjoint(_words(column.name))


def _is_status(name: str) -> bool:
    return not _EVENT_WORDS.union(*_END_POINTS.values()).isdisjoint(_words(name))
