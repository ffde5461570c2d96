"""One rule finds the ids, whatever holds the table."""

import io

import numpy as np
import pandas as pd
import pytest

from plaidcli import read_matrix

VALUES = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (6, 3)).round(3), columns=list("abc"))
SYMBOLS = ["TP53", "BRCA1", "EGFR", "MYC", "KRAS", "PTEN"]
ENTREZ = [7157, 672, 1956, 4609, 3845, 5728]
ENSEMBL = [f"ENSG{number:011}" for number in range(6)]
COUNTS = pd.DataFrame(np.random.default_rng(0).integers(100, 900, (6, 3)), columns=list("abc"))


def before(table=VALUES, **columns):
    return pd.concat([pd.DataFrame(columns), table], axis=1)


def in_every_container(read, table, index, **options):
    table.to_excel(workbook := io.BytesIO(), index=index)
    files = table.to_csv(index=index), table.to_parquet(index=index), workbook.getvalue()
    return [*(read(content, **options) for content in files), read_matrix(table, **options)]


@pytest.mark.parametrize(
    ("table", "index", "ids"),
    [
        (before(biotype=["coding", "lnc"] * 3, gene_id=ENSEMBL), False, ENSEMBL),
        (before(chr=list("112233"), gene_id=ENSEMBL), False, ENSEMBL),
        (before(gene=ENTREZ, symbol=SYMBOLS), False, ENTREZ),
        (VALUES.assign(gene_id=ENSEMBL, symbol=SYMBOLS), False, ENSEMBL),
        (COUNTS.assign(gene=SYMBOLS), False, SYMBOLS),
        (before(gene=ENTREZ), True, ENTREZ),
        (before(symbol=SYMBOLS).set_axis([4, 0, 90, 17, 300, 8]), True, SYMBOLS),
        (before(gene_id=ENSEMBL).set_axis([40, 700, 900, 1700, 3000, 8000]), True, ENSEMBL),
        (before(symbol=SYMBOLS).set_axis(ENTREZ), True, ENTREZ),
        (VALUES.assign(symbol=SYMBOLS).set_axis(ENTREZ), True, ENTREZ),
        (VALUES.assign(gene_id=ENSEMBL).set_axis(ENTREZ), True, ENTREZ),
        (before(gene=SYMBOLS).set_axis([*ENTREZ[:5], 100287102]), True, [*ENTREZ[:5], 100287102]),
    ],
)
def test_a_table_has_the_same_ids_in_every_container(read, table, index, ids):
    for matrix in in_every_container(read, table, index):
        assert (list(matrix.genes), list(matrix.samples)) == (list(map(str, ids)), list("abc"))


def test_a_filtered_frame_without_its_first_row():
    matrix = read_matrix(before(symbol=SYMBOLS).iloc[[1, 3, 4]])
    assert list(matrix.genes) == ["BRCA1", "MYC", "KRAS"] and matrix.warnings[0].code == "id_column"


def test_row_numbers_that_may_be_ids_are_not_kept_in_silence(read):
    matrix = read(VALUES.assign(symbol=SYMBOLS).iloc[[1, 3, 4]].to_csv())
    assert list(matrix.genes) == ["1", "3", "4"] and matrix.warnings[0].code == "id_column"


@pytest.mark.parametrize("dropped", ["gene", "2"])
def test_a_column_that_is_dropped_never_holds_the_ids(read, dropped):
    matrix = read(before(gene=SYMBOLS).to_csv(), drop_columns=dropped)
    assert (list(matrix.genes), list(matrix.samples)) == (list("012345"), list("abc"))


def test_whole_numbers_in_parquet_are_ids_only_if_they_are_unlike_the_samples(read):
    assert list(read(COUNTS.to_parquet()).samples) == list("abc")
    coded = before(code=ENTREZ).to_parquet()
    assert read(coded).genes[0] == "7157" and read(coded).warnings[0].code == "id_column"
    assert list(read(coded, id_column=0).samples) == ["code", *"abc"]
