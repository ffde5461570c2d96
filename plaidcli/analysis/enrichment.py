"""Gene-set enrichment of a result: matches the genes to the sets' ids, tests, and adds the table."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.engines.stats.enrichment import over_representation
from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.sheets.gene_sets import read_gene_sets
from plaidcli.results.queries import SIGNIFICANT, annotations_of
from plaidcli.results.result import Result

logger = logging.getLogger(__name__)

#: Fewer matches than this share, of the genes and of the sets' ids alike, point to ids of different kinds.
_FEW_MATCHES = 0.1
_ENSEMBL_VERSION = re.compile(r"^(ENS[A-Z]+\d+)\.\d+$")


@dataclass(frozen=True)
class GeneSets:
    """The sets of a GMT file, and the gene column whose values their ids are."""

    path: str
    sets: Mapping[str, Sequence[str]]
    column: str

    @classmethod
    def read(cls, path: str | Path, column: str | None) -> "GeneSets":
        return cls(str(path), read_gene_sets(path), column or "gene")

    def ids(self) -> list[str]:
        return list(dict.fromkeys(name for members in self.sets.values() for name in members))


@dataclass(frozen=True)
class Match:
    """`universe` has each distinct value of the matched column, and `sets` the members of each set that has any."""

    universe: pd.Index
    sets: Mapping[str, set[int]]

    @property
    def n_matched(self) -> int:
        return len(set().union(*self.sets.values()))


def match_genes(genes: pd.DataFrame, gene_sets: GeneSets) -> Match:
    """`genes` is a table like analysed_genes. Refuses sets that have no gene in common with it."""
    columns = ["gene", *annotations_of(genes)]
    if gene_sets.column not in columns:
        raise DataError(
            f"--match-column: there is no gene column {gene_sets.column!r}. Choose from {listed(columns, 40)}, or "
            "give the analysis more columns with --genes SHEET."
        )
    universe = pd.Index([value for value in genes[gene_sets.column].unique() if value], dtype=object)
    known = _by_alias(universe)
    sets = {name: {at for id_ in ids for at in known.get(id_, ())} for name, ids in gene_sets.sets.items()}
    if not any(sets.values()):
        raise DataError(
            f"No id in {gene_sets.path} matches an analysed gene. The gene sets have ids like "
            f"{listed(gene_sets.ids()[:4])}, and the column {gene_sets.column!r} has "
            f"{listed(universe[:4]) or 'no values'}. {_remedy(genes[columns], gene_sets)}"
        )
    return Match(universe, {name: members for name, members in sets.items() if members})


def with_enrichment(result: Result, gene_sets: GeneSets, command: str) -> Result:
    """`result` with the table ``enrichment``, in place of an earlier one and of its warnings."""
    match = match_genes(_genes_that_took_part(result), gene_sets)
    table = _table(result, match, gene_sets.column)
    record = {**_record(result, table, match, gene_sets), "command": command}
    for warning in record["warnings"]:
        logger.warning("%s", warning)
    report = result.report
    outdated = report["result"].get("enrichment", {}).get("warnings", [])
    changed = {
        "parameters": {**report["parameters"], "gene_sets": gene_sets.path, "match_column": gene_sets.column},
        "result": {**report["result"], "enrichment": record},
        "warnings": [warning for warning in result.warnings if warning not in outdated] + record["warnings"],
    }
    return replace(result, tables={**result.tables, "enrichment": table}, report={**report, **changed})


def _genes_that_took_part(result: Result) -> pd.DataFrame:
    """List the analysed genes without the silent ones, which could be in no layer or cluster."""
    genes = result["analysed_genes"]
    if "silent_genes" not in result.tables:  # saved by an earlier release
        return genes
    return genes[~genes["row"].isin(result["silent_genes"]["row"])]


def _by_alias(values: Iterable[str]) -> dict[str, list[int]]:
    """Array annotations list several genes as ``A /// B``, and Ensembl ids may carry a version."""
    positions = defaultdict(list)
    for position, value in enumerate(values):
        parts = [part.strip() for part in value.split("///")]
        for alias in {value, *parts, *(_ENSEMBL_VERSION.sub(r"\1", part) for part in parts)}:
            positions[alias].append(position)
    return positions


