"""Matrix Market files, whose text is parsed as it arrives: it is larger than the values that it holds."""

import codecs
import io
from collections.abc import Iterator
from itertools import chain, islice
from types import SimpleNamespace
from typing import Any

from threadpoolctl import threadpool_limits

from plaidcli.errors import DataError, counted
from plaidcli.formats.matrices.annotated import require_room_for_array
from plaidcli.formats.tables.limits import require_room_for_sparse
from plaidcli.formats.tables.streams import Stream, damage_reported

_PIECE_BYTES = 1 << 20
#: The header, with its comments, is sought in this many pieces.
_HEAD_PIECES = 16


def read_matrix_market(stream: Stream) -> Any:
    """Read an array, or a sparse matrix of coordinates."""
    from scipy.io import mminfo, mmread

    pieces = _trimmed_pieces(stream)
    head = b"".join(islice(pieces, _HEAD_PIECES)).removeprefix(codecs.BOM_UTF8)
    with damage_reported("Matrix Market"):
        n_genes, n_cells, n_values, layout, *_ = mminfo(io.BytesIO(head))
    following = next(pieces, b"")
    if not following and n_values > len(head):
        raise DataError(f"It is truncated: it states {counted(n_values, 'value')}, and has fewer. Download it again.")
    if layout == "array":
        require_room_for_array(n_genes, n_cells)
    else:
        require_room_for_sparse(n_genes, n_cells, n_values, bytes_per_value=8)
    with threadpool_limits(1), damage_reported("Matrix Market"):  # scipy would start a thread for every core
        return mmread(_as_file(chain([head, following], pieces)))


def _trimmed_pieces(stream: Stream) -> Iterator[bytes]:
    """Give the content with one newline in place of the blank space at its end."""
    blanks = b""
    while piece := stream.read(_PIECE_BYTES):
        if text := piece.rstrip():
            yield blanks + text
            blanks = b""
        blanks += piece[len(text) :]
    yield b"\n"


def _as_file(pieces: Iterator[bytes]) -> Any:
    """Make the least that scipy takes for a file: something to read from."""
    files = map(io.BytesIO, pieces)
    current = next(files)

    def read(size: int = -1) -> bytes:
        nonlocal current
        while not (data := current.read(size)) and size and (following := next(files, None)):
            current = following
        return data

    return SimpleNamespace(read=read)
