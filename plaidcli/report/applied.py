"""The figures of a saved result in new samples."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from plaidcli.report.kit.colours import BLUE, GREY, INK, ORANGE, PALE, SKY
from plaidcli.report.kit.plot import Plot, panels, side_legend, whole_ticks
from plaidcli.report.kit.traits import trait_charts, trait_overview
from plaidcli.results.queries import drawn_numbers
from plaidcli.results.result import Result
from plaidcli.results.verdicts import ABSENT, HOLDS, UNCLEAR, UNGRADED, WEAKER, verdicts_of

_COLOURS = {HOLDS: BLUE, WEAKER: SKY, ABSENT: PALE, UNCLEAR: GREY, UNGRADED: INK}


def drawn(result: Result, all_figures: bool) -> tuple[str, list[int]]:
    """Choose what gets figures: the programs of the applied result, or else its layers or clusters, by number."""
    of, scores = result["replication"]["of"].iloc[0], result["scores"]
    return of, drawn_numbers(result, of, scores["number"][scores["of"] == of].unique().tolist(), all_figures)


def plots(result: Result, of: str, numbers: list[int]) -> Iterator[Plot]:
    """Draw what holds, and the traits of the programs, layers or clusters with these `numbers`."""
    tests, scores = result["replication"], result["scores"]
    tests, scores = tests[tests["of"] == of], scores[scores["of"] == of]
    if tests["p_value"].notna().any():
        yield _coherence(tests, of)
    yield from trait_overview(result, of)
    for number in numbers:
        yield from trait_charts(result, of, number, scores["score"][scores["number"] == number].to_numpy(), "Score")


def _coherence(tests: pd.DataFrame, of: str) -> Plot:
    figure, (chart,) = panels(height=1.7, right=max(1.2, 4.0 - 0.25 * len(tests)))
    verdicts = verdicts_of(tests)
    for verdict, colour in _COLOURS.items():
        if len(rows := tests[verdicts == verdict]):
            chart.bar(rows["number"], rows["coherence"], 0.7, color=colour, label=verdict.capitalize())
    if (before := tests.reindex(columns=["saved_coherence"])["saved_coherence"]).notna().any():
        chart.plot(tests["number"], before, "o", color=INK, mfc="white", mew=0.8, ms=3, label="Saved study")
    chart.plot(tests["number"], tests["random_coherence"], "_", color=ORANGE, mew=1.5, ms=7, label="Random genes")
    lowest = min(0, np.nanmin(tests[["coherence", "random_coherence"]]) - 0.02)
    chart.set(xlabel=of.title(), ylabel="Mean correlation", title="Coherence in the new samples")
    chart.set(xlim=(0.4, len(tests) + 0.6), ylim=(lowest, 1.03), yticks=np.linspace(0, 1, 5))
    whole_ticks(chart.xaxis, 20)
    side_legend(chart)
    caption = f"The mean correlation between two genes of each {of}, once its down genes are flipped."
    return Plot("replication", "What holds", caption, figure, unit=of)
