"""The tables of an SVD-probit result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plaidcli.analysis.tables import gene_table
from plaidcli.engines.probit.fit import ProbitFit
from plaidcli.engines.probit.options import ProbitOptions
from plaidcli.engines.probit.partitions import centres_of
from plaidcli.engines.probit.som import map_positions
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, row_blocks

#: EM does not settle further digits, and correlation is the better order among genes that are as good as certain.
_PROBABILITY_DECIMALS = 4


@dataclass(frozen=True)
class _Members:
    """For each gene: its cluster (from 0, the largest first), and how well it belongs there."""

    clusters: Ints
    probabilities: Floats
    correlations: Floats
    #: For each cluster: the label that the clusterer gave it.
    labels: Ints

    def mean(self, figures: Floats) -> Floats:
        return np.bincount(self.clusters, figures) / np.bincount(self.clusters)


def probit_tables(matrix: ExpressionMatrix, fit: ProbitFit, options: ProbitOptions) -> dict[str, pd.DataFrame]:
    members = _members(fit)
    clusters = _clusters(members)
    if options.method == "som":
        clusters = clusters.join(_map_nodes(fit, members.labels))
    return {
        "clusters": clusters.assign(scattered=fit.scattered[members.labels]),
        "cluster_genes": _cluster_genes(matrix, members),
        "cluster_profiles": _cluster_profiles(matrix, fit.profiles, members.clusters),
        "eigenpatterns": _eigenpatterns(fit),
        "eigenpattern_samples": _by_sample(matrix, "eigenpattern", loading=fit.eigenpatterns.patterns),
        "transformed": _transformed(matrix, fit),
        "models": _models(fit),
    }


def _members(fit: ProbitFit) -> _Members:
    clustering = fit.chosen.clustering
    labels, first_genes, used, sizes = np.unique(
        clustering.labels, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.lexsort((first_genes, -sizes))
    clusters = np.argsort(order)[used]
    centres = centres_of(fit.profiles, clusters)
    lengths = np.linalg.norm(centres, axis=1).clip(np.finfo(float).eps)
    products = [np.vecdot(fit.profiles[genes], centres[clusters[genes]]) for genes in row_blocks(fit.profiles)]
    correlations = np.concatenate(products) / lengths[clusters]
    return _Members(
        clusters, clustering.probabilities.round(_PROBABILITY_DECIMALS), correlations.clip(-1, 1), labels[order]
    )


def _clusters(members: _Members) -> pd.DataFrame:
    sizes = np.bincount(members.clusters)
    columns = {
        "cluster": np.arange(1, len(sizes) + 1),
        "n_genes": sizes,
        "mean_probability": members.mean(members.probabilities),
        "mean_correlation": members.mean(members.correlations),
    }
    return pd.DataFrame(columns)


def _map_nodes(fit: ProbitFit, labels: Ints) -> pd.DataFrame:
    """Give each label's place on the map. Genes that were set apart have none."""
    n_nodes = fit.chosen.clustering.best.clusters - bool(fit.n_apart)
    places = map_positions(n_nodes) + 1 if n_nodes else np.empty((0, 2))
    return pd.DataFrame(places, columns=["map_row", "map_column"]).reindex(labels).reset_index(drop=True)


def _cluster_genes(matrix: ExpressionMatrix, members: _Members) -> pd.DataFrame:
    genes = np.lexsort((-members.correlations, -members.probabilities, members.clusters))
    figures = {"probability": members.probabilities[genes], "correlation": members.correlations[genes]}
    return gene_table(matrix, genes, {"cluster": members.clusters[genes] + 1}, figures)


def _cluster_profiles(matrix: ExpressionMatrix, profiles: Floats, clusters: Ints) -> pd.DataFrame:
    mean, sd = _mean_and_sd(profiles, clusters)
    value_mean, value_sd = _mean_and_sd(matrix.values, clusters)
    return _by_sample(matrix, "cluster", mean=mean, sd=sd, value_mean=value_mean, value_sd=value_sd)


def _mean_and_sd(values: Floats, clusters: Ints) -> tuple[Floats, Floats]:
    """A cluster of one gene has a spread of 0."""
    groups = pd.DataFrame(values, copy=False).groupby(clusters)
    return groups.mean().to_numpy(), groups.std().fillna(0).to_numpy()


def _by_sample(matrix: ExpressionMatrix, unit: str, **figures: Floats) -> pd.DataFrame:
    """Arrays of units by samples as one long table."""
    units, samples = np.indices(next(iter(figures.values())).shape).reshape(2, -1)
    keys = {unit: units + 1, "sample": matrix.samples[samples], "column": matrix.columns[samples] + 1}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in figures.items()})


def _eigenpatterns(fit: ProbitFit) -> pd.DataFrame:
    shares, tests = fit.eigenpatterns.shares, fit.run_tests
    return pd.DataFrame(
        {
            "eigenpattern": np.arange(1, len(shares) + 1),
            "variance_share": shares,
            "runs": np.nan if tests is None else [test.runs for test in tests],
            "p_value": np.nan if tests is None else [test.p_value for test in tests],
            "selected": fit.chosen.selection.selected,
            "reason": fit.chosen.selection.reasons,
            "p_tail": np.nan if tests is None else [test.p_tail for test in tests],
        }
    )


def _transformed(matrix: ExpressionMatrix, fit: ProbitFit) -> pd.DataFrame:
    names = [f"eigensample_{number}" for number in np.flatnonzero(fit.chosen.selection.selected) + 1]
    table = pd.DataFrame(fit.coordinates, columns=names, copy=False)
    table.insert(0, "row", matrix.rows + 1)
    table.insert(0, "gene", matrix.genes)
    return table


def _models(fit: ProbitFit) -> pd.DataFrame:
    best = fit.chosen.clustering.best
    return pd.DataFrame(
        {
            "model": score.model,
            "clusters": score.clusters,
            "variance": trial.variance,
            "log_likelihood": score.log_likelihood,
            "bic": score.bic,
            "db_index": score.db_index,
            "eigensamples": int(trial.selection.selected.sum()),
            "status": score.status,
            "chosen": trial is fit.chosen and (score.model, score.clusters) == (best.model, best.clusters),
        }
        for trial in fit.trials
        for score in trial.clustering.scores
    )
