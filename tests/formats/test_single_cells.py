"""10x matrices, and the layers and old versions of h5ad."""

import gzip

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from plaidcli import read_matrix
from plaidcli.errors import DataError
from tests.formats.examples import as_lists
from tests.formats.tool_files import write

COUNTS = np.array([[0, 2, 0], [5, 0, 0], [0, 1, 7], [90, 80, 0]])
IDS, SYMBOLS, CELLS = ["E1", "E2", "E3", "CD3_AB"], ["TP53", "MYC", "MYC", "CD3"], ["AC-1", "AG-1", "AT-1"]
TYPES = ["Gene Expression"] * 3 + ["Antibody Capture"]


def tenx_folder(folder, version=3, prefix="", counts=COUNTS):
    entries = [f"{row + 1} {column + 1} {counts[row, column]}" for row, column in np.argwhere(counts)]
    columns = (IDS, SYMBOLS, TYPES) if version == 3 else (IDS, SYMBOLS)
    files = {
        "matrix.mtx": ["%%MatrixMarket matrix coordinate integer general", "%", f"4 3 {len(entries)}", *entries],
        "features.tsv" if version == 3 else "genes.tsv": map("\t".join, zip(*columns, strict=True)),
        "barcodes.tsv": CELLS,
    }
    pack, ending = (gzip.compress, ".gz") if version == 3 else (bytes, "")
    return [write(folder / f"{prefix}{name}{ending}", pack("\n".join(lines).encode())) for name, lines in files.items()]


def put_sparse(group, stored):
    group.update(data=stored.data, indices=stored.indices, indptr=stored.indptr)


def tenx_h5(path, genomes=None):
    with h5py.File(path, "w") as store:
        for name in genomes or ["matrix"]:
            put_sparse(group := store.create_group(name), sparse.csc_array(COUNTS))
            labels = (
                {"genes": IDS, "gene_names": SYMBOLS} if genomes else {"features/id": IDS, "features/name": SYMBOLS}
            )
            labels |= {"barcodes": CELLS} | ({} if genomes else {"features/feature_type": TYPES})
            group.update({key: np.array(texts, "S") for key, texts in labels.items()}, shape=COUNTS.shape)
    return path


def assert_is_counts(matrix, rows):
    assert (list(matrix.genes), list(matrix.samples), matrix.source.format) == (IDS[rows], CELLS, "10x")
    assert list(matrix.gene_annotations["gene_name"]) == SYMBOLS[rows]
    np.testing.assert_array_equal(matrix.values, COUNTS[rows])


def test_10x_version_3(tmp_path):
    files = tenx_folder(tmp_path / "outs/filtered_feature_bc_matrix", prefix="GSM1_")
    tenx_folder(tmp_path / "outs/raw_feature_bc_matrix", counts=COUNTS + 1)
    for source in (tmp_path / "outs", files[0].parent, files[0], files, tenx_h5(tmp_path / "counts.h5")):
        assert_is_counts(read_matrix(source), slice(3))
        assert_is_counts(read_matrix(source, table="Antibody Capture"), slice(3, 4))


@pytest.mark.parametrize("name", ["filtered_feature_bc_matrix.h5", "GSM1_sample_filtered_feature_bc_matrix.h5"])
def test_the_filtered_h5_file_of_an_outs_folder(tmp_path, name):
    outs = write(tmp_path / "outs/analysis/clusters.csv", "Barcode,Cluster\nAC-1,1\nAG-1,2\n").parents[1]
    tenx_h5(outs / name)
    write(outs / "raw_feature_bc_matrix.h5", "not read")
    assert_is_counts(read_matrix(outs), slice(3))
    tenx_folder(outs / "raw_feature_bc_matrix", counts=COUNTS + 1)
    assert_is_counts(read_matrix(tmp_path), slice(3))


def test_10x_version_2(tmp_path):
    tenx_folder(tmp_path / "filtered_gene_bc_matrices/hg19", version=2)
    assert_is_counts(read_matrix(tmp_path), slice(4))
    assert_is_counts(read_matrix(tenx_h5(tmp_path / "one.h5", ["hg19"])), slice(4))
    assert_is_counts(read_matrix(both := tenx_h5(tmp_path / "two.h5", ["hg19", "mm10"]), table="mm10"), slice(4))
    with pytest.raises(DataError, match=r"'hg19', 'mm10'.*--table"):
        read_matrix(both)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda files: files[2].unlink(), "needs barcodes.tsv"),
        (lambda files: write(files[2], "AC-1\n"), "4 x 3 values, but names 4 genes and 1 sample"),
        (lambda files: write(files[0], files[0].read_bytes()[:-14]), "truncated"),
        (lambda files: tenx_folder(files[0].parent, prefix="other_"), "several 10x matrices"),
    ],
)
def test_10x_refusals(tmp_path, spoil, cause):
    spoil(tenx_folder(tmp_path, version=2))
    with pytest.raises(DataError, match=cause):
        read_matrix(tmp_path)


