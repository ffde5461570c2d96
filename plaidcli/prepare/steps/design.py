"""From the sample annotations that `--adjust` and `--preserve` name to the terms of a linear model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.errors import DataError, OptionError, counted, listed
from plaidcli.formats import parse_numbers
from plaidcli.matrix import Adjustment, ExpressionMatrix, Floats, Ints, Texts

GROUPS, NUMBER = "groups", "number"
#: A term adds nothing if the earlier ones leave less than this share of its sum of squares.
_DEPENDENT = 1e-10


@dataclass(frozen=True)
class Column:
    """One sample annotation, as groups of samples or as a number."""

    name: str
    #: One row for each term, with a value for each sample.
    terms: Floats
    #: The names of the groups, and each sample's group. A number has no names, and one group.
    levels: Texts
    codes: Ints

    @property
    def kind(self) -> str:
        return GROUPS if len(self.levels) else NUMBER


def read_column(matrix: ExpressionMatrix, request: str, flag: str) -> Column:
    """Read the annotation `request`, whose name may end in ``:groups`` or ``:number``."""
    name, _, kind = request.rpartition(":")
    if kind not in (GROUPS, NUMBER) or not name or request in matrix.sample_annotations:
        name, kind = request, ""
    texts = matrix.sample_column(name, flag)
    numbers = parse_numbers(texts)
    unknown = texts == "" if numbers is None else np.isnan(numbers)
    if unknown.any():
        raise DataError(
            f"{flag}: {name!r} is unknown for {counted(int(unknown.sum()), 'sample')}: "
            f"{listed(matrix.samples[unknown])}. Fill in the sheet, or leave them out with --drop-columns."
        )
    _, first, codes = np.unique(texts if numbers is None else numbers, return_index=True, return_inverse=True)
    if len(first) == 1:
        raise DataError(f"{flag}: every sample has {name!r} = {texts[0]!r}. Leave this column out.")
    if numbers is None and kind == NUMBER:
        words = [text for text in dict.fromkeys(texts) if parse_numbers([text]) is None]
        raise DataError(f"{flag}: {name!r} holds text that is no number ({listed(words or texts)}). Correct the sheet.")
    if numbers is None or kind == GROUPS or (not kind and _are_labels(numbers)):
        indicators = (codes == np.arange(len(first))[:, None]).astype(float)
        return Column(name, indicators[:-1] - indicators[-1], texts[first], codes)  # effects sum to zero, as in limma
    centred = numbers - numbers.mean()
    return Column(name, centred[None] / np.abs(centred).max(), texts[:0], np.zeros_like(codes))


def _are_labels(numbers: Floats) -> bool:
    """Tell whether these are names of groups: whole numbers that all recur, or that count up and mostly recur."""
    values, sizes = np.unique(numbers, return_counts=True)
    counting = values[0] in (0, 1) and (np.diff(values) == 1).all() and 2 * len(values) <= len(numbers) + 1
    return bool((values % 1 == 0).all() and (sizes.min() > 1 or counting))


def adjustment_for(samples: Texts, adjusted: Sequence[Column], preserved: Sequence[Column]) -> Adjustment:
    """Join the columns into one model, if the effects of the `adjusted` ones can be estimated."""
    for column in adjusted:
        _refuse_batches_of_one(samples, column)
        if column.name in [other.name for other in preserved]:
            raise OptionError(f"--adjust and --preserve both name {column.name!r}. Give it to one of them.")
    removed = _terms(adjusted)[1:]
    kept = _terms(preserved) if preserved else np.ones((1, len(samples)))
    if preserved and _confounded(adjusted, preserved):
        raise _confounding_error(adjusted, preserved)
    if len(samples) <= max(len(kept), 2) + len(removed):
        raise DataError(
            f"{counted(len(samples), 'sample')} are too few to adjust for {_names(adjusted)}: that takes "
            f"{counted(len(kept) + len(removed), 'term')}, and leaves no noise to judge a pattern by. "
            "Name fewer columns, or merge small batches."
        )
    return Adjustment(removed, kept, _strata(adjusted), np.ones(len(samples)))


def independent_terms(gram: Floats) -> Ints:
    """Find the terms that add something to those before them, from the matrix of their inner products."""
    try:
        if (np.linalg.cholesky(gram).diagonal() ** 2 > _DEPENDENT * gram.diagonal()).all():
            return np.arange(len(gram))
    except np.linalg.LinAlgError:
        pass  # some term is dependent, and the slower way finds which
    factor, independent = np.zeros_like(gram), []
    for term in range(len(gram)):
        rest = gram[term, term:] - factor[:term, term] @ factor[:term, term:]
        if rest[0] > _DEPENDENT * gram[term, term]:
            factor[term, term:] = rest / np.sqrt(rest[0])
            independent.append(term)
    return np.array(independent, int)


def _terms(columns: Sequence[Column]) -> Floats:
    """Stack a constant and the columns' terms, without those that repeat others, as plates within sites do."""
    terms = np.vstack([np.ones(len(columns[0].codes)), *(column.terms for column in columns)])
    return terms[independent_terms(terms @ terms.T)]


def _confounded(adjusted: Sequence[Column], preserved: Sequence[Column]) -> bool:
    """Tell whether some difference between samples could be an effect of either kind of column."""
    return len(_terms([*preserved, *adjusted])) < len(_terms(preserved)) + len(_terms(adjusted)) - 1


def _confounding_error(adjusted: Sequence[Column], preserved: Sequence[Column]) -> DataError:
    """Name the first pair of columns that is confounded, or all if no single pair is."""
    pairs = [([one], [other]) for one in adjusted for other in preserved if _confounded([one], [other])]
    removed, kept = pairs[0] if pairs else (adjusted, preserved)
    return DataError(
        f"--adjust {_names(removed)} is confounded with --preserve {_names(kept)}: some difference between the "
        "samples could be due to either, so one cannot be taken out and the other spared. Leave the column out of "
        "--adjust, and read the result with both causes in mind."
    )


def _refuse_batches_of_one(samples: Texts, column: Column) -> None:
    alone = np.bincount(column.codes)[column.codes] == 1
    if alone.any():
        raise DataError(
            f"--adjust: {column.name!r} has {counted(int(alone.sum()), 'batch', 'batches')} of only one sample: "
            f"{listed(column.levels[column.codes[alone]])} ({listed(samples[alone])}). Adjusting would erase such a "
            "sample. Merge its batch with another in the sheet, or leave it out with --drop-columns. If the column "
            f"is a measurement, give it as {column.name + ':' + NUMBER!r}."
        )


def _strata(columns: Sequence[Column]) -> Ints:
    """Group the samples by as many of the columns as leave no sample alone, the finest column first."""
    strata = np.zeros_like(columns[0].codes)
    for column in sorted(columns, key=lambda column: -len(column.levels)):
        _, finer, sizes = np.unique(strata * len(strata) + column.codes, return_inverse=True, return_counts=True)
        if sizes.min() > 1:
            strata = finer
    return strata


def _names(columns: Sequence[Column]) -> str:
    return listed(column.name for column in columns)
