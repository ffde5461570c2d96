import json
from math import comb

import pandas as pd
import pytest

from tests.folders import read_table, write_gene_sets


@pytest.fixture
def compare(plaidcli):
    return lambda first, second: json.loads(plaidcli("compare", first, second, "--json").stdout)


def test_one_folder_twice_is_its_result_against_its_truth(plaidcli, compare, fitted):
    scores = compare(fitted, fitted)
    assert (scores["first"]["kind"], scores["second"]["kind"], scores["compared"]) == ("result", "truth", "cells")
    assert scores["consensus"] > 0.9
    assert scores["adjusted_rand_index"] is None
    assert f"Consensus score       {scores['consensus']:.3f}" in plaidcli("compare", fitted, fitted).stdout


def test_the_order_of_rows_and_columns_does_not_matter(plaidcli, compare, fitted, tmp_path):
    read_table(fitted, "matrix").set_index("gene").iloc[::-1, ::-1].to_csv(tmp_path / "reversed.tsv", sep="\t")
    plaidcli("plaid", tmp_path / "reversed.tsv", "--max-layers", 1, "-o", tmp_path / "one")
    scores = compare(tmp_path / "one", fitted / "report.json")
    plaidcli("plaid", fitted / "matrix.tsv", "--max-layers", 1, "-o", tmp_path / "plain")
    plain = compare(tmp_path / "plain", fitted / "report.json")
    assert all(scores[name] == plain[name] for name in ("relevance", "recovery", "consensus"))
    assert scores["relevance"] > 0.8 and scores["consensus"] == pytest.approx(scores["relevance"] / 2)


def test_a_three_way_fit_is_compared_array_by_array(plaidcli, compare, tmp_path):
    plaidcli("simulate", "three-way", "--genes", 100, "--layers", 1, "-o", tmp_path)
    layout = "--samples", tmp_path / "samples.tsv", "--subject", "subject", "--time", "time"
    plaidcli("plaid", tmp_path / "matrix.tsv", *layout, "--max-layers", 1, "-o", tmp_path)
    match = compare(tmp_path, tmp_path)["best_matches"][0]
    assert match["shared_samples"] == match["n_samples"] == len(read_table(tmp_path, "truth_samples"))


def test_the_rand_index_of_partitions_equals_the_pair_count(plaidcli, compare, tmp_path):
    plaidcli("simulate", "liang", "-o", tmp_path)
    plaidcli("probit", tmp_path / "matrix.tsv", "--clusters", 3, "--models", "VII", "-o", tmp_path)
    both = read_table(tmp_path, "cluster_genes").merge(read_table(tmp_path, "truth_genes"), on="gene")
    counts = pd.crosstab(both["cluster_x"], both["cluster_y"]).to_numpy()
    together, first, second = (sum(comb(n, 2) for n in sizes) for sizes in (counts.flat, counts.sum(0), counts.sum(1)))
    chance = first * second / comb(len(both), 2)
    expected = (together - chance) / ((first + second) / 2 - chance)
    assert compare(tmp_path, tmp_path)["adjusted_rand_index"] == pytest.approx(expected)


def test_gene_sets_are_compared_by_their_analysed_genes(compare, fitted, tmp_path):
    genes = list(read_table(fitted, "layer_genes").query("layer == 2")["gene"])
    scores = compare(fitted, write_gene_sets(tmp_path / "known.gmt", {"part": [*genes[:4], "not analysed"]}))
    assert scores["compared"] == "genes"
    assert scores["best_matches_of_second"][0]["match"] == 2
    assert scores["recovery"] == pytest.approx(4 / len(genes))


def test_a_truth_without_layers_matches_nothing(plaidcli, compare, fitted, tmp_path):
    plaidcli("simulate", "plaid", "--genes", 200, "--samples", 24, "--layers", 0, "-o", tmp_path / "noise")
    assert compare(fitted, tmp_path / "noise")["relevance"] == 0
    assert "none" in plaidcli("compare", fitted, tmp_path / "noise").stdout
    assert "without any match: 2 layers" in plaidcli("compare", tmp_path / "noise", fitted).stdout


def test_different_ids_are_refused_with_examples(plaidcli, fitted, tmp_path):
    said = plaidcli("compare", fitted, write_gene_sets(tmp_path / "a.gmt", {"set": ["TP53"]}), status=1).stderr
    assert "'gene001'" in said
    assert "'TP53'" in said


def test_one_of_several_results_is_named_by_its_report(plaidcli, compare, fitted, tmp_path):
    for prefix in "ab":
        plaidcli("plaid", fitted / "matrix.tsv", "--max-layers", 1, "--prefix", prefix, "-o", tmp_path / "two")
    assert "a.report.json" in plaidcli("compare", tmp_path / "two", fitted, status=1).stderr
    assert compare(tmp_path / "two/a.report.json", tmp_path / "two/b.report.json")["consensus"] == 1


@pytest.mark.parametrize(("name", "words"), [("absent", "does not exist"), ("matrix.tsv", "cannot be compared")])
def test_other_paths_are_refused(plaidcli, fitted, name, words):
    assert words in plaidcli("compare", fitted, fitted / name, status=1).stderr
