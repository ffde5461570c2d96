"""Finds what may come from the laboratory: scores that follow batches, depth, gaps or the order of the columns, and
links that such a thing could account for.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from plaidcli.analysis.traits.sheet import Sheet
from plaidcli.analysis.traits.subjects import Subjects
from plaidcli.analysis.traits.tables import Scored
from plaidcli.analysis.traits.trait import Trait
from plaidcli.engines.stats.association import Groups
from plaidcli.engines.stats.signatures import standardised
from plaidcli.errors import Flag, in_words
from plaidcli.formats import bare, names_a_batch, names_a_measure
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, count_missing
from plaidcli.prepare.steps.record import depths_of, transform_of
from plaidcli.prepare.summaries import sample_margin
from plaidcli.results.links import SIGNIFICANT, Link

#: How a caution begins that is about a score itself, and not about one of its links.
TECHNICAL = "It may be technical"
#: A score follows something technical that explains this share of its variance, with a p-value below `_LEVEL`.
_FOLLOWS = 0.4
_LEVEL = 0.01
#: A small study has no such p-values, so from this share on none is asked for.
_PLAINLY_FOLLOWS = 0.7
#: Of a column of biology and something technical, the likelier cause explains this much more of the score.
_LEAD = 0.25
#: A cut in the order of the columns leaves at least this many samples, and this share of them, on each side.
#: The columns of a smaller study are nearly always sorted by its conditions.
_FEWEST_ON_A_SIDE, _LEAST_SHARE_ON_A_SIDE = 10, 0.1
_BATCH_LEVEL = re.compile(
    r"(batch|plate|lane|run|flowcell)\w{0,3}|(single|paired)(end|read)?|[sp]e|polya|ribo(zero|depleted|minus)"
    r"|(illumina)?(hiseq|novaseq|nextseq|miseq)\w*"
)


@dataclass(frozen=True)
class Suspicion:
    """A score that follows something technical, or whose link with a `trait` could be owed to that."""

    of: str
    number: int
    #: As in "it follows the sequencing depth".
    follows: str
    explained: float
    remedy: str
    trait: str = ""

    @property
    def caution(self) -> str:
        """The doubt as a sentence, for the findings and the column `caution`."""
        if self.trait:
            reason = f"it is not significant once {self.follows} is allowed for"
            return f"The link with {self.trait} may be technical: {reason}."
        return f"{TECHNICAL}: it follows {self.follows}."


@dataclass(frozen=True)
class _Cause:
    """Something technical, and how each score goes with it."""

    trait: Trait
    words: str
    remedy: str
    explained: Floats
    p_values: Floats
    #: How many like it were tried, of which this one fitted best.
    n_tried: int = 1

    @property
    def clear_shares(self) -> Floats:
        return _clear_shares(self.explained, self.p_values * self.n_tried)


@dataclass(frozen=True)
class Measure:
    """Something technical that the matrix itself shows of each sample."""

    words: str
    values: Floats
    remedy: str


def technical_measures(matrix: ExpressionMatrix, kept: Mask | slice = slice(None)) -> list[Measure]:
    """Measure the gaps and the depth of the `kept` samples, from a matrix that is not yet imputed."""
    as_covariate = f"add it to the sample sheet and take it out with {Flag('--adjust')}."
    measures = []
    if count_missing(matrix.stored):
        share_missing = 1 - sample_margin(matrix.stored, matrix.reference).n_known / matrix.reference.sum()
        remedy = f"Drop gappy genes with {Flag('--max-missing')}, or {as_covariate}"
        measures.append(Measure("the share of missing values", share_missing[kept], remedy))
    if (depths := depths_of(matrix)) is not None:
        is_plain = transform_of(matrix)["method"] == "log-cpm"
        first_aid = f"Use {Flag('--transform', 'counts')}" if is_plain else "Leave out the shallowest samples"
        measures.append(Measure("the sequencing depth", np.log1p(depths[kept]), f"{first_aid}, or {as_covariate}"))
    return measures


@dataclass(frozen=True)
class Inquiry:
    """The search for technical causes of some scores. `tests` is the table `traits`."""

    scored: Scored
    sheet: Sheet
    tests: pd.DataFrame
    seed: int

    def suspicions(self, links: Sequence[Link], measures: Sequence[Measure], columns: Ints | None) -> list[Suspicion]:
        """Give each score its strongest suspicion, if it has any. What it follows comes before what a link rests on."""
        if not len(self.scored.numbers):
            return []
        biology = self._explained_by_biology()
        batches = list(self._batches())
        hidden = [
            *(self._cause(self._trait(each.values), each.words, each.remedy) for each in measures),
            *(() if columns is None else self._steps(columns)),
        ]
        # A column of the sheet is suspect unless biology is clearly ahead. Anything else must itself be ahead.
        followed = [self._followers(cause, biology - _LEAD) for cause in batches]
        seen = [(cause, found) for cause in hidden if (found := self._followers(cause, biology + _LEAD))]
        causes = [*batches, *(cause for cause, _ in seen)]
        by_number = self._doubted_links(links, causes) | _strongest([found for _, found in seen]) | _strongest(followed)
        return [by_number[number] for number in sorted(by_number)]

    @cached_property
    def _rows(self) -> Mapping[tuple[str, str], Ints]:
        """The rows of `tests` for each kind of score and each trait."""
        return self.tests.groupby(["of", "trait"]).indices

    def _column(self, trait: Trait, name: str) -> Floats:
        return self.tests[name].to_numpy()[self._rows[self.scored.of, trait.name]]

    def _explained_by_biology(self) -> Floats:
        shares = [
            _clear_shares(self._column(trait, "explained"), np.nan_to_num(self._column(trait, "p_value")))
            for trait in self.sheet.traits
            if not looks_technical(trait)
        ]
        return np.max([np.zeros(len(self.scored.numbers)), *shares], axis=0)

    def _batches(self) -> Iterator[_Cause]:
        for trait in self.sheet.traits:
            if looks_technical(trait) and trait.name not in self.sheet.marks:
                remedy = (
                    f"If that is a batch, take it out with {Flag('--adjust', trait.name)}, and name the columns that "
                    f"you study with {Flag('--preserve')}."
                )
                yield self._cause(trait, f"the column {trait.name!r}", remedy)

    def _steps(self, columns: Ints) -> Iterator[_Cause]:
        """Look for a step in a score from one column on. A steady drift shows as a step in its middle."""
        count = len(columns)
        least = max(_FEWEST_ON_A_SIDE, round(_LEAST_SHARE_ON_A_SIDE * count))
        cuts = np.arange(least, count - least + 1)
        if not len(cuts) or self.sheet.subjects.over_time:  # time courses come sorted by subject or by time
            return
        shares = np.square(standardised(self.scored.scores).cumsum(axis=1)[:, cuts - 1]) / (cuts * (count - cuts))
        for cut in np.unique(cuts[shares.argmax(axis=1)][shares.max(axis=1) >= _FOLLOWS]):
            remedy = (
                f"Columns {columns[0] + 1} to {columns[cut - 1] + 1} differ from the rest. Unless they "
                "are sorted by something that you study, add the batches to the sample sheet and take them out with "
                f"{Flag('--adjust')}."
            )
            sides = Groups((np.arange(count) >= cut).astype(int), np.array(["before", "after"], object))
            yield self._cause(self._trait(sides), "the order of the columns", remedy, n_tried=len(cuts))

    def _trait(self, values: Groups | Floats) -> Trait:
        return Trait("", values, np.ones(self.scored.scores.shape[1], bool), self.sheet.subjects, self.sheet.factors)

    def _cause(self, trait: Trait, words: str, remedy: str, n_tried: int = 1) -> _Cause:
        """Set the scores against a cause. The laboratory handles samples, so here they count one by one."""
        of_samples = replace(trait, subjects=Subjects(None, np.arange(len(trait.known))))
        if of_samples.flaw:
            return _Cause(trait, words, remedy, *np.full((2, len(self.scored.numbers)), np.nan))
        found = of_samples.test(self.scored.scores[None], self.seed)
        return _Cause(trait, words, remedy, found.explained, found.p_value, n_tried)

    def _followers(self, cause: _Cause, rivals: Floats) -> list[Suspicion]:
        """List the scores of which a cause explains much, and more than the `rivals`."""
        shares = cause.clear_shares
        following = np.flatnonzero(shares >= np.maximum(rivals, _FOLLOWS))
        return [self._suspicion(position, cause) for position in following]

    def _doubted_links(self, links: Sequence[Link], causes: Sequence[_Cause]) -> dict[int, Suspicion]:
        """Doubt the links that a cause accounts for, and the scores that have a link with nothing but a cause."""
        doubts = []
        for trait in self.sheet.traits:
            linked = np.isin(self.scored.numbers, [link.number for link in links if link.trait == trait.name])
            otherwise = np.isin(self.scored.numbers, [link.number for link in links if link.trait != trait.name])
            for cause in causes:
                if cause.trait is trait:
                    doubts.append([self._suspicion(at, cause) for at in np.flatnonzero(linked & ~otherwise)])
                elif trait.name not in self.sheet.marks and not looks_technical(trait):
                    doubts.append(self._accounted_for(trait, cause, linked))
        return _strongest(doubts)

    def _accounted_for(self, trait: Trait, cause: _Cause, linked: Mask) -> list[Suspicion]:
        """Test the `linked` scores that go with a cause again, allowing for it, and list those whose link goes."""
        positions = np.flatnonzero(linked & (cause.p_values < SIGNIFICANT))
        if not len(positions):
            return []
        found = trait.allowing_for(cause.trait.as_factor()).test(self.scored.versions[:, positions], self.seed)
        stays = (found.p_value < SIGNIFICANT) | (found.direction.apart & (found.p_value < 1))
        return [self._suspicion(position, cause, trait.name) for position in positions[~stays]]

    def _suspicion(self, position: int | np.integer, cause: _Cause, trait: str = "") -> Suspicion:
        number, explained = int(self.scored.numbers[position]), float(cause.explained[position])
        return Suspicion(self.scored.of, number, cause.words, explained, cause.remedy, trait)


def technical_warnings(suspicions: Sequence[Suspicion], shown: Collection[int]) -> list[str]:
    """Warn once of each cause that one of the `shown` scores is suspected of."""
    by_cause = defaultdict(list)
    for each in sorted(suspicions, key=lambda each: -each.explained):
        if each.number in shown:
            by_cause[each.follows].append(each)
    return [_warning(alike) for alike in by_cause.values()]


def looks_technical(trait: Trait) -> bool:
    """Tell whether a column describes the laboratory's work, by its name or else by its levels."""
    levels = trait.values.levels if isinstance(trait.values, Groups) else ()
    by_levels = len(levels) > 0 and all(_BATCH_LEVEL.fullmatch(bare(level)) for level in levels)
    return names_a_batch(trait.name) or names_a_measure(trait.name) or by_levels


def _warning(alike: Sequence[Suspicion]) -> str:
    """Word the suspicions of one cause, of which the strongest comes first."""
    first, others = alike[0], sorted(each.number for each in alike[1:])
    name = f"{first.of.title()} {first.number}"
    if first.trait:
        opening = f"{name} may go with {first.trait} only through {first.follows}."
    else:
        opening = f"{name} may be technical: it follows {first.follows}, which explains {first.explained:.0%} of it."
    also = (
        f" That also casts doubt on {first.of}{'s' * (len(others) > 1)} {in_words(map(str, others))}." if others else ""
    )
    return f"{opening}{also} {first.remedy}"


def _strongest(lists: Sequence[Sequence[Suspicion]]) -> dict[int, Suspicion]:
    """Keep for each score the suspicion whose cause explains the most of it."""
    ascending = sorted((each for found in lists for each in found), key=lambda each: each.explained)
    return {each.number: each for each in ascending}


def _clear_shares(explained: Floats, p_values: Floats) -> Floats:
    """Give the share of each score that is explained beyond doubt, or else 0."""
    return np.nan_to_num(np.where((p_values < _LEVEL) | (explained >= _PLAINLY_FOLLOWS), explained, 0))
