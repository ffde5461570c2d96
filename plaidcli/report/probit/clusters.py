"""The clusters of an SVD-probit result: their profiles, their genes, and where they lie in the transformed space."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from plaidcli.errors import counted
from plaidcli.matrix import Floats, Ints
from plaidcli.report.kit.colours import BLUE, INK, PALE, series_style
from plaidcli.report.kit.heatmap import Band, HeatMap, Panel, draw_heat_map, evenly
from plaidcli.report.kit.plot import Plot, label, name_ticks, panels, side_legend, small_multiples
from plaidcli.report.kit.view import View

_MOST_PROFILES, _MOST_POINTS = 40, 6000
#: The thin lines of one cluster's genes have at most this many points in all.
_LINE_POINTS = 1000
_SCALE = "Normalised profile"


def profiles(view: View) -> Plot:
    """Figure 3."""
    table, numbers = view.result["cluster_profiles"], view.numbers[:_MOST_PROFILES]
    x, scale = np.arange(len(view.samples)), np.sqrt(len(view.samples))
    reach = 1.1 * scale * (table["mean"].abs() + table["sd"]).max()
    scattered = _scattered(view)
    figure, charts = small_multiples(len(numbers), "Sample", _SCALE)
    for chart, number in zip(charts, numbers, strict=True):
        mean, sd = scale * table.loc[table["cluster"] == number, ["mean", "sd"]].to_numpy().T
        genes = _normalised(view, evenly(view.genes(number), min(40, _LINE_POINTS // len(x))))
        chart.add_collection(LineCollection([np.column_stack([x, y]) for y in genes], colors=PALE, lw=0.3, zorder=0))
        chart.fill_between(x, mean - sd, mean + sd, color=BLUE, alpha=0.25, linewidth=0)
        chart.plot(x, mean, color=BLUE, linewidth=1.3 if len(x) <= 40 else 0.8)
        size = view.size(number)
        genes_held = f"{size:,} scattered" if number in scattered else counted(size, "gene")
        chart.set_title(f"Cluster {number}: {genes_held}")
        chart.text(
            0.02, 0.98, label(view.labels["cluster"].get(number, ""), 30), transform=chart.transAxes, va="top", size=6
        )
        chart.set_ylim(-reach, reach)
        name_ticks(chart, view.samples, 5)
    caption = (
        "The mean profile of each cluster, with one standard deviation on each side and some of its genes in grey. "
        "Each gene is scaled to a root mean square of 1, so only its shape counts."
    )
    if len(numbers) < len(view.numbers):
        caption += f" Only the {len(numbers)} largest clusters are shown."
    return Plot("profiles", "Cluster profiles", caption, figure)


def all_clusters_map(view: View) -> Plot:
    heat = _heat_map(view, "All clusters", view.stacked_bands(), "Genes, by cluster")
    caption = "Each band shows the genes of one cluster, or an even selection of them, with the surest first."
    return Plot("clusters", "The genes, by cluster", caption, draw_heat_map(heat))


def cluster_map(view: View, number: int) -> Plot:
    heat = _heat_map(view, view.title(number), [view.gene_band(view.genes(number), view.size(number))], "")
    caption = "The normalised profiles of the cluster's genes, with the surest first."
    return Plot(view.file_name(number), f"Cluster {number}", caption, draw_heat_map(heat), number)


def transformed_space(view: View) -> Plot:
    """Figures 2b and 2d."""
    points = view.result["transformed"].merge(view.result["cluster_genes"][["row", "cluster"]], on="row")
    axes = [name for name in points.columns if name.startswith("eigensample_")][:3]
    pairs = [(axes[0], other) for other in axes[1:]]
    figure, charts = panels(max(1, len(pairs)), height=2.5, left=0.55, right=1.15)
    for chart, pair in zip(charts, pairs, strict=False):
        _scatter(chart, points.iloc[evenly(np.arange(len(points)), _MOST_POINTS)], _scattered(view), *pair)
    if not pairs:
        _histograms(charts[0], points, axes[0])
    space = view.result.report["parameters"]["space"]
    charts[0].set_title("Transformed space" if space == "probit" else "Eigensample space, without the transform")
    if len(view.numbers) <= 30:
        side_legend(charts[-1], "Cluster")
    caption = (
        "The genes along the leading kept eigensamples, coloured by cluster. Clusters that overlap here can lie apart "
        "along the other eigensamples."
    )
    if pairs and _scattered(view):
        caption += " Scattered genes are grey."
    return Plot("space", "The space in which the genes were clustered", caption, figure)


def _scatter(chart: Axes, points: pd.DataFrame, scattered: set[int], x: str, y: str) -> None:
    size, halo = float(np.clip(90 / np.sqrt(len(points)), 1.5, 3.5)), [withStroke(linewidth=1.8, foreground="white")]
    for number, own in points.groupby("cluster"):
        style = series_style(number - 1)
        if number in scattered:
            style.update(color=PALE, zorder=1)
        chart.plot(own[x], own[y], ls="", ms=size, mew=0, alpha=0.8, rasterized=True, **style)
        chart.plot([], [], ls="", label=str(number), **style)
        chart.text(
            own[x].median(), own[y].median(), str(number), color=INK, weight="bold", ha="center", path_effects=halo
        )
    chart.set(xlabel=_axis_name(x), ylabel=_axis_name(y))


def _histograms(chart: Axes, points: pd.DataFrame, x: str) -> None:
    edges = np.histogram_bin_edges(points[x], 60)
    for number, own in points.groupby("cluster"):
        colour = series_style(number - 1)["color"]
        chart.stairs(np.histogram(own[x], edges)[0], edges, fill=True, alpha=0.7, color=colour, label=str(number))
    chart.set(xlabel=_axis_name(x), ylabel="Genes")


def _scattered(view: View) -> set[int]:
    """Give the numbers of the clusters that are marked as scattered. Older results mark none."""
    clusters = view.result["clusters"]
    return set(clusters["cluster"][clusters["scattered"]]) if "scattered" in clusters else set()


def _axis_name(column: str) -> str:
    return column.replace("_", " ").capitalize()


def _heat_map(view: View, title: str, rows: list[Band], row_title: str) -> HeatMap:
    """Samples stay in input order, which the run test takes to mean something."""
    columns = [view.sample_band(np.arange(len(view.samples)))]
    panel = Panel(lambda genes, samples: _normalised(view, genes)[:, samples], columns)
    return HeatMap(title, [panel], rows, view.tracks, _SCALE, row_title)


def _normalised(view: View, genes: Ints) -> Floats:
    values = (view.values if view.result.report["parameters"]["uncentered"] else view.centred)[genes]
    return values / np.maximum(np.sqrt(np.mean(values**2, axis=1, keepdims=True)), 1e-300)
