"""Tables that hold several measures of each sample side by side, such as counts and FPKM."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from plaidcli.formats import words_of
from plaidcli.matrix import Floats, Mask, Texts
from plaidcli.prepare.diagnosis.evidence import probability_columns, whole_columns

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
_MOST_COLUMNS = 10_000
_MOST_MEASURES = 12
_GROUPINGS_TRIED = 6
#: How closely the changes between samples correlate in two measures, and in the same numbers after normalising.
_SAME_CHANGES, _RESCALED = 0.8, 0.995
#: Two measures differ in size by more than this, unless they differ in kind.
_OTHER_SIZE = 3


class _Family(NamedTuple):
    """The columns of one measure, in the order of their samples. `tag` is what their names have in common."""

    tag: str
    columns: Sequence[int]

    @property
    def words(self) -> set[str]:
        """The words of the tag, if all of them are about measures."""
        words = set(words_of(self.tag)) - _FILLERS
        return words if words <= {*_MEASURES, *_DERIVED} else set()


def second_measures(values: Floats, names: Texts) -> Mask:
    """Find the columns that measure a sample once more. Counts are kept, and otherwise the first measure."""
    found = np.zeros(len(names), bool)
    if len(names) > _MOST_COLUMNS:
        return found
    for families in [*_by_names(names), *_by_places(len(names))]:
        first = min(families, key=lambda family: _preference(family, values))
        for other in families:
            if other is not first and _measures_again(first, other, values):
                found[other.columns] = True
        if found.any():
            break
    return found


def _by_names(names: Texts) -> list[list[_Family]]:
    """Group the columns whose names differ only in how they start or end. The largest families come first."""
    tagged: dict[tuple[bool, str], dict[str, int]] = defaultdict(dict)
    for position, name in enumerate(names):
        for mark in re.finditer(r"[ _.:|(\[-]+", name):
            tagged[True, name[: mark.end()]][name[mark.end() :]] = position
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


def _by_places(n_columns: int) -> Iterator[list[_Family]]:
    """Group the columns into two or three blocks, or into as many that take turns."""
    for n_measures in (2, 3):
        if n_columns % n_measures == 0 and n_columns >= 3 * n_measures:
            positions = np.arange(n_columns)
            for table in (positions.reshape(n_measures, -1), positions.reshape(-1, n_measures).T):
                yield [_Family("", columns) for columns in table.tolist()]


def _preference(family: _Family, values: Floats) -> tuple[bool, bool, int, int]:
    rank = min((_MEASURES.index(word) for word in family.words if word in _MEASURES), default=len(_MEASURES))
    rank = rank if family.tag else _MEASURES.index("tpm") - 1  # a measure is added to the plain names, as a rule
    probabilities = bool(probability_columns(values[:, family.columns]).all())
    return bool(family.words & _DERIVED), probabilities, rank, min(family.columns)


def _measures_again(first: _Family, other: _Family, values: Floats) -> bool:
    """Tumour and normal are named in pairs too. So the tags must name measures, or the values must show them."""
    if first.words and other.words and {*first.words, *other.words}.intersection(_MEASURES):
        return True
    ours, theirs = values[:, first.columns], values[:, other.columns]
    if not (first.words or other.words) and _may_be_replicates(other.tag, ours, theirs):
        return False
    if not (_differ_in_kind(ours, theirs) or _differ_in_size(ours, theirs)):
        return bool(first.words or other.words) and _change_together(ours, theirs, _RESCALED)
    untagged = not (first.tag and other.tag) and bool(first.words or other.words)
    return untagged or _change_together(ours, theirs, _SAME_CHANGES)


def _may_be_replicates(tag: str, ours: Floats, theirs: Floats) -> bool:
    """Replicates change together too, and differ in size if they were sequenced to different depths."""
    return bool(_REPLICATE_TAG.fullmatch(tag) or (whole_columns(ours).all() and whole_columns(theirs).all()))


def _differ_in_kind(ours: Floats, theirs: Floats) -> bool:
    for kind in (whole_columns, probability_columns):
        one, other = kind(ours), kind(theirs)
        if (one.all() and not other.any()) or (other.all() and not one.any()):
            return True
    return False


def _differ_in_size(ours: Floats, theirs: Floats) -> bool:
    one, other = (np.nansum(np.abs(values), axis=0) for values in (ours, theirs))
    smaller, larger = sorted([one, other], key=np.sum)
    return bool((larger > _OTHER_SIZE * smaller).all())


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
