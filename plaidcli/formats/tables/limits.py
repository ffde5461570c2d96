"""The sizes past which an input is refused. They lie well above what real studies bring."""

from collections.abc import Iterator

from plaidcli.errors import DataError
from plaidcli.runtime.resources import require_memory
from plaidcli.sparse import MAX_CELLS, PROCESS_BYTES

MAX_LINES = 5_000_000
MAX_COLUMNS = 2_000_000
MAX_LINE_BYTES = 32 << 20
MAX_UNPACKED_BYTES = 64 << 30
MAX_LEVELS = 32
#: Sheets and gene sets are held as Python text, which takes many times their size.
MAX_SHEET_BYTES = 256 << 20

# Sparse counts shrink about 100 times. Only a file that repeats itself shrinks 500 times.
MAX_EXPANSION = 500
_EXPANSION_ALLOWANCE = 32 << 20
_CONVERT_ELSEWHERE = "Make a smaller file where there is room, with `plaidcli convert --top-variable N`"


def require_room(n_rows: int, n_columns: int, bytes_per_cell: float = 8) -> None:
    """Refuse a table of this shape before it is read, if it is past the limits or will not fit in memory."""
    shape = f"{n_rows:,} rows x {n_columns:,} columns"
    if n_rows * n_columns > MAX_CELLS or n_rows > MAX_LINES or n_columns > MAX_COLUMNS:
        raise DataError(
            f"A table of about {shape} is past the limit of {MAX_LINES:,} rows, {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells. Split it, or leave out genes."
        )
    require_memory(PROCESS_BYTES + bytes_per_cell * n_rows * n_columns, f"Reading about {shape}", _CONVERT_ELSEWHERE)


def require_room_for_sparse(n_rows: int, n_columns: int, n_stored: int, bytes_per_value: int) -> None:
    """Refuse a sparse matrix before it is read, if it is past the limits or will not fit. Only stored values count."""
    content = f"{n_rows:,} rows x {n_columns:,} columns with {n_stored:,} stored values"
    if n_stored > MAX_CELLS or n_rows > MAX_LINES or n_columns > MAX_COLUMNS:
        raise DataError(
            f"A sparse matrix of {content} is past the limit of {MAX_LINES:,} rows, {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} stored values. Split it, or leave out cells."
        )
    bytes_per_index = 4 if n_stored < 2**31 else 8
    held_twice = 2 * (bytes_per_value + bytes_per_index) * n_stored  # while the values are sorted by gene
    require_memory(PROCESS_BYTES + held_twice, f"Reading {content}", _CONVERT_ELSEWHERE)


def require_sane_expansion(packed: int, unpacked: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise DataError(
            f"It holds more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB. Split it, or leave out genes."
        )
    if unpacked > max(_EXPANSION_ALLOWANCE, MAX_EXPANSION * packed):
        raise DataError(
            f"It unpacks to over {MAX_EXPANSION} times its size, which is the limit for a compressed file. "
            "If it really is a table, decompress it first."
        )


def require_small_sheet(pieces: Iterator[bytes]) -> Iterator[bytes]:
    total = 0
    for piece in pieces:
        if (total := total + len(piece)) > MAX_SHEET_BYTES:
            raise DataError(
                f"It is past the limit of {MAX_SHEET_BYTES >> 20} MiB for sheets and gene sets. Shorten it."
            )
        yield piece
