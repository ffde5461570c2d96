from math import comb

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from plaidcli import PlaidOptions, RunOptions, enrich_result, fit_plaid, load_result
from plaidcli.analysis.gene_sets import GeneSets, match_sets
from plaidcli.genes.ids import GeneList
from tests.files import write_matrix
from tests.folders import read_report, read_table, snapshot, write_gene_sets


def upper_tail(overlap, universe, set_size, drawn):
    ways = sum(comb(set_size, k) * comb(universe - set_size, drawn - k) for k in range(overlap, drawn + 1))
    return ways / comb(universe, drawn)


@pytest.fixture
def sets(fitted):
    genes, rng = read_table(fitted, "matrix")["gene"], np.random.default_rng(0)
    planted = list(read_table(fitted, "truth_genes").query("layer == 1")["gene"])
    random = {f"random{size}": list(rng.choice(genes, size, replace=False)) for size in (3, 20, 90, 200)}
    return {"planted": [*planted[:12], "elsewhere"], "foreign": ["TP53"], **random}


def test_p_values_are_exact_and_q_values_cover_all_tests(plaidcli, fitted, sets, tmp_path):
    said = plaidcli("enrich", fitted, "--gene-sets", write_gene_sets(tmp_path / "sets.gmt", sets)).stderr
    table, members = read_table(fitted, "enrichment"), read_table(fitted, "layer_genes").groupby("layer")["gene"]
    assert list(table)[:6] == ["layer", "gene_set", "overlap", "set_size", "p_value", "q_value"]
    assert len(table) == 2 * 5
    for row in table.itertuples():
        layer, known = set(members.get_group(row.layer)), set(sets[row.gene_set]) - {"elsewhere"}
        assert (row.overlap, row.set_size) == (len(layer & known), len(known))
        assert row.p_value == pytest.approx(upper_tail(row.overlap, 200, len(known), len(layer)), rel=1e-9, abs=0)
        assert set(row.genes.split(", ")) == layer & known if row.q_value < 0.05 else pd.isna(row.genes)
    assert table["q_value"].to_numpy() == pytest.approx(multipletests(table["p_value"], method="fdr_bh")[1])
    assert "200 of the 200 analysed gene ids match" in said
    assert "5 of its 6 sets" in said


def test_an_annotation_counts_each_symbol_once_among_the_analysed(plaidcli, fitted, tmp_path):
    genes = read_table(fitted, "matrix")["gene"]
    symbols = ["", "A /// B", "ENSG00000000007.12", *(f"S{row // 2}" for row in range(3, 200))]
    pd.DataFrame({"id": genes, "symbol": symbols}).to_csv(sheet := tmp_path / "genes.tsv", sep="\t", index=False)
    path = write_gene_sets(tmp_path / "sets.gmt", {"aliases": ["B", "ENSG00000000007", "S5"]})
    fit = "plaid", fitted / "matrix.tsv", "--genes", sheet, "--max-layers", 1, "--gene-sets", path, "-o", fitted
    assert "matched by the annotation 'symbol'" in plaidcli(*fit).stderr
    plaidcli(*fit, "--match-column", "symbol")
    assert read_table(fitted, "enrichment")["set_size"].tolist() == [3]
    assert read_report(fitted)["result"]["enrichment"]["n_universe"] == len(set(symbols) - {""})


def test_ids_of_another_form_match_with_a_notice():
    ids = ["Actb", "Dl", "dl", "Myc /// Mycn", "ENSG07.1", "ENSG07.2", "ENSG08"]
    genes = GeneList(np.array(ids, object))
    sets = {"upper": ["ACTB", "DL", "MYCN"], "versions": ["ENSG07", "ENSG08.3"]}
    match = match_sets(genes, GeneSets("sets.gmt", sets, "gene"))
    assert match.sets == {"upper": {0, 3}, "versions": {4, 5, 6}}
    assert "letter case ('ACTB' and 'Actb')" in match.notices[0] and "version" in match.notices[0]
    assert not match_sets(genes, GeneSets("sets.gmt", {"exact": ["dl"]}, "gene")).notices


