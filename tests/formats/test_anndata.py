"""An AnnData in memory is read as its file is."""

import sys

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from plaidcli import PlaidOptions, RunOptions, fit_plaid, read_matrix
from plaidcli.errors import DataError
from tests.formats.examples import as_lists

VALUES = np.array([[0, 2, 0, 0.1], [5, 0, 0, 0], [0, np.nan, 7, 2**24 + 1]])
STORES = [np.array, sparse.csr_matrix, sparse.csc_array]


def example(store):
    obs = pd.DataFrame({"kind": pd.Categorical(["B", None, "T"]), "age": [30, np.nan, 2.5]}, ["a", "b", "c"])
    var = pd.DataFrame({"compute": [True, False, True, True]}, pd.Index(["W", "X", "Y", "Z"], name="symbol"))
    data = anndata.AnnData(store(VALUES), obs, var, layers={"raw": store(VALUES * 2), "counts": store(VALUES * 3)})
    data.raw = data
    return data[:, 1:]


def content(matrix):
    labels = matrix.genes.tolist(), matrix.samples.tolist(), matrix.id_name
    annotations = as_lists(matrix.gene_annotations), as_lists(matrix.sample_annotations)
    return labels, annotations, matrix.values.tobytes(), {**matrix.reading, "compression": None}, matrix.warnings


@pytest.mark.parametrize("store", STORES)
def test_a_view_and_a_backed_object_are_read_as_their_file_is(tmp_path, store):
    (data := example(store)).copy().write_h5ad(path := tmp_path / "data.h5ad")
    backed = anndata.read_h5ad(path, backed="r")
    tables = {None: VALUES[:, 1:], "raw": VALUES, "layers/raw": 2 * VALUES[:, 1:], "counts": 3 * VALUES[:, 1:]}
    for table, expected in tables.items():
        from_file = read_matrix(path, table=table)
        np.testing.assert_array_equal(from_file.values, expected.T)
        assert (
            content(read_matrix(data, table=table)) == content(read_matrix(backed, table=table)) == content(from_file)
        )
    with pytest.raises(DataError, match="Choose with --table from 'X', 'counts', 'layers/raw', 'raw'"):
        read_matrix(data, table="spliced")


@pytest.mark.parametrize("store", STORES)
def test_neither_the_object_nor_the_matrix_changes_the_other(store):
    data = anndata.AnnData(store(np.eye(3)))
    matrix = read_matrix(data)
    assert data.X.dtype == np.float64
    (data.X.data if sparse.issparse(data.X) else data.X)[:] = 9
    np.testing.assert_array_equal(matrix.values, np.eye(3))


def test_an_analysis_takes_it_as_it_takes_the_transposed_frame():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 12))).add_prefix("s").add_prefix("g", axis=0)
    frame.iloc[:15, :4] += 5
    options = PlaidOptions(max_layers=1, permutations=3), RunOptions(jobs=1)
    found, expected = (fit_plaid(data, *options)["layer_genes"] for data in (anndata.AnnData(frame.T), frame))
    assert len(found) and found.equals(expected)


def test_other_data_does_not_import_anndata(monkeypatch):
    monkeypatch.delitem(sys.modules, "anndata")
    assert read_matrix(np.eye(3)).values.shape == (3, 3)
    assert "anndata" not in sys.modules
