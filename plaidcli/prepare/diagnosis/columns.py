"""Numeric columns that are no samples: test statistics, ids, lengths, summaries and second measures."""

import glob
import shlex
from fnmatch import fnmatchcase
from itertools import takewhile

import numpy as np

from plaidcli.errors import counted, listed
from plaidcli.formats import words_of
from plaidcli.matrix import Floats, Mask, Texts
from plaidcli.prepare.diagnosis.evidence import (
    FEWEST_ROWS,
    MOST_NEGATIVES,
    agreement,
    far_below,
    from_first_to_last,
    on_another_scale,
    probability_columns,
    summary_columns,
    whole_columns,
    with_adjoining,
)
from plaidcli.prepare.diagnosis.group_means import group_means
from plaidcli.prepare.diagnosis.measures import second_measures
from plaidcli.prepare.diagnosis.statistics import may_be_no_sample, statistic_columns
from plaidcli.prepare.diagnosis.view import Doubt, View, option_words
from plaidcli.prepare.summaries import gene_margin

_AVERAGES = {"mean", "average", "avg", "median"}
_MOST_NAMES_SHOWN = 20
_MOST_ROUNDS = 3
#: With fewer rows, a sample can be on another scale than the others by chance.
_ENOUGH_ROWS = 20


def misplaced_columns(view: View) -> Mask:
    """Find the columns that are no samples. Some show only once others are gone, so the search is repeated."""
    suspect = np.zeros(len(view.columns), bool)
    for _ in range(_MOST_ROUNDS):
        found = _with_more_misplaced(view, suspect)
        if np.array_equal(found, suspect):
            break
        suspect = found
    return suspect


def _with_more_misplaced(view: View, known: Mask) -> Mask:
    """Look for each kind among the columns that are left."""
    suspect = known.copy()
    for find in (second_measures, statistic_columns, _averages, _unlike_samples):
        if len(left := np.flatnonzero(~suspect)):
            suspect[left] = find(view.seen[:, left] if suspect.any() else view.seen, view.names[left])
    return _with_odd_neighbours(view.seen, suspect) if 0 < suspect.sum() < len(suspect) else suspect


def _with_odd_neighbours(values: Floats, suspect: Mask) -> Mask:
    """Add the columns that adjoin `suspect` ones, and neither follow the samples nor share their scale."""
    left = values[:, ~suspect]
    agreeing, unrelated = agreement(left)
    odd = np.zeros_like(suspect)
    odd[~suspect] = unrelated & ~from_first_to_last(agreeing) & on_another_scale(left, agreeing)
    return with_adjoining(suspect, odd)


def column_doubt(view: View, suspect: Mask, transposed: bool, may_keep: bool) -> Doubt:
    """Say how to leave out the `suspect` columns. They are rows of the file if it is `transposed`."""
    names, kept = view.names[suspect].tolist(), view.names[~suspect].tolist()
    if not kept:
        return Doubt(f"The columns {listed(names)} look like statistics of genes, not like samples.")
    noun = "row" if transposed else "numeric column"
    finding = (
        f"{counted(len(names), f'{noun} looks', f'{noun}s look')} "
        f"less like a sample than like a statistic, an annotation or a second measure: {listed(names)}."
    )
    if not set(names).isdisjoint(kept):
        return Doubt(f"{finding} If so, leave them out by their numbers in the file, with --drop-columns.")
    remedy = option_words("--annotation-rows" if transposed else "--drop-columns", names)
    if may_keep and not transposed and len(names) >= len(kept) > 1 and (pattern := _pattern_for(kept, names)):
        remedy = "--keep-columns", pattern
    elif len(names) > _MOST_NAMES_SHOWN:
        return Doubt(f"{finding} If so, name them with {remedy[0]}, as the command from `inspect` does.", remedy)
    return Doubt(f"{finding} If so, add {shlex.join(remedy)}.", remedy)


def _pattern_for(kept: list[str], others: list[str]) -> str | None:
    """Make a shell pattern of how the `kept` names all start or end, if it matches none of the `others`."""
    start, end = _common_start(kept), _common_start([name[::-1] for name in kept])[::-1]
    for affix, pattern in ((end, f"*{glob.escape(end)}"), (start, f"{glob.escape(start)}*")):
        if len(affix) > 2 and not any(fnmatchcase(name, pattern) for name in others):
            return pattern
    return None


