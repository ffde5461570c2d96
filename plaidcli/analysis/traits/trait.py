"""One trait of the samples, ready to be tested against scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plaidcli.analysis.traits.factor import Factor
from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.units import Units, units_of
from plaidcli.engines.stats.association import Association, Groups, Values, associate, contrast_of
from plaidcli.engines.stats.exchange import crossed_levels, make_ups, numbered, unit_blocks
from plaidcli.engines.stats.nuisance import Nuisance, basis_of
from plaidcli.engines.stats.signatures import standardised
from plaidcli.engines.stats.survival import Survival
from plaidcli.formats import Column, FollowUp, Kind
from plaidcli.matrix import Floats, Ints, Mask
from plaidcli.runtime.run import stream

_FEWEST_KNOWN = 3
#: Blocks of several known factors together keep at least this share of the degrees of freedom that their terms leave.
_LEAST_FREE = 0.9
#: Subjects with one sample and with several are kept apart, unless that takes more than this share of the trait.
_MOST_TAKEN = 0.5


@dataclass(frozen=True)
class Trait:
    """A value for each sample, and what a test of it has to allow for."""

    name: str
    of_samples: Values
    known: Mask
    subjects: Subjects
    factors: Sequence[Factor] = ()

    @classmethod
    def of_column(cls, column: Column, subjects: Subjects) -> "Trait":
        """Take a column as groups or as numbers. Doses and time points are groups, so that a peak shows too."""
        if column.kind is Kind.GROUPS or column.is_graded:
            return cls(column.name, Groups(column.codes, column.levels), ~column.unknown, subjects)
        return cls(column.name, column.numbers, ~column.unknown, subjects)

    @classmethod
    def of_survival(cls, name: str, follow_up: FollowUp, subjects: Subjects) -> "Trait":
        """Give all samples of a subject its longest follow-up. Those taken later, with a shorter one, do not count."""
        times, of_sample = np.where(follow_up.unknown, -1, follow_up.times), subjects.of_sample
        longest_first = np.lexsort((~follow_up.events, -times))
        longest = longest_first[np.unique(of_sample[longest_first], return_index=True)[1]][of_sample]
        survival = Survival(times[longest], follow_up.events[longest])
        return cls(name, survival, ~follow_up.unknown & (times == survival.time), subjects)

    def allowing_for(self, *factors: Factor) -> "Trait":
        return replace(self, factors=(*self.factors, *factors))

    def as_factor(self) -> Factor:
        """Make a factor for other traits to allow for. The samples without a value stay in their tests."""
        return Factor.of(self.name, self.of_samples)

    @cached_property
    def units(self) -> Units:
        """The units of its test. A level with a single unit says nothing about a group, and counts as unknown."""
        units = self._all_units
        if not isinstance(self.of_samples, Groups) or not len(units.within):
            return units
        codes = self.of_samples.codes
        n_units = np.bincount(codes[units.first_samples], minlength=len(self.of_samples.levels))
        return self._units_among(n_units[codes] != 1) if (n_units == 1).any() else units

    @cached_property
    def values(self) -> Values:
        """A value for each unit."""
        values, first = self.of_samples, self.units.first_samples
        if isinstance(values, Groups):
            used, codes = np.unique(values.codes[first], return_inverse=True)
            return Groups(codes, values.levels[used])
        return values.take(first) if isinstance(values, Survival) else self.units.means(values)

    @property
    def n_subjects(self) -> int:
        return len(np.unique(self.units.subject_of))

    @property
    def flaw(self) -> str:
        """Say why the trait cannot be tested, or give ""."""
        n_units, labels = len(self._all_units.within), self._labels
        if len(np.unique(labels[self.known])) == 1:
            return "constant"
        if n_units < _FEWEST_KNOWN:
            return "too few known values"
        if 2 * len(self.units.within) < n_units:
            return "ids"
        if len(np.unique(labels[self.units.samples])) < 2 and not isinstance(self.of_samples, Survival):
            return "only one level with several members"
        return ""

    @property
    def is_testable(self) -> bool:
        """Whether the known factors leave anything of it."""
        return contrast_of(self.values, self.nuisance).is_testable

    @cached_property
    def nuisance(self) -> Nuisance:
        """What may change places with what, and the terms to allow for."""
        units, factors = self.units, self._factors_in_use
        between = ~units.within
        terms = [units.means(factor.terms) for factor in factors]
        groups = [make_ups(units.of_sample, each.codes[units.samples]) for each in factors if each.codes is not None]
        if self.keeps_replicated_apart:
            terms.append((units.sizes > 1)[None] * 1.0)
            groups.append((units.sizes > 1) * 1)
        stacked = np.vstack([np.zeros((0, len(between))), *terms])
        n_terms = len(basis_of(standardised(stacked[:, between]))) if between.any() else 0
        least_free = _LEAST_FREE * (between.sum() - 1 - n_terms)
        blocks = crossed_levels([codes[between] for codes in groups], int(between.sum()), least_free)
        return Nuisance(unit_blocks(units.subject_of, units.within, blocks), stacked)

    @property
    def allows_for(self) -> list[str]:
        """Name the factors that a sentence about it should mention."""
        return [factor.name for factor in self._factors_in_use if factor.name]

    def test(self, scores: Floats, seed: int) -> Association:
        """Test versions x scores x samples against the trait."""
        return associate(self.units.scores(scores), self.values, self.nuisance, stream(seed, "traits"))

    @property
    def _factors_in_use(self) -> list[Factor]:
        """The kinds of sample need no terms where each is measured from its own mean."""
        kinds = self.subjects.kinds
        return [each for each in self.factors if not (self.units.by_kind and kinds and each.name == kinds.name)]

    @property
    def keeps_replicated_apart(self) -> bool:
        """Tell whether subjects are compared only with those sampled alike.

        Where some gave one sample and others several, these may be of another tissue that the sheet does not name.
        """
        units = self.units
        replicated = units.sizes > 1
        if units.within.any() or replicated.all() or not replicated.any():
            return False
        basis = contrast_of(self.values, Nuisance.none(len(replicated))).basis
        taken = np.square(basis @ standardised(replicated[None] * 1.0)[0]).sum() / len(replicated)
        return bool(taken <= _MOST_TAKEN)

    @cached_property
    def _labels(self) -> Ints:
        values = self.of_samples
        if isinstance(values, Groups):
            return values.codes
        return values.labels if isinstance(values, Survival) else numbered(values)

    @cached_property
    def _all_units(self) -> Units:
        return self._units_among(self.known)

    def _units_among(self, samples: Mask) -> Units:
        present = [factor.present for factor in self.factors if factor.present is not None]
        known = np.all([self.known, samples, *present], axis=0)
        return units_of(self.subjects, self._labels, known, are_numbers=isinstance(self.of_samples, np.ndarray))
