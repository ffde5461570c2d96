"""A matrix as it would be read with other options, and what the values of each column look like beside the others."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from plaidcli.errors import Flag
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts, Values
from plaidcli.prepare.summaries import evenly_spaced
from plaidcli.sparse import submatrix

_CELLS_SEEN = 300_000
#: With fewer rows, a column can be of any kind by chance.
FEWEST_ROWS = 8
#: With a larger share of negative values, they are ratios or have been centred.
MOST_NEGATIVES = 0.3
_FEWEST_TO_CORRELATE = 5
#: Rank correlations with the usual order of the genes: samples that agree, and a column that has little to do with it.
_AGREES, _UNRELATED = 0.75, 0.6
#: The largest gap between two distribution functions, past which the columns are on different scales.
_OTHER_SCALE = 0.5
#: What writing two decimals can change.
_ROUNDING = 0.005
_NEARLY_ALL = 0.8
_QUANTILES = np.linspace(0.025, 0.975, 39)


@dataclass(frozen=True)
class View:
    """Genes by samples, without a copy of the values. Only `rows` and `columns` are still taken to be data."""

    values: Values
    genes: Texts
    samples: Texts
    #: The informative genes.
    rows: Ints
    columns: Ints

    @classmethod
    def of(cls, matrix: ExpressionMatrix) -> "View":
        columns = np.arange(len(matrix.samples))
        return cls(matrix.stored, matrix.genes, matrix.samples, np.flatnonzero(matrix.reference), columns)

    @classmethod
    def whole(cls, values: Values, genes: Texts, samples: Texts) -> "View":
        return cls(values, genes, samples, np.arange(len(genes)), np.arange(len(samples)))

    @property
    def names(self) -> Texts:
        """The names of the `columns`."""
        return self.samples[self.columns]

    @cached_property
    def seen(self) -> Floats:
        """The values of evenly spaced genes, which stand in for all."""
        return submatrix(self.values, evenly_spaced(self.rows, len(self.columns), _CELLS_SEEN), self.columns)

    def transposed(self) -> "View":
        return View.whole(self.values.T, self.samples, self.genes)

    def without_rows(self, positions: Ints) -> Self:
        return replace(self, rows=np.setdiff1d(self.rows, positions)) if len(positions) else self

    def without_columns(self, suspect: Mask) -> Self:
        """`suspect` has one entry for each of the `columns`."""
        return replace(self, columns=self.columns[~suspect]) if suspect.any() else self


def naming(flag: str, names: Iterable[str]) -> list[Flag]:
    """Give names to an option that splits at commas. A name with a comma in it gets the flag to itself."""
    distinct = dict.fromkeys(names)
    groups = [[name for name in distinct if "," not in name], *([name] for name in distinct if "," in name)]
    return [Flag(flag, *group) for group in groups if group]


def in_a_row(flags: Iterable[Flag]) -> str:
    return " ".join(map(str, flags))


def whole_columns(values: Floats) -> Mask:
    return np.asarray(((values == np.round(values)) | np.isnan(values)).all(axis=0))


def probability_columns(values: Floats) -> Mask:
    """Find the columns of fractions between 0 and 1."""
    return ~((values < 0) | (values > 1)).any(axis=0) & ~whole_columns(values)


def of_another_kind(values: Floats, usual: Floats) -> Mask:
    """Find fractions beside `usual` counts, signed values beside positive ones, and probabilities beside others."""
    found = ~whole_columns(values) & whole_columns(usual).all()
    found |= (np.mean(values < 0, axis=0) > MOST_NEGATIVES) & ~(usual < 0).any()
    return np.asarray(found | (probability_columns(values) & ~probability_columns(usual).any()))


def from_first_to_last(marked: Mask) -> Mask:
    """Mark all that lies between the first and the last mark too."""
    return np.asarray(np.maximum.accumulate(marked) & np.maximum.accumulate(marked[::-1])[::-1])


def on_another_scale(values: Floats, usual: Floats) -> Mask:
    """Find the columns whose values are distributed unlike those of the `usual` ones (Kolmogorov's distance)."""
    pooled = usual[~np.isnan(usual)]
    if not len(pooled):
        return np.zeros(values.shape[1], bool)
    n_known = np.maximum((~np.isnan(values)).sum(axis=0), 1)
    gaps = [
        np.abs(np.less_equal(values, point).sum(axis=0) / n_known - np.mean(pooled <= point))
        for point in np.unique(np.quantile(pooled, _QUANTILES))
    ]
    return (np.max(gaps, axis=0) >= _OTHER_SCALE) & ~np.isnan(values).all(axis=0)


def agreement(values: Floats) -> tuple[Mask, Mask]:
    """Find the columns that rank the genes as most do, and those that do not.

    A gene that is high in one sample is high in the others. Ratios lack such an order, and then neither is found.
    """
    nothing = np.zeros(values.shape[1], bool)
    if len(values) < _FEWEST_TO_CORRELATE or values.shape[1] < 3:
        return nothing, nothing
    ranks = _centred_ranks(values)
    usual = np.median(ranks, axis=1)
    usual -= usual.mean()
    sizes = np.sqrt(np.einsum("ij,ij->j", ranks, ranks) * (usual**2 @ ~np.isnan(values)))
    correlations = np.divide(usual @ ranks, sizes, out=np.full(len(sizes), np.nan), where=sizes > 0)
    agreeing = correlations >= _AGREES
    # One code throughout, such as that of a species. A reference sample is 0 or 1 throughout.
    constant = (sizes == 0) & (values > 1).any(axis=0) & whole_columns(values)
    return (
        (agreeing, (correlations < _UNRELATED) | constant)
        if 2 * agreeing.sum() >= len(agreeing)
        else (nothing, nothing)
    )


def _centred_ranks(values: Floats) -> Floats:
    """Rank each column from -1/2 to 1/2. Ties share their rank, and a missing value is 0."""
    ranks = np.zeros(values.shape)
    for rank, column in zip(ranks.T, values.T, strict=True):
        known = ~np.isnan(column)
        order = np.sort(column[known])
        places = np.searchsorted(order, column[known], "left") + np.searchsorted(order, column[known], "right")
        rank[known] = places / (2 * max(len(order), 1)) - 0.5
    return ranks


def is_summary(line: Floats, mean: Floats, n_known: Ints, span: Floats) -> bool:
    """Say whether `line` is the sum or the mean of other lines, whose values have the given `span`."""
    varied = (span > 0) & ~np.isnan(line)
    if varied.sum() < 3:
        return False
    line, mean, n_known, span = line[varied], mean[varied], n_known[varied], span[varied]
    # A real line near the middle of the others misses their mean by far more than this.
    tolerance = 0.01 * span / np.log2(n_known)
    if np.allclose(line, np.round(line, 2), rtol=0, atol=1e-9):
        tolerance = np.where(span > 50 * _ROUNDING, np.maximum(tolerance, _ROUNDING), tolerance)
    is_mean = np.abs(line - mean) <= tolerance
    is_sum = np.abs(line - mean * n_known) <= np.minimum(tolerance * n_known, 0.002 * np.abs(line))
    return bool(max(is_mean.mean(), is_sum.mean()) >= _NEARLY_ALL)
