"""Scores against the traits of the samples: one overview, and a figure for each program, layer or cluster."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plaidcli.formats import Column, Kind, read_column
from plaidcli.matrix import Floats
from plaidcli.report.kit.canvas import text_width
from plaidcli.report.kit.colours import BLANK, BLUE, GREY, INK, VERMILION
from plaidcli.report.kit.labels import labelled_ticks, room_for_labels
from plaidcli.report.kit.numbers import rounded_labels
from plaidcli.report.kit.plot import SLANT, WIDTH, Plot, label, panels
from plaidcli.report.kit.survival import kaplan_meier, size_of, survival_axes
from plaidcli.results.links import SIGNIFICANT, Link, named_links
from plaidcli.results.queries import labels_in, links_in
from plaidcli.results.result import Result

_MOST_ROWS, _MOST_LEVELS, _LONGEST_LEVEL = 30, 12, 16
#: More dots than these are drawn as pixels, or each would add to the size of the page.
_MOST_DOTS = 1000
_GROUP_NAMES = {"in": "In the subgroup", "out": "Others", "high": "Upper half", "low": "Lower half"}


def trait_overview(result: Result, of: str) -> Iterator[Plot]:
    """Draw a dot wherever a program, layer or cluster goes with a trait, if any trait was tested."""
    if not (tests := links_in(result, of)):
        return
    links = [link for link in tests if link.is_named]
    row_of = _row_names(links, result)
    rows = _rows(tests, links, row_of)
    names, numbers = [label(row, 44) for row in rows], np.unique([link.number for link in tests])
    left = max(text_width(name, 6.5) for name in names) + 0.25
    width = min(WIDTH - left - 1.25, 0.6 + 0.35 * numbers.max())
    labels = labels_in(result, of)
    height, bottom = max(1.15, 0.17 * len(rows)), room_for_labels(labels)
    figure, (chart,) = panels(height=height, left=left, right=WIDTH - left - width, bottom=bottom)
    places = {link: rows.index(row_of[link]) for link in links if row_of[link] in rows}
    _dots(chart, places, min(90.0, (72 * width / numbers.max()) ** 2))
    chart.set(xlabel=of.title(), title=f"{of.title()}s against traits")
    chart.set(xlim=(0.4, numbers.max() + 0.6), ylim=(len(rows) - 0.4, -0.6))
    labelled_ticks(chart, numbers.tolist(), labels)
    chart.set_yticks(range(len(rows)), names)
    chart.grid(color=BLANK, linewidth=0.5)
    caption = (
        f"A dot marks each link with q < {SIGNIFICANT} for the whole column, in the row of the level that stands out. "
        f"Its area is the share of the {of} that the column explains. Orange: the {of} is high in that level, rises "
        "with that number, or goes with shorter survival. Blue: the opposite."
    )
    if not all(link.q_value < SIGNIFICANT for link in places):
        caption += " A ring marks a link without such a q-value: an exact match, or a column that guided the analysis."
    yield Plot("traits", "What goes with what", caption, figure, unit=of)


def trait_charts(result: Result, of: str, number: int, scores: Floats, score_name: str) -> Iterator[Plot]:
    """Draw one score against its closest trait, and its Kaplan-Meier curves, as far as the result has either."""
    tests = [link for link in links_in(result, of) if link.number == number]
    closest = _closest([link for link in tests if not link.is_survival and not np.isnan(link.effect)])
    curves = result.tables.get("survival_curves", pd.DataFrame({"of": [], "number": []}))
    curves = curves[(curves["of"] == of) & (curves["number"] == number)]
    if not (count := (closest is not None) + (not curves.empty)):
        return
    levels = _levels_shown(_column(result, closest), closest.level) if closest and closest.level else []
    figure, charts = panels(
        count, height=1.6, right=1.25 if count == 2 else 2.6, bottom=0.85 if _crowded(levels) else 0.45
    )
    captions = []
    if closest is not None:
        _against_trait(charts[0], closest, _column(result, closest), levels, scores)
        charts[0].set_ylabel(score_name)
        captions.append(f"{score_name} against the closest trait. Each dot is a sample, and a bar is a group's mean.")
        captions += [f"The test is made {closest.given}."] if closest.given else []
    if not curves.empty:
        survival = next(link for link in tests if link.is_survival)
        _survival(charts[-1], curves, survival, result)
        given = f", and is made {survival.given}" if survival.given else ""
        captions.append(f"Kaplan-Meier curves with 95% intervals. The test is of the score, not of the groups{given}.")
    yield Plot(
        f"{of}_{number:02}_traits", f"{of.title()} {number} against traits", " ".join(captions), figure, number, of
    )


def _row_names(links: Sequence[Link], result: Result) -> dict[Link, str]:
    """Name each link by its trait, and by the level that stands out."""
    of_trait = {link.trait: link for link in links if link.level and link.trait in result["analysed_samples"]}
    labels = {trait: rounded_labels(_column(result, link).levels) for trait, link in of_trait.items()}
    return {
        link: f"{link.trait} = {labels.get(link.trait, {}).get(link.level, link.level)}" if link.level else link.trait
        for link in links
    }


def _rows(tests: Sequence[Link], links: Sequence[Link], row_of: Mapping[Link, str]) -> list[str]:
    """Give the levels and traits with a dot, and then the traits without any. Past the limit, the weakest go."""
    traits = list(dict.fromkeys(link.trait for link in tests))
    strongest = {row_of[link]: link.trait for link in sorted(links, key=lambda link: -link.strength)}
    in_order = sorted(list(strongest)[:_MOST_ROWS], key=lambda row: (traits.index(strongest[row]), row))
    return [*in_order, *(trait for trait in traits if trait not in strongest.values())][:_MOST_ROWS]


def _dots(chart: Axes, rows: Mapping[Link, int], largest: float) -> None:
    def area(share: float) -> float:
        return largest * (0.1 + 0.9 * share)

    edges = [BLUE if link.effect < 0 else VERMILION for link in rows]
    faces = [edge if link.q_value < SIGNIFICANT else "white" for link, edge in zip(rows, edges, strict=True)]
    places = [link.number for link in rows], list(rows.values())
    chart.scatter(*places, [area(link.strength) for link in rows], faces, edgecolors=edges, linewidths=0.8, zorder=3)
    for share in (0.1, 0.5, 1):
        chart.scatter([], [], area(share), color=GREY, label=f"{share:.0%}")
    chart.legend(title="Explained", loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.9, alignment="left")


def _closest(tests: list[Link]) -> Link | None:
    """Pick the trait that the findings name, or else the one that comes nearest."""
    nearest = min(tests, key=lambda link: (not link.is_outcome, np.nan_to_num(link.p_value, nan=2)), default=None)
    return next((named[0] for named in named_links(tests).values()), nearest)


def _column(result: Result, link: Link) -> Column:
    """Read a trait as it was tested. The table of samples renames one that has the name of a column of its own."""
    name = f"{link.trait}_annotation" if link.trait in ("sample", "column") else link.trait
    texts, plain = (
        result["analysed_samples"][name].to_numpy(object),
        "sheet_decimal" in result.report["input"]["reading"],
    )
    return read_column(link.trait, texts, Kind.GROUPS if link.level else None, plain=plain)


def _levels_shown(column: Column, standing_out: str) -> list[str]:
    """Put the levels in order. Of many, choose the commonest and the one that stands out."""
    by_size = column.levels[np.argsort(-np.bincount(column.codes[~column.unknown]), kind="stable")]
    shown = list(dict.fromkeys([standing_out, *by_size]))[:_MOST_LEVELS]
    return [level for level in column.levels if level in shown]


def _crowded(levels: list[str]) -> bool:
    """Tell whether the names of the levels need a slant to fit."""
    return len(levels) * max(map(len, _level_names(levels)), default=0) > 45


def _level_names(levels: list[str]) -> list[str]:
    return [label(level, _LONGEST_LEVEL) for level in rounded_labels(levels).values()]


def _against_trait(chart: Axes, test: Link, column: Column, levels: list[str], scores: Floats) -> None:
    """Draw a strip of dots for each of the `levels`, or without levels a scatter plot."""
    dots: dict[str, Any] = {"ms": 2.5 if len(scores) > 40 else 4, "mew": 0, "alpha": 0.75}
    if len(scores) > _MOST_DOTS:
        dots |= {"ms": 1.2, "rasterized": True}
    chart.set(title=f"{label(test.trait)} ({_evidence(test)})", xlabel=None if levels else label(test.trait))
    if not levels:
        chart.plot(column.numbers, scores, "o", color=BLUE, **dots)
        return
    for place, level in enumerate(levels):
        own = scores[column.labels == level]
        jitter = (np.arange(len(own)) * 0.618 + 0.5) % 1 - 0.5  # the golden ratio spreads any number of dots evenly
        chart.plot([place - 0.3, place + 0.3], [own.mean()] * 2, color=INK, linewidth=0.8)
        chart.plot(place + 0.5 * jitter, own, "o", color=VERMILION if level == test.level else GREY, **dots)
    chart.set_xticks(range(len(levels)), _level_names(levels), **(SLANT if _crowded(levels) else {}))
    chart.set_xlim(-0.6, len(levels) - 0.4)


def _survival(chart: Axes, curves: pd.DataFrame, test: Link, result: Result) -> None:
    for group, curve in curves.groupby("group"):
        kaplan_meier(chart, curve, f"{_GROUP_NAMES[str(group)]}\n{size_of(curve)}", upper=group in ("in", "high"))
    survival_axes(chart, result.report["parameters"]["survival_time"])
    chart.set_title(f"Survival ({_evidence(test)})")
    chart.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1, handlelength=1.5)


def _evidence(test: Link) -> str:
    """Give the evidence without the reason why there may be none, which a title has no room for."""
    return test.evidence.partition(":")[0]
