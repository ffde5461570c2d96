"""Short labels for signed lists of genes: the plainest of the sets that describe a list nearly best."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product

import numpy as np
import pandas as pd

from plaidcli.engines.stats.enrichment import log_tails
from plaidcli.formats import bare
from plaidcli.genes import human, sets
from plaidcli.genes.familiar import FAMILIAR
from plaidcli.genes.ids import GeneList
from plaidcli.matrix import Floats, Ints, Texts

#: Where a term comes from.
OWN_SETS, KIND, PROCESS, PLACE = "gene sets", "kind of gene", "Gene Ontology", "place"
UP, DOWN = "up", "down"

#: A list is judged by this many of its strongest genes in each direction, whichever number suits a term best.
_HEADS = (10, 30, 100)
#: A term needs this p-value. A process that is not familiar is often an accident of annotation, and needs the second.
CLEAR_P, _P_OF_THE_UNFAMILIAR = 1e-6, 1e-10
#: It must hold this many of the genes, and this multiple of the root of their number: 4 of 10, and 13 of 100.
_FEWEST_GENES, _PER_ROOT = 3, 1.25
#: Every gene's kind and place is known, unlike all that it does. So those must hold this share too.
_SHARE_OF_A_FACT = 1 / 3
#: A term is near the best if it has this share of the best one's -log p.
_NEAR = 0.7
_RUNNERS_UP = 4
_PLACE_HEADING = re.compile(r"chr(om(osome)?)?(name)?|seqname|(cyto)?band|cytogeneticlocation|maplocation")
_TYPE_HEADING = re.compile(r"(gene)?(bio)?type|typeofgene")


@dataclass(frozen=True)
class Term:
    """A set that is over-represented in one direction of a list."""

    name: str
    source: str
    id: str
    direction: str
    overlap: int
    #: The genes of the list, and of the set, that were compared.
    n_genes: int
    set_size: int
    log_p: float
    #: The shared genes, strongest first.
    genes: str

    @property
    def label(self) -> str:
        words = FAMILIAR.get(self.name, self.name) if self.source == PROCESS else self.name
        return words if self.direction == UP else f"low {words}"

    @property
    def is_unfamiliar(self) -> bool:
        return self.source == PROCESS and self.name not in FAMILIAR

    @property
    def is_clear(self) -> bool:
        """Whether it is good enough for a label."""
        holds_enough = self.overlap >= _least_overlap(self.source, min(self.n_genes, _HEADS[-1]))
        return holds_enough and self.log_p < np.log(_P_OF_THE_UNFAMILIAR if self.is_unfamiliar else CLEAR_P)


@dataclass(frozen=True)
class Label:
    text: str
    #: The term that it is named after, and then the runners-up.
    terms: Sequence[Term]


class Universe:
    """The genes that lists were drawn from, with the built-in sets among them. The probes of a gene are one gene."""

    def __init__(self, genes: GeneList) -> None:
        known = genes.identified
        self._distinct = pd.factorize(np.where(known.genes >= 0, known.genes.astype(object), genes.names))[0]
        first = np.unique(self._distinct, return_index=True)[1]
        self._names = genes.names[first]
        places, types = _facts(genes, "band", _PLACE_HEADING)[first], _facts(genes, "type", _TYPE_HEADING)[first]
        self._sets = {KIND: sets.kinds(self._names, types, places), PLACE: sets.regions(places)}
        if known.kind:
            self._sets[PROCESS] = human.processes(known.genes[first])
        self._sizes = {source: each.members.sum(axis=0) for source, each in self._sets.items()}
        # A gene that is in no process has not been studied, and says nothing for or against one.
        self._testable = {source: each.members.sum(axis=1) > 0 for source, each in self._sets.items()}
        self._testable[KIND][:] = True

    def terms(self, genes: Ints, weights: Floats) -> list[Term]:
        """Find the sets that are over-represented in a list, whose strongest genes come first."""
        genes = self._distinct[genes]
        is_up = (weights > 0) != np.array([name.upper() in sets.OF_A_SECOND_X for name in self._names[genes]])
        sides = {UP: pd.unique(genes[is_up]), DOWN: pd.unique(genes[~is_up])}
        best: dict[tuple[str, str], Term] = {}
        for (direction, own), source in product(sides.items(), self._sets):
            testable = own[self._testable[source][own]]
            for head in sorted({min(head, len(testable)) for head in _HEADS}):
                for term in self._terms(source, direction, testable[:head]):
                    key = term.name, direction
                    best[key] = min(best.get(key, term), term, key=lambda each: each.log_p)
        return list(best.values())

    def _terms(self, source: str, direction: str, genes: Ints) -> Iterator[Term]:
        collection, sizes = self._sets[source], self._sizes[source]
        members = collection.members[genes]
        overlaps = members.sum(axis=0)
        found = np.flatnonzero(overlaps >= _least_overlap(source, len(genes)))
        log_p = log_tails(overlaps[found], np.full(len(found), len(genes)), sizes[found], self._testable[source].sum())
        found, log_p = found[log_p < np.log(CLEAR_P)], log_p[log_p < np.log(CLEAR_P)]
        for at, own_log_p, is_shared in zip(found, log_p.tolist(), members[:, found].toarray().T > 0, strict=True):
            counts, shared = (int(overlaps[at]), len(genes), int(sizes[at])), ", ".join(self._names[genes[is_shared]])
            yield Term(collection.names[at], source, collection.ids[at], direction, *counts, own_log_p, shared)


def labels_of(terms: Mapping[int, Sequence[Term]], first_genes: Mapping[int, str]) -> dict[int, Label]:
    """Label each list that has a clear term, and no two alike. The list with the best evidence gets the bare words."""
    chosen = {number: term for number, own in terms.items() if (term := _plainest(own))}
    labels: dict[int, Label] = {}
    for number, term in sorted(chosen.items(), key=lambda item: item[1].log_p):
        taken = {label.text for label in labels.values()}
        text = next(text for text in _wordings(term.label, first_genes[number]) if text not in taken)
        others = sorted((other for other in terms[number] if other is not term), key=lambda other: other.log_p)
        labels[number] = Label(text, [term, *others[:_RUNNERS_UP]])
    return dict(sorted(labels.items()))


def _plainest(terms: Sequence[Term]) -> Term | None:
    """Choose among the clear terms that are near the best. The user's sets go before all others."""
    terms = [term for term in terms if term.source == OWN_SETS and term.is_clear] or terms
    best = min((term.log_p for term in terms), default=0)
    return min((term for term in terms if term.is_clear and term.log_p <= _NEAR * best), key=_obscurity, default=None)


