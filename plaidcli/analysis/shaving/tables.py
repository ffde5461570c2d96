"""The tables of a shaving result."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.shaving.study import Study
from plaidcli.analysis.shaving.survival import stacked, strata_tables, survival_tables
from plaidcli.analysis.tables import gene_table
from plaidcli.engines.shaving.cluster import Cluster
from plaidcli.engines.shaving.fit import Round, ShavingFit
from plaidcli.engines.stats.survival import Survival, upper_half
from plaidcli.matrix import ExpressionMatrix, Floats, Ints

Columns = Mapping[str, Any]


def shaving_tables(matrix: ExpressionMatrix, fit: ShavingFit, study: Study | None) -> dict[str, pd.DataFrame]:
    tables = {
        "clusters": _by_cluster(_overview(fit, position) for position in range(len(fit.rounds))),
        "cluster_genes": _by_cluster(_genes(matrix, fit, position) for position in range(len(fit.rounds))),
        "module_genes": _by_cluster(_module_genes(matrix, found) for found in fit.rounds),
        "cluster_samples": _by_cluster(_samples(matrix, found.cluster.scores) for found in fit.rounds),
        "gap": _by_cluster(_curves(fit.sizes, found) for found in fit.rounds),
        "variance": _variance(fit),
    }
    if matrix.levels:
        levels = ({"level": matrix.levels, "weight": found.cluster.level_weights} for found in fit.rounds)
        tables["cluster_levels"] = _by_cluster(levels)
    if best := [found.most_significant for found in fit.rounds if found.most_significant is not None]:
        tables["best_size_genes"] = _by_cluster(_gene_rows(matrix, each.genes, _measures(fit, each)) for each in best)
    if fit.trade_off:
        tables["supervision"] = _trade_off(fit)
    if study is not None and isinstance(survival := study.reading.trait.values, Survival):
        tables |= _survival_tables(survival, study, fit.rounds)
    return tables


def _by_cluster(parts: Iterable[Columns | pd.DataFrame]) -> pd.DataFrame:
    """One table from a part for each cluster, with the cluster's number in front."""
    return stacked("cluster", {number: pd.DataFrame(part) for number, part in enumerate(parts, 1)})


def _outcome_p_values(found: Round) -> dict[str, Floats]:
    if (tested := found.association) is None:
        return {}
    return {"p_train": tested.p_train, "p_permuted": tested.p_permuted, "p_outcome": tested.p_outcome}


def _overview(fit: ShavingFit, position: int) -> Columns:
    found = fit.rounds[position]
    cluster = found.cluster
    return {
        "n_genes": [len(cluster.genes)],
        "r2": cluster.r2,
        "gap": found.curve.gap[found.chosen],
        "p_gap": found.curve.p_gap[found.chosen],
        **{name: curve[found.chosen] for name, curve in _outcome_p_values(found).items()},
        **({"stability": fit.stabilities[position].score} if fit.stabilities else {}),
        "v_between": cluster.v_between,
        "v_within": max(cluster.v_total - cluster.v_between, 0.0),
        "v_total": cluster.v_total,
        "n_module": len(found.module.genes),
        **_best_size(fit.sizes, found),
        **({"stability_baseline": fit.stabilities[position].baseline} if fit.stabilities else {}),
    }


def _best_size(sizes: list[int], found: Round) -> Columns:
    if (tested := found.association) is None:
        return {}
    return {"best_size": sizes[tested.best], "p_best_size": tested.p_outcome[tested.best]}


def _genes(matrix: ExpressionMatrix, fit: ShavingFit, position: int) -> pd.DataFrame:
    cluster = fit.rounds[position].cluster
    columns = _measures(fit, cluster)
    if fit.stabilities:
        columns["frequency"] = fit.stabilities[position].frequencies
    return _gene_rows(matrix, cluster.genes, columns)


def _measures(fit: ShavingFit, cluster: Cluster) -> dict[str, np.ndarray]:
    columns = {"sign": cluster.signs.astype(int), "correlation": cluster.correlations}
    if fit.gene_scores is not None:
        weakness = -np.linalg.norm(fit.gene_scores.z, axis=1)
        columns["outcome_rank"] = 1 + np.searchsorted(np.sort(weakness), weakness[cluster.genes])
    return columns


def _module_genes(matrix: ExpressionMatrix, found: Round) -> pd.DataFrame:
    module = found.module
    columns = {
        "sign": np.sign(module.z).astype(int),
        "correlation": module.correlations,
        "z": module.z,
        "in_cluster": np.isin(module.genes, found.cluster.genes),
    }
    return _gene_rows(matrix, module.genes, columns)


def _gene_rows(matrix: ExpressionMatrix, genes: Ints, columns: Columns) -> pd.DataFrame:
    # The placeholder makes an annotation that is itself called "cluster" give way.
    return gene_table(matrix, genes, {"cluster": 0}, columns).drop(columns="cluster")


def _samples(matrix: ExpressionMatrix, scores: Floats) -> Columns:
    groups = np.where(upper_half(scores), "high", "low").astype(object)
    return {"sample": matrix.samples, "score": scores, "column": matrix.columns + 1, "group": groups}


def _curves(sizes: list[int], found: Round) -> Columns:
    curve = found.curve
    return {
        "size": sizes,
        "r2": curve.r2,
        "r2_null": curve.r2_null,
        "gap": curve.gap,
        **_outcome_p_values(found),
        "r2_null_sd": curve.r2_null_sd,
        "p_gap": curve.p_gap,
        "chosen": np.arange(len(sizes)) == found.chosen,
    }


def _variance(fit: ShavingFit) -> pd.DataFrame:
    members = [found.cluster.genes for found in fit.rounds]
    counts = range(1, len(members) + 1)
    return pd.DataFrame(
        {
            "n_clusters": counts,
            "n_genes": [len(np.unique(np.concatenate(members[:count]))) for count in counts],
            **asdict(fit.variance),
        }
    )


def _trade_off(fit: ShavingFit) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "supervision": float(point.supervision),
            "n_genes": len(point.cluster.genes),
            "r2": point.cluster.r2,
            "v_between": point.cluster.v_between,
            "correlation": point.cluster.coherence,
            "p_train": point.p_train,
            "p_permuted": point.p_permuted,
        }
        for point in sorted(fit.trade_off, key=lambda point: point.supervision)
    )


def _survival_tables(survival: Survival, study: Study, rounds: list[Round]) -> dict[str, pd.DataFrame]:
    """Make the tables of survival, in which each subject counts once."""
    units, parts = study.reading.trait.units, []
    covariates = {name: units.comparable_means(row) for name, row in study.covariates.items()}
    for found in rounds:
        scores = units.scores(found.cluster.scores[None, None])[0, 0]
        tables = survival_tables(survival, covariates, scores, _outcome_p_values(found)["p_outcome"][found.chosen])
        if study.strata is not None:
            strata = study.strata.take(units.first_samples)
            tables |= strata_tables(survival, covariates, scores, strata, found.p_within_strata)
        parts.append(tables)
    return {name: _by_cluster(tables[name] for tables in parts) for name in parts[0]}
