"""Takes gene sets from files or a mapping, and matches their ids to the analysed genes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from plaidcli.errors import DataError, Flag, listed
from plaidcli.formats import clean, distinct_names, find_genes, read_gene_sets
from plaidcli.results.queries import annotations_of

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
    column: str

    @classmethod
    def read(cls, source: SetSource, column: str | None) -> "GeneSets":
        """Take the sets from any source. Of two files' sets with one name, the later gets _2."""
        column = column or "gene"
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
    """`universe` has each distinct value of the matched column, and `sets` the members of each set that has any."""

    universe: pd.Index
    sets: Mapping[str, set[int]]
    #: A sentence on the differences of form that were overlooked, or "" if there were none.
    notice: str = ""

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


def match_genes(genes: pd.DataFrame, gene_sets: GeneSets) -> Match:
    """Find the members of each set in `genes`, a table like analysed_genes. Refuses sets that match no gene."""
    columns = ["gene", *annotations_of(genes)]
    if gene_sets.column not in columns:
        raise DataError(
            f"{Flag('--match-column')}: there is no gene column {gene_sets.column!r}. Choose from "
            f"{listed(columns, 40)}, or run the analysis again with {Flag('--genes SHEET')}, a table of the genes that "
            "has this column."
        )
    universe = pd.Index([value for value in genes[gene_sets.column].unique() if value], dtype=object)
    known, overlooked = _positions_of(gene_sets.ids(), universe)
    sets = {name: {at for id_ in ids for at in known.get(id_, ())} for name, ids in gene_sets.sets.items()}
    if not any(sets.values()):
        raise DataError(
            f"No id in {gene_sets.source} matches an analysed gene. The gene sets have ids like "
            f"{listed(gene_sets.ids()[:4])}, and the column {gene_sets.column!r} has "
            f"{listed(universe[:4]) or 'no values'}. {remedy_for_few_matches(genes, gene_sets)}"
        )
    notice = overlooked and f"The ids of the gene sets were matched to the genes by overlooking {overlooked}."
    return Match(universe, {name: members for name, members in sets.items() if members}, notice)


def remedy_for_few_matches(genes: pd.DataFrame, gene_sets: GeneSets) -> str:
    """Say how more of the sets' ids could match `genes`, a table like analysed_genes."""
    ids, columns = gene_sets.ids(), ["gene", *annotations_of(genes)]
    matches = {name: len(_positions_of(ids, genes[name].unique())[0]) for name in columns}
    best = max(matches, key=matches.__getitem__)
    if matches[best] > matches[gene_sets.column]:
        return f"The column {best!r} holds {matches[best]:,} of the sets' ids: give {Flag('--match-column', best)}."
    return (
        f"Use gene sets with the same kind of id. Or run the analysis again with {Flag('--genes SHEET')}, a table that "
        f"gives each gene the sets' kind of id, and name that column with {Flag('--match-column')}."
    )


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


def _positions_of(ids: Sequence[str], values: Iterable[str]) -> tuple[dict[str, list[int]], str]:
    """Give the positions in `values` of each id that has any, and the differences of form that were overlooked."""
    positions, overlooked = find_genes(ids, list(values))
    return {id_: found for id_, found in zip(ids, positions, strict=True) if found}, overlooked
