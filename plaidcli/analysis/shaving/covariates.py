"""From the columns that `--covariates` names to the terms of a model, and to the levels that permutations keep."""

from collections.abc import Iterable, Mapping

import numpy as np

from plaidcli.engines.shaving.outcome import centred_basis
from plaidcli.engines.stats.exchange import numbered
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats import Column, Kind
from plaidcli.matrix import Floats, Ints

LEAST_SAMPLES = 3
#: Numbers are levels too, such as the doses 1, 2 and 3, if this many samples share each of them on average.
_SAMPLES_OF_A_LEVEL = 5


def covariate_terms(column: Column) -> dict[str, Floats]:
    """Make one term of numbers, and of groups a term for each level but the first."""
    if len(column.levels) == 1:
        raise DataError(
            f"{Flag('--covariates')}: every sample has {column.name!r} = {column.levels[0]!r}. "
            "Leave this covariate out."
        )
    return {column.name: column.numbers} if _is_measurement(column) else level_terms(column)


def level_terms(column: Column) -> dict[str, Floats]:
    """Make the indicator of each level but the first."""
    return {f"{column.name}={level}": (column.labels == level).astype(float) for level in column.levels[1:]}


def factors_of(columns: Iterable[Column]) -> list[Ints]:
    """Number the levels of each covariate that has levels: groups first, then numbers that many samples share."""
    groups, numbers = list[Ints](), list[Ints]()
    for column in columns:
        if not _is_measurement(column):
            groups.append(column.codes)
        elif len(column.levels) * _SAMPLES_OF_A_LEVEL <= len(column.labels):
            numbers.append(numbered(column.numbers))
    return groups + numbers


def design_of(terms: Mapping[str, Floats], n_samples: int) -> Floats:
    """Stack the terms as rows, and refuse too many or collinear ones."""
    design = np.array(list(terms.values())).reshape(len(terms), n_samples)
    if len(terms) > n_samples - LEAST_SAMPLES:
        raise DataError(
            f"{Flag('--covariates')} make {counted(len(terms), 'term')} ({listed(terms)}), too many for "
            f"{counted(n_samples, 'sample')}. Leave out a covariate, or merge its levels."
        )
    for count, term in enumerate(terms, 1):
        if len(centred_basis(design[:count])) < count:
            raise DataError(
                f"{Flag('--covariates')} are collinear: {term!r} is constant or follows from those before it in "
                f"{listed(terms, 10)}. Leave it out."
            )
    return design


def _is_measurement(column: Column) -> bool:
    """Tell whether a covariate has one slope. Grades and scores do, unless they are asked for as groups."""
    return column.kind is not Kind.GROUPS or column.is_graded
