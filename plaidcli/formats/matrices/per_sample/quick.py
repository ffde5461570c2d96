"""The fast way through many files: those that are laid out just like the first go straight to pyarrow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import clean
from plaidcli.formats.tables.parse import parse_csv
from plaidcli.formats.tables.rows import split
from plaidcli.matrix import Floats

_SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "blanks": " "}
#: pyarrow cannot parse more as one block.
_MOST_BYTES = 1 << 30


@dataclass(frozen=True)
class Parsed:
    ids: pa.Array
    #: One row for each column that was asked for.
    values: Floats
    #: The header's name for the first of those columns, or "" without a header.
    value_name: str


@dataclass(frozen=True)
class QuickParser:
    """Where the first file has its header, ids and values. Lines count from 1, and columns from 0."""

    separator: str
    header_line: int
    names: list[str]
    id_column: int
    value_columns: list[int]
    #: Whether each file may have its own name for its one column of values.
    names_vary: bool

    def parse(self, content: bytes) -> Parsed | None:
        """Read the ids and values of a file. None if it is laid out otherwise, or has an irregular row."""
        start, names = _header(content, self.header_line, self.separator)
        if len(content) > _MOST_BYTES or (self.header_line and self._shared(names) != self._shared(self.names)):
            return None
        types = {str(self.id_column): pa.string(), **dict.fromkeys(map(str, self.value_columns), pa.float64())}
        conversion = csv.ConvertOptions(column_types=types, include_columns=list(types), check_utf8=False)
        conversion.null_values = ["", "NA"]
        positions = list(map(str, range(len(self.names))))
        parsing = csv.ParseOptions(delimiter=self.separator)
        table = parse_csv(memoryview(content)[start:], positions, parsing, conversion)
        if table is None:
            return None
        ids, *columns = (column.combine_chunks() for column in table.columns)
        values = np.array([column.to_numpy(zero_copy_only=False) for column in columns])
        value_name = names[self.value_columns[0]] if self.header_line else ""
        return None if np.isinf(values).any() else Parsed(ids, values, value_name)

    def _shared(self, names: list[str]) -> list[str]:
        own = self.value_columns if self.names_vary else []
        return ["" if position in own else name for position, name in enumerate(names)]


def quick_parser(content: bytes, grid: Grid, columns: Sequence[str]) -> QuickParser | None:
    """Describe the file that was read as `grid`. None unless it is text with decimal points."""
    details = grid.details
    if details.get("separator") is None or details.get("decimal") != "point":
        return None
    separator, header_line = _SEPARATORS[details["separator"]], details["header_line"] or 0
    names = _header(content, header_line or 1, separator)[1]
    key = details.get("key_column", details["id_column"])
    if not header_line:  # the ids come first, and the values last
        values = grid.column_ids.tolist()
        names, key = ["", *[""] * (len(names) - len(values) - 1), *values], ""
    if not {key, *columns} <= set(names):
        return None
    value_columns = [names.index(column) for column in columns]
    return QuickParser(separator, header_line, names, names.index(key), value_columns, len(grid.column_ids) == 1)


def _header(content: bytes, line: int, separator: str) -> tuple[int, list[str]]:
    """Give the place where a line ends, and the names in it."""
    start = end = 0
    for _ in range(line):
        start, end = end, content.find(b"\n", end) + 1
    text = content[start:end].decode(errors="replace").rstrip("\r\n")
    return end, [clean(name).lstrip("# ") for name in split(text, separator)]