def _obscurity(term: Term) -> tuple[bool, bool, bool, float, int]:
    """Put what a reader knows before a place, that before any other process, and up before down.

    Then the evidence decides. An unfamiliar name pays for its length, and a band beats its arm in a tie.
    """
    evidence = term.log_p / len(term.name) if term.is_unfamiliar else term.log_p
    return term.is_unfamiliar, term.source == PLACE, term.direction == DOWN, evidence, -len(term.name)


def _wordings(words: str, first_gene: str) -> Iterator[str]:
    yield words
    yield f"{words}, with {first_gene}"
    yield from (f"{words} {number}" for number in count(2))


def _least_overlap(source: str, n_genes: int) -> float:
    share = _SHARE_OF_A_FACT if source in (KIND, PLACE) else 0
    return max(_FEWEST_GENES, _PER_ROOT * n_genes**0.5, share * n_genes)


def _facts(genes: GeneList, column: str, heading: re.Pattern[str]) -> Texts:
    """Give the genes' "band" or "type": the owner's, or else the built-in one."""
    unknown, known = np.full(len(genes.ids), "", object), genes.identified
    own = next((cells for name, cells in genes.annotations.items() if heading.fullmatch(bare(name))), unknown)
    built_in = human.facts(column, known.genes) if known.kind and not known.borrowed else unknown
    if column == "band":  # a band says more than a chromosome, as long as the two agree
        own = np.where(sets.chromosomes_of(built_in) == [place.removeprefix("chr") for place in own], "", own)
    return np.where(own == "", built_in, own)
