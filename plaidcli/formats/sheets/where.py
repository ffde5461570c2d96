"""Keeps the samples that have certain values in the sample sheet."""

import logging
from collections.abc import Sequence

import numpy as np

from plaidcli.errors import DataError, OptionError, counted, listed
from plaidcli.formats.sheets.columns import BOUNDS, Column, Kind, named_column, read_column
from plaidcli.formats.tables.plan import names_in
from plaidcli.matrix import ExpressionMatrix, Mask

logger = logging.getLogger(__name__)


def samples_where(matrix: ExpressionMatrix, conditions: Sequence[str]) -> ExpressionMatrix:
    """Keep the samples that meet every condition, such as ``tissue=tumour,metastasis``. Sparse values stay sparse."""
    if not conditions:
        return matrix
    kept = np.flatnonzero(np.all([_meeting(matrix, condition) for condition in conditions], axis=0))
    if not len(kept):
        raise DataError(
            f"--where: no sample meets all of {listed(conditions)}. To keep several values of one column, name them "
            "together, with commas between them."
        )
    logger.info("Kept %s of %s, with %s.", len(kept), counted(len(matrix.samples), "sample"), listed(conditions))
    return matrix.take_samples(kept)


def _meeting(matrix: ExpressionMatrix, condition: str) -> Mask:
    """Mark the samples that have one of a condition's values. A value that no sample has is refused as a slip."""
    name, text = _split(condition, matrix)
    column = named_column(matrix, name, "--where", Kind.GROUPS)
    matches = {value: _equal(column, value) for value in names_in([text], set(column.labels))}
    if absent := [value for value, samples in matches.items() if not samples.any()]:
        held = listed(filter(None, dict.fromkeys(column.labels)), 20) or "no values"
        raise DataError(f"--where: no sample has {listed(absent)} in {name!r}, which holds {held}. Choose from those.")
    return np.any(list(matches.values()), axis=0)


def _split(condition: str, matrix: ExpressionMatrix) -> tuple[str, str]:
    """Give the column and its values. Either may hold an equals sign of its own."""
    names = [name for name in matrix.sample_annotations if condition.startswith(f"{name}=")]
    name = max(names, key=len, default=condition.partition("=")[0])
    text = condition[len(name) + 1 :]
    if not name.strip() or not text.replace(",", "").strip():
        raise OptionError(f"--where cannot be {condition!r}. Give a column and its values, as in 'tissue=tumour'.")
    return name.strip(), text.strip()


def _equal(column: Column, value: str) -> Mask:
    """Compare as text, and failing that as numbers, so that 2 finds 2.0. Any word for unknown finds all the unknown."""
    wanted = read_column(column.name, np.array([value], object), Kind.GROUPS, plain=True)
    same_text = column.labels == wanted.labels[0]
    return same_text if same_text.any() or value.startswith(BOUNDS) else column.numbers == wanted.numbers[0]
