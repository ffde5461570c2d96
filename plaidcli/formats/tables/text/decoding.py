"""Text in any encoding and with any line ends, as pieces of UTF-8 that each end with a line feed."""

import codecs
import re
from collections.abc import Callable, Iterator

from plaidcli.errors import DataError
from plaidcli.formats.tables.limits import MAX_LINE_BYTES
from plaidcli.formats.tables.streams import Stream, damage_reported

# Small pieces first, because the first lines are studied one by one. The rest is parsed in bulk.
_FIRST_PIECE, _LARGEST_PIECE = 1 << 18, 1 << 22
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
    rb"%PDF-": "a PDF document. Export the table as text",
    rb"%%MatrixMarket": "a Matrix Market file, which holds no ids. Save the data as h5ad or as a table",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, as a failed download leaves. Download the table again",
    rb'\s*[\[{]\s*["\[{]': "JSON. Export the table as TSV or CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}
_CONTROL_BYTES = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}


class Decoder:
    """`code_page` is for text that is not Unicode. Without one, such text is read as Latin-1, with a warning."""

    def __init__(self, stream: Stream, code_page: str | None) -> None:
        self._stream, self._code_page = stream, code_page
        self._wide = next((name for name, start in _WIDE_ENCODINGS.items() if re.match(start, stream.head)), None)
        self.encoding = self._wide or "utf-8"
        self.warnings: list[str] = []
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
                self.warnings.append(
                    f"The text is not UTF-8 and was read as Latin-1 (cp1252), which gives {example!r}. "
                    "If that is wrong, save the file as UTF-8, or give the code page of a table with --encoding."
                )
            return _as_latin(piece).encode()


def _refuse_other_content(head: bytes) -> None:
    for signature, what in _NO_TABLES.items():
        if re.match(signature, head):
            raise DataError(f"This is {what}.")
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
