"""Which samples come from one subject, and of which kinds they are, so that like is compared with like."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.stats.exchange import changes_within, crossed
from plaidcli.formats import Column, Kind, find_subject_codes, named_column, sample_columns
from plaidcli.matrix import ExpressionMatrix, Ints

#: A column gives the kinds of sample if it changes in this share of the subjects that have several samples, and as
#: many of them have one level in common.
_NEARLY_ALL = 0.8
#: Those subjects are at least this many, and this share of all, unless they are all.
_FEWEST_REPEATED, _LEAST_SHARE_REPEATED = 5, 0.1
#: With more samples for each subject and level, as of single cells, how many there are of each is itself a finding.
_MOST_REPLICATES = 10


@dataclass(frozen=True)
class Subjects:
    """Without a `column`, each sample is its own subject."""

    column: str | None
    #: For each sample, its subject's number from 0.
    of_sample: Ints
    #: The column that tells a subject's samples apart by design, such as the tissue or the visit.
    kinds: Column | None = None
    #: Whether the kinds are time points, over which each subject has a course.
    over_time: bool = False

    @property
    def count(self) -> int:
        return int(self.of_sample.max()) + 1

    @property
    def repeat(self) -> bool:
        """Whether any subject has several samples."""
        return self.count < len(self.of_sample)


def find_subjects(matrix: ExpressionMatrix, column: str | None, time: str | None = None) -> Subjects:
    """Read the subjects from the named column, or else from one with a name such as "patient" that has repeats."""
    subjects = Subjects(*find_subject_codes(matrix, column))
    if time is not None:
        return replace(subjects, kinds=named_column(matrix, time, "--time", Kind.GROUPS), over_time=True)
    if not subjects.repeat:
        return subjects
    return replace(subjects, kinds=_kinds(subjects, sample_columns(matrix, subjects.of_sample).values()))


def _kinds(subjects: Subjects, columns: Iterable[Column]) -> Column | None:
    """Find the column by which the subjects were sampled. Of several, take the one with the fewest levels."""
    repeated = np.bincount(subjects.of_sample) > 1
    if not repeated.all() and repeated.sum() < max(_FEWEST_REPEATED, _LEAST_SHARE_REPEATED * subjects.count):
        return None
    candidates = [each for each in columns if each.kind is Kind.GROUPS or each.is_graded]
    designed = [each for each in candidates if _is_by_design(each, subjects.of_sample, repeated)]
    return min(designed, key=lambda column: len(column.levels), default=None)


def _is_by_design(column: Column, subjects: Ints, repeated: np.ndarray) -> bool:
    counted = ~column.unknown & repeated[subjects]
    subjects, codes = subjects[counted], column.codes[counted]
    cells = np.unique(crossed(subjects, codes), return_index=True)[1]
    n_changing = len(np.unique(subjects[changes_within(subjects, codes)]))
    n_with_commonest = np.bincount(codes[cells]).max(initial=0)
    few_replicates = len(codes) <= _MOST_REPLICATES * len(cells)
    return bool(few_replicates and min(n_changing, n_with_commonest) >= _NEARLY_ALL * repeated.sum())
