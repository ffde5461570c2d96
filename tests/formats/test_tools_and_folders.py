"""What tools write in their less usual settings, and the folders that they leave."""

import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from plaidcli import read_matrix
from plaidcli.errors import DataError
from plaidcli.prepare.diagnosis.diagnose import diagnose
from tests.formats.examples import CLEAN, as_lists, assert_is_example, cells, frame, workbook
from tests.formats.tool_files import COUNTS, GENES, NAMES, write

RCC = "<Header>\r\nFileVersion,1.7\r\n</Header>\r\n<Code_Summary>\r\nCodeClass,Name,Count\r\nEndogenous,A,5\r\n"


def htseq(names, counts, attributes, separator="\t"):
    """As htseq-count writes it --with-header, with a column for each --additional-attr."""
    rows = [["", *[""] * len(attributes), *names]]
    rows += [[gene, *(f"{start}{row}" for start in attributes), *counts[row]] for row, gene in enumerate(GENES)]
    rows += [["__no_feature", *[""] * len(attributes), *[9] * len(names)]]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize(
    ("names", "attributes"),
    [(["a.bam"], ["Abc"]), (["a.bam", "b.bam"], ["Abc", ""]), (["a.sam"], ["", "x", "y"]), (["S1", "S2"], ["Abc"])],
)
def test_htseq_with_a_header_and_attributes(read, names, attributes, separator):
    matrix = read(htseq(names, COUNTS[:, : len(names)], attributes, separator))
    assert (list(matrix.genes), list(matrix.samples), matrix.warnings) == (GENES, names, ())
    np.testing.assert_array_equal(matrix.values, COUNTS[:, : len(names)])
    assert len(matrix.gene_annotations) == len(attributes)


def test_a_folder_of_such_files(tmp_path):
    for at, name in enumerate(NAMES):
        write(tmp_path / f"{name}.counts", htseq([f"{name}.bam"], COUNTS[:, at : at + 1], ["Abc"]))
    assert read_matrix(tmp_path).to_frame().equals(pd.DataFrame(COUNTS, GENES, NAMES, float).rename_axis("gene"))


def test_a_sample_that_starts_with_many_gaps_is_not_passed_over(tmp_path):
    values = pd.DataFrame(np.arange(120.0).reshape(40, 3), [f"g{row}" for row in range(40)], NAMES)
    values.iloc[:30, 1] = np.nan
    for name in NAMES:
        values[name].to_csv(tmp_path / f"{name}.csv", index_label="gene")
    np.testing.assert_array_equal(read_matrix(tmp_path).values, values)


@pytest.mark.parametrize("flag", ["Reverse", "Decoy"])
def test_maxquant_decoys_are_left_out(read, flag):
    matrix = read(f"Protein IDs\tLFQ intensity a\tLFQ intensity b\t{flag}\nP1\t5\t6\t\nREV__P2\t7\t8\t+\nP3\t1\t2\t\n")
    assert list(matrix.genes) == ["P1", "P3"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(RCC, "NanoString RCC"), ("[CEL]\nVersion=3\n", "raw scan"), ("@read 1\nACGTN\n+\nFFFFF\n", "file of reads")],
)
def test_raw_files_are_called_by_their_name(tmp_path, content, cause):
    paths = [write(tmp_path / name, content) for name in NAMES]
    for source in (paths[0], paths, tmp_path):
        with pytest.raises(DataError, match=cause):
            read_matrix(source)


def test_folders_above_a_parquet_dataset_are_no_columns(tmp_path):
    (folder := tmp_path / "study=lung").mkdir()
    frame().assign(batch=[1, 1, 2, 2, 3]).to_parquet(dataset := folder / "version=2", partition_cols=["batch"])
    for source in (dataset, sorted(dataset.glob("*/*.parquet"))):
        assert as_lists(read_matrix(source).gene_annotations) == {"batch": list("11223")}


def with_column(heading, formula):
    header, *rows = cells()
    return workbook(data=[[*header, heading], *([*row, formula] for row in rows)])


@pytest.mark.parametrize(
    ("heading", "formula"), [(None, "=1+1"), ("description", '="x"'), ("mean", "=AVERAGE(B2:D2)"), ("link", "=T(A2)")]
)
def test_a_workbook_may_have_an_unused_column_of_formulas(read, heading, formula):
    assert_is_example(matrix := read(with_column(heading, formula)))
    assert [doubt.code for doubt in matrix.warnings] == (["uncalculated"] if heading else [])


@pytest.mark.parametrize("heading", ["d", "=raw!B1"])
def test_a_sample_that_is_fetched_from_another_worksheet_is_not_lost(read, heading):
    with pytest.raises(DataError, match="formula without its value"):
        read(with_column(heading, "=raw!B2"))


def test_declared_groups_survive_parquet(plaidcli, tmp_path):
    anndata = pytest.importorskip("anndata")
    obs = pd.DataFrame({"cluster": pd.Categorical([1, 2, 1]), "age": [30, 41, 52]}, list("abc"))
    anndata.AnnData(np.eye(3), obs).write_h5ad(tmp_path / "cells.h5ad")
    plaidcli("convert", tmp_path / "cells.h5ad", tmp_path / "cells.parquet")
    assert [read_matrix(path).declared_groups for path in sorted(tmp_path.glob("cells.*"))] == [{"cluster"}] * 2


def test_very_long_sample_names_take_little_memory():
    names = [f"{number}{'ab_c.' * 4000}" for number in range(3)]
    matrix = read_matrix(frame().set_axis(names, axis=1))
    tracemalloc.start()
    diagnose(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_a_clean_table_passes_few_files(read):
    files = set()
    read(CLEAN)
    sys.setprofile(lambda frame, event, _: files.add(frame.f_code.co_filename))
    try:
        read(CLEAN)
    finally:
        sys.setprofile(None)
    assert 5 < sum("plaidcli/formats/" in name for name in files) <= 16
