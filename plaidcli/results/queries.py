"""What the figures, the console and the comparison all look up in a result's tables."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from plaidcli.results.contents import Contents
from plaidcli.results.names import enrichment_table

#: A gene set is enriched, and a trait goes with a score, below this q-value.
SIGNIFICANT = 0.05
#: This many programs, and this many layers, get figures of their own.
MOST_DRAWN = 10

_FIRST_FEW, _MOST_LEADING = 3, 6
#: A trait without a p-value is still named if it explains this share of a score.
_PLAINLY_FOLLOWS = 0.5
_SYMBOL = re.compile(r"(gene|hugo|hgnc|external_gene)?[ _.]?(symbol|name)|gene_annotation", re.IGNORECASE)


def annotations_of(analysed: pd.DataFrame) -> list[str]:
    """The annotation columns of analysed_genes or analysed_samples: all but the id and the position."""
    return list(analysed.columns[2:])


def genes_that_took_part(result: Contents) -> pd.DataFrame:
    """List the analysed genes without the silent ones, which could be in no layer or cluster."""
    genes = result["analysed_genes"]
    if "silent_genes" not in result.tables:  # saved by an earlier release
        return genes
    return genes[~genes["row"].isin(result["silent_genes"]["row"])]


def gene_names(genes: pd.DataFrame) -> pd.Series:
    """Name the analysed genes, by row: by their symbols where an annotation holds short ones, or else by their ids."""
    genes = genes.set_index("row", drop=False)
    for name in annotations_of(genes):
        if _SYMBOL.fullmatch(name) and genes[name].map(len).quantile(0.9) <= 15:
            return genes[name].where(genes[name] != "", genes["gene"])
    return genes["gene"]


def short_number(value: float) -> str:
    """Write a p- or q-value as people say it: 0.03, 2e-9."""
    if value >= 0.00095:
        return f"{value:.2g}"
    mantissa, exponent = f"{max(value, 1e-300):.0e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def plainly_follows(tests: pd.DataFrame) -> pd.Series:
    """Mark the rows of `traits` that have no p-value, but whose trait explains most of the score."""
    return tests["p_value"].isna() & (tests["explained"] >= _PLAINLY_FOLLOWS)


def best_traits(traits: pd.DataFrame, of: str) -> pd.DataFrame:
    """Pick for each program, layer or cluster the row of `traits` that describes it best, if any does.

    That is its most significant trait, unless one that has no p-value explains most of it, and more.
    """
    rows = traits[traits["of"] == of]
    significant = rows[rows["q_value"] < SIGNIFICANT].sort_values("p_value", kind="stable").drop_duplicates("number")
    marked = rows[plainly_follows(rows)]
    candidates = rows.loc[[*significant.index, *marked.index]].sort_values("explained", ascending=False, kind="stable")
    return candidates.drop_duplicates("number").sort_values("number")


def leading_findings(result: Contents) -> list[Mapping[str, Any]]:
    """Pick the findings to open with, in their order: the first few, the best one for each trait, and then the next."""
    findings = result.report["result"].get("findings", [])
    if not findings:
        return []
    links = best_traits(result["traits"], findings[0]["of"]).sort_values("p_value", kind="stable")
    numbers = [finding["number"] for finding in findings]
    ranked = [*numbers[:_FIRST_FEW], *links.drop_duplicates(["trait", "level"])["number"], *numbers]
    chosen = list(dict.fromkeys(ranked))[:_MOST_LEADING]
    return [finding for finding in findings if finding["number"] in chosen]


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


def enriched_sets(result: Contents, unit: str, most: int) -> pd.DataFrame:
    """Pick the best significant gene sets of each program, layer or cluster."""
    table = result[enrichment_table(unit)]
    return table[table["q_value"] < SIGNIFICANT].sort_values([unit, "p_value"], kind="stable").groupby(unit).head(most)
