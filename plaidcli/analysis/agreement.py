"""The outcome of a comparison, and how it shows itself."""

from collections.abc import Mapping
from dataclasses import dataclass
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

    def __repr__(self) -> str:
        scores = [f"{name} {value:.3f}: {meaning}" for name, value, meaning in self.scores()]
        return printable("\n".join(["<Comparison>", *self._opening(), *scores]))

    def _repr_html_(self) -> str:
        scores = pd.DataFrame(self.scores(), columns=["score", "value", "meaning"])
        parts = [*map(html_paragraph, self._opening()), html_table(scores), html_table(self.match_table())]
        return html_block("Comparison", [*parts, *map(html_paragraph, self.unmatched())])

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

    def _opening(self) -> list[str]:
        return [*(f"{label}: {side}" for label, side in self.sides().items()), self.basis()]


def _side(side: Mapping[str, Any]) -> str:
    return f"{side['path'] or 'in memory'} ({side['kind']}, {counted(side['count'], side['unit'])})"
