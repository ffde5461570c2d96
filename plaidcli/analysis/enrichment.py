"""Gene-set enrichment of a result: matches the genes to the sets' ids, tests, and adds the table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.gene_sets import GeneSets, Match, SetSource, match_sets, remedy_for_few_matches
from plaidcli.arguments.caller import logger_for
from plaidcli.arguments.public import public
from plaidcli.engines.stats.enrichment import over_representation
from plaidcli.engines.stats.exchange import crossed
from plaidcli.errors import counted
from plaidcli.genes.ids import GeneList
from plaidcli.matrix import Ints
from plaidcli.results.links import SIGNIFICANT
from plaidcli.results.names import enrichment_table
from plaidcli.results.naming import named, named_anew
from plaidcli.results.queries import are_enriched, gene_list, genes_that_took_part, organism_of
from plaidcli.results.result import Result
from plaidcli.runtime.steps import begin_step

logger = logger_for(__name__)

#: Fewer matches than this share, of the genes and of the sets' ids alike, point to ids of different kinds.
_FEW_MATCHES = 0.1
#: Among this many sets, to be in any of them says how well studied a gene is, and not what it does.
_SETS_OF_A_COLLECTION = 50
#: Genes are sorted into this many levels of expression.
_LEVELS = 10


@public
def enrich_result(result: Result, gene_sets: SetSource, *, match_column: str | None = None) -> Result:
    """Test the programs, layers or clusters of a result for enriched gene sets, as `plaidcli enrich` does.

    The test is hypergeometric, with the analysed genes as its universe and Benjamini-Hochberg q-values. A program's
    up and down genes are tested apart.

    Args:
        result: What an analysis gave, in memory or from `load_result`. It is not changed.
        gene_sets: The path of a GMT file, a list of such paths, or a mapping from each set's name to its gene ids.
        match_column: The gene annotation that holds the ids of the sets, if that is not found by itself.

    Returns:
        A new `Result` that also has the table ``enrichment``, with ``program_enrichment`` for plaid and
        ``module_enrichment`` for shaving. These take the place of earlier ones, and the sets become labels where
        they fit. It is saved and drawn like any other.

    Raises:
        PlaidcliError: If the sets cannot be read, or none of their ids matches an analysed gene.

    Example:
        >>> enriched = enrich_result(result, "hallmarks.gmt")
        >>> enriched["program_enrichment"].query("q_value < 0.05")
    """
    return with_enrichment(result, GeneSets.read(gene_sets, match_column), command=None)


def with_enrichment(result: Result, gene_sets: GeneSets, command: str | None) -> Result:
    """Do the work of `enrich_result` on sets that have been read, as a command reads them before a long fit."""
    begin_step("Testing the gene sets")
    listing = result.with_lists_as_units()  # this refuses the scores of `apply`, which have no genes
    taking_part = genes_that_took_part(named(result))
    genes = gene_list(taking_part, organism_of(result))
    match = match_sets(genes, gene_sets)
    position = pd.Series(match.positions, taking_part["row"])
    strata = _strata(result, match, position)
    tables = {unit: _table(*_gene_lists(listing, unit, position), match, strata) for unit in result.gene_lists}
    record = {**_record(genes, tables, match, gene_sets), "command": command}
    for warning in record["warnings"]:
        logger.warning("%s", warning)
    report, column = result.report, gene_sets.column or "gene"
    outdated = report["result"].get("enrichment", {}).get("warnings", [])
    changed = {
        "parameters": {**report["parameters"], "gene_sets": gene_sets.path, "match_column": column},
        "result": {**report["result"], "enrichment": record},
        "warnings": [warning for warning in result.warnings if warning not in outdated] + record["warnings"],
    }
    added = {
        enrichment_table(unit): table if unit in result.units else table.rename(columns={unit: result.unit})
        for unit, table in tables.items()
    }
    return named_anew(replace(result, tables={**result.tables, **added}, report={**report, **changed}))


def _gene_lists(result: Result, unit: str, position: pd.Series) -> tuple[pd.DataFrame, list[Ints]]:
    """Give the lists to test: a row that names each, and its distinct positions in the universe, strongest first.

    A program has two lists, of its up and of its down genes. `position` has each row's place in the universe.
    """
    members = result[f"{unit}_genes"]
    names = members[[unit]]
    if unit == "program":
        names = names.assign(direction=np.where(members["weight"] > 0, "up", "down").astype(object))
    labels = names.drop_duplicates(ignore_index=True)
    places = position.reindex(members["row"], fill_value=-1).to_numpy()
    lists = [pd.unique(places[(names == label).all(axis=1)]) for _, label in labels.iterrows()]
    return labels, [each[each >= 0] for each in lists]


def _strata(result: Result, match: Match, position: pd.Series) -> Ints:
    """Sort the universe into groups of genes that are as well expressed and as well studied.

    Such genes are more often found in any list, and more often in any set, which alone makes an overlap.
    """
    strata: Ints = np.zeros(len(match.universe), int)
    if len(match.sets) >= _SETS_OF_A_COLLECTION:
        strata[list(set().union(*match.sets.values()))] = 1
    levels = result.tables.get("gene_levels")
    if levels is None or not _differ_in_level(levels):
        return strata
    places = position.reindex(levels["row"]).to_numpy()
    means = levels["mean"].groupby(places).mean().reindex(range(len(match.universe)))
    return crossed(strata, (_LEVELS * (means.rank(method="first").fillna(1) - 1) // len(means)).to_numpy(int))


def _differ_in_level(levels: pd.DataFrame) -> bool:
    """Tell whether the genes' means are levels of expression. Those of ratios and centred genes lie close together."""
    lower, upper = levels["mean"].quantile([0.25, 0.75])
    return bool(upper - lower > levels["sd"].median() * 2 / 3)


