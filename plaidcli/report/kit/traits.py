"""Scores against the traits of the samples: one overview, and a figure for each program, layer or cluster."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plaidcli.errors import counted
from plaidcli.formats import known_labels, known_numbers
from plaidcli.matrix import Floats, Texts
from plaidcli.report.kit.canvas import text_width
from plaidcli.report.kit.colours import BLANK, BLUE, GREY, INK, VERMILION
from plaidcli.report.kit.numbers import rounded_labels
from plaidcli.report.kit.plot import SLANT, WIDTH, Plot, label, panels
from plaidcli.report.kit.survival import kaplan_meier, survival_axes
from plaidcli.results.queries import SIGNIFICANT, best_traits, plainly_follows, short_number
from plaidcli.results.result import Result

_MOST_ROWS, _MOST_LEVELS, _LONGEST_LEVEL = 30, 12, 16
#: The largest dot stands for the smallest q-value, rounded to a power of ten between these.
_SMALLEST_Q = 1e-100, 1e-8
_GROUP_NAMES = {"in": "In the subgroup", "out": "Others", "high": "Upper half", "low": "Lower half"}


def trait_overview(result: Result, of: str) -> Iterator[Plot]:
    """Draw a dot wherever a program, layer or cluster goes with a trait, if any trait was tested."""
    tests = result.tables.get("traits", pd.DataFrame({"of": []}))
    tests = tests[tests["of"] == of]
    if tests.empty:
        return
    tests = tests.assign(linked=(tests["q_value"] < SIGNIFICANT) | plainly_follows(tests))
    tests = tests.assign(row=_row_names(tests, result["analysed_samples"]))
    rows = _rows(tests)
    names, numbers = [label(row, 44) for row in rows], tests["number"].unique()
    left = max(text_width(name, 6.5) for name in names) + 0.25
    width = min(WIDTH - left - 1.25, 0.6 + 0.35 * numbers.max())
    figure, (chart,) = panels(height=max(1.15, 0.17 * len(rows)), left=left, right=WIDTH - left - width)
    _dots(chart, tests[tests["linked"] & tests["row"].isin(rows)], rows, min(90.0, (72 * width / numbers.max()) ** 2))
    chart.set(xlabel=of.title(), title=f"{of.title()}s against traits")
    chart.set(xlim=(0.4, numbers.max() + 0.6), ylim=(len(rows) - 0.4, -0.6))
    chart.set_xticks(numbers[:: -(-len(numbers) // 25)])
    chart.set_yticks(range(len(rows)), names)
    chart.grid(color=BLANK, linewidth=0.5)
    caption = (
        f"A dot marks each link with q < {SIGNIFICANT}, in the row of the level that stands out. Orange: the {of} is "
        "high in that level, rises with that number, or goes with shorter survival. Blue: the opposite."
    )
    if (tests["linked"] & tests["p_value"].isna()).any():
        caption += f" A ring marks a column that has no p-value, but explains most of the {of}."
    yield Plot("traits", "What goes with what", caption, figure, unit=of)


def trait_charts(result: Result, of: str, number: int, scores: Floats, score_name: str) -> Iterator[Plot]:
    """Draw one score against its closest trait, and its Kaplan-Meier curves, as far as the result has either."""
    tests = result.tables.get("traits", pd.DataFrame({"of": [], "number": []}))
    tests = tests[(tests["of"] == of) & (tests["number"] == number)]
    if tests.empty:
        return
    closest = _closest(tests[(tests["test"] != "cox") & tests["effect"].notna()], of)
    curves = result.tables.get("survival_curves", tests[:0])
    curves = curves[(curves["of"] == of) & (curves["number"] == number)]
    if not (count := (closest is not None) + (not curves.empty)):
        return
    samples = result["analysed_samples"]
    levels = _levels_shown(_texts(samples, closest.trait), closest.level) if closest and closest.level else []
    figure, charts = panels(
        count, height=1.6, right=1.25 if count == 2 else 2.6, bottom=0.85 if _crowded(levels) else 0.45
    )
    captions = []
    if closest is not None:
        _against_trait(charts[0], closest, _texts(samples, closest.trait), levels, scores)
        charts[0].set_ylabel(score_name)
        captions.append(f"{score_name} against the closest trait. Each dot is a sample, and a bar is a group's median.")
    if not curves.empty:
        _survival(charts[-1], curves, next(tests[tests["test"] == "cox"].itertuples()), result)
        captions.append("Kaplan-Meier curves with 95% intervals. The test is of the score itself, not of the groups.")
    yield Plot(
        f"{of}_{number:02}_traits", f"{of.title()} {number} against traits", " ".join(captions), figure, number, of
    )


def _row_names(tests: pd.DataFrame, samples: pd.DataFrame) -> list[str]:
    """Name each test by its trait, and a link also by the level that stands out."""
    has_level = tests["linked"] & (tests["level"] != "")
    labels = {trait: rounded_labels(_texts(samples, trait)) for trait in tests["trait"][has_level].unique()}
    return [
        f"{trait} = {labels[trait].get(level, level)}" if named else trait
        for trait, level, named in zip(tests["trait"], tests["level"], has_level, strict=True)
    ]


def _rows(tests: pd.DataFrame) -> list[str]:
    """Give the levels and traits with a dot, and then the traits without any. Past the limit, the weakest go."""
    linked = tests[tests["linked"]].sort_values("p_value", kind="stable").drop_duplicates("row").head(_MOST_ROWS)
    traits = tests["trait"].unique().tolist()
    in_order = sorted(zip(map(traits.index, linked["trait"]), linked["row"], strict=True))
    without = [trait for trait in traits if trait not in set(tests["trait"][tests["linked"]])]
    return [*(row for _, row in in_order), *without][:_MOST_ROWS]


def _dots(chart: Axes, links: pd.DataFrame, rows: list[str], largest: float) -> None:
    decades = np.floor(-np.log10(np.clip(links["q_value"].fillna(1).to_numpy().min(initial=1), *_SMALLEST_Q)))

    def area(q_value: Any) -> Any:
        return largest * (0.15 + 0.85 * np.minimum(-np.log10(np.maximum(q_value, 1e-300)) / decades, 1))

    edges = np.where(links["effect"] < 0, BLUE, VERMILION)
    faces = np.where(links["q_value"].isna(), "white", edges)
    places = links["number"], links["row"].map(rows.index)
    chart.scatter(
        *places,
        area(links["q_value"].fillna(10 ** -(decades // 2))),
        faces,
        edgecolors=list(edges),
        linewidths=0.8,
        zorder=3,
    )
    for bound, q_value in (("=", 0.01), ("=", 10 ** -(decades // 2)), ("≤", 10**-decades)):
        chart.scatter([], [], area(q_value), color=GREY, label=f"q {bound} {short_number(q_value)}")
    chart.legend(loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.9)


def _closest(tests: pd.DataFrame, of: str) -> Any:
    """Pick the trait that the findings name, or else the one that comes nearest."""
    nearest = tests.sort_values(["p_value", "explained"], ascending=[True, False], kind="stable")
    return next(best_traits(tests, of).itertuples(), None) or next(nearest.itertuples(), None)


def _texts(samples: pd.DataFrame, trait: str) -> Texts:
    """Give a trait's cells. The table of samples renames an annotation that has the name of one of its own columns."""
    name = f"{trait}_annotation" if trait in ("sample", "column") else trait
    return known_labels(samples[name].to_numpy(object))