def _common_start(names: list[str]) -> str:
    agreed = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in agreed)


def _averages(values: Floats, names: Texts) -> Mask:
    """Means of groups are samples where there are no others."""
    named = np.array([not _AVERAGES.isdisjoint(words_of(name)) for name in names])
    found = (named & (2 * named.sum() <= len(names))) | group_means(values, names)
    if (~found).sum() > 1:
        found[~found] = summary_columns(values[:, ~found] if found.any() else values)
    return np.asarray(found)


def _unlike_samples(values: Floats, names: Texts) -> Mask:
    """Find the columns that their values betray, with or without the help of a name."""
    found = _odd_whole_numbers(values) | _probabilities(values) | far_below(values)
    doubtful = np.array([may_be_no_sample(name) and len(name) > 1 for name in names])
    agreeing, unrelated = agreement(values)
    usual = (agreeing if agreeing.any() else ~np.isnan(values).all(axis=0)) & ~doubtful
    if not (doubtful | unrelated).any() or not usual.any():
        return found
    other_scale, other_kind = on_another_scale(values, usual), _of_another_kind(values, usual)
    found |= doubtful & (unrelated | other_scale | other_kind)
    # A sample can go wrong anywhere in a table, while annotations mostly stand before the samples or after them.
    placed = ~from_first_to_last(agreeing) | (whole_columns(values) & (len(values) >= _ENOUGH_ROWS))
    return found | (unrelated & placed & (other_kind | (other_scale & _no_odd_sample(values, usual))))


def _of_another_kind(values: Floats, usual: Mask) -> Mask:
    """Find fractions beside counts, and signed values beside positive ones."""
    whole, negative = whole_columns(values), np.mean(values < 0, axis=0)
    return np.asarray((~whole & whole[usual].all()) | ((negative > MOST_NEGATIVES) & ~negative[usual].any()))


def _no_odd_sample(values: Floats, usual: Mask) -> Mask:
    """Find the columns that neither chance, nor a blank or a failed sample, would explain."""
    margin, whole = gene_margin(values.T), whole_columns(values)
    least, level, greatest = (
        np.nanmin(margin.least[usual]),
        np.nanmean(margin.mean[usual]),
        np.nanmax(margin.greatest[usual]),
    )
    outside = (margin.mean < least) | (margin.mean > greatest)
    if whole[usual].all():
        failed = (margin.least == 0) & (margin.mean < level)
    else:
        in_range = (margin.least >= least - 0.1 * (greatest - least)) & ((margin.least >= 0) | (least < 0))
        failed = ~whole & in_range & (margin.mean < level)
    ratios = np.mean(values[:, usual] < 0) > MOST_NEGATIVES
    return np.asarray((outside | (len(values) >= _ENOUGH_ROWS)) & ~failed & (whole | ~ratios))


def _probabilities(values: Floats) -> Mask:
    """Find columns between 0 and 1, beside as many that are mostly outside. A log ratio can lie there by chance."""
    found = probability_columns(values)
    if len(values) < FEWEST_ROWS or not found.any() or 2 * found.sum() > len(found):
        return np.zeros_like(found)
    others = values[:, ~found]
    outside = np.sum((others < 0) | (others > 1)) / np.maximum(np.sum(~np.isnan(others)), 1)
    known = (~np.isnan(values)).sum(axis=0)
    return np.asarray(found & (outside > 0.25) & ((1 - outside) ** known < 1e-6))


def _odd_whole_numbers(values: Floats) -> Mask:
    """A running number, or one of a few columns of whole numbers that lie far outside the fractions of the rest."""
    if len(values) < 10 or values.shape[1] < 3:
        return np.zeros(values.shape[1], bool)
    whole = whole_columns(values)
    rising = whole & (values[1:] > values[:-1]).all(axis=0)
    margin = gene_margin(values.T)
    far = np.zeros_like(whole)
    if not whole.all():
        far = whole & (margin.mean > np.maximum(margin.greatest[~whole].max(), 0)) & ~margin.constant
    return np.logical_or.reduce([kind & (3 * kind.sum() <= len(kind)) for kind in (rising, far)])