def _table(labels: pd.DataFrame, lists: list[Ints], match: Match, strata: Ints) -> pd.DataFrame:
    from scipy.sparse import csr_array

    names, members = np.array(list(match.sets), dtype=object), list(match.sets.values())
    set_sizes, list_sizes = np.array(list(map(len, members))), np.array(list(map(len, lists)), dtype=int)
    positions = np.fromiter((at for each in members for at in each), int)
    shape = len(members), len(match.universe)
    in_set = csr_array((np.ones_like(positions), positions, np.r_[0, set_sizes.cumsum()]), shape)
    overlap = np.array([in_set @ np.bincount(each, minlength=shape[1]) for each in lists], int).reshape(-1, shape[0])
    sizes = np.bincount(strata)
    shares_listed = [np.bincount(strata[each], minlength=len(sizes)) / np.maximum(sizes, 1) for each in lists]
    expected = np.array([in_set @ shares[strata] for shares in shares_listed]).reshape(overlap.shape)
    tests = over_representation(overlap, list_sizes, set_sizes, len(match.universe), expected)
    shared = np.full(overlap.shape, "", dtype=object)
    for row, set_ in np.argwhere(tests.q_value < SIGNIFICANT):
        shared[row, set_] = ", ".join(match.universe[[at for at in lists[row].tolist() if at in members[set_]]])
    columns = {
        **{name: column.to_numpy()[:, None] for name, column in labels.items()},
        "gene_set": names,
        "overlap": overlap,
        "set_size": set_sizes,
        "p_value": tests.p_value,
        "q_value": tests.q_value,
        "n_genes": list_sizes[:, None],
        "fold_enrichment": tests.fold,
        "genes": shared,
        "q_matched": tests.q_matched,
    }
    table = pd.DataFrame({name: np.broadcast_to(values, overlap.shape).ravel() for name, values in columns.items()})
    return table.sort_values([labels.columns[0], "p_value"], kind="stable", ignore_index=True)


def _record(genes: GeneList, tables: dict[str, pd.DataFrame], match: Match, gene_sets: GeneSets) -> dict[str, Any]:
    n_ids, n_matched = len(gene_sets.ids()), match.n_matched
    matched = f"{n_matched:,} of the {len(match.universe):,} analysed gene ids match an id in {gene_sets.source}"
    summary = [f"{matched}, and {len(match.sets):,} of its {counted(len(gene_sets.sets), 'set')} could be tested."]
    summary += match.notices
    summary += [_how_many_enriched(table, unit) for unit, table in tables.items() if len(table)]
    warnings = []
    if n_matched < _FEW_MATCHES * min(n_ids, len(match.universe)):
        warnings.append(f"Only {matched}. {remedy_for_few_matches(genes, gene_sets)}")
    return {
        "summary": summary,
        "source": gene_sets.source,
        "n_universe": len(match.universe),
        "n_matched": n_matched,
        "n_sets": len(gene_sets.sets),
        "n_sets_tested": len(match.sets),
        "warnings": warnings,
    }


def _how_many_enriched(table: pd.DataFrame, unit: str) -> str:
    hits = table[are_enriched(table)]
    n_owed = table[unit][table["q_value"] < SIGNIFICANT].nunique() - hits[unit].nunique()
    owed = f" In {n_owed} more, similar genes overlap the sets as much (q_matched)." if n_owed else ""
    return (
        f"At q < {SIGNIFICANT}, {hits[unit].nunique()} of {counted(table[unit].nunique(), unit)} had an enriched "
        f"gene set, with {counted(hits['gene_set'].nunique(), 'different set')} in all.{owed}"
    )
