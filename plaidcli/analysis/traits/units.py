"""From samples to the units that a trait is tested in, so that no replicate counts as evidence of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.engines.stats.exchange import changes_within, crossed, numbered, unit_means
from plaidcli.matrix import Floats, Ints, Mask, Texts

#: Subjects are compared in the kinds of sample that at least this share as many have as the commonest kind.
_COMMON_KIND = 0.75


@dataclass(frozen=True)
class Units:
    """A unit is a subject, or in a subject whose trait changes, all its samples with one value of that."""

    subjects: Subjects
    #: Pairs of a sample and the unit that it counts for.
    samples: Ints
    of_sample: Ints
    #: For each unit: whether it is compared within its subject, and not with other subjects.
    within: Mask
    #: Whether each kind of sample is measured from its own mean, so that a subject's kinds need not be complete.
    by_kind: bool = False

    @cached_property
    def first_samples(self) -> Ints:
        return self.samples[np.unique(self.of_sample, return_index=True)[1]]

    @property
    def subject_of(self) -> Ints:
        return self.subjects.of_sample[self.first_samples]

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.of_sample)

    def means(self, rows: Floats) -> Floats:
        """Average the last axis, which has a value for each sample."""
        return unit_means(rows.take(self.samples, axis=-1), self.of_sample)

    def scores(self, scores: Floats) -> Floats:
        """Give each unit one value of each score. `scores` is versions x scores x samples."""
        if not self.by_kind:
            return self.means(scores)
        by_kind = self._by_kind(scores)
        if not self.subjects.over_time:
            return np.nanmean(by_kind, axis=-1)
        return np.einsum("vsuk,sk->vsu", np.nan_to_num(by_kind), _main_courses(by_kind[0]))

    @property
    def kinds_used(self) -> Texts:
        kinds = self.subjects.kinds
        return np.array([], object) if kinds is None else kinds.levels[np.unique(kinds.codes[self.samples])]

    @property
    def leaves_out_kinds(self) -> bool:
        kinds = self.subjects.kinds
        return self.by_kind and kinds is not None and len(self.kinds_used) < len(kinds.levels)

    def where(self, scores: Floats) -> list[str]:
        """Say for each score which of a subject's samples decide, if not all do alike."""
        kinds, count = self.subjects.kinds, scores.shape[1]
        if kinds is not None and self.by_kind and self.subjects.over_time:
            peaks = _main_courses(self._by_kind(scores[:1])[0]).argmax(axis=1)
            return [f"around {kinds.name} = {level}" for level in self.kinds_used[peaks]]
        if kinds is not None and self.leaves_out_kinds:
            return [f"in {kinds.name} = {', '.join(self.kinds_used)}"] * count
        return [""] * count

    def _by_kind(self, scores: Floats) -> Floats:
        """Give versions x scores x units x kinds, each kind less its mean, with NaN where a subject lacks one."""
        assert self.subjects.kinds is not None
        kinds = numbered(self.subjects.kinds.codes[self.samples])
        cells = crossed(self.of_sample, kinds)
        first = np.unique(cells, return_index=True)[1]
        table = np.full((*scores.shape[:2], len(self.within), kinds.max() + 1), np.nan)
        table[:, :, self.of_sample[first], kinds[first]] = unit_means(scores.take(self.samples, axis=-1), cells)
        return table - np.nanmean(table, axis=2, keepdims=True)


def units_of(subjects: Subjects, labels: Ints, known: Mask, are_numbers: bool) -> Units:
    """Make the units of a trait, from the `known` samples and a label for each of its values.

    A subject whose numbers change also takes part among the other subjects, with its mean.
    """
    samples = np.flatnonzero(known)
    of_subject = subjects.of_sample[samples]
    changing = changes_within(of_subject, labels[samples])
    n_repeated = np.count_nonzero(np.bincount(of_subject) > 1)
    if subjects.kinds is not None and 2 * len(np.unique(of_subject[changing])) <= n_repeated:
        return _whole_subjects(subjects, labels, samples, are_numbers)
    cells = crossed(of_subject[changing], labels[samples[changing]])
    between = samples if are_numbers else samples[~changing]
    if changing.any() and not _differ(labels[between], subjects.of_sample[between]):
        between = between[:0]
    n_cells = cells.max(initial=-1) + 1
    units = np.concatenate([cells, n_cells + numbered(subjects.of_sample[between])])
    within = np.arange(units.max(initial=-1) + 1) < n_cells
    return Units(subjects, np.concatenate([samples[changing], between]), units, within)


def _whole_subjects(subjects: Subjects, labels: Ints, samples: Ints, are_numbers: bool) -> Units:
    """Make a unit of each subject's samples of the common kinds. That keeps matched normals out of a score."""
    assert subjects.kinds is not None
    kinds = subjects.kinds.codes
    samples = samples[kinds[samples] >= 0]
    if not subjects.over_time and len(samples):
        cells = samples[np.unique(crossed(subjects.of_sample[samples], kinds[samples]), return_index=True)[1]]
        n_subjects = np.bincount(kinds[cells])
        samples = samples[n_subjects[kinds[samples]] >= _COMMON_KIND * n_subjects.max()]
    if not are_numbers:
        samples = samples[~changes_within(subjects.of_sample[samples], labels[samples])]
    of_sample = numbered(subjects.of_sample[samples])
    within = np.zeros(of_sample.max(initial=-1) + 1, bool)
    return Units(subjects, samples, of_sample, within, by_kind=bool(len(samples)))


def _differ(labels: Ints, subjects: Ints) -> bool:
    """Tell whether the subjects differ in their mean label."""
    return bool(len(labels) and np.ptp(unit_means(labels.astype(float), numbered(subjects))) > 0)


def _main_courses(by_time: Floats) -> Floats:
    """Give for each score the course over time in which the subjects differ most, with its peak pointing up.

    A mean would hide a response that rises and falls again. No trait has a say in the course, so tests stay valid.
    """
    courses = np.linalg.svd(np.nan_to_num(by_time), full_matrices=False)[2][:, 0]
    peaks = np.take_along_axis(courses, np.abs(courses).argmax(axis=1, keepdims=True), axis=1)
    return courses * np.sign(peaks)
