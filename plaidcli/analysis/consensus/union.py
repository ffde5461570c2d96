"""Puts the genes of saved results into one list, whatever their platforms and kinds of id."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.analysis.consensus.sources import Source
from plaidcli.engines.consensus.cohort import Cohort
from plaidcli.engines.programs.weights import gene_correlations
from plaidcli.engines.stats.signatures import Deviations, standardised
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.genes.ids import SYMBOL, GeneList
from plaidcli.genes.matching import match_genes
from plaidcli.matrix import Floats, Ints, Texts
from plaidcli.results.names import CORRELATIONS
from plaidcli.results.queries import gene_list, organism_of
from plaidcli.results.result import Result

#: A cohort must share this many of its genes with the others, and this share of them.
_FEWEST_COMMON, _LEAST_COMMON_SHARE = 30, 0.05
#: The ids serve unless they find less than this share of what the symbols find.
_NEARLY_AS_MANY = 0.8


@dataclass(frozen=True)
class Union:
    """All genes that took part in any cohort."""

    genes: GeneList
    cohorts: Sequence[Cohort]
    #: For each cohort: the position among the `genes` of each of its rows that is used.
    places: Sequence[pd.Series]
    #: How the genes were matched, unless their ids were simply the same.
    notices: Sequence[str]

    def mean_of(self, values: Sequence[Floats]) -> Floats:
        """Average over the cohorts a value that each gives for each of its genes."""
        genes = np.concatenate([cohort.genes for cohort in self.cohorts])
        means = pd.Series(np.concatenate(values)).groupby(genes).mean()
        return means.reindex(range(len(self.genes.ids)), fill_value=means.median()).to_numpy()


def unite(sources: Sequence[Source]) -> Union:
    """Match the genes by their ids, or by their symbols if the ids are of different kinds."""
    lists = [_genes_of(source.result) for source in sources]
    by_symbol = _n_common([each.ids for each in lists]) < _NEARLY_AS_MANY * _n_common([each.names for each in lists])
    organism = "none" if any(each.organism == "none" for each in lists) else lists[0].organism
    known: Texts = np.zeros(0, object)
    cohorts, places = [], []
    symbols: dict[int, str] = {}
    renamed: dict[str, str] = {}
    for source, genes in zip(sources, lists, strict=True):
        keys, cohort = genes.names if by_symbol else genes.ids, _cohort_of(source.result)
        positions, known = _placed(keys, known, organism)
        kept = _one_row_each(cohort, positions)
        cohorts.append(cohort.with_genes(kept, positions[kept]))
        places.append(pd.Series(positions[kept], source.result["gene_levels"]["row"].to_numpy()[kept]))
        renamed |= {key: name for key, name in zip(keys, known[positions], strict=True) if key != name}
        if genes.symbols is not None and not by_symbol:
            symbols |= {place: symbol for place, symbol in zip(positions, genes.symbols, strict=True) if symbol}
    _require_common_genes(sources, cohorts, known)
    column: Texts = np.array([symbols.get(place, "") for place in range(len(known))], object)
    united = GeneList(known, {SYMBOL: column} if symbols else {}, organism)
    return Union(united, cohorts, places, list(_notices(by_symbol, renamed)))


def _notices(by_symbol: bool, renamed: Mapping[str, str]) -> Iterator[str]:
    if by_symbol:
        yield "The cohorts have different kinds of id, so their genes are known by symbol."
    if renamed:
        key, name = next(iter(renamed.items()))
        count = counted(len(renamed), "gene was", "genes were")
        yield f"{count} matched under another spelling or a former symbol, such as {key!r} and {name!r}."


def _genes_of(result: Result) -> GeneList:
    analysed = result["analysed_genes"]
    positions = pd.Index(analysed["row"]).get_indexer(result["gene_levels"]["row"])
    return gene_list(analysed, organism_of(result)).take(positions)


def _n_common(keys: Sequence[Texts]) -> int:
    """Count the genes of the cohort that shares the fewest with the others."""
    distinct = [pd.Series(each).str.casefold().unique() for each in keys]
    counts = pd.Series(np.concatenate(distinct)).value_counts()
    return min(int((counts[each] > 1).sum()) for each in distinct)


def _cohort_of(result: Result) -> Cohort:
    levels, programs, members = result["gene_levels"], result["programs"], result["program_genes"]
    rows = pd.Index(levels["row"])
    weights = np.zeros((len(programs), len(rows)))
    weights[members["program"] - 1, rows.get_indexer(members["row"])] = members["weight"]
    activities = result["program_samples"]["activity"].to_numpy().reshape(-1, len(result["analysed_samples"]))
    activities = standardised(activities)  # they may be those of a subset
    correlations = _correlations(result, rows, activities)
    shares = programs["variance_share"].to_numpy()
    return Cohort(np.arange(len(rows)), levels["sd"].to_numpy(), weights, correlations, activities, shares)


def _correlations(result: Result, rows: pd.Index, activities: Floats) -> Floats:
    """Give each gene's correlations with the activities.

    Release 8472e7d did not save them, but it saved the values of all genes in any layer or program. The others count
    as 0.
    """
    data = result.figure_data
    if CORRELATIONS in data:
        return data[CORRELATIONS].astype(float)
    correlations, values = np.zeros((len(activities), len(rows))), data["values"].astype(float)
    saved = rows.get_indexer(data["row"])
    deviations = Deviations.of(values, np.flatnonzero(saved >= 0))
    correlations[:, saved[saved >= 0]] = gene_correlations(deviations, activities)
    return correlations


def _placed(keys: Texts, known: Texts, organism: str) -> tuple[Ints, Texts]:
    """Find the genes among those `known`, and add the rest. Gives their positions, and all genes."""
    positions = np.full(len(keys), -1)
    if len(known):
        matches = match_genes(GeneList(keys, organism=organism), GeneList(known, organism=organism))
        positions = np.array([each[0] if each else -1 for each in matches.positions])
    numbers, new = pd.factorize(keys[positions < 0])
    positions[positions < 0] = len(known) + numbers
    return positions, np.concatenate([known, new])


def _one_row_each(cohort: Cohort, positions: Ints) -> Ints:
    """Of several probes of a gene, keep the one with the largest weight in any program, or else the most variable."""
    best_first = np.lexsort((-cohort.spreads, -np.abs(cohort.weights).max(axis=0, initial=0)))
    best_first = best_first[cohort.spreads[best_first] > 0]
    return best_first[np.unique(positions[best_first], return_index=True)[1]]


def _require_common_genes(sources: Sequence[Source], cohorts: Sequence[Cohort], ids: Texts) -> None:
    n_cohorts = np.bincount(np.concatenate([cohort.genes for cohort in cohorts]))
    for source, cohort in zip(sources, cohorts, strict=True):
        n_common = int((n_cohorts[cohort.genes] > 1).sum())
        if n_common < max(_FEWEST_COMMON, _LEAST_COMMON_SHARE * len(cohort.genes)):
            others = np.setdiff1d(np.arange(len(ids)), cohort.genes)
            examples = f" It has ids like {listed(ids[cohort.genes[:3]])}, and they like {listed(ids[others[:3]])}."
            raise DataError(
                f"Too few genes are common: {source.name} shares {n_common:,} of its "
                f"{counted(len(cohort.genes), 'gene')} with the other cohorts.{examples if len(others) else ''} If the "
                f"ids are of different kinds, fit it again with {Flag('--genes')} and a sheet that has a column "
                f"'symbol'. If it kept few genes, raise {Flag('--top-variable')}."
            )
