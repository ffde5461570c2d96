"""Reads a column of a sheet as plain numbers."""

import numpy as np

from plaidcli.formats.sheets.columns import known_labels
from plaidcli.formats.tables.numbers import is_number, parse_numbers
from plaidcli.matrix import Floats, Texts

#: A column is one of numbers if it has this many different ones, ...
_NUMBERS_OF_A_MEASUREMENT = 6
#: ... and they fill this share of its known cells. The rest, such as ">89", is then unknown.
_SHARE_OF_NUMBERS = 0.8


def known_numbers(texts: Texts) -> Floats | None:
    """Read a column of measurements, with NaN for the unknown. None if it holds labels."""
    labels = known_labels(texts)
    numeric = np.array([is_number(label) for label in labels], dtype=bool)
    n_known = np.count_nonzero(labels != "")
    mostly = numeric.sum() >= _SHARE_OF_NUMBERS * n_known and len(set(labels[numeric])) >= _NUMBERS_OF_A_MEASUREMENT
    return parse_numbers(np.where(numeric, labels, "")) if mostly or numeric.sum() == n_known else None
