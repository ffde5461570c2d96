"""Gene sets in rows, in columns and in pairs are read as the same sets, or refused."""

from itertools import permutations, zip_longest

import pandas as pd
import pytest

from plaidcli.errors import DataError
from plaidcli.formats.sheets.gene_sets import read_gene_sets

SETS = {"growth": ("TP53", "MYC", "CDK4", "EGFR"), "immune": ("CD4", "IL6", "TP53"), "clock": ("PER1", "CRY1")}


def lines(rows, separator="\t"):
    return "".join(separator.join(cells) + "\n" for cells in rows)


def in_columns(sets, describe, padding=""):
    return lines(zip_longest(*([name, *describe(name), *genes] for name, genes in sets.items()), fillvalue=padding))


def pairs(sets):
    return pd.DataFrame([(name, gene) for name, genes in sets.items() for gene in genes], columns=["term", "gene"])


ARRANGEMENTS = {
    "gmt": lambda sets: lines([name, "na", *genes] for name, genes in sets.items()),
    "gmt, a word each": lambda sets: lines([name, f"GO:{name}", *genes] for name, genes in sets.items()),
    "gmt, semicolons": lambda sets: lines(([name, "one, two", *genes] for name, genes in sets.items()), ";"),
    "gmt, blanks": lambda sets: lines(([name, '"one, two"', *genes] for name, genes in sets.items()), " "),
    "gmx": lambda sets: in_columns(sets, lambda name: ["na"]),
    "gmx, described": lambda sets: in_columns(sets, lambda name: [f"about {name}"]),
    "gmx, names twice": lambda sets: in_columns(sets, lambda name: [name]),
    "gmx, empty descriptions": lambda sets: in_columns(sets, lambda name: [""]),
    "gmx, title": lambda sets: "My sets\n\n" + in_columns(sets, lambda name: ["na"]),
    "pairs, title": lambda sets: "sep=,\n" + pairs(sets).to_csv(index=False),
    "columns from R": lambda sets: in_columns(sets, lambda name: [], "NA"),
    "pairs": lambda sets: pairs(sets).to_csv(index=False),
    "pairs, numbered": lambda sets: pairs(sets).to_csv(),
    "pairs, no header": lambda sets: pairs(sets).to_csv(index=False, header=False, sep="\t"),
    "pairs, gene first": lambda sets: pairs(sets)[["gene", "term"]].to_csv(index=False),
    "pairs, gene first, no header": lambda sets: pairs(sets)[["gene", "term"]].to_csv(index=False, header=False),
    "pairs, described": lambda sets: lines([name, "about it", gene] for name, gene in pairs(sets).to_numpy()),
    "pairs among more": lambda sets: pairs(sets).assign(source="x").iloc[:, ::-1].to_csv(index=False),
    "listed": lambda sets: lines([("term", "genes"), *((name, ", ".join(genes)) for name, genes in sets.items())]),
}


@pytest.mark.parametrize("name", ARRANGEMENTS)
def test_every_arrangement_gives_the_same_sets_in_any_order_of_size(saved, name):
    for order in permutations(SETS.items()):
        assert read_gene_sets(saved(ARRANGEMENTS[name](dict(order)), "sets.gmt")) == SETS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("gene\tgrowth\timmune\nTP53\t1\t0\nCD4\t0\t1\n", "0 and 1"),
        ("M1\tM2\tM3\nTP53\tCD4\tPER1\nCDK4\tIL6\tCRY1\nSOX2\tCD8\tPER2\n", "each row or one in each column"),
        ("up\tdown\nTP53\tCD4\nMYC\tIL6\n", "two columns"),
        ("a\tTP53\tIDA\na\tMYC\tIEA\nb\tCD4\tIDA\nb\tIL6\tTAS\n", "no header says"),
        ("1\ta\tTP53\n2\ta\tMYC\n3\tb\tCD4\n4\tb\tIL6\n", "second column"),
    ],
)
def test_tables_that_can_be_misread_are_refused(saved, content, cause):
    with pytest.raises(DataError, match=f"{cause}.*Save it as GMT"):
        read_gene_sets(saved(content, "sets.gmt"))


@pytest.mark.parametrize(
    ("name", "rows", "warns"),
    [
        ("sets.txt", [[f"M{k}", f"D{k}", "TP53", f"CD{k}"] for k in range(3)], True),
        ("sets.gmt", [[f"M{k}", f"D{k}", "TP53", f"CD{k}"] for k in range(9)], True),
        ("sets.gmt", [[f"M{k // 2}", "na", "TP53", f"CD{k}"] for k in range(6)], True),
        ("sets.gmt", [[f"M{k}", f"about {k}", "TP53", f"CD{k}"] for k in range(9)], False),
    ],
)
def test_gmt_whose_sets_have_one_size_is_read_by_rows(saved, caplog, name, rows, warns):
    assert list(read_gene_sets(saved(lines(rows), name)).values()) == [tuple(cells[2:]) for cells in rows]
    assert bool(caplog.text) == warns


def test_genes_where_the_descriptions_belong_draw_a_warning(saved, caplog):
    read_gene_sets(saved("a\tTP53\tMYC\nb\tMYC\tCD4\tTP53\n"))
    assert "read as descriptions" in caplog.text


@pytest.mark.parametrize("name", ["formats/KEGG_2016.gmt", "data/ecoli/regulons.gmt", "data/yeast/processes.gmt"])
def test_public_sets_are_read_alike_in_rows_and_in_columns(public, saved, name):
    rows = [line.split("\t") for line in public(name).read_text().splitlines()]
    sets = {cells[0].strip(): tuple(dict.fromkeys(filter(None, cells[2:]))) for cells in rows}
    assert read_gene_sets(public(name)) == sets
    assert read_gene_sets(saved(lines(zip_longest(*rows, fillvalue="")))) == sets
