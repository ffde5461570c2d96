"""What cannot be read gets one message with the file, the place and the remedy."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from plaidcli import read_matrix
from plaidcli.errors import DataError, RunError
from plaidcli.formats.tables import limits, rows, streams
from plaidcli.runtime import resources
from tests.formats.examples import CLEAN, GCT, GEO, HEADER, ROWS


def zipped():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("matrix.tsv", CLEAN)
    return file.getvalue()


CASES = {
    "empty": ("", "empty"),
    "blank": (" \n\n", "empty"),
    "header alone": (HEADER, "empty"),
    "all missing": (HEADER + "x\tNA\tNA\tNA\n", "empty"),
    "long row": (CLEAN + "KRAS\t1\t2\t3\t4\n", "Line 7 .*5 cells"),
    "short row": (CLEAN + "KRAS\t1\n", "Line 7 .*2 cells"),
    "short first row": (HEADER + "KRAS\t1\n" + ROWS, "Line 2 "),
    "header that lost a name": (CLEAN.replace("\tb", ""), "Line 1.*name that is missing"),
    "header that lost two names": (CLEAN.replace("\tb\tc", ""), "Line 1 has 2 cells"),
    "unnamed sample": (CLEAN.replace("\tb", "\t"), "Column 3.*--drop-columns 3"),
    "text": (CLEAN.replace("\t8\t", "\t1.2.3\t"), r"Line 5, column 3 \(gene '007', sample 'b'\): '1.2.3'"),
    "text in the first row": (CLEAN.replace("1.5", "low"), "Line 2, column 2"),
    "a footnote mark": (CLEAN.replace("\t8\t", "\t8\N{SUPERSCRIPT TWO}\t"), "Line 5, column 3"),
    "infinity": (CLEAN.replace("\t8\t", "\t-Inf\t"), "Line 5, column 3.*infinite"),
    "overflow": (CLEAN.replace("\t8\t", "\t1e999\t"), "Line 5, column 3.*infinite"),
    "genotypes": ("snp\ta\tb\nrs1\tAA\tAB\n", "--categorical"),
    "binary": (np.random.default_rng(0).bytes(5000), "binary"),
    "web page": ("<!DOCTYPE html>\n<p>404", "Download"),
    "zip": (zipped(), "Unpack"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-6], "truncated"),
    "cut bzip2": (bz2.compress(CLEAN.encode())[:-6], "truncated"),
    "cut xz": (lzma.compress(CLEAN.encode())[:-6], "truncated"),
    "cut zstd": (pa.compress(CLEAN.encode(), "zstd", asbytes=True)[:-6], "truncated"),
    "cut GEO": (GEO.removesuffix("!series_matrix_table_end\n"), "truncated"),
    "GEO without values": (GEO.replace(ROWS, ""), "supplementary"),
    "GCT without shape": (GCT.replace("5\t3\t2\t1", "five"), "Line 2"),
}


@pytest.mark.parametrize("name", CASES)
def test_message(saved, name):
    content, cause = CASES[name]
    with pytest.raises(DataError, match=f"my file: .*{cause}"):
        read_matrix(saved(content, "my file"))


def test_paths(tmp_path):
    for path, cause in ((tmp_path, "folder"), (tmp_path / "absent", "no such file")):
        with pytest.raises(DataError, match=cause):
            read_matrix(path)


def test_unknown_column_lists_the_known(read):
    with pytest.raises(DataError, match="'gene', 'a', 'b', 'c'"):
        read(CLEAN, drop_columns=["d"])


def test_measurements_are_no_categories(read):
    with pytest.raises(DataError, match="--categorical"):
        read("gene,a\n" + "".join(f"g{i},{i}\n" for i in range(40)), categorical=True)


def test_real_studies_are_within_the_limits(monkeypatch):
    monkeypatch.setattr(resources, "usable_memory", lambda: 64e9)
    limits.require_room(60_000, 20_000)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (limits, "MAX_CELLS", CLEAN),
        (limits, "MAX_UNPACKED_BYTES", CLEAN),
        (rows, "MAX_LINES", CLEAN),
        (streams, "MAX_LINE_BYTES", "x" * 100),
    ],
    ids=["cells", "bytes", "lines", "line length"],
)
def test_limits(read, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 4)
    with pytest.raises(DataError, match="limit"):
        read(content)


def test_archive_that_only_repeats_itself(read, monkeypatch):
    monkeypatch.setattr(limits, "_EXPANSION_ALLOWANCE", 1 << 16)
    with pytest.raises(DataError, match="times its size"):
        read(bz2.compress((HEADER + "x\t0\t0\t0\n" * 30_000).encode()))


def test_worksheet_with_a_cell_in_the_far_corner(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file := io.BytesIO())
    with pytest.raises(DataError, match="limit"):
        read(file.getvalue())


def test_too_large_for_memory(read, monkeypatch):
    monkeypatch.setattr(resources, "usable_memory", lambda: 1e6)
    with pytest.raises(RunError, match="--top-variable"):
        read(CLEAN)
