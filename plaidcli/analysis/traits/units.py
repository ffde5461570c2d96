"""From samples to the units that a trait is tested in, so that no replicate counts as evidence of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.engines.stats.exchange import changes_within, crossed, numbered, unit_means
from plaidcli.matrix import Floats, Ints, Mask, Texts

#: Subjects are compared in the kinds of sample that at least this share as many have as the commonest kind.
_COMMON_KIND = 0.5


@dataclass(frozen=True)
class Units:
    """A unit is a subject, or in a subject whose trait changes, all its samples with one value of that."""

    subjects: Subjects
    #: Pairs of a sample and the unit that it counts for. A sample may count within its subject, and for it too.
    samples: Ints
    of_sample: Ints
    #: For each unit: whether it is compared within its subject, and not with other subjects.
    within: Mask
    #: Whether each kind of sample is measured from its own mean, so that a subject's kinds need not be complete.
    by_kind: bool = False

    @classmethod
    def of_cells(cls, subjects: Subjects, cells: Ints, inside: Ints, between: Ints) -> "Units":
        """Compare the samples `inside` within their subjects, by their `cells`, and the subjects of those `between`."""
        of_inside = crossed(subjects.of_sample[inside], cells[inside])
        n_inside = of_inside.max(initial=-1) + 1
        of_sample = np.concatenate([of_inside, n_inside + numbered(subjects.of_sample[between])])
        within = np.arange(of_sample.max(initial=-1) + 1) < n_inside
        return cls(subjects, np.concatenate([inside, between]), of_sample, within)

    @classmethod
    def of_common_kinds(cls, subjects: Subjects, samples: Ints) -> "Units":
        """Make a unit of each subject's samples of the common kinds. That keeps matched normals out of a score."""
        assert subjects.kinds is not None
        kinds = subjects.kinds.codes
        samples = samples[kinds[samples] >= 0]
        if not subjects.over_time and len(samples):
            cells = samples[np.unique(crossed(subjects.of_sample[samples], kinds[samples]), return_index=True)[1]]
            n_subjects = np.bincount(kinds[cells])
            samples = samples[n_subjects[kinds[samples]] >= _COMMON_KIND * n_subjects.max()]
        return replace(cls.of_cells(subjects, kinds, samples[:0], samples), by_kind=bool(len(samples)))

    def __len__(self) -> int:
        return len(self.within)

    @cached_property
    def first_samples(self) -> Ints:
        return self.samples[np.unique(self.of_sample, return_index=True)[1]]

    @property
    def subject_of(self) -> Ints:
        return self.subjects.of_sample[self.first_samples]

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.of_sample)

    @property
    def kinds_used(self) -> Texts:
        kinds = self.subjects.kinds
        return np.array([], object) if kinds is None else kinds.levels[np.unique(kinds.codes[self.samples])]

    @property
    def leaves_out_kinds(self) -> bool:
        kinds = self.subjects.kinds
        return self.by_kind and kinds is not None and len(self.kinds_used) < len(kinds.levels)

    def thinned(self, most: int) -> "Units":
        """Keep the first few samples of each unit."""
        kept = pd.Series(self.of_sample).groupby(self.of_sample).cumcount().to_numpy() < most
        return replace(self, samples=self.samples[kept], of_sample=self.of_sample[kept])

    def means(self, rows: Floats) -> Floats:
        """Average the last axis, which has a value for each sample."""
        return unit_means(rows.take(self.samples, axis=-1), self.of_sample)

    def comparable_means(self, rows: Floats) -> Floats:
        """Average the last axis so that it does not matter which kinds of sample a subject gave."""
        return np.nanmean(self._by_kind(rows), axis=-1) if self.by_kind else self.means(rows)

    def scores(self, scores: Floats) -> Floats:
        """Give each unit one value of each score. `scores` is versions x scores x samples."""
        if not (self.by_kind and self.subjects.over_time):
            return self.comparable_means(scores)
        by_time = self._by_kind(scores)
        return np.einsum("vsuk,sk->vsu", np.nan_to_num(by_time), _main_courses(by_time[0]))

    def where(self, scores: Floats) -> list[str]:
        """Say for each score which of a subject's samples decide, if not all do alike."""
        kinds, count = self.subjects.kinds, scores.shape[1]
        if kinds is not None and self.by_kind and self.subjects.over_time:
            peaks = _main_courses(self._by_kind(scores[0])).argmax(axis=1)
            return [f"around {kinds.name} = {level}" for level in self.kinds_used[peaks]]
        if kinds is not None and self.leaves_out_kinds:
            return [f"in {kinds.name} = {', '.join(self.kinds_used)}"] * count
        return [""] * count

    def _by_kind(self, rows: Floats) -> Floats:
        """Turn the axis of samples into units x kinds, each kind less its mean, with NaN where a subject lacks one."""
        assert self.subjects.kinds is not None
        kinds = numbered(self.subjects.kinds.codes[self.samples])
        cells = crossed(self.of_sample, kinds)
        first = np.unique(cells, return_index=True)[1]
        table = np.full((*rows.shape[:-1], len(self), kinds.max() + 1), np.nan)
        table[..., self.of_sample[first], kinds[first]] = unit_means(rows.take(self.samples, axis=-1), cells)
        return table - np.nanmean(table, axis=-2, keepdims=True)


def changing_samples(subjects: Subjects, labels: Ints, samples: Ints) -> Mask:
    """Mark those of the `samples` whose subject has several labels among them."""
    return changes_within(subjects.of_sample[samples], labels[samples])


def _main_courses(by_time: Floats) -> Floats:
    """Give for each score the course over time in which the subjects differ most, with its peak pointing up.

    A mean would hide a response that rises and falls again. No trait has a say in the course, so tests stay valid.
    """
    courses = np.linalg.svd(np.nan_to_num(by_time), full_matrices=False)[2][:, 0]
    peaks = np.take_along_axis(courses, np.abs(courses).argmax(axis=1, keepdims=True), axis=1)
    return courses * np.sign(peaks)
