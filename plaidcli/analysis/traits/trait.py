"""One trait of the samples, ready to be tested against scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plaidcli.analysis.traits.design import Design
from plaidcli.analysis.traits.factor import Factor, terms_of
from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.units import Units
from plaidcli.engines.stats.association import Association, Groups, Values, associate, contrast_of, labels_of
from plaidcli.engines.stats.exchange import changes_within, crossed_levels, make_ups, numbered, unit_blocks, unit_means
from plaidcli.engines.stats.nuisance import ROUNDING, Nuisance, basis_of, share_explained
from plaidcli.engines.stats.signatures import standardised
from plaidcli.engines.stats.survival import Survival
from plaidcli.formats import Column, FollowUp, Kind
from plaidcli.matrix import Floats, Ints, Mask, Texts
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
        return self._design.units()

    @cached_property
    def values(self) -> Values:
        """A value for each unit."""
        return self._values_in(self.units)

    @property
    def n_subjects(self) -> int:
        return len(np.unique(self.units.subject_of))

    @property
    def flaw(self) -> str:
        """Say why the trait cannot be tested, or give ""."""
        labels = labels_of(self.of_samples)
        if len(np.unique(labels[self.known])) == 1:
            return "constant"
        if len(self._all_units) < _FEWEST_KNOWN:
            return "too few known values"
        if 2 * len(self._design.plain_units()) < len(self._all_units):
            return "ids"
        return "only one level with several members" if len(np.unique(labels[self.units.samples])) < 2 else ""

    @property
    def is_testable(self) -> bool:
        """Whether the known factors leave anything of it."""
        return contrast_of(self.values, self.nuisance).is_testable

    @cached_property
    def nuisance(self) -> Nuisance:
        """What may change places with what, and the terms to allow for."""
        return self._nuisance_in(self.units)

    @property
    def allows_for(self) -> list[str]:
        """Name the factors that a sentence about it should mention."""
        return [factor.name for factor in self._factors_in_use if factor.name]

    def test(self, scores: Floats, seed: int) -> Association:
        """Test versions x scores x samples against the trait."""
        found = associate(self.units.scores(scores), self.values, self.nuisance, stream(seed, "traits"))
        if isinstance(self.of_samples, np.ndarray) and self.units.within.any():
            return self._with_the_size_of_all_values(found, scores)
        return self._as_plainly_seen(found, scores) if isinstance(self.of_samples, Groups) else found

    def plain_leads(self, scores: Floats, levels: Texts) -> Floats:
        """Give how far each score's level lies above the other samples, as a reader would work it out."""
        by_unit, inside = self._plainly(scores, levels)
        return (by_unit * (inside - inside.mean(axis=1, keepdims=True))).sum(axis=2)

    def _with_the_size_of_all_values(self, found: Association, scores: Floats) -> Association:
        """Describe a link by all the values within subjects. Their two halves, which were tested, would flatter it."""
        units = self._all_units
        described = associate(units.scores(scores), self._values_in(units), self._nuisance_in(units), rng=None)
        agree = np.sign(described.direction.effect) == np.sign(found.direction.effect)
        p_value = np.where(agree | np.isnan(found.p_value), found.p_value, 1)
        return replace(described, p_value=p_value, least_p=found.least_p)

    def _as_plainly_seen(self, found: Association, scores: Floats) -> Association:
        """Call a level highest, or apart, only if it is so among all samples too, whatever the test left out."""
        assert isinstance(self.values, Groups) and isinstance(self.of_samples, Groups)
        if self.allows_for:  # the sentence then says what it is relative to
            return found
        direction, units = found.direction, self._all_units
        by_unit, inside = self._plainly(scores, self.values.levels[direction.level])
        by_unit = by_unit * np.sign(direction.effect)[:, None]
        level_means = unit_means(by_unit, numbered(self.of_samples.codes[units.first_samples]))
        own_means = (by_unit * inside).sum(axis=2) / inside.sum(axis=1)
        is_extreme = (own_means >= level_means.max(axis=2) - ROUNDING).all(axis=0)
        gaps = np.where(inside, by_unit, np.inf).min(axis=2) - np.where(inside, -np.inf, by_unit).max(axis=2)
        is_apart = self.units.within.all() or (gaps > 0).all(axis=0)
        extreme, apart = direction.extreme & is_extreme, direction.apart & is_apart
        return replace(found, direction=replace(direction, extreme=extreme, apart=apart))

    def _plainly(self, scores: Floats, levels: Texts) -> tuple[Floats, Mask]:
        """Give the scores of all units, and for each score which of those are in its level."""
        assert isinstance(self.of_samples, Groups)
        units, groups = self._all_units, self.of_samples
        return units.scores(scores), groups.levels[groups.codes[units.first_samples]] == levels[:, None]

    def _values_in(self, units: Units) -> Values:
        values = self.of_samples
        if not isinstance(values, Groups):
            return values.take(units.first_samples) if isinstance(values, Survival) else units.means(values)
        used = np.unique(values.codes[units.samples])
        groups = Groups(np.searchsorted(used, values.codes[units.first_samples]), values.levels[used])
        if not changes_within(units.of_sample, values.codes[units.samples]).any():
            return groups
        return replace(groups, shares=units.means(values.indicators[used]))

    def _nuisance_in(self, units: Units) -> Nuisance:
        factors, between = self._factors_in_use, ~units.within
        terms = [units.comparable_means(factor.terms) for factor in factors]
        groups = [make_ups(units.of_sample, each.codes[units.samples]) for each in factors if each.codes is not None]
        if self.keeps_replicated_apart:
            terms.append((units.sizes > 1)[None] * 1.0)
            groups.append((units.sizes > 1) * 1)
        stacked = np.vstack([np.zeros((0, len(units))), *terms])
        n_terms = len(basis_of(standardised(stacked[:, between]))) if between.any() else 0
        least_free = _LEAST_FREE * (between.sum() - 1 - n_terms)
        blocks = crossed_levels([codes[between] for codes in groups], int(between.sum()), least_free)
        return Nuisance(unit_blocks(units.subject_of, units.within, blocks), stacked)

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
        return share_explained(replicated * 1.0, terms_of(self.values)) <= _MOST_TAKEN

    @cached_property
    def _usable(self) -> Ints:
        present = [factor.present for factor in self.factors if factor.present is not None]
        return np.flatnonzero(np.all([self.known, *present], axis=0))

    @cached_property
    def _all_units(self) -> Units:
        return Design(self.subjects, self.of_samples, self._usable).plain_units()

    @cached_property
    def _design(self) -> Design:
        """A level with a single unit says nothing about a group, and counts as unknown."""
        samples, values = self._usable, self.of_samples
        if isinstance(values, Groups):
            n_units = np.bincount(values.codes[self._all_units.first_samples], minlength=len(values.levels))
            samples = samples[n_units[values.codes[samples]] != 1]
        return Design(self.subjects, values, samples)
