"""What the figures, the console and the comparison all look up in a result's tables."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.genes.ids import GeneList, organism_in
from plaidcli.methods import APPLY
from plaidcli.results.contents import Contents, ResultT
from plaidcli.results.links import SIGNIFICANT, Link, links_of, named_links
from plaidcli.results.names import FITTED, enrichment_table

#: This many programs, and this many layers, get figures of their own.
MOST_DRAWN = 10

_LARGEST, _MOST_LEADING = 2, 6
#: A trait that explains less of a finding than this is not worth one of the first places.
_NOTABLE = 0.25


def annotations_of(analysed: pd.DataFrame) -> list[str]:
    """The annotation columns of analysed_genes or analysed_samples: all but the id and the position."""
    return list(analysed.columns[2:])


def genes_that_took_part(result: Contents) -> pd.DataFrame:
    """List the analysed genes without the silent ones, which could be in no layer or cluster."""
    genes = result["analysed_genes"]
    if "silent_genes" not in result.tables:  # saved by an earlier release
        return genes
    return genes[~genes["row"].isin(result["silent_genes"]["row"])]


def of_fitted_samples(result: ResultT) -> ResultT:
    """Keep of all cells those that were fitted, whose values the result holds."""
    if FITTED not in result.figure_data:
        return result
    tables = dict(result.tables)
    for name in ("analysed_samples", "program_samples"):
        tables[name] = result[name][result[name]["column"].isin(result.figure_data[FITTED])].reset_index(drop=True)
    return replace(result, tables=tables)


def organism_of(result: Contents) -> str:
    """Give the `--organism` that a result was last named with, or else read with."""
    naming = result.report["result"].get("naming", {})
    return str(naming.get("organism") or organism_in(result.report["input"].get("reading", {})))


def gene_list(genes: pd.DataFrame, organism: str) -> GeneList:
    """Take the ids and annotations of a table like analysed_genes."""
    annotations = {name: genes[name].to_numpy(object) for name in annotations_of(genes)}
    return GeneList(genes["gene"].to_numpy(object), annotations, organism)


def gene_names(genes: pd.DataFrame) -> pd.Series:
    """Name the analysed genes, by row: by their symbols where an annotation holds those, or else by their ids."""
    return pd.Series(gene_list(genes, "none").names, genes["row"])


def titled(of: str, number: int, label: str = "") -> str:
    """Name a program, layer or cluster, as in "Program 2 (cell division)"."""
    return f"{of.title()} {number}" + (f" ({label})" if label else "")


def labels_in(result: Contents, of: str) -> dict[int, str]:
    """Give the labels of the programs, layers or clusters that have one, by number."""
    if result.method == APPLY:
        table = result["replication"][result["replication"]["of"] == of].rename(columns={"number": of})
    else:
        table = result.tables.get(f"{of}s", pd.DataFrame())
    return {number: label for number, label in zip(table.get(of, ()), table.get("label", ()), strict=False) if label}


def links_in(result: Contents, of: str) -> list[Link]:
    """Read the tests of a result's programs, layers or clusters."""
    details = result.report["result"]
    return links_of(result.tables, of, details.get("traits", {}).get("n_subjects", np.inf) < details["n_samples"])


def leading_findings(result: Contents) -> list[Mapping[str, Any]]:
    """Pick the findings to open with, in the order in which a biologist would want them.

    First come the strongest link of each trait, and the largest findings. Then come the traits' other levels, the other
    links, and the rest by size. What is doubtful comes last, and a slight link leads only for a large finding.
    """
    findings = {finding["number"]: finding for finding in result.report["result"].get("findings", [])}
    sound = [number for number, finding in findings.items() if not finding.get("doubtful")]
    links = _by_importance(result, findings, sound)
    firm = [link for link in links if _is_notable(link) or link.number in sound[:_LARGEST]]
    of_traits = _first_of_each(firm, lambda link: link.trait)
    of_levels = _first_of_each(links, lambda link: (link.trait, link.level, link.effect > 0))
    ranked = [*of_traits[: _MOST_LEADING - 1], *sound[:_LARGEST], *of_levels, *(link.number for link in links), *sound]
    return [findings[number] for number in dict.fromkeys([*ranked, *findings])][:_MOST_LEADING]


def _is_notable(link: Link) -> bool:
    return link.is_significant and (link.is_survival or link.strength >= _NOTABLE)


def _by_importance(result: Contents, findings: Mapping[int, Any], numbers: Sequence[int]) -> list[Link]:
    """Sort the links that findings name by how much of the data they account for, whatever their q-values."""
    if not numbers:
        return []
    named = named_links(links_in(result, findings[numbers[0]]["of"]))
    shares = result["programs"].set_index("program")["variance_share"] if "programs" in result.tables else {}
    links = [link for number in numbers for link in named.get(number, ())]
    return sorted(links, key=lambda link: -link.strength * np.sqrt(shares.get(link.number, 1)))


def _first_of_each(links: Sequence[Link], key: Callable[[Link], Hashable]) -> list[int]:
    first: dict[Hashable, int] = {}
    for link in links:
        first.setdefault(key(link), link.number)
    return list(first.values())


def drawn_numbers(result: Contents, of: str, numbers: list[int], every: bool) -> list[int]:
    """Choose the programs or layers that get figures: `every` one, or the first few and those among the findings."""
    leading = [finding["number"] for finding in leading_findings(result) if finding["of"] == of]
    return [number for number in numbers if every or number <= MOST_DRAWN or number in leading]


def layer_arrays(result: Contents) -> pd.DataFrame:
    """The layers' samples as columns of the matrix. A three-way layer lists subjects, each with several of those."""
    members = result["layer_samples"]
    if "layout" not in result.tables:
        return members
    return members.drop(columns="column").rename(columns={"sample": "subject"}).merge(result["layout"], on="subject")


def are_enriched(tests: pd.DataFrame) -> pd.Series:
    """Mark the sets that are significant against similar genes too. Earlier releases made only the plain test."""
    return tests.get("q_matched", tests["q_value"]) < SIGNIFICANT


def enriched_sets(result: Contents, unit: str, most: int) -> pd.DataFrame:
    """Pick the best significant gene sets of each program, layer or cluster."""
    table = result[enrichment_table(unit)]
    return table[are_enriched(table)].sort_values([unit, "p_value"], kind="stable").groupby(unit).head(most)
