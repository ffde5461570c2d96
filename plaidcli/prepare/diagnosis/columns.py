"""Numeric columns that are no samples: test statistics, ids, lengths, summaries and second measures.

A name says where to look. Only the values can put a column among those that are to be left out.
"""

import glob
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from plaidcli.errors import Doubt, Flag, counted, listed
from plaidcli.formats import bare, words_of
from plaidcli.matrix import Floats, Mask, Texts
from plaidcli.prepare.diagnosis.evidence import (
    FEWEST_ROWS,
    MOST_NEGATIVES,
    View,
    agreement,
    from_first_to_last,
    in_a_row,
    is_summary,
    naming,
    of_another_kind,
    on_another_scale,
    probability_columns,
    whole_columns,
)
from plaidcli.prepare.summaries import gene_margin

#: Each of these three may stand beside the name of a contrast, as in padj_treated_vs_control.
_P_VALUE = re.compile(r"(adj|adjusted|detection)?p(val|value|adj|adjust)|q(val|value)|fdr")
_FOLD_CHANGE = re.compile(r"log(2|10)?(fc|foldchange)|foldchange")
_OTHER_RESULT = re.compile(r"basemean[ab]?|lfcse|aveexpr|teststat")
_ANNOTATION = re.compile(
    r"(gene|transcript|tx|exon|exonic|eff|effective|sequence|protein|cds)?(length|len|width)(bp|kb)?|strand"
    r"|gc(content|percent)|logcpm|unnamed\d+|detection\d*"
)
#: A sample can be called so, and its values decide.
_DOUBTFUL = re.compile(
    r"start|end|stop|pos|position|gc|total|sum|index|cluster|rank|score|sd|se|sem|std|stdev|var|variance|cv|min|max"
    r"|[tbfzpq]|lr|lfc|fc|df|stat|statistic|(t|z|f|wald)(stat|score|value)|svalue|lfdr|dispersion|pct\d|ppee|ppde"
    r"|peptides|coverage|mw|(ci|conf)(l|r|lo|hi|low|high)"
)
_AVERAGES = {"mean", "average", "avg", "median", "total", "sum"}
#: A group's name, and then the number or letter of a replicate.
_REPLICATE = re.compile(r"(.+?)(?:[ _.-]*(?:rep|r)?[ _.-]?\d+|[ _.-][a-z])(?:[ _.-].*)?", re.IGNORECASE)
#: A mean lies this much closer to the middle of the replicates than they do. One more replicate lies farther off.
_CLOSER = 0.4
#: No sample's largest value is this many times smaller than the median of the table.
_FAR_BELOW = 100
#: With fewer rows, a sample can be on another scale than the others by chance.
_ENOUGH_ROWS = 20
_MOST_NAMES_SHOWN = 20
#: A log ratio can lie between 0 and 1 throughout, but not if that is less likely than this.
_BY_CHANCE = 1e-6

#: Words for a measure, those that are best analysed first.
_MEASURES = [
    *("count", "counts", "reads", "readcount", "numreads", "lfq", "maxlfq", "tpm", "cpm", "fpkm", "rpkm", "rpm"),
    *("avg", "signal", "intensity", "abundance", "value", "expr", "expression", "beta", "vst", "rlog", "ibaq", "raw"),
]
#: Words for what is made from a measure, or says how good it is.
_DERIVED = {
    *("norm", "normalized", "normalised", "scaled", "log", "log2", "z", "zscore", "min", "max", "uq", "unique"),
    *("detection", "pval", "pvalue", "p", "call", "flag", "bead", "nbeads", "narrays", "stderr", "stdev", "sd", "se"),
    *("peptides", "razor", "spectral", "ms", "coverage", "cov", "length", "conf", "lo", "hi"),
}
_FILLERS = {"read", "expected", "est", "gene", "sequence", "total"}
_REPLICATE_TAG = re.compile(r"[\W_]*(r|rep|replicate)?[\W_]*\d+[\W_]*", re.IGNORECASE)
#: To cut a long name at every mark would take memory by the square of its length.
_MOST_WORDS_IN_A_TAG = 8
_MOST_COLUMNS = 10_000
_MOST_MEASURES = 12
_GROUPINGS_TRIED = 6
#: How closely the changes between samples correlate in two measures, and in the same numbers after normalising.
_SAME_CHANGES, _RESCALED = 0.8, 0.995
#: Two measures of one kind differ in size by more than the first. Sequencing depths differ by less than the second.
_OTHER_SIZE, _BEYOND_DEPTH = 3, 10


