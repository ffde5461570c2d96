"""SVD-probit clustering of an expression matrix."""

from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.frame import Data, Findings, analyse
from plaidcli.analysis.probit.cautions import warn
from plaidcli.analysis.probit.footprint import probit_footprint
from plaidcli.analysis.probit.summary import summarise
from plaidcli.analysis.probit.tables import probit_tables
from plaidcli.analysis.tables import gene_table, silent_genes
from plaidcli.arguments.public import public
from plaidcli.engines.probit.fit import ProbitFit, fit_probit
from plaidcli.engines.probit.options import ProbitOptions, cluster_counts, covariance_models, variance_shares
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.matrix import ExpressionMatrix
from plaidcli.methods import PROBIT
from plaidcli.prepare.pipeline import complete
from plaidcli.results.result import Result
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.run import Run


@public
def cluster_probit(data: Data, options: ProbitOptions | None = None, run: RunOptions | None = None) -> Result:
    """Sort the genes (rows) of `data` into clusters by the shape of their profiles, after Liang 2007.

    The result's tables are ``clusters``, ``cluster_genes``, ``cluster_profiles``, ``eigenpatterns``,
    ``eigenpattern_samples``, ``transformed``, ``models`` and ``left_out_genes``. Missing values are imputed.
    """
    return analyse(PROBIT, _find_clusters, probit_footprint, data, options or ProbitOptions(), run)


def _find_clusters(matrix: ExpressionMatrix, options: ProbitOptions, run: Run) -> Findings:
    analysed = complete(_informative_genes(matrix))
    if len(analysed.samples) < 3 and not options.uncentered:
        raise DataError(
            "With 2 samples, a centred profile can only rise or fall, so there is nothing to cluster. "
            f"Use {Flag('--uncentered')}, or give at least 3 samples."
        )
    left_out = _left_out(matrix)
    fit = fit_probit(analysed.values, options, run, analysed.adjustment)
    tables = probit_tables(analysed, fit, options) | {"left_out_genes": left_out}
    return Findings(
        analysed,
        silent_genes(matrix, matrix.silent),
        tables,
        summarise(fit, options, tables),
        _details(fit, len(tables["clusters"]), len(left_out)),
        _resolved(options),
        [*_left_out_warnings(left_out), *warn(fit, options, tables["clusters"])],
    )


def _informative_genes(matrix: ExpressionMatrix) -> ExpressionMatrix:
    if (count := int((~matrix.silent).sum())) < 2:
        raise DataError(
            f"Clustering needs at least 2 genes that are not constant across samples, and there are {count}. "
            "See how the file was read with `plaidcli inspect`."
        )
    return matrix.take_genes(~matrix.silent) if matrix.silent.any() else matrix


def _left_out(matrix: ExpressionMatrix) -> pd.DataFrame:
    genes = np.flatnonzero(matrix.silent)
    return gene_table(matrix, genes, {}, {"reason": matrix.silence[genes]})


def _left_out_warnings(left_out: pd.DataFrame) -> list[str]:
    return [
        f"Left out {counted(len(genes), 'gene')} without a profile ({reason}): {listed(genes)}. "
        "The table left_out_genes lists all."
        for reason, genes in left_out.groupby("reason")["gene"]
    ]


def _details(fit: ProbitFit, n_clusters: int, n_left_out: int) -> dict[str, Any]:
    selected, best = fit.chosen.selection.selected, fit.chosen.clustering.best
    return {
        "n_clusters": n_clusters,
        "model": best.model,
        "log_likelihood": best.log_likelihood,
        "bic": best.bic,
        "db_index": best.db_index,
        "variance": fit.chosen.variance,
        "eigensamples": np.flatnonzero(selected) + 1,
        "variance_kept": fit.eigenpatterns.shares[selected].sum(),
        "n_left_out": n_left_out,
        "n_set_apart": fit.n_apart,
        "n_joined": fit.chosen.clustering.n_joined,
    }


def _resolved(options: ProbitOptions) -> dict[str, Any]:
    """In a form that `ProbitOptions` takes again."""
    counts = cluster_counts(options)
    return {
        "clusters": [counts[0], counts[-1]],
        "models": covariance_models(options) or None,
        "variance": variance_shares(options) or None,
    }
