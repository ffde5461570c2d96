"""The best gene sets of all programs, modules, layers or clusters in one figure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from plaidcli.report.kit.canvas import text_width
from plaidcli.report.kit.colours import AMOUNTS, BLANK, INK
from plaidcli.report.kit.plot import WIDTH, Plot, label, panels
from plaidcli.results.links import SIGNIFICANT
from plaidcli.results.names import enrichment_table
from plaidcli.results.queries import are_enriched, enriched_sets
from plaidcli.results.result import Result

_MOST_SETS = 36


def best_sets(result: Result, most: int) -> dict[str, pd.DataFrame]:
    """Pick the best significant sets of each kind of gene list that was tested."""
    listing = result.with_lists_as_units()
    tested = [unit for unit in result.gene_lists if enrichment_table(unit) in result.tables]
    return {unit: enriched_sets(listing, unit, most) for unit in tested}


def plots(result: Result) -> Iterator[Plot]:
    """Draw the enrichment of each kind of gene list in which any set is enriched."""
    result = result.with_lists_as_units()
    for unit in result.gene_lists:
        if enrichment_table(unit) in result.tables:
            numbers = result[f"{unit}s"][unit].tolist()
            best = enriched_sets(result, unit, most=min(8, max(1, _MOST_SETS // max(1, len(numbers)) + 1)))
            if sets := list(best["gene_set"].unique()[:_MOST_SETS]):
                plot = _dots(result[enrichment_table(unit)], unit, numbers, sets)
                yield plot if unit in result.units else replace(plot, title=f"What the {unit}s do", unit=result.unit)


def _dots(table: pd.DataFrame, unit: str, numbers: list[int], sets: list[str]) -> Plot:
    names = [label(name, 48) for name in sets]
    hits = table[table["gene_set"].isin(sets) & are_enriched(table)]
    hits = hits.drop_duplicates([unit, "gene_set"])  # of a program's up and down genes, the better test comes first
    left = max(text_width(name, 6.5) for name in names) + 0.45
    width, height = min(WIDTH - left - 1.3, 0.6 + 0.4 * len(numbers)), max(1.7, 0.145 * len(sets))
    figure, (chart,) = panels(height=height, left=left, right=WIDTH - left - width)
    strength = -np.log10(np.maximum(hits["q_value"], 1e-300))
    dots = chart.scatter(
        hits[unit],
        hits["gene_set"].map(sets.index),
        _area(hits["overlap"] / hits["set_size"]),
        strength,
        cmap=AMOUNTS,
        vmin=-np.log10(SIGNIFICANT),
        vmax=np.clip(strength.max(), 3, 20),
        edgecolors=INK,
        linewidths=0.3,
        zorder=3,
    )
    chart.set(xlabel=unit.title(), ylabel="Gene set", title="Enriched gene sets")
    chart.set(xlim=(0.4, len(numbers) + 0.6), ylim=(len(sets) - 0.3, -0.7))
    chart.set_xticks(numbers[:: -(-len(numbers) // 20)])
    chart.set_yticks(range(len(sets)), names)
    chart.grid(color=BLANK, linewidth=0.5)
    bar = chart.inset_axes((1 + 0.2 / width, 1 - 0.8 / height, 0.09 / width, 0.8 / height))
    figure.colorbar(dots, bar, label="\N{MINUS SIGN}log₁₀ q", extend="max" if strength.max() > 20 else "neither")
    for share in (0.1, 0.5, 1):
        chart.scatter([], [], _area(share), color="white", edgecolors=INK, linewidths=0.5, label=f"{share:.0%}")
    anchor = 1 + 0.1 / width, 1 - 0.9 / height
    chart.legend(title="Share of the set", loc="upper left", bbox_to_anchor=anchor, alignment="left")
    caption = f"The best gene sets of each {unit}, with a dot wherever one of them is enriched at q < {SIGNIFICANT}."
    return Plot(enrichment_table(unit), "What the genes do", caption, figure, unit=unit)


def _area(share: float) -> float:
    return 8 + 70 * share
