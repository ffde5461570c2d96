"""An SVD-probit result in plain sentences: what was found, and what to be wary of."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from plaidcli.engines.probit.candidates import NO_MODEL
from plaidcli.engines.probit.fit import ProbitFit
from plaidcli.engines.probit.options import ProbitOptions
from plaidcli.errors import Flag, counted
from plaidcli.matrix import Mask

_METHOD_NAMES = {"kmeans": "k-means", "hierarchical": "average linkage", "som": "a self-organising map"}
_TWIN_CORRELATION = 0.95
_NAMED_TWINS = 8
_SURE_PROBABILITY = 0.8


def summarise(fit: ProbitFit, options: ProbitOptions, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    clusters, profiles = tables["clusters"], tables["cluster_profiles"]
    if fit.chosen.clustering.best.model == NO_MODEL:
        return [f"Of the {len(fit.profiles):,} genes, {fit.n_apart:,} are flat, which leaves nothing to cluster."]
    return [
        _finding(fit, options, clusters),
        *_scattered(fit, clusters),
        *_choices(fit, options),
        *_doubts(fit),
        *_twins(profiles, ~clusters["scattered"].to_numpy()),
    ]


def _finding(fit: ProbitFit, options: ProbitOptions, clusters: pd.DataFrame) -> str:
    sizes = clusters["n_genes"]
    method = _METHOD_NAMES.get(options.method, f"a Gaussian mixture (model {fit.chosen.clustering.best.model})")
    if len(sizes) == 1:
        return f"All {sizes.sum():,} genes are in one cluster, by {method}."
    return (
        f"The {sizes.sum():,} genes fall into {len(sizes)} clusters, by {method}. "
        f"The largest holds {counted(sizes.max(), 'gene')} and the smallest {sizes.min():,}."
    )


def _scattered(fit: ProbitFit, clusters: pd.DataFrame) -> Iterator[str]:
    marked = clusters[clusters["scattered"]]
    if len(marked):
        numbers = ", ".join(map(str, marked["cluster"]))
        named = f"Cluster {numbers} is" if len(marked) == 1 else f"Clusters {numbers} are"
        yield (
            f"{named} not to be interpreted: {counted(marked['n_genes'].sum(), 'gene')} there may be scattered genes, "
            "which are flat or share no pattern."
        )
    if fit.n_apart:
        others = len(fit.profiles) - fit.n_apart
        yield f"The {fit.n_apart:,} flat genes were set apart first, and the other {others:,} were clustered."


def _choices(fit: ProbitFit, options: ProbitOptions) -> Iterator[str]:
    selected, counts, clustering = fit.chosen.selection.selected, fit.chosen.counts, fit.chosen.clustering
    if options.space == "profiles":
        yield "The genes were clustered on their normalised profiles, without the transform."
    else:
        kept = fit.eigenpatterns.shares[selected].sum()
        eigensamples = f"{selected.sum()} of {len(selected)} eigensamples"
        yield f"The genes were clustered on {eigensamples} ({kept:.0%} of the variance)."
    if len(counts) > 1:
        criterion = "best BIC" if options.method == "mixture" else "lowest Davies-Bouldin index"
        yield f"Of {counts[0]} to {counts[-1]} clusters, {clustering.best.clusters} has the {criterion}."
    if clustering.n_joined:
        left = clustering.best.clusters - clustering.n_joined
        yield f"Joining those that overlap and have the same shape left {left}."
    if len(fit.trials) > 1:
        tried = f"{len(fit.trials)} values of {Flag('--variance')}"
        yield f"Of {tried}, {fit.chosen.variance} has the lowest Davies-Bouldin index."


def _doubts(fit: ProbitFit) -> Iterator[str]:
    clustering = fit.chosen.clustering
    if unsure := int((clustering.probabilities < _SURE_PROBABILITY).sum()):
        yield f"For {counted(unsure, 'gene')}, the cluster is in doubt (probability below {_SURE_PROBABILITY})."
    if collapsed := sum(score.status == "collapsed" for score in clustering.scores):
        yield (
            f"{collapsed} of {len(clustering.scores)} mixtures failed, because a cluster collapsed onto too few or "
            "identical genes."
        )


def _twins(profiles: pd.DataFrame, patterned: Mask) -> Iterator[str]:
    means = profiles.pivot(index="cluster", columns="column", values="mean").to_numpy()
    lengths = np.linalg.norm(means, axis=1)
    alike = np.triu(means @ means.T > _TWIN_CORRELATION * np.outer(lengths, lengths), 1)
    alike &= patterned & patterned[:, None]
    if pairs := [f"{first} and {second}" for first, second in np.argwhere(alike) + 1]:
        named = "; ".join(pairs[:_NAMED_TWINS]) + ("; and more" if len(pairs) > _NAMED_TWINS else "")
        yield (
            f"Some clusters have nearly the same mean profile (correlation above {_TWIN_CORRELATION}), and may be "
            f"parts of one group: {named}."
        )
