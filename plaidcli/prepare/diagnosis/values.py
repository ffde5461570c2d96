"""What the values betray: a scale that needs logs, and columns that are no samples."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plaidcli.errors import counted, listed
from plaidcli.formats.tables.labels import bare
from plaidcli.matrix import ExpressionMatrix, Floats, Mask
from plaidcli.prepare.summaries import gene_margin, spread_reference

_CELLS_SEEN = 400_000
_FEWEST_VALUES = 20
_STATISTIC = re.compile(
    r"(gene|transcript|exon|eff|effective)?(length|len|width)|start|end|stop|pos|position|strand|gc(content|percent)?"
    r"|(adj)?p(val|value|adj)|q(val|value)|fdr|log2?(fc|foldchange)|foldchange|basemean|lfcse|aveexpr|logcpm"
    r"|mean|average|median|sum|total|sd|stdev|variance|index|unnamed\d+|cluster|rank|.*(detectionp(val|value)?|pvalue)\d*"
)


@dataclass(frozen=True)
class Doubt:
    message: str
    #: The command-line words that would put it right.
    remedy: tuple[str, ...] = ()


def scale_doubts(values: Floats, transform: str) -> Iterator[Doubt]:
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST_VALUES:
        return
    if transform != "none":
        if np.median(known) > 4 and known.max() < 20 and known.min() >= 0 and _share_whole(known) < 0.5:
            yield Doubt(
                f"The values lie between {known.min():.3g} and {known.max():.3g}, as if they were on a log scale "
                f"before --transform {transform}. If they were, leave it out."
            )
    elif found := _unlogged(known):
        kind, method = found
        advice = f"Use --transform {method}." if method else "Some are negative: raise them to a floor, and take logs."
        yield Doubt(
            f"The values look like {kind} (median {np.median(known):.4g}, some up to {known.max():.4g}). The methods "
            f"assume a log scale, and without one the largest values decide the result. {advice}",
            ("--transform", method) if method else (),
        )


def misplaced_columns(matrix: ExpressionMatrix) -> tuple[list[Doubt], Floats]:
    """A doubt on the samples that look like annotations, and some values of the other samples."""
    seen = matrix.values[spread_reference(matrix, _CELLS_SEEN)]
    named = np.array([_names_no_sample(name) for name in matrix.samples])
    suspect = named | _unlike_the_others(seen)
    if not suspect.any():
        return [], seen
    if suspect.all():
        return [Doubt(f"The columns {listed(matrix.samples)} look like statistics of genes, not like samples.")], seen[
            :0
        ]
    names = matrix.samples[suspect]
    remedy = "--drop-columns", ",".join(names[:20])
    message = (
        f"{counted(len(names), 'numeric column looks', 'numeric columns look')} more like an annotation than a "
        f"sample: {listed(names)}. If so, add {shlex.join(remedy)}."
    )
    if matrix.reading.get("options", {}).get("transpose"):  # these are rows of the file, which no option drops
        return [Doubt(f"{listed(names)} may be no sample. If so, remove that row of the file.")], seen[:, ~suspect]
    return [Doubt(message, remedy)], seen[:, ~suspect]


def _unlogged(known: Floats) -> tuple[str, str | None] | None:
    """What the values look like, and the transform for that."""
    least, (low, median, high) = known.min(), np.quantile(known, [0.01, 0.5, 0.99], method="nearest").tolist()
    # salmon's estimates are counts too, and only some of them are fractions.
    if least >= 0 and known.max() > 30 and _share_whole(known[known > 0]) > 0.6:
        return "raw counts", "log-cpm"
    if high - median < 3 * (median - low):
        return None
    if median >= 0 and high > 50:
        return "unlogged intensities", "log2" if least > 0 else "log2p1" if least == 0 else None
    if least > 0 and 0.7 < median < 1.4 and low > median / 50 and high > 3:
        return "unlogged ratios", "log2"
    return None


def _share_whole(values: Floats) -> float:
    return float(np.mean(values == np.round(values)))


def _names_no_sample(name: str) -> bool:
    return bool(_STATISTIC.fullmatch(bare(name)) or re.search(r"[ _.]id$", name, re.IGNORECASE))


def _unlike_the_others(values: Floats) -> Mask:
    """A running number, or one of a few columns of whole numbers that lie far outside the fractions of the rest."""
    if len(values) < 10 or values.shape[1] < 3:
        return np.zeros(values.shape[1], bool)
    whole = ((values == np.round(values)) | np.isnan(values)).all(axis=0)
    rising = whole & (values[1:] > values[:-1]).all(axis=0)
    margin = gene_margin(values.T)
    far = np.zeros_like(whole)
    if not whole.all():
        far = whole & (margin.mean > np.maximum(margin.greatest[~whole].max(), 0)) & ~margin.constant
    return np.logical_or.reduce([kind & (3 * kind.sum() <= len(kind)) for kind in (rising, far)])
