"""Past the first lines a file is parsed in bulk, and must be read just as they are."""

import numpy as np
import pytest

from plaidcli.errors import DataError
from plaidcli.formats.tables import parse, rows, streams

N_GENES = 600
VALUES = np.random.default_rng(0).normal(size=(N_GENES, 4))


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(streams, "_FIRST_PIECE", 500)
    monkeypatch.setattr(streams, "_LARGEST_PIECE", 700)
    monkeypatch.setattr(rows, "_HEAD_LINES", (12, 20))


def table(row_500=None, notes=("plain",)):
    lines = [f"g{i}\t{notes[i % len(notes)]}\t" + "\t".join(map(repr, row)) for i, row in enumerate(VALUES.tolist())]
    lines[500] = lines[500] if row_500 is None else row_500
    return "\n".join(["gene\tnote\ta\tb\tc\td", *lines, ""])


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\t\t\r").encode(),
        lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    ],
)
def test_values_are_exact(read, encode):
    np.testing.assert_array_equal(read(encode(table())).values, VALUES)


@pytest.mark.parametrize(
    "row",
    [
        "NA\tNA\t#VALUE!\t 2 \t+3\t-nan",
        '"g"\t "x"\t"1"\t1,200.5\t.5\t5.',
        'g\t"open\t1\t2\t3\t4\nh\tshut"\t1\t2\t3\t4',
        "\t\t\t\t\t",
        "# a note\t\t\t\t\t",
        "",
    ],
)
def test_bulk_agrees_with_row_by_row(read, monkeypatch, row):
    in_bulk = read(table(row))
    monkeypatch.setattr(parse, "WIDEST", 0)
    one_by_one = read(table(row))
    assert in_bulk.to_frame().equals(one_by_one.to_frame())
    assert list(in_bulk.gene_annotations["note"]) == list(one_by_one.gene_annotations["note"])


def test_line_breaks_in_cells_across_pieces(read):
    matrix = read(table(notes=["plain"] * 6 + ['"two\nlines"']))
    np.testing.assert_array_equal(matrix.values, VALUES)
    assert set(matrix.gene_annotations["note"]) == {"plain", "two\nlines"}


@pytest.mark.parametrize("cells", ["1\tx\t3\t4", "1\tinf\t3\t4", "1\t2,5\t3\t4", "1\t2\t3", "1\t2\t3\t4\t5"])
def test_faults_name_their_line(read, cells):
    with pytest.raises(DataError, match=r"Line 502\b"):
        read(table(f"g\tplain\t{cells}"))


def test_columns_that_start_empty(read):
    text = "gene,symbol2,a,b,c\n" + "".join(f"g{i},,,1,\n" for i in range(100)) + "last,Rho,5,2,7\n"
    matrix = read(text)
    assert matrix.values[-1].tolist() == [5, 2, 7] and matrix.gene_annotations["symbol2"][-1] == "Rho"
