"""The outcome of a comparison, and how it shows itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from plaidcli.analysis.groups import Name
from plaidcli.errors import counted
from plaidcli.results.digest import html_block, html_paragraph, html_table
from plaidcli.results.text import printable

_MOST_NAMED = 20


@dataclass(frozen=True)
class BestMatch:
    """A group of one side, and the most similar one of the other side: None if they share nothing."""

    name: Name
    match: Name | None
    jaccard: float
    n_genes: int
    shared_genes: int
    n_samples: int | None
    shared_samples: int | None


@dataclass(frozen=True)
class ProgramMatch:
    """A program of the first side, and the one of the second that it is like, if there is one."""

    program: int
    match: int | None
    #: The cosine of their weights, or 0 if they share no more genes than chance gives.
    similarity: float
    #: -1 if the match points the other way.
    sign: int | None


@dataclass(frozen=True, repr=False)
class Comparison:
    """The second side is the reference. The fields are the keys of `plaidcli compare --json`."""

    first: dict[str, Any]
    second: dict[str, Any]
    #: "cells" if both sides choose samples and have some in common, else "genes".
    compared: str
    common_genes: int
    common_samples: int | None
    consensus: float
    recovery: float
    relevance: float
    #: None unless both sides put each gene in exactly one cluster.
    adjusted_rand_index: float | None
    best_matches: list[BestMatch]
    best_matches_of_second: list[BestMatch]
    #: Empty unless both sides have programs.
    program_matches: list[ProgramMatch] = field(default_factory=list)

    def __repr__(self) -> str:
        scores = [f"{name} {value:.3f}: {meaning}" for name, value, meaning in self.scores()]
        return printable("\n".join(["<Comparison>", *self._opening(), *scores, *self.about_programs()]))

    def _repr_html_(self) -> str:
        scores = pd.DataFrame(self.scores(), columns=["score", "value", "meaning"])
        parts = [*map(html_paragraph, self._opening()), html_table(scores), html_table(self.match_table())]
        parts += map(html_paragraph, [*self.unmatched(), *self.about_programs()])
        return html_block("Comparison", [*parts, html_table(self.program_table())])

    def sides(self) -> dict[str, str]:
        """Private: say what each side is, by its label."""
        return {"First": _side(self.first), "Second": _side(self.second)}

    def basis(self) -> str:
        """Private: say what the sides were compared on."""
        genes = counted(self.common_genes, "gene id")
        common = f"{genes} and {counted(self.common_samples, 'sample')}" if self.common_samples else genes
        return f"Compared by their {self.compared}, on {common} in common."

    def scores(self) -> list[tuple[str, float, str]]:
        """Private: give the name, the value and the meaning of each score."""
        scores = [
            ("Consensus score", self.consensus, "one-to-one agreement: 1 is identical, 0 disjoint"),
            ("Recovery", self.recovery, "how much of the second is in the first"),
            ("Relevance", self.relevance, "how much of the first is in the second"),
        ]
        if self.adjusted_rand_index is not None:
            scores.append(("Adjusted Rand index", self.adjusted_rand_index, "1 is identical, 0 chance"))
        return scores

    def match_table(self) -> pd.DataFrame:
        """Private: lay out `best_matches` for reading."""
        matches = self.best_matches
        columns = {
            self.first["unit"]: [match.name for match in matches],
            "best match": ["none" if match.match is None else match.match for match in matches],
            "Jaccard": [f"{match.jaccard:.3f}" for match in matches],
            "genes shared": [f"{match.shared_genes} of {match.n_genes}" for match in matches],
        }
        if self.compared == "cells":
            columns["samples shared"] = [f"{match.shared_samples} of {match.n_samples}" for match in matches]
        return pd.DataFrame(columns)

    def unmatched(self) -> list[str]:
        """Private: name in a sentence the groups of the second side that match nothing, if there are any."""
        missed = [str(match.name) for match in self.best_matches_of_second if match.match is None]
        if not missed:
            return []
        names = ", ".join(missed[:_MOST_NAMED]) + (", ..." if len(missed) > _MOST_NAMED else "")
        return [f"Of the second, without any match: {counted(len(missed), self.second['unit'])} ({names})"]

    def about_programs(self) -> list[str]:
        """Private: say in a sentence how many programs recur, if both sides have programs."""
        n_matched, count = len(self.program_table()), len(self.program_matches)
        verb = "has" if n_matched == 1 else "have"
        return (
            [f"{n_matched} of the first's {counted(count, 'program')} {verb} a match in the second."] if count else []
        )

    def program_table(self) -> pd.DataFrame:
        """Private: lay out the programs that have a match."""
        rows = [
            (each.program, each.match, f"{each.similarity:.2f}", "same" if each.sign == 1 else "opposite")
            for each in self.program_matches
            if each.match is not None
        ]
        return pd.DataFrame(rows, columns=["program", "best match", "similarity", "direction"])

    def _opening(self) -> list[str]:
        return [*(f"{label}: {side}" for label, side in self.sides().items()), self.basis()]


def _side(side: Mapping[str, Any]) -> str:
    return f"{side['path'] or 'in memory'} ({side['kind']}, {counted(side['count'], side['unit'])})"