def _remedy(genes: pd.DataFrame, gene_sets: GeneSets) -> str:
    ids = set(gene_sets.ids())
    matches = {name: len(ids.intersection(_by_alias(genes[name].unique()))) for name in genes.columns}
    best = max(matches, key=matches.__getitem__)
    if matches[best] > matches[gene_sets.column]:
        return f"The column {best!r} holds {matches[best]:,} of the sets' ids: name it with --match-column."
    if not matches[best] and {id_.upper() for id_ in ids}.intersection(map(str.upper, genes[gene_sets.column])):
        return "Some differ only in case, as human and mouse symbols do: use gene sets of the same species."
    return "Use gene sets with the same kind of id, or add the sets' ids with --genes SHEET and --match-column."


def _table(result: Result, match: Match, column: str) -> pd.DataFrame:
    from scipy.sparse import csr_array

    unit = result.unit
    numbers, lists = result[f"{unit}s"][unit].to_numpy(), _member_lists(result, match.universe, column)
    names, members = np.array(list(match.sets), dtype=object), list(match.sets.values())
    set_sizes, list_sizes = np.array(list(map(len, members))), np.array(list(map(len, lists)), dtype=int)
    positions = np.fromiter((at for each in members for at in each), int)
    shape = len(members), len(match.universe)
    in_set = csr_array((np.ones_like(positions), positions, np.r_[0, set_sizes.cumsum()]), shape)
    overlap = np.array([in_set @ np.bincount(each, minlength=shape[1]) for each in lists], int).reshape(-1, shape[0])
    tests = over_representation(overlap, list_sizes, set_sizes, len(match.universe))
    shared = np.full(overlap.shape, "", dtype=object)
    for row, set_ in np.argwhere(tests.q_value < SIGNIFICANT):
        shared[row, set_] = ", ".join(match.universe[[at for at in lists[row].tolist() if at in members[set_]]])
    columns = {
        unit: numbers[:, None],
        "gene_set": names,
        "overlap": overlap,
        "set_size": set_sizes,
        "p_value": tests.p_value,
        "q_value": tests.q_value,
        "n_genes": list_sizes[:, None],
        "fold_enrichment": tests.fold,
        "genes": shared,
    }
    table = pd.DataFrame({name: np.broadcast_to(values, overlap.shape).ravel() for name, values in columns.items()})
    return table.sort_values([unit, "p_value"], kind="stable", ignore_index=True)


def _member_lists(result: Result, universe: pd.Index, column: str) -> list[np.ndarray]:
    """Each layer's or cluster's distinct positions in the universe, strongest first."""
    unit, genes = result.unit, result["analysed_genes"]
    position = pd.Series(universe.get_indexer(genes[column]), genes["row"])
    members = result[f"{unit}_genes"]
    lists = [position[members["row"][members[unit] == number]].unique() for number in result[f"{unit}s"][unit]]
    return [each[each >= 0] for each in lists]


def _record(result: Result, table: pd.DataFrame, match: Match, gene_sets: GeneSets) -> dict[str, Any]:
    unit, n_ids, n_matched = result.unit, len(gene_sets.ids()), match.n_matched
    hits = table[table["q_value"] < SIGNIFICANT]
    matched = (
        f"{n_matched:,} of the {len(match.universe):,} analysed gene ids match an id in {Path(gene_sets.path).name}"
    )
    summary = [f"{matched}, and {len(match.sets):,} of its {counted(len(gene_sets.sets), 'set')} could be tested."]
    if len(table):
        summary.append(
            f"At q < {SIGNIFICANT}, {hits[unit].nunique()} of {counted(table[unit].nunique(), unit)} had an enriched "
            f"gene set, with {counted(hits['gene_set'].nunique(), 'different set')} in all."
        )
    warnings = []
    if n_matched < _FEW_MATCHES * min(n_ids, len(match.universe)):
        genes = result["analysed_genes"]
        warnings.append(f"Only {matched}. {_remedy(genes[['gene', *annotations_of(genes)]], gene_sets)}")
    return {
        "summary": summary,
        "n_universe": len(match.universe),
        "n_matched": n_matched,
        "n_sets": len(gene_sets.sets),
        "n_sets_tested": len(match.sets),
        "warnings": warnings,
    }
