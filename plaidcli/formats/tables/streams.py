"""Opens a file, a pipe or standard input as bytes or as text, whatever its compression and encoding.

The content is unpacked, counted and checksummed in one pass. If a library fails on it, the fault is put where it
lies: with the file, the machine or us.
"""

import bz2
import codecs
import errno
import gzip
import hashlib
import io
import lzma
import os
import re
import stat
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from plaidcli.errors import DataError, Doubt, Flag, PlaidcliError, RunError
from plaidcli.formats.registry import REGISTRY
from plaidcli.formats.tables.limits import MAX_LINE_BYTES, require_sane_expansion

Location = str | os.PathLike[str]

_HEAD_BYTES = 4096
_MOST_WRAPPINGS = 3  # browsers and archives now and then compress a compressed file again
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18", lambda file: pa.CompressedInputStream(file, "zstd")),
}

# Small pieces first, because the first lines are studied one by one. The rest is parsed in bulk.
_FIRST_PIECE, _LARGEST_PIECE = 1 << 15, 1 << 22
_WIDE_ENCODINGS = {
    "utf-32": rb"\xff\xfe\0\0|\0\0\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"([\t-~]\0){4}",
    "utf-16-be": rb"(\0[\t-~]){4}",
}
_NO_TABLES = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as an ordinary .xlsx workbook",
    rb"(RD[XA]\d\n)?X\n\0\0": "an R data file. In R, save the matrix with write.csv",
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it, and name the file that holds the table",
    rb"(\xef\xbb\xbf)?\s*<Header>": "a NanoString RCC file, which plaidcli does not read. Export a table from nSolver",
    rb"\[CEL\]|@\0\0\0\x04\0\0\0|;\x01\0\0\0\x01|IDAT\x03": "an array's raw scan. Normalise such files into a table",
    rb"BAM\x01|CRAM[\x02\x03]|@HD\tVN:|@.+\n[ACGTN]+\r?\n\+": "a file of reads. Count them, as salmon or STAR does",
    rb"%PDF-": "a PDF document. Export the table as text",
    rb"%%MatrixMarket": "a Matrix Market file, which holds no ids. Save the data as h5ad or as a table",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, as a failed download leaves. Download the table again",
    rb'\s*[\[{]\s*["\[{]': "JSON. Export the table as TSV or CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}
_CONTROL_BYTES = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}

_NO_THREAD = re.compile(r"(start|launch|creat\w+|spawn)[\w ]* thread|resource temporarily unavailable", re.IGNORECASE)
_NO_MEMORY = re.compile(
    r"bad_alloc|out of memory|alloc\w* (of size \d+ )?failed|(cannot|can't) allocate", re.IGNORECASE
)
_UNSUPPORTED = re.compile(
    r"no read method registered|required filter|can't open directory|support for codec|encrypt", re.IGNORECASE
)
_MACHINE_ERRNOS = {
    *(errno.EACCES, errno.EPERM, errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.ENOENT),
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EMFILE, errno.ENFILE),
}


class _Layer(io.RawIOBase):
    """A stream whose first bytes are known before they are read. A pipe cannot be wound back."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read
        self.head = self._unread = read(_HEAD_BYTES)

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if not self._unread:
            return self._read(size)
        first, self._unread = self._unread[:size], self._unread[size:]
        return first


class Stream:
    """`head` holds the first bytes of the content, and `compression` names what was taken off it."""

    def __init__(self, file: IO[bytes], size: int | None, file_name: str = "") -> None:
        self._file, self._size, self.file_name = file, size, file_name
        self._digest = hashlib.sha256()
        self._packed = self._unpacked = 0
        self.compression: list[str] = []
        self._content = _Layer(self._read_packed)
        while len(self.compression) < _MOST_WRAPPINGS and (name := _compression_of(self._content.head)):
            self.compression.append(name)
            with self._unpacking():
                self._content = _Layer(_COMPRESSIONS[name][1](self._content).read)
        self.head = self._content.head

    @property
    def binary_format(self) -> str | None:
        binary = (known for known in REGISTRY if known.signature and self.head.startswith(known.signature))
        return next((known.names[0] for known in binary), None)

    def share_read(self) -> float | None:
        """None for a pipe, whose length nobody knows."""
        return self._packed / self._size if self._size else None

    def read(self, size: int) -> bytes:
        with self._unpacking():
            data = self._content.read(size)
        self._unpacked += len(data)
        require_sane_expansion(self._packed, self._unpacked)
        return data

    def read_all(self) -> bytes:
        """Read the rest of the content."""
        return b"".join(iter(lambda: self.read(1 << 24), b""))

    def sha256(self) -> str:
        """Of the file as it is stored. Reading to the end also tests an archive's own checksum."""
        while self.read(1 << 20):
            pass
        return self._digest.hexdigest()

    @contextmanager
    def as_file(self) -> Iterator[IO[bytes]]:
        """The content for a reader that has to seek."""
        if self._size and not self.compression:
            self.sha256()
            self._file.seek(0)
            yield self._file
            self._file.seek(0, os.SEEK_END)
            return
        with tempfile.TemporaryFile() as copy:
            while data := self.read(1 << 20):
                copy.write(data)
            copy.seek(0)
            yield copy

    def _read_packed(self, size: int) -> bytes:
        data = self._file.read(size)
        self._digest.update(data)
        self._packed += len(data)
        return data

    def _unpacking(self) -> AbstractContextManager[None]:
        return damage_reported(self.compression[-1]) if self.compression else nullcontext()


