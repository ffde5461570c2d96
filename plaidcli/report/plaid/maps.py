"""Heat maps of a plaid fit (Lazzeroni and Owen 2002, Figures 1 and 2; Turner et al. 2005, Figures 3 and 4)."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from plaidcli.errors import counted
from plaidcli.matrix import Floats, Ints
from plaidcli.report.kit.annotations import Track, grouped_order
from plaidcli.report.kit.heatmap import NAME_PITCH, Band, HeatMap, Panel, block_of, draw_heat_map, evenly
from plaidcli.report.kit.plot import Plot
from plaidcli.report.plaid.view import Layer, PlaidView

_SCALE = "Expression less background"
_OTHER_GENES = 50
#: The inches that the panels of a layer can count on between them.
_PANELS_WIDTH = 5.6
#: A layer is hard to see once other layers put this share of its own sum of squares into its cells.
_COVERED = 0.25


def layer_map(view: PlaidView, number: int) -> Plot:
    layer = view.layers[number]
    rows = [view.gene_band(layer.genes, view.size(number))]
    if len(others := np.setdiff1d(np.arange(len(view.rows)), layer.genes)):
        rows.append(Band("Other genes", evenly(others, _OTHER_GENES), 0.65))
    covered = _is_covered(view, layer)
    columns = _inside_and_outside(view, layer.samples, _PANELS_WIDTH / (2.6 if covered else 2))
    panels = _panels(view, columns)
    caption = (
        f"Layer {number} is the top left block, with its strongest genes first, against the other samples and a "
        "selection of other genes. The data, less the background, stands beside what all the layers together fit."
    )
    if covered:
        inside = replace(columns[0], title="In the layer", size=max(columns[0].size, 0.36))
        panels.append(Panel(partial(view.without_other_layers, layer), [inside], "Less other layers"))
        caption += " Other layers cover this one, so the last panel shows the data with those taken out."
    title = f"Layer {number}: {view.layer_title(number)}"
    figure = draw_heat_map(HeatMap(title, panels, rows, view.tracks, _SCALE))
    return Plot(view.file_name(number), f"Layer {number}", caption, figure, number)


def model_map(view: PlaidView) -> Plot:
    columns = [view.sample_band(_by_membership(view), suffix=", by layer")]
    heat = HeatMap("All layers", _panels(view, columns), view.stacked_bands(), view.tracks, _SCALE, "Genes, by layer")
    caption = (
        "Each band shows the genes of one layer, or an even selection of them, less the background. A gene can be in "
        "several bands. Where the two panels look alike, the layers describe the data well."
    )
    return Plot("model", "The data and the fitted layers", caption, draw_heat_map(heat))


def sample_map(view: PlaidView) -> Plot:
    levels = np.full((len(view.numbers), len(view.samples)), np.nan)
    for row, layer in zip(levels, view.layers.values(), strict=True):
        row[layer.samples] = layer.level
    columns, tracks = view.sample_band(view.sample_order), view.tracks
    caption = "Red where a layer's genes are up, blue where they are down, and grey outside the layer."
    if view.three_way:
        levels, columns, tracks = _by_subject(view, levels)
        caption += " Each subject is shown at the time point of its largest effect."
    heat = HeatMap(
        title=f"{'Subjects' if view.three_way else 'Samples'} in each layer",
        panels=[Panel(block_of(levels), [columns])],
        rows=[Band(f"Layer {number}", np.array([number - 1]), 0.135) for number in view.numbers],
        tracks=tracks,
        scale="Mean effect of the layer",
        row_title="Layers",
    )
    return Plot("samples", "Which samples lie in which layers", caption, draw_heat_map(heat))


def _by_subject(view: PlaidView, levels: Floats) -> tuple[Floats, Band, list[Track]]:
    """One column for each subject, with the annotations that do not change over time."""
    subject, names = pd.factorize(view.result["layout"]["subject"])
    first = np.unique(subject, return_index=True)[1]
    tracks = [track.take(first) for track in view.tracks if (track.values == track.values[first][subject]).all()]
    groups = pd.DataFrame(levels.T).groupby(subject)
    lowest, highest = groups.min().to_numpy().T, groups.max().to_numpy().T
    order = grouped_order(tracks, len(names))
    band = Band(counted(len(names), "subject"), order, 1, list(names[order]))
    return np.where(-lowest > highest, lowest, highest), band, tracks


def _panels(view: PlaidView, columns: list[Band]) -> list[Panel]:
    return [Panel(block_of(view.centred), columns, "Data"), Panel(block_of(view.fitted), columns, "Fitted layers")]


def _is_covered(view: PlaidView, layer: Layer) -> bool:
    own = layer.alpha[:, None] + layer.level
    others = view.fitted[np.ix_(layer.genes, layer.samples)] - own
    return bool(np.square(others).sum() > _COVERED * np.square(own).sum())


def _inside_and_outside(view: PlaidView, samples: Ints, width: float) -> list[Band]:
    """A layer of few samples gets more than its share of the width, so that they can be seen and named."""
    member = np.isin(view.sample_order, samples)
    inside, outside = view.sample_order[member], view.sample_order[~member]
    if not len(outside):
        return [view.sample_band(inside)]
    to_name = len(inside) * NAME_PITCH / width
    share = float(np.clip(max(len(inside) / len(member), to_name if to_name <= 0.7 else 0), 0.08, 0.92))
    rest = view.sample_band(outside, 1 - share)
    return [view.sample_band(inside, share, suffix=" in the layer"), replace(rest, title=f"Other {view.noun}s")]


def _by_membership(view: PlaidView) -> Ints:
    """Layer 1's samples first, within those and within the rest layer 2's, and so on."""
    order = view.sample_order
    return order[np.lexsort([~np.isin(order, view.layers[number].samples) for number in reversed(view.numbers)])]
