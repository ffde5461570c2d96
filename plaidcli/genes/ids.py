"""Tells what kind of ids a study has, and which of the built-in human genes they stand for."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, Flag, listed
from plaidcli.formats import bare, names_within, without_version
from plaidcli.genes import human
from plaidcli.genes.human import UNKNOWN
from plaidcli.matrix import ExpressionMatrix, Ints, Texts

ENSEMBL, ENTREZ, PROBES = "Ensembl ids", "Entrez ids", "GenBank accessions"
SYMBOLS, MOUSE_SYMBOLS = "symbols", "mouse symbols"
#: The heading of the symbols that we add.
SYMBOL = "symbol"

_SYMBOL_HEADING = re.compile(r"(gene|hugo|hgnc|mgi|external_gene)?[ _.]?(symbol|name)s?|gene_annotation", re.IGNORECASE)
_ID_HEADING = re.compile(r".*(entrez|ensembl).*|(ncbi)?geneids?|orf|locustag")
#: Nine in ten symbols are no longer than this. A column with longer ones holds descriptions.
_LONGEST_SYMBOL = 15

_HUMAN_ENSEMBL, _OTHER_ENSEMBL = re.compile(r"ENSG\d{11}"), re.compile(r"ENS[A-Z]{3,}[GT]\d+")
_NUMBER = re.compile(r"(\d{1,9})(\.0)?", re.ASCII)
_PROBE = re.compile(rf"({human.PROBE_ACCESSION})(_\w+)?_at")
_SYMBOL = re.compile(r"(?!.*\d{5})[A-Z][A-Za-z\d.-]{1,14}|mt-\w+")
#: Names that annotations give to genes without a symbol. They say nothing about the organism.
_PLACEHOLDER = re.compile(r"Gm\d+|.*Rik\d?|LOC\d+|[A-Z]{1,2}\d{5,6}\.\d+|(RP\d+|CT[A-D])-\d.*|ENS[A-Z]*\d+.*")

#: Ids are plainly human if this share of them is known, among at least so many.
_MOST, _FEWEST_IDS = 0.5, 10
#: Four in five small numbers are some human gene's. So bare numbers need this share, and a tenth of them must be large.
_NEARLY_ALL, _LARGE_NUMBER = 0.9, 20_000
#: The kind of a column is told from this many of its values.
_IDS_SEEN = 2000


@dataclass(frozen=True)
class Identified:
    """Which human gene each of a study's genes is."""

    #: Positions in the built-in tables, `UNKNOWN` or `AMBIGUOUS`.
    genes: Ints
    #: What they were known by, such as `ENSEMBL`. It is "" if the tables are not used.
    kind: str = ""
    #: The annotation that holds those, or None for the ids.
    column: str | None = None
    #: Whether they are another organism's genes with the same symbols, which do not share their places.
    borrowed: bool = False


