"""Rows that are no genes: traits of the samples, and totals. As with columns, a name alone only warns."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from plaidcli.errors import Doubt, counted, listed
from plaidcli.formats import bare, names_trait
from plaidcli.matrix import Floats, Ints, Mask
from plaidcli.prepare.diagnosis.evidence import View, from_first_to_last, in_a_row, is_summary, naming, whole_columns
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


def misplaced_rows(view: View, beside_traits: bool) -> tuple[Ints, Ints]:
    """Find the rows at the top and the bottom that describe the samples, and those that are only named as if they did.

    `beside_traits` says that rows of text describe the samples too, which bears such names out.
    """
    rows = np.arange(len(view.genes))
    if len(rows) < 3:
        return rows[:0], rows[:0]
    ends = np.union1d(rows[:_END_ROWS], rows[-_END_ROWS:])
    values, named = submatrix(view.values, ends, view.columns[:1000]), _named(view, ends)
    shown = np.isin(ends, list(_totals(view)))
    shown |= _unlike_genes(view, ends, values, named | shown)
    shown |= named & (beside_traits or _fit_their_names(values, named))
    sure, unsure = np.zeros((2, len(ends)), bool)
    for order in (range(len(ends)), range(len(ends))[::-1]):
        run = list(takewhile((named | shown).__getitem__, order))
        (sure if shown[run].any() else unsure)[run] = True
    leaves_genes = len(np.setdiff1d(view.rows, ends[sure | unsure])) >= 2
    return ends[sure & leaves_genes], ends[unsure & leaves_genes]


def row_doubts(view: View, sure: Ints, unsure: Ints) -> Iterator[Doubt]:
    """Say how to set aside what `misplaced_rows` found."""
    for code, rows, verb in (("not_genes", sure, "look"), ("odd_gene_names", unsure, "sound")):
        if names := [view.genes[row] or str(row + 1) for row in rows]:
            flags = naming("--annotation-rows", names)
            message = (
                f"{counted(len(names), f'gene {verb}s', f'genes {verb}')} more like a trait of the samples, or a "
                f"summary of the other rows: {listed(names)}. If so, add {in_a_row(flags)}."
            )
            yield Doubt(code, message, flags if rows is sure else [])


def _named(view: View, ends: Ints) -> Mask:
    """A description of a gene, or a food, can have the word "weight" in it. So only short names count."""
    names = view.genes[ends].tolist()
    traits = np.array([names_trait(name) and len(name.split()) <= 3 for name in names])
    return (traits & (2 * traits.sum() <= len(names) + 4)) | [bool(_SUMMARY.fullmatch(bare(name))) for name in names]


def _fit_their_names(values: Floats, named: Mask) -> Mask:
    """Find the `named` rows that never fall or take a few values, as a design does, or that exceed every gene."""
    means, found = gene_margin(values).mean, np.zeros_like(named)
    for row in np.flatnonzero(named):
        line, n_levels = values[row], len(np.unique(values[row]))
        is_design = len(line) >= _FEWEST_SAMPLES and ((np.diff(line) >= 0).all() or 2 * n_levels <= len(line))
        found[row] = (is_design and n_levels > 1) or means[row] > np.fmax.reduce(means[~named], initial=0)
    return found


def _totals(view: View) -> Iterator[int]:
    """Yield the first or the last row, if it is the sum or the mean of the others."""
    margin = sample_margin(view.values, np.ones(len(view.genes), bool))
    sums, n_others = (margin.mean * margin.n_known)[view.columns], margin.n_known[view.columns] - 1
    for row in (0, len(view.genes) - 1):
        line = view.values[row][view.columns]
        means = np.nan_to_num(sums - np.nan_to_num(line)) / np.maximum(n_others, 1)
        # Among many genes, one lies near the mean. It must follow the mean from sample to sample too.
        spans = np.where(n_others > 2, np.minimum(margin.span[view.columns], np.ptp(means)), 0)
        if is_summary(line, means, n_others, spans):
            yield row


def _unlike_genes(view: View, ends: Ints, values: Floats, known: Mask) -> Mask:
    """Find the rows of whole numbers among fractions, and those far above values that look like logs."""
    if len(view.columns) < _FEWEST_SAMPLES:
        return np.zeros_like(known)
    margin = gene_margin(values)
    varied = margin.span > 0
    whole = whole_columns(values.T) & varied & (margin.n_known >= _FEWEST_SAMPLES)
    whole &= (np.abs(values) > 0).sum(axis=1) > 1  # a gene that is seen once can have a whole number there
    far = _far_above_logs(values, ~whole & ~known) & varied
    genes = from_first_to_last(~(whole | far | known))
    if genes.sum() < 3 or 2 * genes.sum() < len(ends):
        return np.zeros_like(known)
    return far | (whole & _all_fractional(view, ends[~genes]))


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
