"""Heat maps of shaving clusters (Hastie et al. 2000, Figures 4 and 10)."""

from dataclasses import replace

import numpy as np

from plaidcli.matrix import Floats, Ints
from plaidcli.report.kit.heatmap import Band, HeatMap, Panel, block_of, draw_heat_map
from plaidcli.report.kit.plot import Plot
from plaidcli.report.kit.view import View


def cluster_map(view: View, number: int) -> Plot:
    signed, score = _signed(view, number), mean_genes(view)[number - 1]
    genes = view.gene_band(view.genes(number), view.size(number))
    signs = view.members(number).set_index("position")["sign"][genes.members]
    names = [f"\N{MINUS SIGN} {name}" if sign < 0 else name for name, sign in zip(genes.names, signs, strict=True)]
    mean_row = np.array([len(signed)])
    values = np.vstack([signed, score - score.mean()])
    heat = HeatMap(
        title=view.title(number),
        panels=[
            Panel(
                block_of(values), [view.sample_band(np.argsort(score, kind="stable"), suffix=", by rising mean gene")]
            )
        ],
        rows=[replace(genes, names=names), Band("", mean_row, 0.16, ["mean gene"])],
        tracks=view.tracks,
        scale="Signed weight of the call" if _is_categorical(view) else "Signed, centred expression",
    )
    caption = (
        "The cluster's genes, strongest first, over their mean gene. Each gene is centred, and those that run against "
        "the cluster (sign -1) are flipped."
    )
    return Plot(view.file_name(number), f"Cluster {number}", caption, draw_heat_map(heat), number)


def mean_gene_map(view: View) -> Plot:
    scores = mean_genes(view)
    scores = (scores - scores.mean(axis=1, keepdims=True)) / np.maximum(scores.std(axis=1, keepdims=True), 1e-300)
    rows = [Band(view.title(number, most=32), np.array([number - 1]), 0.2) for number in view.numbers]
    heat = HeatMap(
        title="Mean genes of the clusters",
        panels=[
            Panel(block_of(scores), [view.sample_band(_similar_together(scores), suffix=", similar ones together")])
        ],
        rows=rows,
        tracks=view.tracks,
        scale="Standardised mean gene",
        row_title="Clusters",
    )
    caption = "Each row is one cluster's mean gene. Hierarchical clustering of these rows orders the samples."
    return Plot("mean_genes", "The samples, as the clusters see them", caption, draw_heat_map(heat))


def mean_genes(view: View) -> Floats:
    """Clusters by samples."""
    return view.result["cluster_samples"]["score"].to_numpy().reshape(len(view.numbers), -1)


def _is_categorical(view: View) -> bool:
    return "cluster_levels" in view.result.tables


def _signed(view: View, number: int) -> Floats:
    """By gene position, filled in for this cluster's genes. A categorical call counts as its level's weight."""
    genes, signed = view.genes(number), np.zeros_like(view.values)
    values = view.values[genes]
    if _is_categorical(view):
        weights = view.result["cluster_levels"].query(f"cluster == {number}")["weight"].to_numpy()
        values = np.where(np.isnan(values), np.nan, weights[np.nan_to_num(values).astype(int)])
    signed[genes] = view.members(number)[["sign"]].to_numpy() * (values - np.nanmean(values, axis=1, keepdims=True))
    return signed


def _similar_together(scores: Floats) -> Ints:
    """Beyond a few thousand samples the tree would need too much memory, and the first mean gene gives the order."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    n_samples = scores.shape[1]
    if n_samples > 5000:
        return np.argsort(scores[0], kind="stable")
    return leaves_list(linkage(scores.T, "average", optimal_ordering=n_samples <= 500))
