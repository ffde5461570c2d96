"""Rows that are no genes: traits of the samples, and totals."""

import re
import shlex
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from plaidcli.errors import counted, listed
from plaidcli.formats import bare, names_trait
from plaidcli.matrix import Floats, Ints, Mask
from plaidcli.prepare.diagnosis.evidence import from_first_to_last, is_summary, whole_columns
from plaidcli.prepare.diagnosis.view import Doubt, View, option_words
from plaidcli.prepare.summaries import gene_margin, sample_margin
from plaidcli.sparse import submatrix

_SUMMARY = re.compile(
    r"(grand|column|col)?(totals?|sums?|summe|means?|average|median)(reads|counts?)?|lib(rary)?sizes?|sizefactors?"
    r"|n(count|feature)(s|rna)?|(total|uniquely|multi|un)?(assigned|mapped|aligned)[a-z]*|(total|raw|clean)[a-z]*reads"
)
#: Traits stand above the genes or below them. This many rows are looked at, at each end.
_END_ROWS = 200
#: With fewer samples, a gene can be all whole numbers by chance.
_FEWEST_SAMPLES = 4
_FEWEST_VALUES = 20
_LARGEST_LOG = 20
_PLAIN_WORDS = re.compile(r"[a-z]{4,}|[A-Za-z][a-z]{2,}([ _.][a-z(][a-z()]*)+")


def misplaced_rows(view: View) -> Ints:
    """Find the rows at the top and the bottom that describe the samples."""
    n_genes = len(view.genes)
    if n_genes < 3:
        return np.empty(0, int)
    ends = np.union1d(np.arange(min(_END_ROWS, n_genes)), np.arange(max(0, n_genes - _END_ROWS), n_genes))
    suspect = _named(view, ends)
    suspect[np.isin(ends, _totals(view))] = True
    suspect |= _unlike_genes(view, ends, suspect)
    plausible = suspect | _written_unlike_genes(view.genes[ends].tolist())
    runs = [list(takewhile(plausible.__getitem__, order)) for order in (range(len(ends)), range(len(ends))[::-1])]
    found = np.unique([ends[index] for run in runs if suspect[run].any() for index in run]).astype(int)
    return found if len(np.setdiff1d(view.rows, found)) >= 2 else found[:0]


def row_doubt(view: View, rows: Ints) -> Doubt:
    names = [view.genes[row] or str(row + 1) for row in rows]
    remedy = option_words("--annotation-rows", names)
    return Doubt(
        f"{counted(len(names), 'gene looks', 'genes look')} more like a trait of the samples, or a summary of the "
        f"other rows: {listed(names)}. If so, add {shlex.join(remedy)}.",
        remedy,
    )


def _named(view: View, ends: Ints) -> Mask:
    """A description of a gene, or a food, can have the word "weight" in it. So only short names count."""
    names = view.genes[ends].tolist()
    traits = np.array([names_trait(name) and len(name.split()) <= 3 for name in names])
    return (traits & (2 * traits.sum() <= len(names) + 4)) | [bool(_SUMMARY.fullmatch(bare(name))) for name in names]


def _totals(view: View) -> list[int]:
    """Find whether the first or the last row is the sum or the mean of the others."""
    if len(view.genes) < 4:
        return []
    is_inner = np.r_[False, np.ones(len(view.genes) - 2, bool), False]
    inner = sample_margin(view.values, is_inner)
    inner_sums, inner_spans = np.nan_to_num(inner.mean * inner.n_known)[view.columns], inner.span[view.columns]
    first, last = view.values[0][view.columns], view.values[-1][view.columns]
    found = []
    for row, line, other in ((0, first, last), (len(view.genes) - 1, last, first)):
        n_known = inner.n_known[view.columns] + ~np.isnan(other)
        means = (inner_sums + np.nan_to_num(other)) / np.maximum(n_known, 1)
        # Among many genes, one lies near the mean. It must follow the mean from sample to sample too.
        spans = np.where(n_known > 2, np.minimum(inner_spans, np.ptp(means)), 0)
        if is_summary(line, means, n_known, spans):
            found.append(row)
    return found


def _unlike_genes(view: View, ends: Ints, known: Mask) -> Mask:
    """Find the rows of whole numbers among fractions, and those far above values that look like logs."""
    values = submatrix(view.values, ends, view.columns[:1000])
    margin, found = gene_margin(values), np.zeros(len(ends), bool)
    varied = margin.greatest > margin.least
    if len(view.columns) < _FEWEST_SAMPLES:
        return found
    whole = whole_columns(values.T) & varied & (margin.n_known >= _FEWEST_SAMPLES)
    whole &= (np.abs(values) > 0).sum(axis=1) > 1  # a gene that is seen once can have a whole number there
    far = _far_above_logs(values, ~whole & ~known) & varied
    genes = from_first_to_last(~(whole | far | known))
    if genes.sum() >= 3 and 2 * genes.sum() >= len(ends):
        found = far | (whole & _all_fractional(view, ends[~genes]))
    return found


def _far_above_logs(values: Floats, usual: Mask) -> Mask:
    """Find the few rows, such as a weight or a depth, that are too large for the logs in the `usual` ones."""
    means = gene_margin(values).mean
    large = means > _LARGEST_LOG
    rest = values[usual & ~large]
    rest = rest[~np.isnan(rest)]
    if np.sum(rest != np.round(rest)) < _FEWEST_VALUES or large[from_first_to_last(usual & ~large)].any():
        return np.zeros(len(values), bool)
    # Unlogged values that are sorted by size also end in large rows, but without a gap.
    return np.asarray(large & (means[large].min(initial=np.inf) > 2 * rest.max()))


def _all_fractional(view: View, apart_from: Ints) -> bool:
    """Say whether few values other than 0 are whole numbers, and next to no gene has only such."""
    seen = view.without_rows(apart_from).seen
    whole = (seen == np.round(seen)) & (seen != 0)
    whole_genes = whole_columns(seen.T) & whole.any(axis=1) & ~gene_margin(seen).constant
    return bool(3 * whole.sum() < np.sum(np.abs(seen) > 0) and whole_genes.sum() <= 0.001 * len(seen))


def _written_unlike_genes(names: Sequence[str]) -> Mask:
    """Find the few names that are plain words, among names that are not."""
    words = np.array([bool(_PLAIN_WORDS.fullmatch(name)) for name in names])
    middle = words[len(names) // 3 : len(names) - len(names) // 3]
    return words & ~middle.any()