def _levels_shown(labels: Texts, standing_out: str) -> list[str]:
    """Put the levels in order. Of many, choose the commonest and the one that stands out."""
    counts = pd.Series(labels[labels != ""]).value_counts(sort=False).sort_values(ascending=False, kind="stable")
    levels = list(dict.fromkeys([standing_out, *counts.index]))[:_MOST_LEVELS]
    numbers = known_numbers(np.array(levels, object))
    return sorted(levels) if numbers is None else [levels[position] for position in np.argsort(numbers)]


def _crowded(levels: list[str]) -> bool:
    """Tell whether the names of the levels need a slant to fit."""
    return len(levels) * max(map(len, _level_names(levels)), default=0) > 45


def _level_names(levels: list[str]) -> list[str]:
    return [label(level, _LONGEST_LEVEL) for level in rounded_labels(levels).values()]


def _against_trait(chart: Axes, test: Any, texts: Texts, levels: list[str], scores: Floats) -> None:
    """Draw a strip of dots for each of the `levels`, or without levels a scatter plot."""
    dots: dict[str, Any] = {"ms": 2.5 if len(scores) > 40 else 4, "mew": 0, "alpha": 0.75}
    chart.set(title=f"{label(test.trait)} ({_evidence(test)})", xlabel=None if levels else label(test.trait))
    if not levels:
        chart.plot(np.asarray(known_numbers(texts)), scores, "o", color=BLUE, **dots)
        return
    for place, level in enumerate(levels):
        own = scores[texts == level]
        jitter = (np.arange(len(own)) * 0.618 + 0.5) % 1 - 0.5  # the golden ratio spreads any number of dots evenly
        chart.plot([place - 0.3, place + 0.3], [np.median(own)] * 2, color=INK, linewidth=0.8)
        chart.plot(place + 0.5 * jitter, own, "o", color=VERMILION if level == test.level else GREY, **dots)
    chart.set_xticks(range(len(levels)), _level_names(levels), **(SLANT if _crowded(levels) else {}))
    chart.set_xlim(-0.6, len(levels) - 0.4)


def _survival(chart: Axes, curves: pd.DataFrame, test: Any, result: Result) -> None:
    for group, curve in curves.groupby("group"):
        counts = f"n = {int(curve['at_risk'].iloc[0]):,}, {counted(int(curve['events'].sum()), 'event')}"
        kaplan_meier(chart, curve, f"{_GROUP_NAMES[str(group)]}\n{counts}", upper=group in ("in", "high"))
    survival_axes(chart, result.report["parameters"]["survival_time"])
    chart.set_title(f"Survival ({_evidence(test)})")
    chart.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1, handlelength=1.5)


def _evidence(test: Any) -> str:
    return "no p-value" if np.isnan(test.q_value) else f"q = {short_number(test.q_value)}"
