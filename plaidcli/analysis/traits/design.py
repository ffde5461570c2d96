"""Chooses the units for a trait, from how its values lie among the subjects and their samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from plaidcli.analysis.traits.factor import terms_of
from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.units import Units, changing_samples
from plaidcli.engines.stats.association import Groups, Values, labels_of
from plaidcli.engines.stats.exchange import numbered, unit_means
from plaidcli.engines.stats.nuisance import share_explained
from plaidcli.matrix import Floats, Ints, Mask

#: Subjects are compared kind by kind if that leaves this share of the trait. It leaves none where, for example, the
#: controls are a kind of their own.
_LEAST_LEFT = 0.25
#: Fewer subjects than this cannot make a change within them significant.
_ENOUGH_CHANGING = 8
#: Units are thinned to one size if the trait explains this share of their log sizes, ...
_SIZES_FOLLOW = 0.25
#: ... unless they are so large on average that the noise of their means no longer matters.
_LARGE_UNITS = 20


@dataclass(frozen=True)
class Design:
    """A trait's values, and the samples that take part in its test."""

    subjects: Subjects
    values: Values
    samples: Ints

    def plain_units(self) -> Units:
        """Give units in each of which the trait has one value, or for numbers nearly so."""
        if units := self._by_kind():
            return units
        is_number = isinstance(self.values, np.ndarray)
        return self._of_cells(labels_of(self.values), self._if_they_differ(self.samples) if is_number else self._steady)

    def units(self) -> Units:
        """Give the units that may change places, in which no subject weighs as much as its samples."""
        units = self.plain_units()
        if units.by_kind or not self.subjects.repeat:
            return units
        if isinstance(self.values, np.ndarray):  # a subject gives one slope: its higher values against its lower ones
            cells, between = self._above_own_mean(self.values), self.samples
        else:
            cells, between = labels_of(self.values), self._steady if self._changes_tell_all() else self.samples
        return self._of_one_size(self._of_cells(cells, self._if_they_differ(between)))

    def _of_cells(self, cells: Ints, between: Ints) -> Units:
        return Units.of_cells(self.subjects, cells, self.samples[self._changing], between)

    def _above_own_mean(self, numbers: Floats) -> Ints:
        """Give 1 for each sample whose value is above its subject's mean, and 0 for the others."""
        of_subject, own = numbered(self.subjects.of_sample[self.samples]), numbers[self.samples]
        is_above = np.zeros(len(numbers), int)
        is_above[self.samples] = own > unit_means(own, of_subject)[of_subject]
        return is_above

    @cached_property
    def _changing(self) -> Mask:
        return changing_samples(self.subjects, labels_of(self.values), self.samples)

    @property
    def _steady(self) -> Ints:
        """The samples of the subjects that have one value throughout."""
        return self.samples[~self._changing]

    @property
    def _n_changing(self) -> int:
        return len(np.unique(self.subjects.of_sample[self.samples[self._changing]]))

    def _by_kind(self) -> Units | None:
        """Compare whole subjects in their common kinds of sample, if the trait is one of subjects and survives that."""
        n_repeated = np.count_nonzero(np.bincount(self.subjects.of_sample[self.samples]) > 1)
        if self.subjects.kinds is None or not len(self.samples) or 2 * self._n_changing > n_repeated:
            return None
        units = Units.of_common_kinds(self.subjects, self.samples)
        if isinstance(self.values, Groups):
            settled = ~changing_samples(self.subjects, self.values.codes, units.samples)
            units = Units.of_common_kinds(self.subjects, units.samples[settled])
        if not len(units):
            return None
        whole = Units.of_cells(self.subjects, self.samples, self.samples[:0], self.samples)
        terms = terms_of(self.values)
        left, there = (len(each) * each.comparable_means(terms).var(axis=1).sum() for each in (units, whole))
        return units if left >= _LEAST_LEFT * there else None

    def _if_they_differ(self, samples: Ints) -> Ints:
        """Give the samples of subjects that can be set against each other. If none change, that is all there is."""
        if not self._changing.any() or not len(samples):
            return samples
        means = unit_means(terms_of(self.values)[:, samples], numbered(self.subjects.of_sample[samples]))
        return samples[:0] if np.allclose(means, means[:, :1], rtol=1e-9, atol=0) else samples

    def _changes_tell_all(self) -> bool:
        """Tell whether enough subjects change, and every group is joined to every other through such changes.

        If not, as with two genotypes before and after a treatment, those subjects are compared with each other too.
        """
        if self._n_changing < _ENOUGH_CHANGING:
            return False
        subjects = numbered(self.subjects.of_sample[self.samples])
        labels = numbered(labels_of(self.values)[self.samples])
        has_label = coo_array((np.ones(len(labels)), (subjects, labels))).tocsr()
        return bool(connected_components(has_label.T @ has_label)[0] == 1)

    def _of_one_size(self, units: Units) -> Units:
        """Thin the units if their sizes go with the trait. A mean of few samples is wider, and more skewed."""
        sizes = units.sizes
        if not len(units) or sizes.mean() > _LARGE_UNITS or (units.within.any() and not units.within.all()):
            return units
        terms = units.means(terms_of(self.values))
        if share_explained(np.log(sizes), terms) < _SIZES_FOLLOW:
            return units
        if isinstance(self.values, Groups):
            return units.thinned(int(min(np.median(sizes[level > 0]) for level in terms if level.any())))
        return units.thinned(int(np.quantile(sizes, 0.25)))
