"""Rounds the numbers of a sample sheet for keys, ticks and titles."""

import re
from collections.abc import Iterable

from plaidcli.formats import parse_numbers

#: A decimal mark or an exponent. A whole number may be a code, such as 007 or 20240131, and stays as it is.
_FRACTION = re.compile(r"[.,eE]")
#: A text of this length is short already, and may be a name, as when cluster 1.10 follows 1.9.
_SHORT = 5
_FEWEST_DIGITS, _MOST_DIGITS = 3, 15


def rounded_labels(texts: Iterable[str]) -> dict[str, str]:
    """Map texts that are shown together to their labels, in which long numbers are rounded and all else is kept.

    Numbers get three significant digits, or as many more as it takes to tell them apart.
    """
    unchanged = {text: text for text in texts}
    numeric = [text for text in unchanged if parse_numbers([text]) is not None]
    numbers = parse_numbers(numeric)  # read together, they settle whether a comma is the decimal mark
    if numbers is None:
        return unchanged
    long = {text: number for text, number in zip(numeric, numbers, strict=True) if _is_long(text, number)}
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
        labels = unchanged | {text: _rounded(number, digits) for text, number in long.items()}
        if len(set(labels.values())) == len(labels):
            return labels
    return unchanged


def _is_long(text: str, number: float) -> bool:
    is_known = number == number
    return is_known and len(text) > _SHORT and bool(_FRACTION.search(text))


def _rounded(number: float, digits: int) -> str:
    """Round to significant digits, but keep a whole part of ordinary size out of the exponent."""
    text = f"{number:.{digits}g}"
    return f"{number:.0f}" if "e+" in text and abs(number) < 1e9 else text
