"""Columns that are named as the results of DESeq2, edgeR, limma and their like are, or as lengths and ids."""

import re
from collections.abc import Collection

import numpy as np

from plaidcli.formats import bare, words_of
from plaidcli.matrix import Floats, Mask, Texts
from plaidcli.prepare.diagnosis.evidence import agreement, beside, on_another_scale, whole_columns, with_adjoining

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
_STATISTIC_WORDS = {"stat", "t", "b", "f", "z", "lr", "lfc", "fc", "se", "sd", "sem"}


def statistic_columns(values: Floats, names: Texts) -> Mask:
    """Find the statistics. In a table of nothing else, the fold changes of several contrasts serve as samples."""
    p_values, folds, others = _named_by(names, _P_VALUE, _FOLD_CHANGE, _OTHER_RESULT)
    if p_values.any() and not (p_values | folds | others).all():  # a sample can be called FDR_1
        p_values &= ~(agreement(values)[0] & (values > 1).any(axis=0))
    found = p_values | folds | others | _annotations(values, names)
    if found.any() and not found.all():
        found = _with_neighbours(values, names, found)
    return ~folds if found.all() and folds.sum() > 1 else found


def may_be_no_sample(name: str) -> bool:
    return bool(_DOUBTFUL.fullmatch(bare(name)))


def _named_by(names: Texts, *patterns: re.Pattern[str]) -> list[Mask]:
    """Find for each pattern the names that have it as a word, or as a few words in a row."""
    found = [np.zeros(len(names), bool) for _ in patterns]
    anywhere = re.compile("|".join(pattern.pattern for pattern in patterns))
    for position, name in enumerate(names):
        if anywhere.search(bare(name)):
            words = words_of(name)
            runs = ["".join(words[start : start + length]) for start in range(len(words)) for length in (1, 2, 3)]
            for marks, pattern in zip(found, patterns, strict=True):
                marks[position] = any(map(pattern.fullmatch, runs))
    return found


def _annotations(values: Floats, names: Texts) -> Mask:
    ids = np.array([bool(re.search(r"[ _.]id$", name, re.IGNORECASE)) for name in names])
    named = np.array([bool(_ANNOTATION.fullmatch(bare(name))) for name in names])
    return np.asarray(named | (ids & whole_columns(values) & ~ids.all()))


def _with_neighbours(values: Floats, names: Texts, known: Mask) -> Mask:
    """Add columns such as limma's t and B, which stand among the `known` ones and do not behave like samples."""
    contrasts = {frozenset(words_of(name)) for name in names[known]}
    doubtful = np.array([may_be_no_sample(name) or _is_of_a_contrast(name, contrasts) for name in names]) & ~known
    plain = ~doubtful & ~known
    if plain.any() and (agreement(values[:, plain])[0].any() or not (values[:, plain] < 0).any()):
        doubtful &= on_another_scale(values, plain) | np.logical_and(*beside(known))
    return with_adjoining(known, doubtful)


def _is_of_a_contrast(name: str, contrasts: Collection[frozenset[str]]) -> bool:
    """Say whether a name is like t.drug, beside a name such as logFC.drug."""
    words = set(words_of(name))
    rest = words - _STATISTIC_WORDS
    return bool(rest) and rest != words and any(rest < contrast for contrast in contrasts)
