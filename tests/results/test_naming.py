"""Symbols and labels, from the fit to the page, and across kinds of id."""

import json

import numpy as np
import pandas as pd
import pytest

from plaidcli import (
    PlaidOptions,
    PrepareOptions,
    ProbitOptions,
    RunOptions,
    ShaveOptions,
    apply_result,
    cluster_probit,
    compare_results,
    draw_page,
    enrich_result,
    fit_plaid,
    load_result,
    prepare_matrix,
    read_matrix,
    shave_genes,
)
from plaidcli.results.result import Result
from tests.engines.plaid.fitting import fitted
from tests.folders import figure_texts, read_table, snapshot, write_gene_sets
from tests.genes.studies import COLLAGENS, DIVISION, PROGRAMS, human_study, known_genes

LABELS = {*PROGRAMS, "Y chromosome"}


@pytest.fixture(scope="module")
def result():
    return fitted(human_study("ensembl"))


def texts(result):
    return [finding["text"] for finding in result.report["result"]["findings"]]


def number_of(result, label):
    return result["programs"].set_index("label")["program"][label]


def test_ids_stay_and_the_findings_speak_of_symbols_and_labels(result):
    genes = result["program_genes"]
    assert set(result["programs"]["label"]) == LABELS
    assert list(genes["gene"]) == list(known_genes()["ensembl"][genes["symbol"]])
    text = texts(result)[number_of(result, "cell division") - 1]
    assert " (cell division) is a subgroup" in text and "ENSG" not in text
    assert set(text.partition("Up: ")[2].partition(" and")[0].split(", ")) < set(DIVISION)
    assert result.report["result"]["naming"]["known_by"] == "Ensembl ids"


def test_organism_none_leaves_the_ids_alone():
    plain = fitted(read_matrix(human_study("ensembl"), organism="none"))
    assert "symbol" not in plain["program_genes"] and set(plain["programs"]["label"]) == {""}


def test_symbols_need_no_further_column_and_the_user_s_own_are_kept():
    study = human_study()
    assert "symbol" not in fitted(study)["analysed_genes"]
    own = pd.DataFrame({"gene_name": study.index.str.lower()}, known_genes()["ensembl"][study.index])
    named = fitted(read_matrix(human_study("ensembl"), genes=own))
    assert "symbol" not in named["analysed_genes"] and set(named["programs"]["label"]) == LABELS
    assert any("col" in text for text in texts(named))


def test_the_clusters_of_the_other_methods_get_labels():
    study, run = human_study("entrez"), RunOptions(jobs=1)
    assert set(shave_genes(study, ShaveOptions(clusters=4), run)["clusters"]["label"]) == LABELS
    assert "cell division" in set(cluster_probit(study[:300], ProbitOptions(clusters=5), run)["clusters"]["label"])


def test_the_user_s_sets_come_first_until_others_take_their_place(result):
    enriched = enrich_result(result, {"MY_CYCLE": DIVISION, "odd": ["ACTB", "GAPDH"]})
    assert set(enriched["programs"]["label"]) == LABELS - {"cell division"} | {"MY_CYCLE"}
    assert set(enriched["program_enrichment"].query("q_value < 0.05")["genes"].iloc[0].split(", ")) == set(DIVISION)
    assert texts(enriched) == [text.replace("cell division", "MY_CYCLE") for text in texts(result)]
    again = enrich_result(enriched, {"stroma": known_genes()["entrez"][COLLAGENS].tolist()})
    assert set(again["programs"]["label"]) == LABELS - {"extracellular matrix"} | {"stroma"}


def test_a_result_is_applied_to_other_ids_and_to_probes_with_their_sheet(result):
    usual = apply_result(result, human_study("ensembl", seed=1))
    assert "(cell division) holds" in " ".join(texts(usual))
    study = human_study(seed=1)
    probes = pd.concat([study - 1, study + 1]).set_axis([f"{number}_at" for number in range(2 * len(study))])
    sheet = pd.DataFrame({"Gene Symbol": [*study.index, *study.index]}, probes.index)
    for data in (study, human_study("entrez", seed=1), read_matrix(probes, genes=sheet)):
        np.testing.assert_allclose(apply_result(result, data)["scores"]["score"], usual["scores"]["score"], atol=1e-9)


def test_results_with_other_ids_are_compared(result):
    assert compare_results(result, fitted(human_study())).consensus == 1


def test_genes_are_joined_by_the_built_in_symbols():
    assert list(prepare_matrix(human_study("ensembl"), PrepareOptions(collapse="symbol")).genes[:16]) == DIVISION


def as_of_an_earlier_release():
    """Release 8472e7d named the ids, and knew nothing of labels."""
    plain = fitted(read_matrix(human_study("ensembl"), organism="none"))
    report = json.loads(json.dumps(plain.report))
    del report["result"]["naming"], report["input"]["reading"]["options"]["organism"]
    for finding in report["result"]["findings"]:
        del finding["label"], finding["genes"]
    tables = {**plain.tables, "programs": plain["programs"].drop(columns="label")}
    return Result({name: table for name, table in tables.items() if name != "labels"}, report, plain.figure_data)


def test_report_names_an_earlier_result_and_organism_none_undoes_that(result, plaidcli, tmp_path):
    as_of_an_earlier_release().save(tmp_path)
    plaidcli("report", tmp_path)
    named, page = load_result(tmp_path), (tmp_path / "report.html").read_text()
    assert texts(named) == texts(result)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(named[name], table)
    number = number_of(result, "cell division")
    assert f"Program {number} (cell division)" in figure_texts(tmp_path, "activities")
    assert "TOP2A" in figure_texts(tmp_path, f"program_{number:02}")
    assert "<small>cell division</small>" in page and "GO:" in page and "org.Hs.eg.db" in page

    sets = write_gene_sets(tmp_path / "sets.gmt", {"set": known_genes()["ensembl"][DIVISION]})
    before = snapshot(tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("plaidcli.report.files.draw_result", lambda *_: (_ for _ in ()).throw(OSError("stopped")))
        plaidcli("enrich", tmp_path, "--gene-sets", sets, status=1)
    assert snapshot(tmp_path) == before
    plaidcli("enrich", tmp_path, "--gene-sets", sets, "--organism", "none")
    assert "symbol" not in read_table(tmp_path, "layer_genes")
    assert list(read_table(tmp_path, "programs")["label"].dropna()) == ["set"]


def test_convert_adds_symbols_only_when_asked(plaidcli, tmp_path):
    human_study("entrez")[:20].to_csv(source := tmp_path / "numbers.csv")
    for options, annotations in {(): [], ("--organism", "human"): ["symbol"]}.items():
        plaidcli("convert", source, tmp_path / "out.parquet", *options)
        assert list(read_matrix(tmp_path / "out.parquet").gene_annotations) == annotations


def test_a_name_can_neither_break_a_finding_nor_turn_it_round(matrix):
    values = read_matrix(matrix).to_frame().rename(index=lambda name: f"\u202e{name}\nx")
    sheet = pd.DataFrame({"ki\u202end": ["out"] * 8 + ["in\n\u2067side"] * 6 + ["out"] * 2}, values.columns)
    result = fit_plaid(read_matrix(values, samples=sheet), PlaidOptions(max_layers=1))
    (finding,) = result.report["result"]["findings"]
    assert finding["text"].isprintable() and r"ki\u202end = in \u2067side" in finding["text"]
    assert "\u202e" not in draw_page(result).html.partition('id="gene-data"')[0]
