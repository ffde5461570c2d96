"""A matrix as it would be read with other options, and the doubts that suggest them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts, Values
from plaidcli.prepare.summaries import evenly_spaced
from plaidcli.sparse import submatrix

_CELLS_SEEN = 300_000


@dataclass(frozen=True)
class Doubt:
    message: str
    #: The command-line words that would put it right.
    remedy: tuple[str, ...] = ()


@dataclass(frozen=True)
class View:
    """Genes by samples, without a copy of the values. Only `rows` and `columns` are still taken to be data."""

    values: Values
    genes: Texts
    samples: Texts
    #: The informative genes.
    rows: Ints
    columns: Ints

    @classmethod
    def of(cls, matrix: ExpressionMatrix) -> "View":
        columns = np.arange(len(matrix.samples))
        return cls(matrix.stored, matrix.genes, matrix.samples, np.flatnonzero(matrix.reference), columns)

    @classmethod
    def whole(cls, values: Values, genes: Texts, samples: Texts) -> "View":
        return cls(values, genes, samples, np.arange(len(genes)), np.arange(len(samples)))

    @property
    def names(self) -> Texts:
        """The names of the `columns`."""
        return self.samples[self.columns]

    @cached_property
    def seen(self) -> Floats:
        """The values of evenly spaced genes, which stand in for all."""
        return submatrix(self.values, evenly_spaced(self.rows, len(self.columns), _CELLS_SEEN), self.columns)

    def transposed(self) -> "View":
        return View.whole(self.values.T, self.samples, self.genes)

    def without_rows(self, positions: Ints) -> Self:
        return replace(self, rows=np.setdiff1d(self.rows, positions)) if len(positions) else self

    def without_columns(self, suspect: Mask) -> Self:
        """`suspect` has one entry for each of the `columns`."""
        return replace(self, columns=self.columns[~suspect]) if suspect.any() else self


def option_words(flag: str, names: list[str]) -> tuple[str, ...]:
    """Give names to an option that splits at commas. A name with a comma in it gets the flag to itself."""
    plain = ",".join(name for name in dict.fromkeys(names) if "," not in name)
    texts = [plain, *(name for name in dict.fromkeys(names) if "," in name)]
    return tuple(word for text in texts if text for word in (flag, text))
