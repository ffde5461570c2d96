"""Which column of a plain table holds the ids, if any does."""

import re
from collections.abc import Sequence

import numpy as np

from plaidcli.formats.tables.labels import are_row_numbers, bare, is_whole, may_number_rows, names_ids
from plaidcli.formats.tables.numbers import parse_numbers
from plaidcli.formats.tables.plan import Role

_FRACTION = re.compile(r"[+-]?\d*[.,]\d*[1-9]\d*([eE][+-]?\d+)?")
_ROWS_COMPARED, _COLUMNS_COMPARED = 200, 5
_FEWEST_TO_CORRELATE = 4
_CLOSE_CORRELATION = 0.8
#: Samples of one study seldom differ in size by more than this factor.
_SIZE_FACTOR = 10
_NO_IDS = (
    "The first column holds measurements and not ids, so the rows are numbered. Give --id-column 1 if those are ids, "
    "or --id-column 0 to confirm."
)


def id_column(
    rows: Sequence[Sequence[str]], names: Sequence[str], roles: Sequence[Role], first: int, has_header: bool
) -> tuple[int | None, str]:
    """Choose the `first` column, unless it plainly holds something else. The text is a warning, if there is doubt.

    `rows` are the first rows of values, with a cell for each name.
    """
    labels = [at for at, role in enumerate(roles) if role is not Role.SAMPLE and names[at]]
    named = [at for at in labels if names_ids(names[at])]
    cells = [row[first].strip() for row in rows]
    texts = [at for at in labels if at != first and _are_distinct_words([row[at] for row in rows])]
    if has_header and (better := _better_than_first(cells, names, first, texts)) is not None:
        return better, _doubt(better, names)
    if roles[first] is Role.OPEN or (has_header and (not names[first] or names_ids(names[first]))):
        return first, ""
    if roles[first] is Role.ANNOTATION:  # such as the chromosome, in a BED file
        return (named or [first])[0], ""
    measured = _are_measurements(cells) or _resembles_the_samples(rows, names, roles, first)
    if measured and not labels:
        return None, _NO_IDS
    chosen = (named or labels)[-1] if measured else first
    return chosen, _doubt(chosen, names) if measured or named else ""


def _doubt(chosen: int, names: Sequence[str]) -> str:
    return f"Column {chosen + 1}, {names[chosen]!r}, was read as the ids. Settle it with --id-column."


def _better_than_first(cells: Sequence[str], names: Sequence[str], first: int, texts: Sequence[int]) -> int | None:
    """Pick one of the columns `texts` if the first holds row numbers, or a few classes such as the type of gene."""
    named = [at for at in texts if names_ids(names[at])]
    if may_number_rows(names[first], cells):
        if len(cells) > 2 and are_row_numbers(cells):
            return next(iter(named or texts), None)
        # The numbers of a filtered table have gaps. So have NCBI's gene ids, which often stand beside symbols.
        return next((at for at in named if not re.search("symbol|name", bare(names[at]))), None)
    classes = 2 * len(set(cells)) <= len(cells) and not any(map(is_whole, cells))
    return next(iter(named), None) if classes and names[first] and not names_ids(names[first]) else None


def _are_distinct_words(cells: Sequence[str]) -> bool:
    words = {cell for cell in cells if cell.strip() and not is_whole(cell.strip()) and " " not in cell.strip()}
    return len(words) > 0.9 * len(cells)


def _are_measurements(numbers: Sequence[str]) -> bool:
    """Numbers that serve as ids are whole, and seldom repeat."""
    return any(map(_FRACTION.fullmatch, numbers)) or len(set(numbers)) < 0.9 * len(numbers) - 1


def _resembles_the_samples(
    rows: Sequence[Sequence[str]], names: Sequence[str], roles: Sequence[Role], first: int
) -> bool:
    """Say whether the first column is of the size of the next ones, and is named like them or rises with them."""
    others = [at for at, role in enumerate(roles) if role is Role.SAMPLE and at != first][:_COLUMNS_COMPARED]
    numbers = parse_numbers(row[at] for row in rows[:_ROWS_COMPARED] for at in (first, *others))
    if numbers is None or not others:
        return False
    logs = np.arcsinh(numbers).reshape(-1, 1 + len(others))
    logs = logs[np.isfinite(logs).all(axis=1)]
    own, usual = logs[:, 0], logs[:, 1:].mean(axis=1)
    if len(own) < 2 or abs(np.median(own - usual)) > np.log(_SIZE_FACTOR) or np.ptp(own) * np.ptp(usual) == 0:
        return False
    if (np.diff(own) > 0).all() and (np.diff(usual) <= 0).any():  # sorted ids
        return False
    stem = re.sub(r"\d+", "0", names[first])
    if stem not in ("", "V0", "X0") and any(re.sub(r"\d+", "0", names[at]) == stem for at in others):
        return True
    return len(own) >= _FEWEST_TO_CORRELATE and np.corrcoef(own, usual)[0, 1] > _CLOSE_CORRELATION
