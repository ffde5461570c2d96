"""Reads the columns of a sample sheet as traits, and says why it leaves some out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.analysis.events import read_events
from plaidcli.analysis.traits.names import names_a_batch, names_an_id
from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.trait import Groups, Trait
from plaidcli.engines.stats.survival import Survival
from plaidcli.errors import DataError, listed
from plaidcli.formats import is_number, known_labels, known_numbers
from plaidcli.matrix import Floats, Ints, Mask, Texts

SURVIVAL = "survival"

_FEWEST_KNOWN = 3
#: Numbers are groups, such as time points or doses, if they take at most this many values, ...
_MOST_NUMERIC_LEVELS = 12
#: ... and the rarest value but one is this common.
_REPEATS_OF_A_LEVEL = 3


@dataclass(frozen=True)
class Unusable:
    """Why a column cannot be tested."""

    reason: str


def read_column(name: str, texts: Texts, subjects: Subjects) -> Trait | Unusable:
    """Read a column as groups or as numbers, without its unknown values."""
    numbers = known_numbers(texts)
    if numbers is None:
        return _groups(name, known_labels(texts), subjects)
    if np.isnan(numbers).all():
        return Unusable("too few known values")
    trait = numeric_trait(name, numbers, subjects)
    if isinstance(trait, Unusable) or not (names_an_id(name) or _are_levels(name, np.asarray(trait.values))):
        return trait
    first_spelling = pd.Series(texts).groupby(numbers).transform("first")  # 2 and 2.0 are one level
    return _groups(name, first_spelling.fillna("").to_numpy(object), subjects)


def numeric_trait(name: str, numbers: Floats, subjects: Subjects) -> Trait | Unusable:
    """Make a trait of one number for each sample, with NaN for the unknown."""
    known = ~np.isnan(numbers)
    within = subjects.mostly_change(numbers, known)
    if within:
        samples = _samples_of_changing(subjects, numbers, known)
        values = numbers[samples]
    else:
        samples = subjects.first_known(known)
        values = subjects.means(numbers[None])[0, subjects.of_sample[samples]]
    if len(values) < _FEWEST_KNOWN:
        return Unusable("too few known values")
    if values.min() == values.max():
        return Unusable("constant")
    return Trait(name, values, subjects, samples, within)


def read_survival(time: tuple[str, Texts], event: tuple[str, Texts], subjects: Subjects) -> Trait:
    """Make a trait of the named columns of follow-up. Of a subject's several samples, the longest follow-up counts."""
    (time_name, time_texts), (event_name, event_texts) = time, event
    time_texts, event_texts = known_labels(time_texts), known_labels(event_texts)
    times = known_numbers(time_texts)
    if times is None or np.isnan(times[time_texts != ""]).any() or (times < 0).any():
        wrong = [text for text in dict.fromkeys(time_texts) if text and (not is_number(text) or text.startswith("-"))]
        raise DataError(
            f"--survival-time: the column {time_name!r} holds {listed(wrong or time_texts)}. Give each sample's time "
            "of follow-up as a plain number of 0 or more, and leave unknown times empty."
        )
    known = np.flatnonzero(~np.isnan(times) & (event_texts != ""))
    events = np.zeros(len(times), bool)
    events[known] = read_events(event_texts[known], event_name) if len(known) else False
    longest_first = known[np.lexsort((~events[known], -times[known]))]
    samples = longest_first[np.unique(subjects.of_sample[longest_first], return_index=True)[1]]
    return Trait(SURVIVAL, Survival(times[samples], events[samples]), subjects, samples, within=False)


def _are_levels(name: str, values: Floats) -> bool:
    """Tell whether numbers stand for a few groups. Tested as groups, they can show a peak as well as a trend."""
    counts = np.sort(np.unique(values, return_counts=True)[1])
    if len(counts) == 2 and counts[0] > 1:
        return True
    if names_a_batch(name) and (values == values.round()).all() and 2 * len(counts) <= len(values):
        return True
    return bool(2 < len(counts) <= _MOST_NUMERIC_LEVELS and counts[1] >= _REPEATS_OF_A_LEVEL)


def _groups(name: str, labels: Texts, subjects: Subjects) -> Trait | Unusable:
    """Make a trait of labels. A level with a single member says nothing about a group, and counts as unknown."""
    known = labels != ""
    if len(set(labels[known])) < 2:
        return Unusable("constant" if known.any() else "too few known values")
    within = subjects.mostly_change(labels, known)
    if within:
        samples = _samples_of_changing(subjects, labels, known)
    else:
        samples = subjects.first_known(known & ~subjects.changing(labels, known)[subjects.of_sample])
    _, codes, counts = np.unique(labels[samples], return_inverse=True, return_counts=True)
    in_a_group = counts[codes] > 1
    if 2 * in_a_group.sum() < len(samples):
        return Unusable("ids")
    levels, codes = np.unique(labels[samples[in_a_group]], return_inverse=True)
    if len(levels) < 2:
        return Unusable("only one level with several members")
    return Trait(name, Groups(codes, levels), subjects, samples[in_a_group], within)


def _samples_of_changing(subjects: Subjects, values: np.ndarray, known: Mask) -> Ints:
    """Give the known samples of the subjects that can be compared with themselves."""
    return np.flatnonzero(known & subjects.changing(values, known)[subjects.of_sample])