def misplaced_columns(view: View) -> Mask:
    """Find the columns that are no samples. Each kind is looked for among those that are left."""
    suspect = np.zeros(len(view.columns), bool)
    for find in (_second_measures, _statistics, _averages, _unlike_samples):
        if len(left := np.flatnonzero(~suspect)):
            suspect[left] = find(view.seen[:, left] if suspect.any() else view.seen, view.names[left])
    if suspect.any() and not suspect.all():  # those can have hidden a mean
        suspect[~suspect] = _averages(view.seen[:, ~suspect], view.names[~suspect])
    return suspect


def column_doubts(view: View, suspect: Mask, transposed: bool, may_keep: bool) -> Iterator[Doubt]:
    """Say how to leave out the `suspect` columns, and name any whose name alone is odd.

    They are rows of the file if it is `transposed`.
    """
    noun, flag = ("row", "--annotation-rows") if transposed else ("numeric column", "--drop-columns")
    names, kept = view.names[suspect].tolist(), view.names[~suspect].tolist()
    if not kept:
        yield Doubt("only_statistics", f"The columns {listed(names)} look like statistics of genes, not like samples.")
    elif names:
        remedy, advised = _remedy(flag, names, kept, may_keep and not transposed)
        message = (
            f"{counted(len(names), f'{noun} looks', f'{noun}s look')} less like a sample than like a statistic, an "
            f"annotation or a second measure: {listed(names)}. If so, {remedy}."
        )
        yield Doubt("not_samples", message, advised)
    if odd := _oddly_named(view.names[~suspect]):
        yield Doubt(
            "odd_sample_names",
            f"{counted(len(odd), 'sample is', 'samples are')} named like a statistic or an annotation, though the "
            f"values do not show it: {listed(odd)}. Leave out any that is no sample, with {Flag(flag)}.",
        )


def _remedy(flag: str, names: list[str], kept: list[str], may_keep: bool) -> tuple[str, list[Flag]]:
    """Give the shortest options that leave out `names`, and the words that advise them."""
    if not set(names).isdisjoint(kept):
        return f"leave them out by their numbers in the file, with {Flag('--drop-columns')}", []
    flags = naming(flag, names)
    if may_keep and len(names) >= len(kept) > 1 and (pattern := _pattern_for(kept, names)):
        flags = [Flag("--keep-columns", pattern)]
    elif len(names) > _MOST_NAMES_SHOWN:
        return f"name them with {Flag(flag)}, as the command from `inspect` does", flags
    return f"add {in_a_row(flags)}", flags


def _pattern_for(kept: list[str], others: list[str]) -> str | None:
    """Make a shell pattern of how the `kept` names all start or end, if it matches none of the `others`."""
    start, end = _common_ends(kept)
    for affix, pattern in ((end, f"*{glob.escape(end)}"), (start, f"{glob.escape(start)}*")):
        if len(affix) > 2 and not any(fnmatchcase(name, pattern) for name in others):
            return pattern
    return None


def _common_ends(names: list[str]) -> tuple[str, str]:
    return commonprefix(names), commonprefix([name[::-1] for name in names])[::-1]  # noqa: RUF071


def _oddly_named(names: Texts) -> list[str]:
    """List the few that are named like statistics or averages. Numbered replicates are samples, whatever their name."""
    odd = np.logical_or.reduce([*_named_as_statistics(names), _named_as_averages(names)])
    if not odd.any() or 2 * odd.sum() > len(names):
        return []
    return [name for name in names[odd] if not _REPLICATE.fullmatch(name)]


class _Family(NamedTuple):
    """The columns of one measure, in the order of their samples. `tag` is what their names have in common."""

    tag: str
    columns: Sequence[int]

    @property
    def words(self) -> set[str]:
        """The words of the tag, if all of them are about measures."""
        words = set(words_of(self.tag)) - _FILLERS
        return words if words <= {*_MEASURES, *_DERIVED} else set()


def _second_measures(values: Floats, names: Texts) -> Mask:
    """Find the columns that measure a sample once more. Counts are kept, and otherwise the first measure."""
    found = np.zeros(len(names), bool)
    if len(names) > _MOST_COLUMNS:
        return found
    for families in _families(names):
        first = min(families, key=lambda family: _preference(family, values))
        for other in families:
            if other is not first and _measures_again(first, other, values):
                found[other.columns] = True
        if found.any():
            break
    return found


