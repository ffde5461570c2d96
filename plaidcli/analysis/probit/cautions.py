"""What to be wary of in an SVD-probit result."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from plaidcli.engines.probit.fit import ProbitFit
from plaidcli.engines.probit.options import ProbitOptions, cluster_counts, variance_shares
from plaidcli.engines.probit.selection import RUN_TEST_LEVEL, RUN_TEST_SAMPLES, looks_ordered
from plaidcli.errors import Flag, counted

_MOSTLY_LEVELS = 0.9


def warn(fit: ProbitFit, options: ProbitOptions, clusters: pd.DataFrame) -> list[str]:
    """List the warnings about the samples' order, the data, the range of clusters and the fits."""
    return [
        *_order_warnings(fit, options),
        *_data_warnings(fit, options),
        *_range_warnings(fit, options, int(clusters["scattered"].sum())),
        *_fit_warnings(fit, len(clusters)),
    ]


def _order_warnings(fit: ProbitFit, options: ProbitOptions) -> Iterator[str]:
    if not variance_shares(options) or options.unordered:
        return
    if (n_samples := fit.profiles.shape[1]) < RUN_TEST_SAMPLES:
        yield (
            f"The run test needs {RUN_TEST_SAMPLES} samples to reach its level of {RUN_TEST_LEVEL}, and there are "
            f"{n_samples}, so variance alone selected the eigensamples. Use {Flag('--all-eigensamples')} to keep weak "
            f"patterns too, or {Flag('--unordered')} to skip the test."
        )
    elif not looks_ordered(fit.profiles):
        yield (
            "The samples seem to have no order: neighbours are hardly more alike than samples further apart. "
            f"The run test relies on one. Unless the columns follow time or dose, use {Flag('--unordered')}."
        )


def _data_warnings(fit: ProbitFit, options: ProbitOptions) -> Iterator[str]:
    n_samples = fit.profiles.shape[1]
    if options.uncentered and (levels := np.mean(fit.profiles.sum(axis=1) ** 2) / n_samples) > _MOSTLY_LEVELS:
        yield (
            f"With {Flag('--uncentered')}, the genes' mean levels make up {levels:.0%} of their profiles and hide the "
            "patterns. Leave it out, unless the values are log ratios."
        )
    if not fit.patterned:
        yield (
            "No pattern is stronger than it would be in pure noise, so any clusters may be arbitrary. "
            f"Keeping the genes that change most, with {Flag('--top-variable N')}, may help."
        )


def _range_warnings(fit: ProbitFit, options: ProbitOptions, n_scattered: int) -> Iterator[str]:
    asked, counts, best = cluster_counts(options), fit.chosen.counts, fit.chosen.clustering.best.clusters
    fewest_choosable = (1 if options.method == "mixture" else 2) + bool(fit.n_apart)
    # Once noise or a single cluster is being cut in pieces, more clusters would only be more pieces.
    noise_in_pieces = not fit.patterned or (n_scattered > 1 and not fit.n_apart)
    more_may_help = not noise_in_pieces and not fit.chosen.clustering.n_joined
    if counts != asked:
        yield f"Only {counts[-1]:,} genes have distinct profiles, so {Flag('--clusters')} was tried up to that number."
    elif len(counts) > 1 and best == counts[-1] and more_may_help:
        yield (
            f"The best number of clusters, {best}, is at the upper edge of the range, so more may fit better. "
            f"Try {Flag('--clusters', f'{counts[0]}-{2 * best}')}."
        )
    if len(counts) > 1 and best == counts[0] > fewest_choosable:
        yield (
            f"The best number of clusters, {best}, is at the lower edge of the range, so fewer may fit better. "
            f"Try {Flag('--clusters', f'1-{counts[-1]}')}."
        )


def _fit_warnings(fit: ProbitFit, n_clusters: int) -> Iterator[str]:
    fitted = fit.chosen.clustering.best.clusters - fit.chosen.clustering.n_joined
    if n_clusters < fitted:
        yield f"Of the {fitted} clusters that were fitted, only {n_clusters} are the best cluster of any gene."
    if unconverged := sum(score.status == "unconverged" for trial in fit.trials for score in trial.clustering.scores):
        yield (
            f"{counted(unconverged, 'fit')} reached the iteration limit, and the table models marks each as "
            f"unconverged. If the chosen fit is among them, try another {Flag('--seed')} or fewer {Flag('--clusters')}."
        )
