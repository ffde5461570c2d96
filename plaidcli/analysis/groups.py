"""The layers or clusters of a result, a simulated truth or a GMT file, by the ids of their members."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from plaidcli.analysis.gene_sets import SetMapping, sets_from_mapping
from plaidcli.errors import DataError
from plaidcli.formats import read_gene_sets
from plaidcli.genes.ids import GeneList
from plaidcli.methods import method_named
from plaidcli.results.load import load_result_at, load_truth
from plaidcli.results.names import REPORT, TRUTH, TRUTH_GENES, TRUTH_SAMPLES, is_report
from plaidcli.results.queries import gene_list, layer_arrays, organism_of
from plaidcli.results.result import Result
from plaidcli.simulate.truth import numbered

#: A layer's or cluster's number, or a gene set's name.
Name = int | str
#: One side of a comparison, as a user gives it.
Side: TypeAlias = Result | str | PathLike[str] | SetMapping


@dataclass(frozen=True)
class Members:
    """The ids of each group along one axis, and all the ids that could have been members, if those are known."""

    of: Mapping[Name, Sequence[str]]
    universe: Sequence[str] | None


@dataclass(frozen=True)
class Groups:
    #: None for what is in memory.
    path: Path | None
    #: "result", "truth" or "gene sets".
    kind: str
    #: "layer", "cluster", "program" or "set".
    unit: str
    genes: Members
    #: None for groups of genes alone.
    samples: Members | None = None
    #: The genes of a result with their annotations, by which those of other kinds of id are found.
    described: GeneList | None = None
    #: The columns program, gene and weight, for a result that has programs.
    programs: pd.DataFrame | None = None

    @property
    def name(self) -> str:
        """What a message calls them."""
        return f"the {self.kind} in memory" if self.path is None else str(self.path)


def groups_of(side: Side) -> Groups:
    """Take the groups from a result, a mapping of gene sets, or a path."""
    if isinstance(side, Result):
        return _of_result(None, side)
    if isinstance(side, Mapping):
        return Groups(None, "gene sets", "set", Members(dict(sets_from_mapping(side).items()), None))
    if isinstance(side, str | PathLike):
        return _load_groups(Path(side))
    raise DataError(f"This {type(side).__name__} cannot be compared. Give a Result, a path, or a mapping of gene sets.")


def _load_groups(path: Path) -> Groups:
    """`path` is a report.json, a truth.json, a GMT file, or a folder: its result, or failing that its truth."""
    if (path / TRUTH).is_file() and not any(path.glob(f"*{REPORT}")):
        return _of_truth(path / TRUTH)
    if path.is_dir() or is_report(path):
        return _of_result(path, load_result_at(path))
    if not path.exists():
        raise DataError(f"{path} does not exist. Give the folder that an analysis or a simulation was saved in.")
    if path.name == TRUTH:
        return _of_truth(path)
    if {".gmt", ".gmx"} & set(map(str.lower, path.suffixes)):
        return Groups(path, "gene sets", "set", Members(dict(read_gene_sets(path).items()), None))
    raise DataError(f"{path} cannot be compared. Give a folder, a {REPORT}, a {TRUTH} or a GMT file.")


def _of_result(path: Path | None, result: Result) -> Groups:
    unit, analysed = result.unit, result["analysed_genes"]
    genes = Members(_ids(result[f"{unit}_genes"], unit, "gene"), list(analysed["gene"]))
    samples = None
    if method_named(result.method).picks_samples:
        samples = Members(_ids(layer_arrays(result), unit, "sample"), list(result["analysed_samples"]["sample"]))
    programs = result["program_genes"][["program", "gene", "weight"]] if "program" in result.units else None
    return Groups(path, "result", unit, genes, samples, gene_list(analysed, organism_of(result)), programs)


def _of_truth(path: Path) -> Groups:
    index, tables = load_truth(path)
    unit = index["unit"]
    genes = Members(_ids(tables[TRUTH_GENES], unit, "gene"), numbered("gene", index["n_genes"]))
    if TRUTH_SAMPLES not in tables:
        return Groups(path, "truth", unit, genes)
    samples = Members(_ids(tables[TRUTH_SAMPLES], unit, "sample"), numbered("sample", index["n_samples"]))
    return Groups(path, "truth", unit, genes, samples)


def _ids(table: pd.DataFrame, unit: str, column: str) -> dict[Name, Sequence[str]]:
    return {int(number): list(ids) for number, ids in table.groupby(unit)[column]}
