"""The Python functions that work on a result, and how what they give shows itself."""

import json
import re
import subprocess
import sys
from dataclasses import asdict
from html import escape, unescape

import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

from plaidcli import (
    PlaidcliError,
    PlaidOptions,
    RunOptions,
    apply_result,
    compare_results,
    draw_page,
    enrich_result,
    fit_plaid,
    load_result,
    read_matrix,
)
from plaidcli.report.kit.session import drawing_session
from tests.folders import write_gene_sets
from tests.runtime.processes import environment

HOSTILE = "<img src=x onerror=alert(1)>"
GENES = [f"<i>{number}" for number in range(80)]
SETS = {HOSTILE: GENES[:20], "other": GENES[40:]}


def study(seed):
    """One layer, of the first 20 genes in the first 6 of 16 samples, which are the treated ones."""
    values = np.random.default_rng(seed).normal(size=(80, 16))
    values[:20, :6] += 5
    names = [f"s{seed}_{number}" for number in range(16)]
    sheet = pd.DataFrame({"arm": [HOSTILE] * 6 + ["control"] * 10, "age": np.arange(1, 17) % 11 / 7 + 1 / 3}, names)
    return read_matrix(pd.DataFrame(values, GENES, names), samples=sheet)


@pytest.fixture(scope="module")
def result():
    return fit_plaid(study(0), PlaidOptions(max_layers=1, permutations=0), RunOptions(jobs=1))


@pytest.fixture(scope="module")
def applied(result):
    return apply_result(result, study(1))


def test_a_result_in_memory_scores_a_frame_and_the_scores_reload(result, applied, tmp_path):
    scores = apply_result(result, study(1).to_frame())["scores"]
    assert scores.equals(applied["scores"])
    of_layer = scores["score"][scores["of"] == "layer"].to_numpy()
    assert of_layer[:6].min() > of_layer[6:].max()
    applied.save(tmp_path)
    assert load_result(tmp_path)["scores"].equals(scores) and repr(load_result(tmp_path)) == repr(applied)


def test_scores_are_not_saved_over_an_analysis_nor_enriched(result, applied, tmp_path):
    result.save(tmp_path)
    with pytest.raises(PlaidcliError, match="holds an analysis"):
        applied.save(tmp_path)
    assert load_result(tmp_path).method == "plaid"
    with pytest.raises(PlaidcliError, match="no genes"):
        enrich_result(applied, SETS)


def test_a_mapping_and_files_give_the_hypergeometric_test(result, tmp_path):
    enriched = enrich_result(result, {HOSTILE: pd.Series([*GENES[:20], None]), "other": set(GENES[40:]), "none": []})
    best = enriched["enrichment"].iloc[0]
    assert (best.gene_set, best.overlap) == (HOSTILE, 20) and "enrichment" not in result.tables
    assert best.p_value == pytest.approx(hypergeom.sf(19, 80, 20, best.n_genes), rel=1e-9, abs=0)
    files = [write_gene_sets(tmp_path / f"{at}.gmt", {name: SETS[name]}) for at, name in enumerate(SETS)]
    for source in (files, write_gene_sets(tmp_path / "both.gmt", SETS)):
        enrich_result(result, source).save(tmp_path / "out")
        assert load_result(tmp_path / "out")["enrichment"].equals(enriched["enrichment"])


@pytest.mark.parametrize(
    ("sets", "words"),
    [({}, "no gene sets"), ({"a": "TP53"}, "a list"), ({"a": [7157.0]}, "str or an int"), (3, "a Path"), ([], "GMT")],
)
def test_unusable_gene_sets_are_refused(result, sets, words):
    with pytest.raises(PlaidcliError, match=words):
        enrich_result(result, sets)


def test_a_comparison_in_memory_is_that_of_the_command(plaidcli, result, tmp_path):
    result.save(tmp_path)
    printed = json.loads(plaidcli("compare", tmp_path, tmp_path, "--json").stdout)
    assert asdict(compare_results(result, tmp_path)) == printed | {"first": printed["first"] | {"path": None}}
    found = set(result["layer_genes"]["gene"])
    half = compare_results(result, {"half": GENES[:10]})
    assert half.consensus == pytest.approx(10 / len(found)) and f"{half.consensus:.3f}" in repr(half)


def test_a_notebook_shows_the_findings_with_users_text_escaped(result, applied):
    for each in (enrich_result(result, SETS), applied):
        finding = each.report["result"]["findings"][0]["text"]
        assert HOSTILE in finding and finding in repr(each) and finding in unescape(each._repr_html_())
    for each in (enrich_result(result, SETS), applied, compare_results(result, SETS)):
        assert escape(HOSTILE) in each._repr_html_() and not re.search("<img|<i>", each._repr_html_())


def test_the_page_stands_alone_or_is_saved_with_its_result(result, tmp_path, monkeypatch):
    with drawing_session():
        monkeypatch.setattr("plaidcli.report.kit.plot.Plot.png", lambda plot: plot.name.encode())  # half the time
        page = draw_page(enrich_result(result, SETS))
    page.save(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text() == page.html and 'href="figures' not in page.html
    assert "a mapping in memory" in page.html and HOSTILE not in page.html
    assert page._repr_html_().count("<") == 2

    page.save(tmp_path / "out", prefix="a")
    links = re.findall(r'href="(a\.figures/[^"]+)"', (tmp_path / "out/a.report.html").read_text())
    assert len(links) == len(page.figures) and all((tmp_path / "out" / link).is_file() for link in links)
    assert "a.report.html" in load_result(tmp_path / "out").report["files"]

    texts = re.findall(r">([^<]+)</text>", page.figures["layer_01.svg"].decode())
    assert {"0.333", "1.76"} <= set(texts)  # the ends of the key of 'age'


def test_drawing_leaves_the_users_matplotlib_as_it_would_be(tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.size: 23\n")
    script = """
from plaidcli.report.kit.session import drawing_style
with drawing_style():
    import matplotlib
    inside = matplotlib.rcParams["font.size"]
print(inside, matplotlib.rcParams["font.size"], matplotlib.get_backend(), matplotlib.get_configdir())
"""
    env = environment(MPLBACKEND="pdf", MPLCONFIGDIR=tmp_path)
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["7.0", "23.0", "pdf", str(tmp_path)]