@dataclass(frozen=True)
class GeneList:
    """The genes of a study or of gene sets, with what their owner says about them."""

    ids: Texts
    annotations: Mapping[str, Texts] = field(default_factory=dict)
    #: As `--organism` takes it.
    organism: str = "auto"

    @classmethod
    def of_matrix(cls, matrix: ExpressionMatrix) -> Self:
        return cls(matrix.genes, matrix.gene_annotations, organism_in(matrix.reading))

    def take(self, positions: Ints) -> Self:
        """Keep some of the genes, as they were identified among all."""
        part = type(self)(self.ids[positions], {name: cells[positions] for name, cells in self.annotations.items()})
        vars(part)["identified"] = replace(self.identified, genes=self.identified.genes[positions])
        return part

    @cached_property
    def symbol_column(self) -> str | None:
        """The annotation that holds symbols, if one does."""
        return next((name for name, cells in self.annotations.items() if holds_symbols(name, cells)), None)

    @property
    def id_columns(self) -> list[str | None]:
        """The annotations that name the genes, and None for the ids. The owner's symbols come first."""
        others = [name for name in self.annotations if _ID_HEADING.fullmatch(bare(name))]
        return [*filter(None, [self.symbol_column]), None, *others]

    def column(self, name: str | None) -> Texts:
        return self.ids if name is None else self.annotations[name]

    def by_column(self, name: str, flag: str) -> Self:
        """Know the genes by one column alone, which the option `flag` names. "symbol" may be the built-in symbols."""
        built_in = {} if self.symbols is None else {SYMBOL: self.symbols}
        columns = (
            {"gene": self.ids} | built_in | {key: cells for key, cells in self.annotations.items() if key != "gene"}
        )
        if name not in columns:
            raise DataError(
                f"{Flag(flag)}: there is no gene column {name!r}. Choose from {listed(columns, 40)}, or run the "
                f"analysis again with {Flag('--genes SHEET')}, a table of the genes that has this column."
            )
        return type(self)(columns[name], organism=self.organism)

    @cached_property
    def identified(self) -> Identified:
        """Look the genes up by the first column that is plainly human, and those that it lacks by the next."""
        genes = np.full(len(self.ids), UNKNOWN)
        kinds = dict(self._human_columns()) if self.organism != "none" else {}
        for name, kind in kinds.items():
            found = _looked_up(self.column(name)[lacking := genes < 0], kind)
            genes[lacking] = np.where(found == UNKNOWN, genes[lacking], found)
        if not kinds:
            return Identified(genes)
        name, kind = next(iter(kinds.items()))
        of_another = kind == MOUSE_SYMBOLS or _share(_some(self.ids), _OTHER_ENSEMBL.match) >= _MOST
        return Identified(genes, kind, name, borrowed=of_another and self.organism != "human")

    @cached_property
    def symbols(self) -> Texts | None:
        """The owner's symbols, or else the built-in ones, with "" where unknown. None if the ids have to serve."""
        if self.symbol_column is not None:
            return self.annotations[self.symbol_column]
        known = self.identified
        ids_serve = known.column is None and known.kind in ("", SYMBOLS, MOUSE_SYMBOLS)
        return None if ids_serve else human.facts("symbol", known.genes)

    @property
    def lacking_symbols(self) -> Texts | None:
        """The built-in symbols, if the owner gave none and the ids are no symbols either."""
        return self.symbols if self.symbol_column is None and SYMBOL not in self.annotations else None

    @cached_property
    def names(self) -> Texts:
        """Each gene's symbol, or else its id."""
        return self.ids if self.symbols is None else np.where(self.symbols != "", self.symbols, self.ids)

    def _human_columns(self) -> Iterator[tuple[str | None, str]]:
        for name in self.id_columns:
            is_named_entrez = name is not None and "entrez" in bare(name)
            if kind := _kind_of(_some(self.column(name)), self.organism == "human", is_named_entrez):
                yield name, kind


def with_symbols(matrix: ExpressionMatrix) -> ExpressionMatrix:
    """Add the built-in symbols as an annotation, if the matrix needs them and they are known."""
    symbols = GeneList.of_matrix(matrix).lacking_symbols
    return matrix if symbols is None else matrix.replaced(gene_annotations={**matrix.gene_annotations, SYMBOL: symbols})


def organism_in(reading: Mapping[str, Any]) -> str:
    """Give the `--organism` that a matrix was read with, from its record."""
    return str(reading.get("options", {}).get("organism") or "auto")


def holds_symbols(heading: str, cells: Texts) -> bool:
    """Tell whether an annotation is named as symbols, and is short enough for them. An array may list several."""
    if not _SYMBOL_HEADING.fullmatch(heading):
        return False
    lengths = [len(cell.partition("///")[0].strip()) for cell in cells]
    return any(lengths) and bool(np.quantile(lengths, 0.9) <= _LONGEST_SYMBOL)


