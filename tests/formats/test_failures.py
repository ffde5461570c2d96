"""A file is called damaged only if it is."""

import errno
import gzip
import threading

import numpy as np
import pyarrow as pa
import pytest

from plaidcli import read_matrix
from plaidcli.errors import DataError, RunError
from plaidcli.formats.matrices import h5ad, parquet
from plaidcli.formats.tables import parse, workbook
from tests.formats import examples
from tests.formats.tool_files import COUNTS, write_study

NO_THREAD = pa.ArrowException("Unknown error: Failed to launch worker thread: Resource temporarily unavailable")


def raising(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


def test_a_fault_of_ours_stays_what_it_is(read, monkeypatch, tmp_path):
    cases = [
        (parquet, "read_typed", examples.frame().to_parquet()),
        (h5ad, "_shape", examples.h5ad(tmp_path / "whole").read_bytes()),
        (workbook, "_extent", examples.workbook(data=examples.cells())),
    ]
    for module, name, content in cases:
        monkeypatch.setattr(module, name, None)
        with pytest.raises(TypeError, match="not callable"):
            read(content)


@pytest.mark.parametrize(
    ("error", "reported"),
    [
        (NO_THREAD, RunError),
        (RuntimeError("can't start new thread"), RunError),
        (OSError(errno.EIO, "Input/output error"), OSError),
        (OSError("Couldn't deserialize thrift: std::bad_alloc"), MemoryError),
        (pa.ArrowNotImplementedError("Support for codec 'lzo' not built"), DataError),
    ],
)
def test_the_machines_failures_are_not_the_files(read, monkeypatch, error, reported):
    content = examples.frame().to_parquet()
    monkeypatch.setattr(parquet.pq, "ParquetFile", raising(error))
    with pytest.raises(reported) as raised:
        read(content)
    assert "damaged" not in str(raised.value)


@pytest.mark.parametrize(
    ("content", "options", "remedy"),
    [
        (examples.CLEAN, {"format": "parquet"}, "Leave out --format"),
        (gzip.compress(examples.CLEAN.encode() + b"\xff\t1\t2\t3\n"), {"encoding": "gbk"}, "right --encoding"),
    ],
    ids=["format", "encoding"],
)
def test_a_wrong_option_is_no_damage(read, content, options, remedy):
    with pytest.raises(DataError, match=remedy):
        read(content, **options)


def test_files_are_read_without_threads(monkeypatch, tmp_path):
    paths = write_study(tmp_path, "salmon")
    monkeypatch.setattr(threading.Thread, "start", raising(RuntimeError("can't start new thread")))
    monkeypatch.setattr(parse.csv, "read_csv", raising(NO_THREAD))
    np.testing.assert_array_equal(read_matrix(paths).values, COUNTS)
