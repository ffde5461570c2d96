"""How the columns of a matrix map to subjects and times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, Flag, listed
from plaidcli.formats import Column, Kind, named_column
from plaidcli.matrix import Adjustment, ExpressionMatrix, Floats, Ints, Mask, Texts


@dataclass(frozen=True)
class Layout:
    """In two-way data each sample is its own subject, at one time."""

    subjects: Texts
    #: Each subject's number in the tables, from 1: the input column in two-way data.
    numbers: Ints
    times: Texts
    #: For each column of the matrix, the position of its subject and of its time.
    subject_of: Ints
    time_of: Ints

    @property
    def three_way(self) -> bool:
        return len(self.times) > 1

    def cube(self, values: np.ndarray, absent: float | bool) -> np.ndarray:
        """Genes x subjects x times, with `absent` for the arrays that the study lacks."""
        if not self.three_way:
            return values[:, :, None]
        cube = np.full((len(values), len(self.subjects), len(self.times)), absent, values.dtype)
        cube[:, self.subject_of, self.time_of] = values
        return cube

    def by_array(self, adjustment: Adjustment | None) -> Adjustment | None:
        """Put an adjustment in the order of the cube's arrays. An absent array is in no term and no stratum."""
        if adjustment is None:
            return None

        def spread(rows: np.ndarray, absent: float) -> np.ndarray:
            return self.cube(rows, absent).reshape(len(rows), -1)

        (strata,), (weights,) = spread(adjustment.strata[None], -1), spread(adjustment.weights[None], 1)
        return Adjustment(spread(adjustment.centred_removed, 0), spread(adjustment.preserved, 0), strata, weights)

    def by_subject(self, labels: Texts, column: str) -> Texts:
        """Each subject's label. It need not be repeated in all of the subject's columns, but must not change."""
        known = pd.DataFrame({"subject": self.subject_of, "label": labels})[labels != ""].drop_duplicates()
        if len(changing := known[known.duplicated("subject", keep=False)]):
            first = changing["subject"].iloc[0]
            raise DataError(
                f"Subject {self.subjects[first]!r} changes its {column!r} between its columns: "
                f"{listed(changing['label'][changing['subject'] == first])}. "
                "A group belongs to the subject: correct the sheet, or treat these as separate subjects."
            )
        by_subject = np.full(len(self.subjects), "", object)
        by_subject[known["subject"]] = known["label"].to_numpy(object)
        return by_subject


def two_way_layout(matrix: ExpressionMatrix) -> Layout:
    count = len(matrix.samples)
    return Layout(matrix.samples, matrix.columns + 1, np.array([""], object), np.arange(count), np.zeros(count, int))


def three_way_layout(matrix: ExpressionMatrix, subject_column: str, time_column: str) -> Layout:
    subject_of, subjects = pd.factorize(_complete_column(matrix, subject_column, "--subject").labels)
    time_of, times = _ordered_times(_complete_column(matrix, time_column, "--time"))
    if len(times) < 2:
        raise DataError(
            f"{Flag('--time', time_column)} has only one time point, {times[0]!r}. Repeated measures need at least "
            f"two: name another column, or leave out {Flag('--subject')} and {Flag('--time')}."
        )
    if len(subjects) in (1, len(matrix.samples)):
        cause = "only one subject" if len(subjects) == 1 else "a different subject for every column"
        raise DataError(
            f"{Flag('--subject', subject_column)} has {cause}. Repeated measures need several subjects, seen at "
            f"several times: name another column, or leave out {Flag('--subject')} and {Flag('--time')}."
        )
    cell = subject_of * len(times) + time_of
    if len(repeats := np.flatnonzero(pd.Index(cell).duplicated())):
        first = repeats[0]
        raise DataError(
            f"The columns {listed(matrix.samples[cell == cell[first]])} have the same subject "
            f"{subjects[subject_of[first]]!r} and time {times[time_of[first]]!r}. Correct the sheet, average the "
            f"replicates, or leave one out with {Flag('--drop-columns')}."
        )
    return Layout(subjects, np.arange(1, len(subjects) + 1), times, subject_of, time_of)


def fill_absent_arrays(cube: Floats, genes: Mask) -> None:
    """Give cells that are still NaN the additive fit: gene, subject and time means, less twice the overall mean.

    The means of subjects and times are taken over `genes`.
    """
    absent = np.isnan(cube[0])
    if absent.any():
        arrays = cube.mean(0, where=genes[:, None, None])
        effects = np.nanmean(arrays, axis=1, keepdims=True) + np.nanmean(arrays, axis=0) - 2 * np.nanmean(arrays)
        cube[:, absent] = cube.mean((1, 2), where=~absent)[:, None] + effects[absent]


def _complete_column(matrix: ExpressionMatrix, name: str, flag: str) -> Column:
    column = named_column(matrix, name, flag, Kind.GROUPS)
    if column.unknown.any():
        raise DataError(
            f"{Flag(flag, name)} is empty for {listed(matrix.samples[column.unknown])}. "
            f"Fill in the sheet, or leave these columns out with {Flag('--drop-columns')}."
        )
    return column


def _ordered_times(column: Column) -> tuple[Ints, Texts]:
    """Number the times: numbers and dates in ascending order, and other labels as they first appear."""
    return pd.factorize(column.labels) if np.isnan(column.numbers).any() else (column.codes, column.levels)
