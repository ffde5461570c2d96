"""What a score goes with: which rows of the table `traits` count as links, and all the words for them.

The terminal, the page and its figures take both from here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from plaidcli.errors import counted

#: A gene set is enriched, and a trait goes with a score, below this q-value.
SIGNIFICANT = 0.05
SURVIVAL = "survival"
#: The ending of the column `test` for a trait that changes within subjects, and the values of `standing`.
WITHIN, APART, EXTREME = "within subjects", "apart", "extreme"

_SMALLEST_SHOWN = 1e-300
#: A trait that is not significant, or has no p-value, is named only if it explains this share of a score.
_PLAINLY_FOLLOWS = 0.5
#: The variance of a log time to death about its expected value, by which a hazard ratio becomes a share explained.
_VARIANCE_OF_LOG_TIMES = np.pi**2 / 6


def short_number(value: float) -> str:
    """Write a p- or q-value as people say it: 0.03, 2e-9."""
    if value >= 0.00095:
        return f"{value:.2g}"
    mantissa, exponent = f"{max(value, _SMALLEST_SHOWN):.0e}".split("e")
    return f"{mantissa}e{int(exponent)}"


@dataclass(frozen=True, eq=False)
class Link:
    """One row of `traits`. The fields with defaults are absent from the results of earlier releases."""

    number: int
    trait: str
    test: str
    level: str
    effect: float
    p_value: float
    q_value: float
    explained: float
    note: str
    least_p: float = 0.0
    n_levels: int = 0
    n_in_level: int = 0
    standing: str = ""
    given: str = ""
    p_outcome: float = np.nan
    #: How many tests its q-value allows for.
    n_tests: int = 1
    #: What the units of a test between subjects are called.
    unit: str = "sample"
    #: Whether an outcome chose the genes, and fits them no better than a permuted one does.
    chosen_by_chance: bool = False

    @property
    def is_survival(self) -> bool:
        return self.test == "cox"

    @property
    def is_outcome(self) -> bool:
        """Whether the trait chose the genes, so that only the permutations of the whole search can judge it."""
        return not np.isnan(self.p_outcome)

    @property
    def is_significant(self) -> bool:
        return self.p_outcome <= SIGNIFICANT if self.is_outcome else self.q_value < SIGNIFICANT

    @property
    def could_be_significant(self) -> bool:
        """Whether a perfect fit would be significant, even if no other test were."""
        if self.is_outcome:
            return self.least_p <= SIGNIFICANT
        return not np.isnan(self.p_value) and self.least_p * self.n_tests < SIGNIFICANT

    @property
    def is_match(self) -> bool:
        """Whether the score sets a level apart exactly, where no q-value can say so. It is then given its odds."""
        if self.standing != APART or not self.explained >= _PLAINLY_FOLLOWS:
            return False
        if self.is_outcome:
            return not self.could_be_significant and bool(np.isclose(self.p_outcome, self.least_p))
        return self.p_value < 1 and not (self.is_significant and self.could_be_significant)

    @property
    def is_named(self) -> bool:
        """Whether a finding may say that the score goes with the trait."""
        if self.is_significant or self.is_match:
            return True
        is_untested = np.isnan(self.p_value) and not self.is_outcome and not self.chosen_by_chance
        return is_untested and self.explained >= _PLAINLY_FOLLOWS

    @property
    def strength(self) -> float:
        """The share of the score that the trait explains. For survival, the like measure of Kent and O'Quigley."""
        if self.is_survival:
            return 1.0 if np.isnan(self.effect) else self.effect**2 / (self.effect**2 + _VARIANCE_OF_LOG_TIMES)
        return self.explained

    @property
    def evidence(self) -> str:
        """How sure the link is, as in "q = 2e-9"."""
        if self.is_match:
            return f"1 labelling in {self._odds:,}"
        if self.is_outcome:
            return f"p_outcome = {short_number(self.p_outcome)}"
        if np.isnan(self.p_value):
            return f"no p-value: {self.note}"
        return f"q {'<' if self.q_value < _SMALLEST_SHOWN else '='} {short_number(self.q_value)}"

    @property
    def phrase(self) -> str:
        """Go on from "Program 1", as in "goes with class = AML (q = 2e-9)"."""
        if self.is_match and self.n_levels <= 2:
            return f"{self._exact_words}{f' ({self.given})' if self.given else ''}, as {self.evidence} would be"
        evidence = f"{self.evidence} fits as well" if self.is_match else self.evidence
        brackets = ", ".join(filter(None, (self._size, evidence))) + (f"; {self.given}" if self.given else "")
        if self.n_levels > 2:  # the evidence is for the whole column
            return f"differs by {self.trait} ({brackets}), {self._height} in {self.level}"
        if self.level:
            return f"{'goes with' if self.effect > 0 else 'is low in'} {self.trait} = {self.level} ({brackets})"
        return f"goes with {self._directed_trait} ({brackets})"

    @property
    def brief(self) -> str:
        """Name the link in a few words, for a table."""
        evidence = "" if np.isnan(self.p_value) and not self.is_outcome else f" ({self.evidence})"
        if self.n_levels > 2:
            return f"{self.trait}{evidence}, {self._height} in {self.level}"
        if self.level:
            return f"{self.trait} = {self.level}{'' if self.effect > 0 else ', low'}{evidence}"
        return self._directed_trait + evidence

    @property
    def denial(self) -> str:
        """Go on from "Cluster 1", for an outcome that it is not named with."""
        if self.could_be_significant:
            return f"does not go with {self.trait} beyond chance ({self.evidence})"
        return f"could not be tested against {self.trait}, as no p_outcome can be below {short_number(self.least_p)}"

    @property
    def _odds(self) -> int:
        return int(1 / (self.p_outcome if self.is_outcome else self.p_value) + 1e-6)

    @property
    def _height(self) -> str:
        return ("high" if self.effect > 0 else "low") + ("est" if self.standing else "")

    @property
    def _directed_trait(self) -> str:
        if not self.is_survival:
            return f"{'higher' if self.effect > 0 else 'lower'} {self.trait}"
        return SURVIVAL if np.isnan(self.effect) else f"{'shorter' if self.effect > 0 else 'longer'} {SURVIVAL}"

    @property
    def _size(self) -> str:
        """The size of the effect. That of an outcome is left out, as it is large even in noise."""
        if self.level or self.is_outcome or np.isnan(self.effect):
            return ""
        return f"hazard ratio {np.exp(self.effect):.2f} per SD" if self.is_survival else f"r = {self.effect:.2f}"

    @property
    def _exact_words(self) -> str:
        if not self.level:
            return f"is in {'the same' if self.effect > 0 else 'the reverse'} order as {self.trait} exactly"
        if self.test == f"anova {WITHIN}":
            return f"is {self._height} in {self.trait} = {self.level} within every subject"
        if self.test.endswith(WITHIN):
            return f"is {self._height} in {self.trait} = {self.level} without an exception"
        return (
            f"is {self._height} in exactly the {counted(self.n_in_level, self.unit)} with {self.trait} = {self.level}"
        )


