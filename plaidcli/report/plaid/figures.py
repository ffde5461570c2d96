"""The figures of a plaid result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage

from plaidcli.engines.stats.agreement import shared_members
from plaidcli.errors import counted
from plaidcli.matrix import Floats
from plaidcli.report.kit.colours import BLUE, GREY, INK, PALE, SHARES, VERMILION
from plaidcli.report.kit.numbers import rounded_labels
from plaidcli.report.kit.plot import (
    Plot,
    label,
    log_ticks,
    name_ticks,
    panels,
    plain_numbers,
    small_multiples,
    top_legend,
    whole_ticks,
)
from plaidcli.report.kit.traits import trait_charts, trait_overview
from plaidcli.report.plaid.cells import cell_plots
from plaidcli.report.plaid.maps import layer_map, model_map, sample_map
from plaidcli.report.plaid.programs import activity_map, program_map
from plaidcli.report.plaid.view import PlaidView

VIEW = PlaidView

_NUMBERS_UP_TO = 10


def plots(view: PlaidView) -> Iterator[Plot]:
    """Draw the programs, and then the layers."""
    if view.programs:
        yield from _program_plots(view)
    details = view.result.report["result"]
    if view.numbers:
        yield model_map(view)
        yield sample_map(view)
    if view.numbers and view.three_way:
        yield _time_profiles(view)
    if view.numbers or details["rejected"]:
        yield _sizes(view, details["layers"], details["rejected"])
    if len(view.numbers) > 1:
        yield _overlap(view)
    for number in view.drawn("layer"):
        yield layer_map(view, number)


def _program_plots(view: PlaidView) -> Iterator[Plot]:
    if view.of_cells:
        yield from cell_plots(view)
    yield from trait_overview(view.result, "program")
    yield activity_map(view)
    for number in view.drawn("program"):
        yield program_map(view, number)
        yield from trait_charts(view.result, "program", number, view.activities[number - 1], "Activity")


def _sizes(view: PlaidView, accepted: Sequence[Mapping[str, Any]], rejected: Mapping[str, Any] | None) -> Plot:
    """Lazzeroni and Owen 2002, Tables 1 and 5, as a picture."""
    figure, charts = panels(2 if accepted else 1, height=1.9, left=0.75, right=0.15 if accepted else 3.3)
    _scores(charts[0], view.result["layer_nulls"], accepted, rejected)
    caption = "Each candidate's score when it was found, against the best that the same search found in shuffled data."
    if accepted:
        charts[1].bar(view.numbers, view.result["layers"]["ss"], color=BLUE, width=0.7)
        charts[1].set(
            xlabel="Layer", ylabel="Sum of squares", title="Size in the final fit", xlim=(0.4, len(accepted) + 0.6)
        )
        whole_ticks(charts[1].xaxis)
        caption += " A layer's size is the sum of squares of its fitted values."
    if not view.result.report["parameters"]["permutations"]:
        caption += " No shuffles were run, so these layers are untested."
    elif rejected:
        caption += " Shuffling stops as soon as a candidate has failed."
    return Plot("sizes", "Layers against chance", caption, figure)


def _scores(
    chart: Axes, nulls: pd.DataFrame, accepted: Sequence[Mapping[str, Any]], rejected: Mapping[str, Any] | None
) -> None:
    tests = pd.DataFrame([*accepted, *filter(None, [rejected])]).astype({"score": float})
    if accepted:
        chart.plot("layer", "score", "o", data=tests[: len(accepted)], color=BLUE, label="Layer", zorder=3)
    if rejected:
        chart.plot("layer", "score", "X", data=tests[-1:], color=VERMILION, ms=5, label="Rejected", zorder=3)
    if len(nulls):
        width = min(12, 120 / len(tests))
        chart.plot("layer", "score", "_", data=nulls, color=GREY, alpha=0.7, ms=width, mew=0.7, label="Shuffled")
    _fit_scale(chart, np.r_[tests["score"], nulls["score"]])
    chart.set(xlabel="Layer", ylabel="Score of the search", title="Score against shuffled data")
    chart.set(xlim=(0.4, len(tests) + 0.6), ymargin=0.18)
    whole_ticks(chart.xaxis)
    top_legend(chart)


def _fit_scale(chart: Axes, scores: Floats) -> None:
    """Where the first layers dwarf the last, a logarithmic scale keeps those apart from their nulls."""
    scores = scores[np.isfinite(scores)]
    if not len(scores) or scores.max() <= 20 * max(abs(scores.min()), scores.max() / 1e6):
        return
    if scores.min() > 0:
        chart.set_yscale("log")
        log_ticks(chart.yaxis, scores)
    else:
        chart.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(max(-scores.min(), scores.max() / 1e4))))
        plain_numbers(chart.yaxis)


def _overlap(view: PlaidView) -> Plot:
    figure, charts = panels(2, height=2.55, left=0.5, right=0.9)
    for chart, (axis, column) in zip(charts, [("genes", "row"), ("samples", "column")], strict=True):
        members = [positions.to_numpy() for _, positions in view.result[f"layer_{axis}"].groupby("layer")[column]]
        image = _shares(chart, shared_members(members, members))
        chart.set_title(f"Shared {'subjects' if view.three_way and axis == 'samples' else axis}")
    figure.colorbar(image, charts[1].inset_axes((1.06, 0, 0.04, 1)), label="Share of the row's members (%)")
    caption = "How much of the layer in each row also lies in the layer in each column."
    if len(view.numbers) <= _NUMBERS_UP_TO:
        caption += " The numbers count the shared members, and the diagonal holds each layer's own."
    return Plot("overlap", "Overlap between layers", caption, figure)


def _shares(chart: Axes, shared: Floats) -> AxesImage:
    count, own = len(shared), np.eye(len(shared), dtype=bool)
    percent = np.where(own, np.nan, 100 * shared / shared.diagonal()[:, None])
    extent = 0.5, count + 0.5, count + 0.5, 0.5
    image = chart.imshow(percent, SHARES, vmin=0, vmax=100, extent=extent, aspect="auto", interpolation="none")
    for row, column in np.argwhere(shared) if count <= _NUMBERS_UP_TO else ():
        colour = "white" if percent[row, column] > 60 else INK
        chart.text(column + 1, row + 1, f"{shared[row, column]:.0f}", ha="center", va="center", size=5.5, color=colour)
    chart.set(xlabel="Other layer", ylabel="Layer")
    chart.spines[:].set_visible(True)
    for axis in (chart.xaxis, chart.yaxis):
        whole_ticks(axis, 11)
    return image


def _time_profiles(view: PlaidView) -> Plot:
    """Turner et al. 2005, Figure 6."""
    layout, fitted = view.result["layout"], view.result["layer_times"]
    time_name = label(view.result.report["parameters"]["time"])
    time_labels = list(rounded_labels(view.times).values())
    figure, charts = small_multiples(len(view.numbers), f"Time point ({time_name})", "Mean expression less background")
    for chart, (number, layer) in zip(charts, view.layers.items(), strict=True):
        means = layout.assign(mean=view.centred[layer.genes].mean(axis=0))
        profiles = means.pivot(index="subject", columns="time", values="mean")[view.times]
        member = profiles.index.isin(layout["subject"].iloc[layer.samples])
        _subject_lines(chart, profiles[~member], PALE)
        _subject_lines(chart, profiles[member], VERMILION)
        chart.plot(fitted["profile"][fitted["layer"] == number].to_numpy(), "o-", color=INK, ms=2.5)
        chart.set_title(f"Layer {number}: {counted(int(member.sum()), 'subject')}")
        name_ticks(chart, time_labels, 8)
    caption = (
        "Each thin line is one subject's mean over the layer's genes: orange in the layer, and grey outside it. The "
        "black line is the layer's fitted profile. Time points are evenly spaced, whatever their values."
    )
    return Plot("time_profiles", "Time profiles", caption, figure)


def _subject_lines(chart: Axes, profiles: pd.DataFrame, colour: str) -> None:
    """A line bridges the arrays that its subject lacks."""
    points = [np.column_stack([np.arange(len(row)), row])[~np.isnan(row)] for row in profiles.to_numpy()]
    chart.add_collection(LineCollection(points, colors=colour, linewidths=0.45, alpha=0.6))
