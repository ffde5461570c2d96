"""Rows of text and numbers as the bytes of a delimited file."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.formats.tables.labels import shield
from plaidcli.matrix import Texts, Values, row_blocks


def text_line(cells: Iterable[str], separator: str = "\t") -> bytes:
    return (_joined(cells, separator) + "\n").encode()


def value_lines(labels: Sequence[Texts], values: Values, separator: str = "\t", missing: str = "") -> Iterator[bytes]:
    """Each row's `labels`, then its values in the fewest digits that read back exactly."""
    for block in row_blocks(values):
        cells = pa.array(values[block].ravel(), from_pandas=True).cast(pa.string()).fill_null(missing)
        rows = pa.ListArray.from_arrays(np.arange(0, len(cells) + 1, values.shape[1], dtype=np.int32), cells)
        starts = (_joined(texts, separator) for texts in zip(*(column[block] for column in labels), strict=True))
        ends = pc.binary_join(rows, separator).to_pylist()
        yield "".join(f"{start}{separator}{end}\n" for start, end in zip(starts, ends, strict=True)).encode()


def _joined(cells: Iterable[str], separator: str) -> str:
    return separator.join(_quoted(shield(cell), separator) for cell in cells)


def _quoted(text: str, separator: str) -> str:
    # Tabs and semicolons are quoted in a CSV too, so that no reader takes them for the separator.
    special = '"\t\n\r' if separator == "\t" else '"\t\n\r;' + separator
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in special) else text