def links_of(tables: Mapping[str, pd.DataFrame], of: str, by_subject: bool = False) -> list[Link]:
    """Read all tests of the programs, layers or clusters. A result of the first release has none."""
    if "traits" not in tables:
        return []
    tests = tables["traits"][tables["traits"]["of"] == of]
    rows = tests.filter([field.name for field in fields(Link)]).to_dict("records")
    n_tests, unit = int(tests["p_value"].notna().sum()), "subject" if by_subject else "sample"
    links = [Link(**row, n_tests=n_tests, unit=unit) for row in rows]
    if of != "cluster" or "p_outcome" not in tables.get("clusters", ()):
        return links
    by_chance = set(tables["clusters"].query(f"p_outcome > {SIGNIFICANT}")["cluster"])
    return [replace(link, chosen_by_chance=link.number in by_chance) for link in links]


def named_links(links: list[Link]) -> dict[int, list[Link]]:
    """Pick what each finding names: the outcome, or else the trait that explains the most of it, and also survival."""
    named: dict[int, dict[bool, Link]] = {}
    for link in sorted(filter(lambda link: link.is_named, links), key=_precedence, reverse=True):
        named.setdefault(link.number, {}).setdefault(link.is_survival, link)
    return {number: list(named[number].values()) for number in sorted(named)}


def _precedence(link: Link) -> tuple[bool, bool, float]:
    return link.is_outcome, not link.is_survival, link.strength
