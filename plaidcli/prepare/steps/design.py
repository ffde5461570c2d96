"""From the sample annotations that `--adjust` and `--preserve` name to the terms of a linear model."""

from collections.abc import Sequence

import numpy as np

from plaidcli.errors import DataError, Flag, OptionError, counted, listed
from plaidcli.formats import Column, Kind, named_column
from plaidcli.matrix import Adjustment, ExpressionMatrix, Floats, Ints, Texts

#: A term adds nothing if the earlier ones leave less than this share of its sum of squares.
_DEPENDENT = 1e-10


def model_column(matrix: ExpressionMatrix, request: str, flag: str) -> Column:
    """Read an annotation that can enter the model: it is known for all samples, and varies."""
    column = named_column(matrix, request, flag)
    if column.unknown.any():
        raise DataError(
            f"{Flag(flag)}: {column.name!r} is unknown for {counted(int(column.unknown.sum()), 'sample')}: "
            f"{listed(matrix.samples[column.unknown])}. Fill in the sheet, or leave them out with "
            f"{Flag('--drop-columns')}."
        )
    if len(column.levels) == 1 or (column.kind is not Kind.GROUPS and np.ptp(column.numbers) == 0):
        raise DataError(
            f"{Flag(flag)}: every sample has {column.name!r} = {column.labels[0]!r}. Leave this column out."
        )
    return column


def adjustment_for(samples: Texts, adjusted: Sequence[Column], preserved: Sequence[Column]) -> Adjustment:
    """Join the columns into one model, if the effects of the `adjusted` ones can be estimated."""
    batches = [column for column in adjusted if column.kind is Kind.GROUPS]
    for column in batches:
        _refuse_batches_of_one(samples, column)
    for column in adjusted:
        if column.name in [other.name for other in preserved]:
            raise OptionError(
                f"{Flag('--adjust')} and {Flag('--preserve')} both name {column.name!r}. Give it to one of them."
            )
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
    return Adjustment(removed, kept, _strata(batches, len(samples)), np.ones(len(samples)))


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
    terms = np.vstack([np.ones(len(columns[0].labels)), *map(_terms_of, columns)])
    return terms[independent_terms(terms @ terms.T)]


def _terms_of(column: Column) -> Floats:
    """Make one row of a number, and of groups a row for each but the last. Their effects sum to zero, as in limma."""
    if column.kind is Kind.GROUPS:
        indicators = (column.labels == column.levels[:, None]).astype(float)
        return indicators[:-1] - indicators[-1]
    centred = column.numbers - column.numbers.mean()
    return centred[None] / np.abs(centred).max()


def _confounded(adjusted: Sequence[Column], preserved: Sequence[Column]) -> bool:
    """Tell whether some difference between samples could be an effect of either kind of column."""
    return len(_terms([*preserved, *adjusted])) < len(_terms(preserved)) + len(_terms(adjusted)) - 1


def _confounding_error(adjusted: Sequence[Column], preserved: Sequence[Column]) -> DataError:
    """Name the first pair of columns that is confounded, or all if no single pair is."""
    pairs = [([one], [other]) for one in adjusted for other in preserved if _confounded([one], [other])]
    removed, kept = pairs[0] if pairs else (adjusted, preserved)
    return DataError(
        f"{flag_with('--adjust', removed)} is confounded with {flag_with('--preserve', kept)}: some difference between "
        "the samples could be due to either, so one cannot be taken out and the other spared. Leave the column out of "
        f"{Flag('--adjust')}, and read the result with both causes in mind."
    )


def _refuse_batches_of_one(samples: Texts, column: Column) -> None:
    alone = np.bincount(column.codes)[column.codes] == 1
    if alone.any():
        raise DataError(
            f"{Flag('--adjust')}: {column.name!r} has {counted(int(alone.sum()), 'batch', 'batches')} of only one "
            f"sample: {listed(column.labels[alone])} ({listed(samples[alone])}). Adjusting would erase such a sample. "
            f"Merge its batch with another in the sheet, or leave it out with {Flag('--drop-columns')}. If the column "
            f"is a measurement, give it as {column.name + ':' + Kind.NUMBER!r}."
        )


def _strata(columns: Sequence[Column], n_samples: int) -> Ints:
    """Group the samples by as many of the columns as leave no sample alone, the finest column first."""
    strata = np.zeros(n_samples, int)
    for column in sorted(columns, key=lambda column: -len(column.levels)):
        _, finer, sizes = np.unique(strata * len(strata) + column.codes, return_inverse=True, return_counts=True)
        if sizes.min() > 1:
            strata = finer
    return strata


def flag_with(flag: str, columns: Sequence[Column]) -> Flag:
    """Name an option with its columns, for a message."""
    return Flag(f"{flag} {_names(columns)}", *(column.name for column in columns))


def _names(columns: Sequence[Column]) -> str:
    return listed(column.name for column in columns)
