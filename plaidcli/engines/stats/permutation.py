"""The p-values of many scores against one trait, from the labellings that chance could have given.

A score may have any shape: the search often makes it two-valued, or extreme in a few samples. So nothing is assumed of
it. Its values show a clean knock-out, which ranks would flatten, and its ranks show a shift that an outlier would hide.
The better of the two counts, for the real labelling and for every other (Westfall and Young's min-P).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from plaidcli.engines.stats.exchange import Exchange
from plaidcli.engines.stats.nuisance import ROUNDING, Nuisance, basis_of, unit_length
from plaidcli.engines.stats.signatures import standardised
from plaidcli.matrix import Floats, Ints

#: All scores meet the first draws, and those with a p-value up to `_WORTH_MORE` then meet the most.
FIRST_DRAWS, MOST_DRAWS = 999, 9_999
_WORTH_MORE = 0.01
#: A large study gets fewer, as the tail of the ranks serves it sooner: as many as move this many units, and this many
#: values of the trait's rows, but no fewer than this.
_MOST_UNITS, _MOST_CELLS, _FEWEST_DRAWS = 3_000_000, 100_000_000, 199
_CELLS_AT_ONCE = 1_000_000
#: Labellings are compared in single precision. Within this share they tie, and a tie counts against the finding.
_TIE = 1e-4
#: Keeps a labelling finite that happens to be one of the known terms.
_RIDGE = 1e-5


@dataclass(frozen=True)
class Contrast:
    """A trait as rows with a value for each unit, which move with the units' labels."""

    rows: Floats
    labels: Ints
    nuisance: Nuisance
    #: How many labellings fit any score exactly as well as the real one, which is among them.
    n_alike: float
    #: Where the rows are noisier in some units than in others, as with unequal follow-up: their variances.
    variances: Floats | None = None

    @cached_property
    def exchange(self) -> Exchange:
        return Exchange(self.nuisance.blocks, self.labels)

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal rows for what the trait adds to the blocks."""
        return basis_of(self.nuisance.within_blocks(standardised(self.rows)))

    @cached_property
    def own_part(self) -> Floats:
        """Orthonormal rows for what it adds to the other terms as well."""
        return basis_of(self.nuisance.removed_from(standardised(self.rows)))

    @property
    def is_testable(self) -> bool:
        return 0 < len(self.own_part) < self.nuisance.df_left

    @property
    def most_draws(self) -> int:
        affordable = min(_MOST_UNITS // len(self.labels), _MOST_CELLS // self.basis.size)
        return int(np.clip(affordable, _FEWEST_DRAWS, MOST_DRAWS))

    @property
    def least_p(self) -> float:
        """The p-value of a score that the real labelling fits better than any other."""
        return min(self.n_alike / self.exchange.n_labellings, 1)


def p_values(residuals: Floats, ranks: Floats, contrast: Contrast, rng: np.random.Generator) -> Floats:
    """Test rows from which the nuisance has been removed, with their ranks. With few labellings it is exact."""
    ranks = contrast.nuisance.removed_from(ranks)
    views = unit_length(np.stack([residuals, ranks], axis=1)).astype(np.float32)
    if contrast.exchange.n_labellings <= contrast.most_draws + 1:
        others = contrast.exchange.others()
        return _share_as_good(views, contrast, (others[part] for part in _batches(len(others), contrast)))

    found = _tail_of_ranks(ranks, contrast)
    open_rows = np.flatnonzero(found >= 1 / (contrast.most_draws + 1))
    for count in sorted({min(FIRST_DRAWS, contrast.most_draws), contrast.most_draws}):
        if len(open_rows):
            orders = (contrast.exchange.drawn(rng, part.stop - part.start) for part in _batches(count, contrast))
            found[open_rows] = _share_as_good(views[open_rows], contrast, orders)
            open_rows = open_rows[found[open_rows] <= _WORTH_MORE]
    return np.maximum(found, contrast.least_p)


def _tail_of_ranks(ranks: Floats, contrast: Contrast) -> Floats:
    """Give the chi-square tail of the ranks' statistic, for the p-values that no draws could resolve.

    Ranks are bounded, so far out this tail is heavier than the true one, whatever the shape of the score.
    """
    nuisance, own_part = contrast.nuisance, contrast.own_part
    chi2 = np.square(ranks @ own_part.T).sum(axis=1) * nuisance.df_left / (nuisance.df_left + len(nuisance.basis))
    if contrast.variances is not None:
        chi2 /= np.maximum(np.square(ranks) @ contrast.variances / contrast.variances.sum(), 1)
    return chdtrc(len(own_part), chi2)


def _share_as_good(views: Floats, contrast: Contrast, orders: Iterable[Ints]) -> Floats:
    """Give each score the share of labellings that fit it as well as the real one, which counts among them.

    `views` is scores x 2 x units. Each labelling is judged by the view in which it ranks higher.
    """
    n_scores, _, n_units = views.shape
    rows, real = views.reshape(-1, n_units), np.arange(n_units)[None]
    fits = np.hstack([_fits(rows, contrast, real), *(_fits(rows, contrast, batch) for batch in orders)])
    fits = fits.reshape(n_scores, 2, -1)
    lowered = fits * np.float32(1 - _TIE) - np.float32(_TIE**2)
    place = np.count_nonzero(fits >= lowered[:, :, :1], axis=2).min(axis=1)
    descending = np.pad(-np.sort(-fits, axis=2), ((0, 0), (0, 0), (0, 1)), constant_values=-np.inf)
    next_best = np.take_along_axis(descending, place[:, None, None], axis=2)
    return (lowered > next_best).any(axis=1).mean(axis=1)


def _fits(rows: Floats, contrast: Contrast, orders: Ints) -> Floats:
    """Give the share of each row that each labelling explains beyond the nuisance. The result is rows x labellings."""
    n_terms, n_units = contrast.basis.shape
    moved = contrast.basis.astype(np.float32).take(orders, axis=1).reshape(-1, n_units)
    products = (rows @ moved.T).reshape(len(rows), n_terms, -1)
    fits = np.einsum("rtl,rtl->rl", products, products)
    if len(known := contrast.nuisance.basis):
        # A labelling's rows overlap with the known terms. By Woodbury's identity, this takes the overlap out of them.
        overlaps = (known @ moved.T).reshape(len(known), n_terms, -1).transpose(2, 0, 1)
        along = overlaps @ products.transpose(2, 1, 0)
        rest = (1 + _RIDGE) * np.eye(len(known)) - overlaps @ overlaps.transpose(0, 2, 1)
        fits += np.einsum("lkr,lkr->rl", along, np.linalg.solve(rest, along)).astype(np.float32)
    if contrast.variances is not None:
        variances = (contrast.variances / contrast.variances.mean()).astype(np.float32)
        fits /= np.maximum(np.square(rows) @ variances[orders].T, ROUNDING)
    return fits


def _batches(count: int, contrast: Contrast) -> Iterator[slice]:
    """Slice `count` labellings into as many at a time as stay in the cache."""
    step = max(1, _CELLS_AT_ONCE // contrast.basis.size)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
