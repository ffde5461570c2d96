"""The tests of one result's scores against its sheet, with their cautions, and what there is to say about them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.traits.sheet import Sheet
from plaidcli.analysis.traits.tables import Scored
from plaidcli.analysis.traits.technical import Inquiry, Measure, Suspicion, technical_warnings
from plaidcli.arguments.caller import worded
from plaidcli.errors import Flag, counted, listed
from plaidcli.matrix import Ints, Texts
from plaidcli.results.links import SIGNIFICANT, Link, links_of, named_links
from plaidcli.results.text import one_line

#: A suspicion about one of the first few scores gets a warning, as does any about a score with a link.
FIRST_FEW = 3


@dataclass(frozen=True)
class Tested:
    """The programs, layers or clusters that the findings are about, and their rows of `traits`."""

    sheet: Sheet
    scored: Scored
    links: list[Link]
    suspicions: Sequence[Suspicion]
    #: By number: a caution that does not rest on the sheet, which goes first.
    other_cautions: Mapping[int, str] = field(default_factory=dict)
    #: What else a reader must know to judge the tests.
    remarks: Sequence[str] = ()

    @classmethod
    def of_tables(
        cls,
        tables: dict[str, pd.DataFrame],
        sheet: Sheet,
        scored: Scored,
        measures: Sequence[Measure],
        columns: Ints | None,
        seed: int,
    ) -> "Tested":
        """Read the links from the `tables`, and look for technical causes.

        `columns` are the samples' positions, or None if they are known to come sorted by cohort.
        """
        links = links_of(tables, scored.of, sheet.subjects.repeat)
        named = [link for own in named_links(links).values() for link in own]
        suspicions = Inquiry(scored, sheet, tables["traits"], seed).suspicions(named, measures, columns)
        return cls(sheet, scored, links, suspicions)

    @property
    def of(self) -> str:
        return self.scored.of

    @cached_property
    def named(self) -> dict[int, list[Link]]:
        return named_links(self.links)

    @cached_property
    def cautions(self) -> dict[int, str]:
        return {each.number: each.caution for each in self.suspicions} | dict(self.other_cautions)

    def caution_column(self, numbers: Sequence[int]) -> Texts:
        return np.array([self.cautions.get(number, "") for number in numbers], object)

    def warnings(self, n_leading: int = FIRST_FEW) -> list[str]:
        """Give the warnings about the sheet, and about technical causes."""
        return [*self.sheet.warnings, *technical_warnings(self.suspicions, {*range(1, n_leading + 1), *self.named})]

    def record(self) -> dict[str, Any]:
        """Make the entry "traits" of report.json."""
        sheet = self.sheet
        return {
            "summary": [one_line(worded(each)) for each in self._sentences()] if self.links else [],
            "tested": [trait.name for trait in sheet.traits if trait.name not in sheet.marks],
            "marked": sheet.marks,
            "skipped": sheet.skipped,
            "subject": sheet.subjects.column,
            "technical": [
                {"of": each.of, "number": each.number, "follows": each.follows, "explained": each.explained}
                for each in self.suspicions
            ],
            "n_subjects": sheet.subjects.count,
        }

    def _sentences(self) -> Iterator[str]:
        tested = [link for link in self.links if not np.isnan(link.p_value)]
        yield from self._how_many_are_linked(tested)
        yield from self._too_small([link for link in tested if not link.could_be_significant])
        yield from self._about_subjects()
        yield from self.remarks
        by_mark = defaultdict(list)
        for name, mark in self.sheet.marks.items():
            by_mark[mark].append(name)
        yield from (f"There is no q-value for {listed(names)} ({mark})." for mark, names in by_mark.items())
        yield from self.sheet.about_survival

    def _how_many_are_linked(self, links: Sequence[Link]) -> Iterator[str]:
        if any(link.could_be_significant or link.is_significant for link in links):
            n_linked = len({link.number for link in links if link.is_significant})
            yield (
                f"{n_linked} of {counted(len({link.number for link in links}), self.of)} "
                f"{'goes' if n_linked == 1 else 'go'} with a trait at q < {SIGNIFICANT}. "
                f"Tested: {listed(dict.fromkeys(link.trait for link in links), 4)}."
            )

    def _too_small(self, links: Sequence[Link]) -> Iterator[str]:
        """Name the traits with which a lone link could not be significant."""
        if links:
            yield (
                f"{listed(dict.fromkeys(link.trait for link in links), 4)} can be shuffled in too few ways for one "
                f"link alone to reach q < {SIGNIFICANT}. An exact match is named with its odds, but chance has "
                f"{counted(len(links), 'try', 'tries')} at those."
            )

    def _about_subjects(self) -> Iterator[str]:
        subjects = self.sheet.subjects
        if not subjects.repeat:
            return
        yield f"Each of the {subjects.count:,} subjects in {subjects.column!r} counts once."
        some_kinds = [trait.units.kinds_used for trait in self.sheet.traits if trait.units.leaves_out_kinds]
        if subjects.kinds and some_kinds:
            name, levels = subjects.kinds.name, some_kinds[0]
            condition = f"{name}={','.join(levels)}"
            yield (
                f"They did not all give the same kinds of sample, so they are compared in {name} = "
                f"{', '.join(levels)}. To fit those samples alone, add {Flag('--where', condition)}."
            )