def _families(names: Texts) -> list[list[_Family]]:
    """Group the columns whose names differ only in how they start or end. The largest families come first."""
    tagged: dict[tuple[bool, str], dict[str, int]] = defaultdict(dict)
    for position, name in enumerate(names):
        marks = list(re.finditer(r"[ _.:|(\[-]+", name))
        for mark in marks[:_MOST_WORDS_IN_A_TAG]:
            tagged[True, name[: mark.end()]][name[mark.end() :]] = position
        for mark in marks[-_MOST_WORDS_IN_A_TAG:]:
            tagged[False, name[mark.start() :]][name[: mark.start()]] = position
    plain = {name: position for position, name in enumerate(names)}
    groups: dict[tuple[bool, tuple[str, ...]], list[_Family]] = defaultdict(list)
    for (leading, tag), columns in tagged.items():
        if len(stems := tuple(sorted(columns))) > 1:
            if not groups[leading, stems] and all(stem in plain for stem in stems):
                groups[leading, stems].append(_Family("", [plain[stem] for stem in stems]))
            groups[leading, stems].append(_Family(tag, [columns[stem] for stem in stems]))
    _add_shorter_tags(groups, tagged)
    found = [families for families in groups.values() if 1 < len(families) <= _MOST_MEASURES]
    return sorted(found, key=lambda families: -len(families[0].columns))[:_GROUPINGS_TRIED]


def _add_shorter_tags(
    groups: Mapping[tuple[bool, tuple[str, ...]], list[_Family]], tagged: Mapping[tuple[bool, str], Mapping[str, int]]
) -> None:
    """Add "a Intensity" to the group of "a MaxLFQ Intensity". Its tag ends both names, and so has other stems."""
    measures = {key: columns for key, columns in tagged.items() if len(columns) > 2 and _Family(key[1], ()).words}
    for (leading, stems), families in groups.items():
        if any(family.words for family in families):
            for (tag_leads, tag), columns in measures.items():
                if tag_leads == leading and columns.keys() > set(stems):
                    families.append(_Family(tag, [columns[stem] for stem in stems]))


def _preference(family: _Family, values: Floats) -> tuple[bool, bool, int, int]:
    rank = min((_MEASURES.index(word) for word in family.words if word in _MEASURES), default=len(_MEASURES))
    rank = rank if family.tag else _MEASURES.index("tpm") - 1  # a measure is added to the plain names, as a rule
    probabilities = bool(probability_columns(values[:, family.columns]).all())
    return bool(family.words & _DERIVED), probabilities, rank, min(family.columns)


def _measures_again(first: _Family, other: _Family, values: Floats) -> bool:
    """Judge by the values, since samples are named in pairs too, even as RAW and FLAG. Tags only lower the bar."""
    ours, theirs = values[:, first.columns], values[:, other.columns]
    has_words = bool(first.words or other.words)
    if not has_words and _may_be_replicates(other.tag, ours, theirs):
        return False
    other_kind = of_another_kind(theirs, ours).all() or of_another_kind(ours, theirs).all()
    tags_are_words = has_words and all(family.words or not family.tag for family in (first, other))
    if tags_are_words and (other_kind or _differ_in_size(ours, theirs, _BEYOND_DEPTH)):
        return True
    if tags_are_words and on_another_scale(theirs, ours).all() and not agreement(np.hstack([ours, theirs]))[0].all():
        return True
    if other_kind or _differ_in_size(ours, theirs, _OTHER_SIZE) or (first.words and other.words):
        return _change_together(ours, theirs, _SAME_CHANGES)
    return has_words and _change_together(ours, theirs, _RESCALED)


def _may_be_replicates(tag: str, ours: Floats, theirs: Floats) -> bool:
    """Replicates change together too, and differ in size if they were sequenced to different depths."""
    return bool(_REPLICATE_TAG.fullmatch(tag) or (whole_columns(ours).all() and whole_columns(theirs).all()))


def _differ_in_size(ours: Floats, theirs: Floats, factor: float) -> bool:
    one, other = (np.nansum(np.abs(values), axis=0) for values in (ours, theirs))
    smaller, larger = sorted([one, other], key=np.sum)
    return bool((larger > factor * smaller).all())


