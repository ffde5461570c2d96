"""Which samples come from one subject, so that each subject counts once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.analysis.traits.names import names_subjects
from plaidcli.formats import known_labels
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts


@dataclass(frozen=True)
class Subjects:
    """Without a `column`, each sample is its own subject."""

    column: str | None
    #: For each sample, its subject's number from 0.
    of_sample: Ints
    #: For each sample, its time point's number from 0, in a study whose subjects share their time points.
    times: Ints | None = None

    @property
    def count(self) -> int:
        return int(self.of_sample.max()) + 1

    def changing(self, values: np.ndarray, known: Mask) -> Mask:
        """Mark the subjects whose samples differ in their known `values`."""
        distinct = pd.Series(values[known]).groupby(self.of_sample[known]).nunique()
        return np.isin(np.arange(self.count), distinct.index[distinct > 1])

    def mostly_change(self, values: np.ndarray, known: Mask) -> bool:
        """Tell whether `values` belong to the sample: they differ within most subjects that have several samples."""
        repeated = np.bincount(self.of_sample[known], minlength=self.count) > 1
        return bool(2 * self.changing(values, known).sum() > repeated.sum())

    def first_known(self, known: Mask) -> Ints:
        """Give the first known sample of each subject that has one."""
        samples = np.flatnonzero(known)
        return samples[np.unique(self.of_sample[samples], return_index=True)[1]]

    def means(self, rows: Floats) -> Floats:
        """Average each row's known values within subjects. The result is rows x subjects."""
        return pd.DataFrame(rows.T).groupby(self.of_sample).mean().to_numpy().T

    def scores(self, scores: Floats) -> Floats:
        """Give each subject one value of each score: its mean, or over time the course in which subjects differ most.

        A mean would hide a response that rises and falls again. No trait has a say in the course, so tests stay valid.
        """
        if self.times is None:
            return self.means(scores)
        summaries = np.zeros((len(scores), self.count))
        for summary, score in zip(summaries, scores, strict=True):
            courses = np.full((self.count, self.times.max() + 1), np.nan)
            courses[self.of_sample, self.times] = score
            courses = np.nan_to_num(courses - np.nanmean(courses, axis=0))
            course = np.linalg.svd(courses, full_matrices=False)[2][0]
            summary[:] = courses @ course * np.sign(course[np.abs(course).argmax()])
        return summaries


def find_subjects(matrix: ExpressionMatrix, column: str | None, times: Ints | None = None) -> Subjects:
    """Read the subjects from the named column, or else from one with a name such as "patient" that has repeats."""
    if column is not None:
        return Subjects(column, _numbered(matrix.sample_column(column, "--trait-subject")), times)
    for name, labels in matrix.sample_annotations.items():
        subjects = Subjects(name, _numbered(known_labels(labels)))
        # Two values under such a name are rather a yes and a no, as in a column "case".
        if names_subjects(name) and len(set(known_labels(labels)) - {""}) > 2 and subjects.count < len(labels):
            return subjects
    return Subjects(None, np.arange(len(matrix.samples)))


def _numbered(labels: Texts) -> Ints:
    """Number the subjects as they appear. A sample without a label is a subject of its own."""
    codes = pd.factorize(labels)[0]
    return pd.factorize(np.where(labels == "", -1 - np.arange(len(labels)), codes))[0]
