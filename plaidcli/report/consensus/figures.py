"""The figures of a consensus: who has each program, its genes in each cohort, and its pooled traits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plaidcli.report.consensus.view import ConsensusView
from plaidcli.report.kit.canvas import text_width
from plaidcli.report.kit.colours import BLUE, INK, PALE, SHARES
from plaidcli.report.kit.heatmap import Band, HeatMap, Panel, block_of, draw_heat_map
from plaidcli.report.kit.labels import labelled_ticks, room_for_labels
from plaidcli.report.kit.plot import WIDTH, Plot, label, log_ticks, panels
from plaidcli.report.kit.traits import trait_overview
from plaidcli.report.plaid.cells import cell_plots
from plaidcli.report.plaid.programs import activity_map, program_map
from plaidcli.results.links import Link, named_links
from plaidcli.results.queries import gene_names, links_in

VIEW = ConsensusView

_MOST_GENES = 40
#: Inches for each cohort, and the most cohorts that are named one by one.
_PITCH, _MOST_NAMED = 0.15, 40


def plots(view: ConsensusView) -> Iterator[Plot]:
    """Draw the overview, and then the programs."""
    if not view.programs:
        return
    yield _recurrence(view)
    yield from trait_overview(view.result, "program")
    if view.by is not None:
        yield from cell_plots(view) if view.of_cells else ()
        yield activity_map(view)
    links = [link for link in links_in(view.result, "program") if not np.isnan(link.effect)]
    for number in view.drawn("program"):
        yield _genes_across_cohorts(view, number)
        yield from _forests(view, number, [link for link in links if link.number == number])
        if view.by is not None:
            yield program_map(view, number)


def _height(n_rows: int) -> float:
    return _PITCH * min(n_rows, _MOST_NAMED)


def _name_rows(chart: Axes, names: list[str]) -> None:
    """Name the rows from the top, or every so many if they are too close."""
    rows = range(0, len(names), -(-len(names) // (_MOST_NAMED + 1)))
    chart.set_yticks(rows, [names[row] for row in rows])
    chart.set_ylim(len(names) - 0.5, -0.5)


def _recurrence(view: ConsensusView) -> Plot:
    names, labels = list(map(label, view.cohorts)), view.labels["program"]
    left = max(text_width(name, 6.5) for name in names) + 0.25
    width = min(WIDTH - left - 0.9, 0.6 + 0.3 * len(view.programs))
    height = max(0.7, 1.3 * _height(len(names)))
    figure, (chart,) = panels(height=height, left=left, right=WIDTH - left - width, bottom=room_for_labels(labels))
    edges = np.arange(len(view.programs) + 1) + 0.5, np.arange(len(names) + 1) - 0.5
    colours = SHARES.with_extremes(bad="white")
    mesh = chart.pcolormesh(*edges, view.similarities.T, cmap=colours, vmin=0, vmax=1, edgecolors=PALE, linewidth=0.2)
    figure.colorbar(mesh, chart.inset_axes((1 + 0.1 / width, 0, 0.08 / width, 1)), label="Similarity")
    chart.set(xlabel="Program", title=f"Programs by {label(view.by or 'cohort')}")
    chart.spines[:].set_visible(False)
    labelled_ticks(chart, view.programs, labels)
    _name_rows(chart, names)
    caption = (
        "A blue cell marks a fit that found the program by itself, and is darker where its genes and weights are more "
        "like those of the consensus. White says that the fit did not find it, not that it is absent."
    )
    return Plot("recurrence", "Who has which program", caption, figure)


def _genes_across_cohorts(view: ConsensusView, number: int) -> Plot:
    result = view.result
    members = view.listed(number).head(_MOST_GENES)
    own = result["cohort_genes"][result["cohort_genes"]["program"] == number]
    cohorts = view.similarities.loc[number].dropna().index
    table = own.pivot(index="cohort", columns="row", values="correlation").reindex(cohorts, columns=members["row"])
    names = gene_names(result["analysed_genes"])[members["row"]].to_numpy(object)
    sides = {"Up": np.flatnonzero(members["weight"] > 0), "Down": np.flatnonzero(members["weight"] < 0)}
    columns = [Band(side, genes, len(genes), list(names[genes])) for side, genes in sides.items() if len(genes)]
    rows = [Band("", np.arange(len(cohorts)), _height(len(cohorts)), list(cohorts))]
    title = f"{view.title(number, 'program')}: its genes by {label(view.by or 'cohort')}"
    heat = HeatMap(title, [Panel(block_of(table.to_numpy()), columns)], rows, [], "Correlation with the program")
    total = view.size(number, "program")
    genes = f"the {len(members)} strongest of the {total:,} genes" if len(members) < total else "the genes"
    caption = f"How closely {genes} follow the program where it was found. Grey: the gene took no part in that fit."
    return Plot(f"program_{number:02}_genes", f"Genes of program {number}", caption, draw_heat_map(heat), number)


def _forests(view: ConsensusView, number: int, links: list[Link]) -> Iterator[Plot]:
    """Draw the pooled traits that the finding names, or else the one that comes nearest."""
    estimates, tests = view.result["cohort_traits"], view.result["traits"]
    estimates = dict(list(estimates[estimates["program"] == number].groupby("trait")))
    links = [link for link in links if link.trait in estimates]
    if not (shown := named_links(links).get(number) or sorted(links, key=lambda link: link.p_value)[:1]):
        return
    n_rows = max(len(estimates[link.trait]) for link in shown) + 1
    left = max(text_width(label(name), 6.5) for name in view.cohorts) + 0.65
    figure, charts = panels(len(shown), height=_height(n_rows) + 0.2, left=left, right=0.2 if shown[1:] else 3.2)
    for chart, link in zip(charts, shown, strict=True):
        pooled = tests[(tests["number"] == number) & (tests["trait"] == link.trait)].iloc[0]
        _forest(chart, link, estimates[link.trait], pooled)
    caption = (
        "Each fit's estimate with its 95% interval and its number of samples. The diamond pools them with random "
        "effects. I² is the share of their scatter that chance does not explain."
    )
    yield Plot(f"program_{number:02}_traits", f"Program {number} against traits", caption, figure, number)


def _forest(chart: Axes, link: Link, estimates: pd.DataFrame, pooled: pd.Series) -> None:
    values = np.vstack([estimates[["low", "effect", "high"]], pooled[["low", "effect", "high"]].to_numpy(float)])
    lows, effects, highs = (np.exp(values) if link.is_survival else values).T
    last = len(estimates)
    chart.axvline(1 if link.is_survival else 0, color=PALE, linewidth=0.8)
    chart.hlines(range(last), lows[:last], highs[:last], color=BLUE, linewidth=0.9)
    chart.plot(effects[:last], range(last), "s", color=BLUE, ms=3)
    chart.fill([lows[last], effects[last], highs[last], effects[last]], last + np.array([0, -0.3, 0, 0.3]), color=INK)
    if link.is_survival:
        chart.set(xscale="log", xlabel="Hazard ratio per standard deviation")
        log_ticks(chart.xaxis, [lows.min(), highs.max()])
    else:
        chart.set_xlabel("Lead over the other levels, in standard deviations" if link.level else "Rank correlation")
    name = f"{label(link.trait, 20)} = {label(link.level, 14)}" if link.level else label(link.trait)
    chart.set_title(f"{name} ({link.evidence}, I² = {pooled['i2']:.0%})", fontsize=6.5)
    cohorts = [
        f"{label(cohort)} ({count:,})" for cohort, count in zip(estimates["cohort"], estimates["n"], strict=True)
    ]
    _name_rows(chart, [*cohorts, "Pooled"])
