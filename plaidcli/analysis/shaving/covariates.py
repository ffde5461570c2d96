"""From the columns that `--covariates` names to the terms of a model, and to the levels that permutations keep."""

from collections.abc import Iterable, Mapping

import numpy as np

from plaidcli.engines.shaving.outcome import centred_basis
from plaidcli.errors import DataError, counted, listed
from plaidcli.formats import parse_numbers
from plaidcli.matrix import Floats, Ints, Texts

LEAST_SAMPLES = 3
#: A covariate with this many different numbers among its words is a measurement with stray text, not a set of groups.
_NUMBERS_OF_A_MEASUREMENT = 6
#: Numbers are levels too, such as the batches 1, 2 and 3, if this many samples share each of them on average.
_SAMPLES_OF_A_LEVEL = 5


def covariate_terms(name: str, texts: Texts) -> dict[str, Floats]:
    """Make one term of numbers, and of text a term for each level but the first."""
    levels = sorted(set(texts))
    if len(levels) == 1:
        raise DataError(f"--covariates: every sample has {name!r} = {levels[0]!r}. Leave this covariate out.")
    if _is_measurement(texts):
        return {name: read_numbers(texts, name, "--covariates", "Give numbers, and leave unknown values empty.")}
    return level_terms(name, texts, levels)


def level_terms(name: str, texts: Texts, levels: list[str]) -> dict[str, Floats]:
    """Make the indicator of each level but the first."""
    return {f"{name}={level}": (texts == level).astype(float) for level in levels[1:]}


def factors_of(columns: Iterable[Texts]) -> list[Ints]:
    """Number the levels of each covariate that has levels: text first, then numbers that many samples share."""
    labels, numbers = list[Ints](), list[Ints]()
    for texts in columns:
        if not _is_measurement(texts):
            labels.append(np.unique(texts, return_inverse=True)[1])
            continue
        levels, codes = np.unique(np.asarray(parse_numbers(texts)), return_inverse=True)
        if len(levels) * _SAMPLES_OF_A_LEVEL <= len(texts):
            numbers.append(codes)
    return labels + numbers


def design_of(terms: Mapping[str, Floats], n_samples: int) -> Floats:
    """Stack the terms as rows, and refuse too many or collinear ones."""
    design = np.array(list(terms.values())).reshape(len(terms), n_samples)
    if len(terms) > n_samples - LEAST_SAMPLES:
        raise DataError(
            f"--covariates make {counted(len(terms), 'term')} ({listed(terms)}), too many for "
            f"{counted(n_samples, 'sample')}. Leave out a covariate, or merge its levels."
        )
    for count, term in enumerate(terms, 1):
        if len(centred_basis(design[:count])) < count:
            raise DataError(
                f"--covariates are collinear: {term!r} is constant or follows from those before it in "
                f"{listed(terms, 10)}. Leave it out."
            )
    return design


def read_numbers(texts: Texts, name: str, flag: str, remedy: str) -> Floats:
    """Read a column that must hold a number in every cell."""
    numbers = parse_numbers(texts)
    if numbers is None or np.isnan(numbers).any():
        others = [text for text in dict.fromkeys(texts) if not _is_number(text)]
        raise DataError(f"{flag}: the column {name!r} holds text that is not a number ({listed(others)}). {remedy}")
    return numbers


def _is_measurement(texts: Texts) -> bool:
    levels = set(texts)
    return sum(map(_is_number, levels)) >= min(len(levels), _NUMBERS_OF_A_MEASUREMENT)


def _is_number(text: str) -> bool:
    number = parse_numbers([text])
    return number is not None and not np.isnan(number[0])
