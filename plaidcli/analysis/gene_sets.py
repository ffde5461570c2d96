"""Takes gene sets from files or a mapping, and matches their ids to the analysed genes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, Flag, listed
from plaidcli.formats import clean, distinct_names, read_gene_sets
from plaidcli.genes.ids import GeneList
from plaidcli.genes.matching import Matches, match_genes
from plaidcli.matrix import Ints

#: The genes of each set, by its name.
SetMapping: TypeAlias = Mapping[str, Iterable[str | int]]
#: A file of gene sets, several files, or the sets themselves.
SetSource: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]] | SetMapping

IN_MEMORY = "a mapping in memory"


@dataclass(frozen=True)
class GeneSets:
    """Named sets of genes, and the gene column whose values their ids are."""

    #: The file that they come from, or the files, or None.
    path: str | list[str] | None
    sets: Mapping[str, Sequence[str]]
    #: None leaves the choice to the matching.
    column: str | None

    @classmethod
    def read(cls, source: SetSource, column: str | None) -> "GeneSets":
        """Take the sets from any source. Of two files' sets with one name, the later gets _2."""
        if isinstance(source, Mapping):
            return cls(None, sets_from_mapping(source), column)
        if isinstance(source, str | PathLike):
            return cls(fspath(source), read_gene_sets(fspath(source)), column)
        paths = _paths(source)
        named = [pair for path in paths for pair in read_gene_sets(path).items()]
        names = distinct_names(name for name, _ in named)
        return cls(paths, {name: genes for name, (_, genes) in zip(names, named, strict=True)}, column)

    @property
    def source(self) -> str:
        """Where the sets come from, in a few words."""
        paths = [self.path] if isinstance(self.path, str) else self.path or []
        return " and ".join(Path(path).name for path in paths) or IN_MEMORY

    def ids(self) -> list[str]:
        return list(dict.fromkeys(name for members in self.sets.values() for name in members))


@dataclass(frozen=True)
class Match:
    """`universe` names each distinct gene, and `sets` has the members of each set that has any."""

    universe: pd.Index
    #: For each of the genes that were offered, its position in the universe, or -1.
    positions: Ints
    sets: Mapping[str, set[int]]
    #: How the ids were matched, unless they were simply the same.
    notices: Sequence[str]

    @property
    def n_matched(self) -> int:
        return len(set().union(*self.sets.values()))


def sets_from_mapping(mapping: SetMapping) -> dict[str, tuple[str, ...]]:
    """Give each set's distinct ids as text, as a file would. Empty sets are left out."""
    names = distinct_names(map(str, mapping))
    sets = {name: _ids_as_text(name, members) for name, members in zip(names, mapping.values(), strict=True)}
    if not any(sets.values()):
        raise DataError("The mapping holds no gene sets. Give the ids of each set by name: {'set': ['TP53', 'MDM2']}.")
    return {name: ids for name, ids in sets.items() if ids}


def match_sets(genes: GeneList, gene_sets: GeneSets) -> Match:
    """Find the members of each set among the `genes`. Refuses sets that match no gene."""
    offered = genes if gene_sets.column is None else genes.by_column(gene_sets.column, "--match-column")
    ids, matches = gene_sets.ids(), _matches(offered, gene_sets)
    keys = offered.column(matches.column)
    is_named = keys != ""
    positions = np.full(len(keys), -1)
    positions[is_named] = pd.factorize(matches.same[is_named])[0]
    found = dict(zip(ids, matches.positions, strict=True))
    sets = {
        name: {int(positions[at]) for id_ in own for at in found[id_]} - {-1} for name, own in gene_sets.sets.items()
    }
    if not any(sets.values()):
        raise DataError(
            f"No id in {gene_sets.source} matches an analysed gene. The gene sets have ids like {listed(ids[:4])}, and "
            f"the column {gene_sets.column or 'gene'!r} has {listed(pd.unique(keys[is_named])[:4]) or 'no values'}. "
            f"{remedy_for_few_matches(genes, gene_sets)}"
        )
    names = offered.names if matches.is_translated else keys
    universe = pd.Index(names[is_named][np.unique(positions[is_named], return_index=True)[1]], dtype=object)
    return Match(universe, positions, {name: members for name, members in sets.items() if members}, matches.sentences)


def remedy_for_few_matches(genes: GeneList, gene_sets: GeneSets) -> str:
    """Say how more of the sets' ids could match the `genes`."""
    columns = {"gene": genes.ids, **genes.annotations}
    counts = {name: _matches(GeneList(cells, organism="none"), gene_sets).n_found for name, cells in columns.items()}
    best = max(counts, key=counts.__getitem__)
    if counts[best] > counts.get(gene_sets.column or "gene", 0):
        return f"The column {best!r} holds {counts[best]:,} of the sets' ids: give {Flag('--match-column', best)}."
    return (
        f"Use gene sets of the same organism. Or run the analysis again with {Flag('--genes SHEET')}, a GTF file or a "
        f"table with a column 'symbol'. For any other kind of id, name its column with {Flag('--match-column')}."
    )


def _matches(genes: GeneList, gene_sets: GeneSets) -> Matches:
    """Match the sets' ids. Beside human genes they are taken as human too, even if they are a few bare numbers."""
    organism = "human" if genes.identified.kind else "none"
    return match_genes(GeneList(np.array(gene_sets.ids(), object), organism=organism), genes)


def _paths(source: object) -> list[str]:
    if isinstance(source, list | tuple) and source and all(isinstance(path, str | PathLike) for path in source):
        return list(map(fspath, source))
    raise DataError(
        f"The gene sets cannot be this {type(source).__name__}. Give the path of a GMT file, a list of paths, or a "
        "mapping from the name of each set to its ids."
    )


def _ids_as_text(name: str, members: object) -> tuple[str, ...]:
    """Read one set of a mapping. Entrez ids come as integers, and an unknown id as None or NaN."""
    if isinstance(members, str | bytes | pd.DataFrame) or not isinstance(members, Iterable):
        raise DataError(f"The gene set {name!r} is one {type(members).__name__}. Give a list of its ids.")
    known = [id_ for id_ in members if not (pd.api.types.is_scalar(id_) and pd.isna(id_))]
    if odd := [id_ for id_ in known if not isinstance(id_, str | Integral)]:
        raise DataError(f"The gene set {name!r} holds {listed(odd, 3)}. Give each id as a str or an int.")
    return tuple(dict.fromkeys(filter(None, (clean(str(id_)) for id_ in known))))