def _some(names: Texts) -> list[str]:
    """Take an even spread of the distinct names."""
    distinct = [name for name in pd.unique(names) if name.strip("-")]
    return distinct[:: 1 + len(distinct) // _IDS_SEEN]


def _share(names: Sequence[str], test: Callable[[str], object]) -> float:
    return sum(bool(test(name)) for name in names) / max(len(names), 1)


def _kind_of(names: list[str], insisted: bool, is_named_entrez: bool) -> str:
    """Tell which kind of human id most of the names are, or give "". The tables are read only if the form fits."""
    parts = [part for name in names for part in names_within(name)[:1] or [name]]
    if _share(names, _HUMAN_ENSEMBL.search) >= _MOST:
        return ENSEMBL
    if _share(names, _PROBE.fullmatch) >= _MOST:
        return PROBES if insisted or _known_share(names, PROBES) >= _MOST / 2 else ""
    if _share(parts, _NUMBER.fullmatch) >= _MOST:
        return ENTREZ if insisted or _are_entrez_ids(parts, is_named_entrez) else ""
    named = [part for part in parts if not _PLACEHOLDER.fullmatch(part)]
    if len(named) >= _FEWEST_IDS and _share(named, _SYMBOL.fullmatch) >= _MOST:
        symbols = human.facts("symbol", _looked_up(np.array(named, object), SYMBOLS))
        if np.mean(symbols == named) >= _MOST:
            return SYMBOLS
        if np.mean([symbol.capitalize() == name for symbol, name in zip(symbols, named, strict=True)]) >= _MOST:
            return MOUSE_SYMBOLS
    return SYMBOLS if insisted and _known_share(names, SYMBOLS) else ""


def _are_entrez_ids(names: list[str], is_named_so: bool) -> bool:
    if is_named_so:
        return _known_share(names, ENTREZ) >= _MOST
    share_large = _share(names, lambda name: _number(name) > _LARGE_NUMBER)
    return len(names) >= _FEWEST_IDS and share_large >= 0.1 and _known_share(names, ENTREZ) >= _NEARLY_ALL


def _known_share(names: list[str], kind: str) -> float:
    return float(np.mean(_looked_up(np.array(names, object), kind) != UNKNOWN)) if names else 0.0


def _looked_up(names: Texts, kind: str) -> Ints:
    """Find each name as it stands, or else by the names within it. Several of those must agree."""
    genes = _plainly_looked_up(names, kind)
    compound = {row: parts for row in np.flatnonzero(genes == UNKNOWN) if (parts := names_within(names[row]))}
    if compound:
        rows = np.repeat(list(compound), list(map(len, compound.values())))
        found = pd.Series(_plainly_looked_up([part for parts in compound.values() for part in parts], kind), rows)
        by_row = found[found != UNKNOWN].groupby(level=0)
        agreed = by_row.first().where(by_row.nunique() == 1, human.AMBIGUOUS)
        genes[agreed.index] = agreed
    return genes


def _plainly_looked_up(names: Sequence[str] | Texts, kind: str) -> Ints:
    if kind == ENTREZ:
        return human.genes_numbered(list(map(_number, names)))
    if kind == PROBES:
        return human.genes_named([found[1] if (found := _PROBE.fullmatch(name)) else "" for name in names])
    if kind == ENSEMBL:
        return human.genes_named([without_version(name) if name.startswith("ENSG") else "" for name in names])
    genes = human.genes_named(list(names))
    unknown = np.flatnonzero(genes == UNKNOWN)
    genes[unknown] = human.genes_named([_as_human_symbol(names[row]) for row in unknown.tolist()])
    return genes


def _number(name: str) -> int:
    return int(found[1]) if (found := _NUMBER.fullmatch(name)) else 0


def _as_human_symbol(name: str) -> str:
    """Undo the letter case of a mouse's symbol, and the dots that R makes of hyphens."""
    return re.sub(r"(?<=[\dXY])ORF(?=\d)", "orf", name.upper()).replace(".", "-")
