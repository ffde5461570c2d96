"""Text that a spreadsheet would calculate is guarded in every table, and comes back as it was."""

import re

import numpy as np
import pytest

from plaidcli import PlaidOptions, fit_plaid, load_result, read_matrix
from plaidcli.formats.sheets.gene_sets import read_gene_sets
from plaidcli.formats.tables.labels import shield, unshield
from plaidcli.formats.write import write_matrix
from plaidcli.report.plaid.figures import VIEW
from plaidcli.report.treeview import treeview_file
from tests.files import as_frame

FORMULAS = ["+1+1", "-2+3", "=1", "@x", "-2*3", "+1/2", "--1", "-IL6", "+$A$1", '+"a"&"b"', "-f(1)", "+a|b!c", "\t=1"]
ORDINARY = ["-1", "+2.5", "-1e-5", "-.5", "-1,5", "-5%", "-Inf", "HLA-A", "1+1", "-", "---", "+/+", "-/-_rep1"]
ORDINARY += ["+LPS", "-Dox_2", "-24 h", "-80C", "'tis", "5'UTR", ""]


def test_formulas_are_guarded_and_other_text_is_not():
    assert [shield(text) for text in FORMULAS + ORDINARY] == [f"'{text}" for text in FORMULAS] + ORDINARY
    for text in FORMULAS + ORDINARY:
        assert [unshield(shield(each)) for each in (text, f"'{text}")] == [text, f"'{text}"]


@pytest.fixture(scope="module")
def frame():
    """The first gene and the first sample are in a layer."""
    values = np.random.default_rng(0).normal(size=(60, 10))
    values[:15, :4] += 6
    return as_frame(values).rename(index={"g0": "+1+1"}, columns={"s0": "-2+3"})


@pytest.fixture(scope="module")
def result(frame):
    return fit_plaid(frame, PlaidOptions(max_layers=1, permutations=0))


def assert_guarded(text):
    assert not {"+1+1", "-2+3"} & set(re.split(r"[\t,\n]", text))


def test_every_table_of_a_result_is_guarded(result, tmp_path):
    result.save(tmp_path)
    treeview = treeview_file(VIEW(result, False)).decode()
    assert "'+1+1" in treeview
    for text in (treeview, *(path.read_text() for path in tmp_path.iterdir() if path.suffix in (".tsv", ".gmt"))):
        assert_guarded(text)
    loaded = load_result(tmp_path)
    assert "+1+1" in set(loaded["layer_genes"]["gene"]) and "-2+3" in set(loaded["layer_samples"]["sample"])
    assert "+1+1" in read_gene_sets(tmp_path / "gene_sets.gmt")["layer_1"]


def test_the_warning_goes_when_the_tables_become_parquet(result, tmp_path):
    result.save(tmp_path)
    assert "as a formula" in load_result(tmp_path).warnings[-1]
    load_result(tmp_path).save(tmp_path, table_format="parquet")
    assert "as a formula" not in " ".join(load_result(tmp_path).warnings)


@pytest.mark.parametrize("ending", ["tsv", "csv", "gct", "cdt"])
def test_a_converted_matrix_is_guarded(frame, tmp_path, ending):
    frame.to_csv(tmp_path / "raw.tsv", sep="\t")
    write_matrix(read_matrix(tmp_path / "raw.tsv"), path := tmp_path / f"out.{ending}")
    assert_guarded(path.read_text())
    back = read_matrix(path)
    assert (back.genes[0], back.samples[0]) == ("+1+1", "-2+3")
