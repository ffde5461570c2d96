"""`--where` keeps some samples, as if the others had never been in the file."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from plaidcli import PlaidcliError, load_result, read_matrix
from tests.files import as_frame, write_matrix

FRAME = as_frame(np.arange(24.0).reshape(4, 6))
SHEET = pd.DataFrame(
    {
        "tissue": ["tumour", "normal", "tumour", "node, left", "", "normal"],
        "dose": ["2.0", "2.0", "10", "10", "0", "0"],
        "p=q": ["a=b", "c", "c", "c", "a=b", "c"],
    },
    FRAME.columns,
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("tissue=tumour", [0, 2]),
        ("tissue = tumour, normal", [0, 1, 2, 5]),
        ("tissue=node, left", [3]),
        ("dose=2,0", [0, 1, 4, 5]),
        ("p=q=a=b", [0, 4]),
        (["tissue=tumour,normal", "dose=2"], [0, 1]),
    ],
)
def test_the_samples_keep_their_values_annotations_and_positions(where, kept):
    matrix = read_matrix(FRAME, samples=SHEET, where=where)
    assert matrix.columns.tolist() == kept
    assert matrix.to_frame().equals(read_matrix(FRAME.iloc[:, kept]).to_frame())
    assert matrix.sample_annotations["dose"].tolist() == SHEET["dose"].iloc[kept].tolist()


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("tissue=tumor", "no sample has 'tumor' in 'tissue', which holds 'tumour', 'normal'"),
        ("organ=liver", "no sample column 'organ'"),
        ("tissue", "Give a column and its values"),
        ("tissue=,", "Give a column and its values"),
        (["tissue=tumour", "tissue=normal"], "name them together"),
    ],
)
def test_a_slip_is_refused(where, message):
    with pytest.raises(PlaidcliError, match=message):
        read_matrix(FRAME, samples=SHEET, where=where)


def test_a_word_for_unknown_finds_all_the_unknown():
    sheet = SHEET.assign(tissue=["a", "", "[Not Available]", "unknown", "None", "a"])
    assert read_matrix(FRAME, samples=sheet, where="tissue:groups=NA").columns.tolist() == [1, 2, 3]


def test_sparse_cells_stay_sparse():
    counts = np.random.default_rng(0).poisson(0.2, (6, 40)).astype(float)
    matrix = read_matrix(anndata.AnnData(csr_array(counts), obs=SHEET), where="tissue=normal")
    assert not isinstance(matrix.stored, np.ndarray)
    assert (matrix.values == counts[[1, 5]].T).all()


def test_a_fit_is_that_of_the_kept_samples_alone(plaidcli, tmp_path):
    values = np.random.default_rng(0).standard_normal((120, 24))
    values[:20, :8] += 4
    counts = np.random.default_rng(1).poisson(2 ** (7 + values / 2))
    sheet = pd.DataFrame({"half": ["a", "b"] * 12}, as_frame(counts).columns)
    sheet.to_csv(tmp_path / "sheet.csv", index_label="sample")
    options = "--transform", "counts", "--max-layers", 1, "-j1"
    chosen = "--samples", tmp_path / "sheet.csv", "--where", "half=b"
    plaidcli("plaid", write_matrix(tmp_path / "all.tsv", counts), *chosen, *options, "-o", tmp_path / "chosen")
    plaidcli("plaid", write_matrix(tmp_path / "b.tsv", counts[:, 1::2]), *options, "-o", tmp_path / "alone")
    chosen, alone = (load_result(tmp_path / name)["program_samples"] for name in ("chosen", "alone"))
    assert chosen["activity"].equals(alone["activity"]) and chosen["column"].tolist() == list(range(2, 25, 2))