def _change_together(ours: Floats, theirs: Floats, correlation: float) -> bool:
    """Say whether the well-expressed genes differ between the samples in the same way in both measures."""
    rows = np.flatnonzero((ours > 0).all(axis=1) & (theirs > 0).all(axis=1))
    rows = rows[np.argsort(-ours[rows].min(axis=1))][: max(len(rows) // 2, 20)]
    if (len(rows) - 1) * (ours.shape[1] - 1) < 8:
        return False
    one, other = (_interactions(np.log(values[rows])) for values in (ours, theirs))
    return bool((one * other).sum() > correlation * np.sqrt((one**2).sum() * (other**2).sum()))


def _interactions(values: Floats) -> Floats:
    """Take out the mean of each gene and of each sample."""
    centred = values - values.mean(axis=1, keepdims=True)
    return np.asarray(centred - centred.mean(axis=0))


def _statistics(values: Floats, names: Texts) -> Mask:
    """Find the columns that are named as results of DESeq2, edgeR and limma are, or as lengths.

    The values of at least one must bear that out. Among nothing but statistics, several fold changes serve as samples.
    """
    p_values, folds, others = _named_as_statistics(names)
    if not (p_values | folds | others).any():
        return others
    agreeing = agreement(values)[0]
    p_values &= ~((agreeing | whole_columns(values)) & (values > 1).any(axis=0))  # a sample can be called FDR_1
    named = p_values | folds | others
    if named.all():
        borne_out = probability_columns(values)
    else:
        plain = values[:, ~named]
        unlike = ~agreeing if agreeing[~named].any() else on_another_scale(values, plain)
        borne_out = unlike | of_another_kind(values, plain) | (whole_columns(values) & ~whole_columns(plain).any())
    if not (named & borne_out).any():
        return np.zeros_like(named)
    found = _with_doubtful_neighbours(values, names, named)
    return ~folds if found.all() and folds.sum() > 1 else found


def _named_as_statistics(names: Texts) -> tuple[Mask, Mask, Mask]:
    """Find the names of p-values, of fold changes, and of other results and lengths."""
    patterns = _P_VALUE, _FOLD_CHANGE, _OTHER_RESULT
    found = np.zeros((len(patterns), len(names)), bool)
    anywhere = re.compile("|".join(pattern.pattern for pattern in patterns))
    for position, name in enumerate(names):
        if anywhere.search(bare(name)):
            words = words_of(name)
            runs = ["".join(words[start : start + length]) for start in range(len(words)) for length in (1, 2, 3)]
            found[:, position] = [any(map(pattern.fullmatch, runs)) for pattern in patterns]
    annotations = np.array([bool(_ANNOTATION.fullmatch(bare(name))) for name in names], bool)
    return found[0], found[1], found[2] | annotations


def _with_doubtful_neighbours(values: Floats, names: Texts, known: Mask) -> Mask:
    """Add columns such as limma's t and B, which stand among the `known` ones and do not behave like samples."""
    contrast = _common_ends(names[known].tolist())[1] if known.sum() > 1 else ""  # as in t.drug, beside logFC.drug
    doubtful = _named_doubtfully([name.removesuffix(contrast) for name in names]) & ~known
    plain = values[:, ~doubtful & ~known]
    if plain.size and (agreement(plain)[0].any() or not (plain < 0).any()):
        doubtful &= on_another_scale(values, plain) | np.logical_and(*_beside(known))
    found = known.copy()
    while (grown := doubtful & ~found & np.logical_or(*_beside(found))).any():
        found |= grown
    return found


def _beside(marked: Mask) -> tuple[Mask, Mask]:
    """Say for each column whether the one to its left is marked, and whether the one to its right is."""
    return np.r_[False, marked[:-1]], np.r_[marked[1:], False]


def _averages(values: Floats, names: Texts) -> Mask:
    """Find the sum or mean of all, and the means of groups: ctrl or ctrl_mean, beside ctrl_1 and ctrl_2."""
    named = _named_as_averages(names)
    named &= 2 * named.sum() <= len(names)  # means of groups are samples where there are no others
    groups = defaultdict(list)
    for position in np.flatnonzero(~named).tolist():
        if replicate := _REPLICATE.fullmatch(names[position]):
            groups[replicate[1]].append(position)
    found = np.zeros(len(names), bool)
    for position, name in enumerate(names):
        choices = [groups.get(name, [])]
        if named[position]:
            choices = [
                np.flatnonzero(~named).tolist(),
                *(groups[group] for group in groups if bare(group) in bare(name)),
            ]
        found[position] = any(len(each) > 1 and _is_mean(values[:, position], values[:, each]) for each in choices)
    if (named & found).any():  # then the table is one with means, unless a name has a replicate's number
        found |= named & [not _REPLICATE.fullmatch(name) for name in names]
    if (~found).sum() > 1:
        found[~found] = _summaries(values[:, ~found] if found.any() else values)
    return found


def _named_as_averages(names: Texts) -> Mask:
    return np.array([not _AVERAGES.isdisjoint(words_of(name)) for name in names], bool)


def _is_mean(column: Floats, replicates: Floats) -> bool:
    """Tell whether a column is the exact mean, or near it on a log scale and without each column's own level."""
    logs = np.arcsinh(np.column_stack([column, replicates]))
    logs = logs[np.isfinite(logs).all(axis=1) & (logs != 0).all(axis=1)]
    if len(logs) < FEWEST_ROWS:
        margin = gene_margin(replicates)
        return is_summary(column, margin.mean, margin.n_known, margin.span)
    deviations = logs - logs[:, 1:].mean(axis=1, keepdims=True)
    distances = np.median(np.abs(deviations - np.median(deviations, axis=0)), axis=0)
    return bool(distances[0] < _CLOSER * distances[1:].mean())


def _summaries(values: Floats) -> Mask:
    """Find the columns that are the sum or the mean of the others, in nearly every row."""
    found = np.zeros(values.shape[1], bool)
    ends = sorted({0, 1, values.shape[1] - 2, values.shape[1] - 1})
    if values.shape[1] < 4 or len(values) < 4:
        return found
    for together in [*([end] for end in ends), ends[:2], ends[-2:]]:
        others = gene_margin(np.delete(values, together, axis=1))
        varied = others.greatest > others.least
        if varied.sum() >= 4 and others.n_known.max() >= 3:
            for column in together:
                found[column] |= is_summary(values[:, column], others.mean, others.n_known, others.span)
    return found


def _unlike_samples(values: Floats, names: Texts) -> Mask:
    """Find the columns that their values betray, with or without the help of a name."""
    found = _out_of_range(values)
    doubtful = _named_doubtfully(names) & [len(name) > 1 for name in names]
    agreeing, unrelated = agreement(values)
    usual = (agreeing if agreeing.any() else ~np.isnan(values).all(axis=0)) & ~doubtful
    if not (doubtful | unrelated).any() or not usual.any():
        return found
    other_scale, other_kind = on_another_scale(values, values[:, usual]), of_another_kind(values, values[:, usual])
    whole = whole_columns(values)
    found |= doubtful & (unrelated | other_kind | (other_scale & ~(agreeing & whole)))  # counts differ in depth
    # A sample can go wrong anywhere in a table, while annotations mostly stand before the samples or after them.
    placed = ~from_first_to_last(agreeing) | (whole & (len(values) >= _ENOUGH_ROWS))
    found |= unrelated & placed & (other_kind | (other_scale & _no_odd_sample(values, usual)))
    return found | (unrelated & placed & other_scale & np.logical_or(*_beside(found)))


def _no_odd_sample(values: Floats, usual: Mask) -> Mask:
    """Find the columns that neither chance, nor a blank or a failed sample, would explain."""
    margin, whole = gene_margin(values.T), whole_columns(values)
    least, greatest = np.nanmin(margin.least[usual]), np.nanmax(margin.greatest[usual])
    level = np.nanmean(margin.mean[usual])
    outside = (margin.mean < least) | (margin.mean > greatest)
    if whole[usual].all():
        failed = (margin.least == 0) & (margin.mean < level)
    else:
        in_range = (margin.least >= least - 0.1 * (greatest - least)) & ((margin.least >= 0) | (least < 0))
        failed = ~whole & in_range & (margin.mean < level)
    ratios = np.mean(values[:, usual] < 0) > MOST_NEGATIVES
    return np.asarray((outside | (len(values) >= _ENOUGH_ROWS)) & ~failed & (whole | ~ratios))


def _named_doubtfully(names: Iterable[str]) -> Mask:
    return np.array([bool(_DOUBTFUL.fullmatch(bare(name))) or words_of(name)[-1:] == ["id"] for name in names], bool)


def _out_of_range(values: Floats) -> Mask:
    """Find a few columns that lie apart: ids far above fractions, running numbers, p-values, and peptides far below."""
    if len(values) < FEWEST_ROWS or not (values > 0).any():
        return np.zeros(values.shape[1], bool)
    margin, whole = gene_margin(values.T), whole_columns(values)
    above = whole & ~whole.all() & ~margin.constant & (margin.mean > margin.greatest[~whole].max(initial=0))
    above |= whole & (np.diff(values, axis=0) > 0).all(axis=0)
    outside = np.mean((values < 0) | (values > 1))
    narrow = probability_columns(values) & (outside > 0.2) & ((1 - outside) ** margin.n_known < _BY_CHANCE)
    filled = np.count_nonzero(values > 0, axis=0) >= FEWEST_ROWS
    below = filled & (margin.least >= 0) & (_FAR_BELOW * margin.greatest < np.median(values[values > 0]))
    below &= ~from_first_to_last(filled & ~below) & (filled.sum() >= 3)
    return np.asarray((above & (3 * above.mean() <= 1)) | (narrow & (2 * narrow.mean() <= 1)) | below)