def test_the_universe_is_what_preparation_left(plaidcli, fitted, sets, tmp_path):
    options = "--top-variable", 80, "--max-layers", 1, "--table-format", "parquet"
    plaidcli("plaid", fitted / "matrix.tsv", *options, "-o", fitted)
    plaidcli("enrich", fitted, "--gene-sets", write_gene_sets(tmp_path / "sets.gmt", sets))
    assert pd.read_parquet(fitted / "enrichment.parquet")["set_size"].max() == 80


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("set\tabout\tTP53\n", [], ["'TP53'", "'gene001'"]),
        ("set\tabout\tgene001\n", ["--match-column", "symbol"], ["no gene column 'symbol'"]),
        ("", [], ["sets.gmt"]),
    ],
)
def test_unusable_sets_are_refused_before_anything_is_done(plaidcli, fitted, monkeypatch, content, options, words):
    (path := fitted.parent / "sets.gmt").write_text(content)
    monkeypatch.setattr("plaidcli.analysis.frame.start_run", lambda *_: pytest.fail("the fit was started"))
    before = snapshot(fitted)
    for command in (["enrich", fitted], ["plaid", fitted / "matrix.tsv", "-o", fitted]):
        said = plaidcli(*command, "--gene-sets", path, *options, status=1).stderr
        assert all(word in said for word in words)
    assert snapshot(fitted) == before


def test_a_match_column_without_gene_sets_is_bad_usage(plaidcli, fitted):
    plaidcli("plaid", fitted / "matrix.tsv", "--match-column", "symbol", "-o", fitted, status=2)


def test_a_second_enrichment_replaces_the_first_with_its_warning_and_figure(plaidcli, fitted, sets, tmp_path):
    few = {"rare": [*sets["planted"], *(f"other{number}" for number in range(300))]}
    assert (
        "Warning: Only 12" in plaidcli("enrich", fitted, "--gene-sets", write_gene_sets(tmp_path / "a.gmt", few)).stderr
    )
    assert not (fitted / "report.html").exists()
    plaidcli("report", fitted)
    assert (fitted / "figures/enrichment.png").exists()
    plaidcli("enrich", fitted, "--gene-sets", write_gene_sets(tmp_path / "b.gmt", {"all": sets["random200"]}))
    assert not (fitted / "figures/enrichment.png").exists()
    assert "a.gmt" not in (page := (fitted / "report.html").read_text())
    assert "b.gmt" in page
    assert set(load_result(fitted)["enrichment"]["gene_set"]) == {"all"}


def test_yeast_layers_are_enriched_for_protein_synthesis(plaidcli, public, tmp_path):
    options = "--max-layers", 3, "--permutations", 0, "--gene-sets", public("data/yeast/processes.gmt")
    plaidcli("plaid", public("data/yeast/matrix.tsv"), *options, "-o", tmp_path)
    assert read_table(tmp_path, "enrichment").query("gene_set == 'PROTEIN SYNTHESIS'")["q_value"].min() < 1e-10


def test_the_up_and_the_down_genes_of_a_program_are_tested_apart(plaidcli, tmp_path):
    values = np.random.default_rng(0).standard_normal((200, 16))
    values[:20, ::4] += 5
    values[20:35, ::4] -= 5
    sets = {"rising": [f"g{k}" for k in range(20)], "falling": [f"g{k}" for k in range(20, 40)]}
    options = "--gene-sets", write_gene_sets(tmp_path / "sets.gmt", sets), "-j1", "-o", tmp_path
    plaidcli("plaid", write_matrix(tmp_path / "matrix.tsv", values), *options)
    table = read_table(tmp_path, "program_enrichment").set_index(["direction", "gene_set"])
    assert table["overlap"].to_dict() == {
        ("up", "rising"): 20,
        ("down", "falling"): 15,
        ("up", "falling"): 0,
        ("down", "rising"): 0,
    }
    assert table["p_value"]["down", "falling"] == pytest.approx(upper_tail(15, 200, 20, 15))


def test_sets_of_well_expressed_genes_are_not_enriched_in_a_program_of_well_expressed_genes():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((2000, 30)) + np.linspace(12, 2, 2000)[:, None]
    program = rng.choice(400, 120, replace=False)
    values[program, :10] += 3
    fit = fit_plaid(values, PlaidOptions(max_layers=1), RunOptions(jobs=1))
    ids = fit["analysed_genes"]["gene"].to_numpy()
    sets = {f"abundant{k}": ids[rng.choice(400, 100, replace=False)] for k in range(10)} | {"true": ids[program[:20]]}
    result = enrich_result(fit, sets)
    tests = result["program_enrichment"].query("direction == 'up'")
    assert (tests["q_value"] < 0.05).all() and tests.query("q_matched < 0.05")["gene_set"].tolist() == ["true"]
    assert "with 1 different set in all" in result.report["result"]["enrichment"]["summary"][1]