@contextmanager
def open_stream(location: Location) -> Iterator[Stream]:
    """Every `DataError` raised while the stream is open is given the file's name."""
    try:
        if location == "-":
            yield Stream(sys.stdin.buffer, None)
        else:
            with _opened(Path(location)) as file:
                status = os.fstat(file.fileno())
                yield Stream(file, status.st_size if stat.S_ISREG(status.st_mode) else None, Path(location).name)
    except DataError as error:
        raise error.about(name_of(location)) from error.__cause__


def name_of(location: Location) -> str:
    return "standard input" if location == "-" else os.fspath(location)


@contextmanager
def damage_reported(format_name: str) -> Iterator[None]:
    """Explain the failure of a library's parser, which may meet damaged bytes with an exception of any type.

    Put only the library's calls inside, so that a fault of ours is not blamed on the file.
    """
    try:
        yield
    except BaseException as error:
        if (explained := _explain_failure(error, format_name)) is None:
            raise
        raise explained from error


def _opened(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except IsADirectoryError as error:
        raise DataError("This is a folder. Name the file in it that holds the table.") from error
    except FileNotFoundError as error:
        raise DataError("There is no such file. Check the path.") from error
    except OSError as error:
        raise DataError(f"It cannot be opened: {error.strerror}. Check the path and its permissions.") from error


def _compression_of(head: bytes) -> str | None:
    return next((name for name, (signature, _) in _COMPRESSIONS.items() if re.match(signature, head)), None)


class Decoder:
    """`code_page` is for text that is not Unicode. Without one, such text is read as Latin-1, with a warning."""

    def __init__(self, stream: Stream, code_page: str | None) -> None:
        self._stream, self._code_page = stream, code_page
        self._wide = next((name for name, start in _WIDE_ENCODINGS.items() if re.match(start, stream.head)), None)
        self.encoding = self._wide or "utf-8"
        self.warnings: list[Doubt] = []
        if not self._wide:
            _refuse_other_content(stream.head)

    def pieces(self) -> Iterator[bytes]:
        read = self._transcoding(self._wide) if self._wide else self._stream.read
        for position, piece in enumerate(_whole_lines(read)):
            yield self._as_utf8(_with_line_feeds(piece if position else piece.removeprefix(codecs.BOM_UTF8)))

    def _transcoding(self, encoding: str) -> Callable[[int], bytes]:
        decoder = codecs.getincrementaldecoder(encoding)()

        def read(size: int) -> bytes:
            while True:
                data = self._stream.read(size)
                with damage_reported(encoding.upper()):
                    if (text := decoder.decode(data, final=not data)) or not data:
                        return text.encode()

        return read

    def _as_utf8(self, piece: bytes) -> bytes:
        try:
            if not piece.isascii():
                piece.decode()
            return piece
        except UnicodeDecodeError as error:
            if self._code_page:
                self.encoding = self._code_page
                with damage_reported(self._code_page):
                    return piece.decode(self._code_page).encode()
            if not self.warnings:
                self.encoding = "cp1252"
                example = _as_latin(_cell_around(piece, error.start))
                message = (
                    f"The text is not UTF-8 and was read as Latin-1 (cp1252), which gives {example!r}. If that is "
                    f"wrong, save the file as UTF-8, or give the code page of a table with {Flag('--encoding')}."
                )
                self.warnings.append(Doubt("encoding", message))
            return _as_latin(piece).encode()


def _refuse_other_content(head: bytes) -> None:
    for signature, what in _NO_TABLES.items():
        if re.match(signature, head):
            raise DataError(f"This is {what}.", code="other_content")
    if len(_CONTROL_BYTES.findall(head)) > max(2, len(head) // 50):
        raise DataError("This is a binary file, not a table. Export the data as TSV, CSV, xlsx or Parquet.")


def _whole_lines(read: Callable[[int], bytes]) -> Iterator[bytes]:
    size, rest = _FIRST_PIECE, b""
    while data := read(size):
        # A carriage return at the very end may be the first half of a line end.
        end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
        if not end and len(rest) + len(data) >= MAX_LINE_BYTES:
            raise DataError(
                f"A line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB. Check that this is a table."
            )
        if end:
            yield rest + memoryview(data)[:end]
            rest = b""
            size = min(2 * size, _LARGEST_PIECE)
        rest += data[end:]
    if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
        yield rest + b"\n"


def _with_line_feeds(piece: bytes) -> bytes:
    if b"\r" not in piece:
        return piece
    piece = piece.replace(b"\r\n", b"\n")
    if piece.find(b"\n", 0, -1) >= 0:  # `paste` leaves the carriage returns of Windows files in mid-line
        piece = piece.replace(b"\r\t", b"\t")
    return piece.replace(b"\r", b"\n")


def _as_latin(data: bytes) -> str:
    """Whatever is valid UTF-8 stays so, because edits on two systems leave files that mix the two."""
    text = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]+", lambda found: found[0].translate(_STRAY_BYTES), text)


def _cell_around(piece: bytes, position: int) -> bytes:
    before, after = piece[max(0, position - 20) : position], piece[position : position + 20]
    return re.split(rb"[\t\n,;]", before)[-1] + re.split(rb"[\t\n,;]", after)[0]


def _explain_failure(error: BaseException, format_name: str) -> Exception | None:
    """Make the error that the user is to see. Returns None if `error` says nothing about the file, and stands."""
    # A parser written in Rust reports a panic with a class that cannot be imported, and is no Exception.
    if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
        return None
    if isinstance(error, PlaidcliError | MemoryError | ImportError | Warning):
        return None
    if isinstance(error, OSError) and error.errno in _MACHINE_ERRNOS:
        return None
    cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    if is_thread_failure(error):
        return RunError(
            f"A thread could not be started to read {format_name} ({cause}). Raise the limit on processes "
            "(ulimit -u) or on memory, or run fewer jobs at once."
        )
    if _NO_MEMORY.search(cause):
        return MemoryError(cause)
    return None if _is_ours(error) else DataError(_complaint(error, format_name, cause))


def is_thread_failure(error: BaseException) -> bool:
    """Tell whether the system refused a thread, which every library reports in its own words."""
    return bool(_NO_THREAD.search(str(error)))


def _is_ours(error: BaseException) -> bool:
    """Tell whether our own code raised one of Python's errors.

    A compiled parser leaves no frame of its own, but it raises its own classes, or those for input and for text.
    """
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    in_our_code = frame.f_globals.get("__name__", "").startswith("plaidcli.")
    about_input = isinstance(error, OSError | EOFError | UnicodeError)
    return in_our_code and type(error).__module__ == "builtins" and not about_input


def _complaint(error: BaseException, format_name: str, cause: str) -> str:
    if isinstance(error, UnicodeError) and _is_encoding(format_name):
        return (
            f"Some of its text is not {format_name} ({cause}). Save it as UTF-8, or give the right "
            f"{Flag('--encoding')}."
        )
    if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(cause):
        return (
            f"It uses a feature of {format_name} that the installed libraries cannot read ({cause}). "
            "Export it with the default settings, or as a table."
        )
    return (
        f"It cannot be read as {format_name}: it is truncated, damaged or in another format ({cause}). "
        "Download or export it again."
    )


def _is_encoding(name: str) -> bool:
    try:
        return bool(codecs.lookup(name))
    except LookupError:
        return False
