"""Reads a column that says whose follow-up ended with the event, in the codes that people use."""

import re

import numpy as np

from plaidcli.errors import DataError, listed
from plaidcli.formats import parse_numbers
from plaidcli.matrix import Mask, Texts

# The prefixes are cBioPortal's, as in 1:DECEASED.
_EVENT = re.compile(
    r"(1:)?(true|t|yes|y|dead|died|death|deceased|event|relapsed?|recurred|recurrence|progressed|progression"
    r"|recurred/progressed)",
    re.IGNORECASE,
)
_CENSORED = re.compile(r"(0:)?(false|f|no|n|alive|living|censored|no[ _-]?event|disease[ _-]?free)", re.IGNORECASE)
_YES_OR_NO = re.compile(r"[\d.,]+|true|false|yes|no|[tfyn]", re.IGNORECASE)
_NAMED_FOR_CENSORING = re.compile(r"censor|alive|living", re.IGNORECASE)


def read_events(texts: Texts, column: str) -> Mask:
    """Of the numbers 1 and 2, the event is 2, as in R's survival package. A 1 that stands alone is an event."""
    numbers = parse_numbers(texts)
    if numbers is not None and set(numbers) <= {0, 1}:
        return numbers == 1
    if numbers is not None and set(numbers) == {1, 2}:
        return numbers == 2
    if all(_EVENT.fullmatch(text.strip()) or _CENSORED.fullmatch(text.strip()) for text in texts):
        return np.array([bool(_EVENT.fullmatch(text.strip())) for text in texts])
    raise DataError(
        f"--survival-event: the column {column!r} holds {listed(sorted(set(texts)), 10)}, which does not say clearly "
        "who had the event. Write 1 for the event and 0 for censored, or dead and alive, or true and false."
    )


def event_reading(texts: Texts, events: Mask, column: str) -> str:
    """How the column was read, as a sentence."""
    censored = f"{listed(sorted(set(texts[~events])))} as censored" if not events.all() else "no sample as censored"
    return (
        f"In {column!r}, {listed(sorted(set(texts[events])))} is read as the event "
        f"({events.sum():,} of {len(events):,} samples), and {censored}."
    )


def event_warnings(texts: Texts, column: str) -> list[str]:
    if _NAMED_FOR_CENSORING.search(column) and _YES_OR_NO.fullmatch(texts[0].strip()):
        return [
            f"The name {column!r} suggests a column that marks who did not have the event, but it is read as marking "
            "who did. If that is wrong, swap its values."
        ]
    return []
