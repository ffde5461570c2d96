"""Long tables, which have one value in each row, beside its gene and its sample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from plaidcli.errors import DataError, Doubt, Flag, counted, listed
from plaidcli.formats.tables.labels import as_annotation, as_ids
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.plan import Columns, Role, names_in
from plaidcli.matrix import Floats, Ints, Texts


@dataclass(frozen=True)
class Key:
    """A column of labels that repeat. `codes` number them in the order of their first rows."""

    codes: Ints
    labels: Texts

    def first_rows(self) -> Ints:
        return np.unique(self.codes, return_index=True)[1]

    def determines(self, column: np.ndarray) -> bool:
        """Say whether all rows of one label have the same value in `column`."""
        expected = column[self.first_rows()][self.codes]
        return bool(np.array_equal(expected, column, equal_nan=True))

    def crossed(self, other: "Key") -> "Key":
        """Make a key of the pairs of labels that occur, joined by an underscore."""
        codes, pairs = pd.factorize(self.pairs(other))
        ours, theirs = np.divmod(pairs, len(other.labels))
        return Key(codes, self.labels[ours] + "_" + other.labels[theirs])

    def pairs(self, other: "Key") -> Ints:
        """Give each row a number that stands for its two labels."""
        return self.codes.astype(np.int64) * len(other.labels) + other.codes


def key_of(cells: pa.Array) -> Key:
    """Number the distinct texts of a column. Each is cleaned once, however many rows have it."""
    encoded = cells.dictionary_encode()
    codes, labels = pd.factorize(as_ids(encoded.dictionary.to_pylist()))
    return Key(codes[encoded.indices.to_numpy()], labels)


def omits_zeros(values: Floats) -> bool:
    """Tell whether these are counts without their zeros: mostly whole numbers that run down to 1, and never to 0."""
    return bool(0 < values.min() <= 1 and np.mean(values == np.round(values)) > 0.5)


def spread(values: Floats, genes: Key, samples: Key, absent_is_zero: bool) -> Floats:
    """Lay the values out as genes by samples, with 0 or NaN for a pair that has no row."""
    require_room(len(genes.labels), len(samples.labels))
    wide = np.full((len(genes.labels), len(samples.labels)), 0.0 if absent_is_zero else np.nan)
    wide[genes.codes, samples.codes] = values
    return wide


def annotations_of(owner: Key, columns: Mapping[str, Key]) -> dict[str, Texts]:
    """Give the columns that have one value for each label of `owner`, with that value."""
    rows = owner.first_rows()
    return {
        name: as_annotation(column.labels[column.codes[rows]])
        for name, column in columns.items()
        if owner.determines(column.codes)
    }


def absence_warnings(n_absent: int, absent_is_zero: bool) -> list[Doubt]:
    """Say how the pairs without a row were read."""
    if not n_absent:
        return []
    found = f"The long table has no row for {counted(n_absent, 'pair')} of a gene and a sample."
    if absent_is_zero:
        taken = f"It holds counts but no 0, so those were read as 0. If they are unknown, add {Flag('--missing', 0)}."
    else:
        taken = "Those values were read as missing: if they are zeros, add the rows."
    return [Doubt("absent_rows", f"{found} {taken}")]


def require_one_row_each(genes: Key, samples: Key, place: Callable[[int], str], others: Sequence[str]) -> None:
    """Refuse rows without a sample, and two rows for one gene and sample. `others` are the remaining columns."""
    if len(unnamed := np.flatnonzero((samples.labels == "")[samples.codes])):
        raise DataError(f"{Flag('--long')}: {place(unnamed[0])} names no sample. Name it, or remove the row.")
    pairs = genes.pairs(samples)
    if not len(repeats := np.flatnonzero(pd.Index(pairs).duplicated())):
        return
    row, first = repeats[0], int(np.argmax(pairs == pairs[repeats[0]]))
    gene, sample = genes.labels[genes.codes[row]], samples.labels[samples.codes[row]]
    remedy = f", or if one of {listed(others)} tells them apart, add it to SAMPLE with a +" if others else ""
    raise DataError(
        f"{Flag('--long')}: {place(first)} and {place(row).lower()} both hold gene {listed([gene])} in sample "
        f"{listed([sample])}. Keep one of them{remedy}."
    )


def samples_to_drop(samples: Texts, columns: Columns, lists: Sequence[str]) -> list[int]:
    """Find the samples of a long table that --drop-columns names."""
    names = set(names_in(lists, {*columns.names, *samples}))
    names -= {columns.names[position] for position in columns.having(Role.DROPPED)}
    if unknown := sorted(names.difference(samples)):
        raise DataError(
            f"{Flag('--drop-columns')}: {unknown[0]!r} is no sample, and no column that {Flag('--long')} can do "
            "without."
        )
    return [position for position, name in enumerate(samples) if name in names]
