"""Finds the genes of one study, or of gene sets, among those of another, whatever kinds of id the two have."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from plaidcli.errors import counted
from plaidcli.formats import find_genes
from plaidcli.genes.human import AMBIGUOUS
from plaidcli.genes.ids import ENSEMBL, SYMBOLS, GeneList
from plaidcli.matrix import Ints, Texts

#: Annotations are tried unless this share of the shorter list is found by its ids.
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Matches:
    """Where each wanted gene stands among the offered ones."""

    #: For each wanted gene, all positions that can be it, the closest first.
    positions: list[list[int]]
    #: For each offered gene, a number that it shares with the other rows of that gene, such as its other probes.
    same: Ints
    #: Each goes on from "The genes were matched", as in "by overlooking letter case ('Actb' and 'ACTB')".
    ways: list[str]
    #: The annotation of the offered genes that was matched, or None for their ids.
    column: str | None
    #: Whether the built-in tables placed most of the genes.
    is_translated: bool = False
    #: The names that stand for several genes, on either side, and were not found as they are.
    n_ambiguous: int = 0

    @property
    def n_found(self) -> int:
        """Count the distinct genes that were found."""
        return len({self.same[each[0]] for each in self.positions if each})

    @property
    def sentences(self) -> list[str]:
        """Say how the genes were matched, unless their ids were simply the same."""
        sentences = [f"The genes were matched {', and '.join(self.ways)}."] if self.ways else []
        if self.n_ambiguous:
            sentences.append(f"Left out {counted(self.n_ambiguous, 'name')} that several genes have had.")
        return sentences


def match_genes(wanted: GeneList, offered: GeneList) -> Matches:
    """Match by the ids, or by the annotations that match more. The built-in tables then place the rest."""
    best = _by_columns(wanted, None, offered, None)
    if best.n_found < _NEARLY_ALL * min(len(set(wanted.ids)), len(set(offered.ids))):
        columns = [pair for pair in product(_named_columns(wanted), _named_columns(offered)) if any(pair)]
        others = (_by_columns(wanted, own, offered, theirs) for own, theirs in columns)
        best = max([best, *others], key=lambda matches: matches.n_found)
    if all(best.positions) or "none" in (wanted.organism, offered.organism):
        return best
    kinds = {wanted.identified.kind, offered.identified.kind}
    # Two Ensembl ids are two genes, even where NCBI knows both as one.
    return best if "" in kinds or kinds == {ENSEMBL} else _with_built_in(best, wanted, offered)


def _named_columns(genes: GeneList) -> list[str | None]:
    """List the columns of ids that are no bare numbers, which would match any other numbers."""
    return [name for name in genes.id_columns if not all(map(str.isdecimal, filter(None, genes.column(name))))]


def _by_columns(wanted: GeneList, own: str | None, offered: GeneList, theirs: str | None) -> Matches:
    names = offered.column(theirs)
    positions, overlooked = find_genes(list(wanted.column(own)), list(names))
    columns = " and ".join(dict.fromkeys(repr(name) for name in (own, theirs) if name))
    ways = [columns and f"by the annotation {columns}", overlooked and f"by overlooking {overlooked}"]
    return Matches(positions, _numbered(names), list(filter(None, ways)), theirs)


def _numbered(names: Texts) -> Ints:
    """Give equal names one number, and each unknown one its own."""
    return np.where(names == "", -1 - np.arange(len(names)), pd.factorize(names)[0])


def _with_built_in(matches: Matches, wanted: GeneList, offered: GeneList) -> Matches:
    """Find the wanted genes that are still lacking, by the human genes that both sides stand for."""
    own, theirs = wanted.identified, offered.identified
    is_free = np.ones(len(offered.ids), bool)
    is_free[[position for each in matches.positions for position in each]] = False
    is_lacking = np.array([not each for each in matches.positions])
    rows_of = defaultdict(list)
    for row in np.flatnonzero(theirs.genes >= 0).tolist():
        rows_of[theirs.genes[row]].append(row)
    positions, same, n_added = list(matches.positions), matches.same.copy(), 0
    for position in np.flatnonzero(is_lacking):
        if rows := rows_of.get(own.genes[position]):
            positions[position], n_added = rows, n_added + 1
            if is_free[rows].all():
                same[rows] = same[rows[0]]
    ambiguous = {
        *wanted.names[is_lacking & (own.genes == AMBIGUOUS)],
        *offered.names[is_free & (theirs.genes == AMBIGUOUS)],
    }
    kinds = "former symbols" if own.kind == theirs.kind == SYMBOLS else f"{own.kind} to {theirs.kind}"
    way = [f"through the built-in human tables ({kinds}, for {n_added:,})"] if n_added else []
    is_translated = n_added > sum(map(bool, matches.positions))
    return Matches(positions, same, [*matches.ways, *way], matches.column, is_translated, len(ambiguous))