def test_convert_never_overwrites_the_features(plaidcli, tmp_path):
    features = tenx_folder(tmp_path)[1]
    assert "overwritten" in plaidcli("convert", tmp_path, features, status=1).stderr


def test_layers_called_raw_and_x(tmp_path):
    data = anndata.AnnData(np.ones((2, 3)), layers={"raw": np.full((2, 3), 2.0), "X": np.full((2, 3), 3.0)})
    data.write_h5ad(tmp_path / "without")
    data.raw = anndata.AnnData(np.full((2, 5), 4.0))
    data.write_h5ad(tmp_path / "with")
    tables = {"X": 1, "layers/raw": 2, "layers/X": 3, "raw": 4}
    assert {name: read_matrix(tmp_path / "with", table=name).values.max() for name in tables} == tables
    assert read_matrix(tmp_path / "without", table="raw").reading["table"] == "layers/raw"


def test_h5ad_from_before_version_0_7(tmp_path):
    with h5py.File(path := tmp_path / "old", "w") as store:
        store["X"] = COUNTS[:2].T
        put_sparse(raw := store.create_group("raw.X"), sparse.csr_array(COUNTS.T))
        raw.attrs.update(h5sparse_format="csr", h5sparse_shape=COUNTS.T.shape)
        store["obs"] = np.array(list(zip(CELLS, [1, -1, 0], strict=True)), [("index", "S4"), ("kind", "i1")])
        store["raw.var"] = genes = np.array([(name,) for name in IDS], [("index", "S6")])
        store.update({"var": genes[:2], "uns/kind_categories": np.array([b"B", b"T"])})
    for table, n_genes in ((None, 2), ("raw", 4)):
        matrix = read_matrix(path, table=table)
        assert (list(matrix.genes), list(matrix.samples)) == (IDS[:n_genes], CELLS)
        assert as_lists(matrix.sample_annotations) == {"kind": ["T", "", "B"]}
        np.testing.assert_array_equal(matrix.values, COUNTS[:n_genes])


@pytest.mark.parametrize("piece", [5, 1 << 20])
def test_matrix_market_as_editors_leave_it(tmp_path, monkeypatch, piece):
    monkeypatch.setattr("plaidcli.formats.matrices.tenx._PIECE_BYTES", piece)
    path = tenx_folder(tmp_path, version=2)[0]
    write(path, b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b" \r\n") + b" \r\n" * 9 + b"\t")
    assert_is_counts(read_matrix(tmp_path), slice(4))


def test_matrix_market_that_breaks_off_while_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr("plaidcli.formats.matrices.tenx._PIECE_BYTES", 100)
    path = tenx_folder(tmp_path)[0]
    lines = ["%%MatrixMarket matrix coordinate real general", "4 3 9000", *(f"1 1 {value}" for value in range(9000))]
    write(path, gzip.compress("\n".join(lines).encode())[:-500])
    with pytest.raises(DataError, match="cannot be read as gzip"):
        read_matrix(tmp_path)


def test_entries_for_one_cell_add_up_exactly(tmp_path):
    lines = ["%%MatrixMarket matrix coordinate integer general", "4 3 2", f"1 1 {2**24}", "1 1 1"]
    write(tenx_folder(tmp_path, version=2)[0], "\n".join(lines))
    assert read_matrix(tmp_path).values[0, 0] == 2**24 + 1
    for store in (sparse.csr_matrix, sparse.csc_matrix):
        repeated = store((np.array([2.0**24, 5, 1]), [1, 0, 1], [0, 0, 3]), shape=(2, 2))
        assert sorted(read_matrix(anndata.AnnData(repeated)).values.ravel()) == [0, 0, 5, 2**24 + 1]


@pytest.mark.parametrize("options", [{"categorical": True}, {"id_column": "b"}, {"keep_columns": ["a", "size"]}])
def test_sparse_columns_that_are_read_as_text(options):
    obs, var = pd.DataFrame(index=list("abc")), pd.DataFrame({"size": [1.5, 2, 3, 4]}, IDS)
    stores = sparse.csr_matrix, np.array
    found, expected = (read_matrix(anndata.AnnData(store(COUNTS.T), obs, var), **options) for store in stores)
    assert found.to_frame().equals(expected.to_frame()) and found.levels == expected.levels
