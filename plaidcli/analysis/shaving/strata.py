"""The known factor that `--strata` names. It takes no part in shaving, and only sorts the samples afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats import known_labels, known_numbers
from plaidcli.matrix import ExpressionMatrix, Mask, Texts

_MOST_STRATA = 12


@dataclass(frozen=True)
class Strata:
    name: str
    #: For each analysed sample its level, or "" if that is unknown.
    labels: Texts
    #: In numeric or alphabetical order. The first is the reference of the Cox fit.
    levels: list[str]
    warnings: Sequence[str]


def read_strata(matrix: ExpressionMatrix, name: str, kept: Mask) -> Strata:
    """Read the column `name` for the `kept` samples, and refuse one that does not sort them into a few groups."""
    labels, levels = _levels(matrix.sample_column(name, "--strata")[kept])
    if len(levels) < 2:
        held = f"only {listed(levels)}" if levels else "no value"
        raise DataError(f"--strata: {name!r} holds {held} in these samples. Name a column with 2 levels or more.")
    if len(levels) > min(_MOST_STRATA, (labels != "").sum() / 2):
        raise DataError(
            f"--strata: {name!r} has {len(levels):,} different values ({listed(levels)}), too many to compare survival "
            "within each. Add a column to the sheet that groups them, such as low and high, and name that."
        )
    unknown = matrix.samples[kept][labels == ""]
    warning = (
        f"The tables of --strata leave out {counted(len(unknown), 'sample')} without a value in {name!r}: "
        f"{listed(unknown, 20)}. Shaving used them."
    )
    return Strata(name, labels, levels, [warning] if len(unknown) else [])


def _levels(texts: Texts) -> tuple[Texts, list[str]]:
    """Give each sample's label, and the different labels in order. 2 and 2.0 are one level."""
    numbers = known_numbers(texts)
    if numbers is None:
        labels = known_labels(texts)
        return labels, sorted(set(labels) - {""})
    spellings = pd.Series(texts).groupby(numbers).first().to_dict()
    return np.array([spellings.get(number, "") for number in numbers], object), list(spellings.values())
