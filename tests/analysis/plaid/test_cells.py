"""Single cells: planted types and activities are found, depth alone is not, and the result goes back to scanpy."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from plaidcli import (
    PlaidcliError,
    PrepareOptions,
    ProbitOptions,
    RunOptions,
    apply_result,
    cluster_probit,
    draw_page,
    enrich_result,
    fit_plaid,
    load_result,
    prepare_matrix,
    read_matrix,
)
from plaidcli.analysis.plaid.cells import depth_strata
from tests.cells import simulated_cells, type_recovery
from tests.engines.plaid.fitting import fitted
from tests.engines.programs.cases import activities

COUNTS, TYPES, ACTIVITY = simulated_cells(np.random.default_rng(0))


def as_anndata(counts=COUNTS, **columns):
    cells, genes = pd.DataFrame(columns, counts.columns), pd.DataFrame(index=counts.index)
    return anndata.AnnData(sparse.csr_matrix(counts.to_numpy().T), cells, genes)


def prepared(data, reading=None, **options):
    return prepare_matrix(read_matrix(data, **reading or {}), PrepareOptions(transform="cells", **options))


def texts(result):
    return [finding["text"] for finding in result.report["result"]["findings"]]


def about_traits(result):
    return " ".join(result.report["result"]["traits"]["summary"])


@pytest.fixture(scope="module")
def result():
    return fitted(prepared(as_anndata(kind=[f"t{number}" for number in TYPES])))


def test_every_type_and_the_activity_across_them_is_one_program(result):
    found = activities(result)
    assert len(found) == 5 and type_recovery(found, TYPES).min() > 0.9
    assert np.corrcoef(ACTIVITY, found)[0, 1:].max() > 0.85
    assert "cells, differs by kind" in texts(result)[0]


def test_the_search_gets_its_settings_unless_the_user_has_others(result):
    assert (result.report["parameters"]["release"], result.report["parameters"]["max_layers"]) == (0.05, 10)
    own = fitted(prepared(COUNTS), max_layers=1, release=0.2, permutations=1).report["parameters"]
    assert (own["release"], own["max_layers"]) == (0.2, 1)


@pytest.mark.parametrize("options", [{"algorithm": "turner"}, {"background": "mean"}])
def test_a_search_whose_shuffles_would_lose_the_depths_is_refused(options):
    with pytest.raises(PlaidcliError, match="cannot keep each cell's depth"):
        fitted(prepared(COUNTS), **options)


def test_programs_without_a_layer_say_so_and_beat_the_shuffles():
    result = fitted(prepared(COUNTS), max_layers=1)
    programs = result["programs"]
    alone = programs[programs["n_layers"] == 0]
    assert len(alone) == 4 and (alone["margin"] > 1).all() and (alone["p_value"] == 0.05).all()
    assert ["It has no layer" in text for text in texts(result)] == (programs["n_layers"] == 0).tolist()


def test_programs_without_any_layer_can_be_drawn_applied_enriched_and_refitted(tmp_path):
    result = fitted(prepared(COUNTS), release=0.99, stability=2)
    assert result["layers"].empty and len(result["programs"]) >= 4 and result["programs"]["stability"].median() > 0.5
    top = result["program_genes"].query("program == 1")["gene"].head(15)
    result = enrich_result(result, {"first": list(top)})
    draw_page(result).save(tmp_path)
    assert "Program 4" in (tmp_path / "report.html").read_text()
    assert apply_result(load_result(tmp_path), COUNTS)["replication"]["holds"].all()


def test_cells_that_differ_only_in_depth_have_no_program():
    matrices = [simulated_cells(rng, 300, 600, share_raised=0)[0] for rng in map(np.random.default_rng, range(8))]
    results = [fitted(prepared(counts)) for counts in matrices]
    assert sum(len(each["programs"]) > 0 for each in results) <= 1
    assert sum(len(each["layers"]) > 0 for each in results) <= 1


def test_depths_that_differ_a_thousandfold_make_no_program():
    n_false = 0
    for rng in map(np.random.default_rng, range(5)):
        means = np.outer(rng.lognormal(-1, 1.5, 800), rng.lognormal(0, 2, 300))
        n_false += len(fitted(prepared(rng.negative_binomial(2, 2 / (2 + means))))["programs"]) > 0
    assert n_false <= 1


def test_cells_are_shuffled_among_those_of_a_like_depth_in_their_batch():
    batch = np.arange(400) % 2
    strata, depths = depth_strata(prepared(as_anndata(batch=batch), adjust=["batch"])), COUNTS.sum().to_numpy()
    spans = pd.Series(depths).groupby(strata).agg(lambda each: each.max() / each.min())
    assert spans.max() < 1.26 and len(spans) < 80
    groups = pd.DataFrame({"batch": batch, "rank": pd.Series(depths).groupby(batch).rank(method="first")}).groupby(
        strata
    )
    assert (groups["batch"].nunique() == 1).all() and (groups["rank"].agg(np.ptp) <= 19).all()


def test_a_batch_can_be_taken_out():
    batch, counts = np.arange(400) % 2, COUNTS.copy()
    counts.iloc[:60, batch == 1] *= 4
    found = activities(fitted(prepared(as_anndata(counts, batch=batch), adjust=["batch"])))
    assert np.abs(np.corrcoef(batch, found)[0, 1:]).max() < 0.1 and type_recovery(found, TYPES).min() > 0.9


def test_the_result_is_the_same_on_two_workers(result):
    again = fit_plaid(prepared(COUNTS), run=RunOptions(jobs=2))
    pd.testing.assert_frame_equal(again["programs"], result["programs"], check_exact=True)


def test_ribosomal_genes_and_a_few_cells_get_a_caution_and_do_not_lead():
    counts = COUNTS.rename(index={f"g{number}": f"Rpl{number + 1}" for number in range(30)})
    counts.iloc[:30] += np.random.default_rng(0).poisson(np.tile([0.2, 8], 200), (30, 400))
    counts.iloc[30:, :3] += np.outer(COUNTS.iloc[30:].sum(axis=1).rank(method="first") <= 80, [30, 30, 30])
    result = fitted(prepared(counts))
    cautions = result["programs"]["caution"]
    assert cautions.str.contains("mostly ribosomal").sum() == cautions.str.contains("3 cells or fewer").sum() == 1
    assert (cautions == "").sum() >= 5 and "technical" not in "".join(repr(result).splitlines()[1:6])


def test_a_condition_is_tested_between_donors_or_else_the_summary_says_what_it_means(result):
    assert "each cell counts as independent" in about_traits(result)
    donor = TYPES * 2 + np.arange(400) % 2
    with_donors = fitted(prepared(as_anndata(donor=[f"d{each}" for each in donor], ill=donor < 2)))
    tests = with_donors["traits"].query("of == 'program' and trait == 'ill'")
    assert (tests["n"] == 8).all() and tests["p_value"].min() == pytest.approx(1 / 28)
    assert "counts as independent" not in about_traits(with_donors)


def test_the_same_cells_get_their_own_activities_from_apply_and_so_does_a_single_one(result):
    scores = apply_result(result, COUNTS)["scores"].query("of == 'program'")["score"].to_numpy().reshape(5, -1)
    np.testing.assert_allclose(scores, activities(result), atol=1e-4)
    alone = apply_result(result, COUNTS.iloc[::-1, :1])["scores"].query("of == 'program'")["score"]
    np.testing.assert_allclose(alone, activities(result)[:, 0], atol=1e-4)


def test_annotate_finds_cells_and_genes_in_any_order_and_can_be_written(result, tmp_path):
    extra = COUNTS.assign(left_out=1)
    cells = as_anndata(extra.iloc[::-1, ::-1])
    result.annotate(cells)
    cells.write_h5ad(tmp_path / "cells.h5ad")
    cells = anndata.read_h5ad(tmp_path / "cells.h5ad")
    assert np.isnan(cells.obsm["X_programs"][0]).all()
    np.testing.assert_array_equal(cells.obsm["X_programs"][:0:-1].T, activities(result))
    first = result["program_genes"].iloc[0]
    assert cells.varm["programs"][cells.var_names.get_loc(first["gene"]), 0] == first["weight"]
    assert np.count_nonzero(cells.varm["programs"]) == len(result["program_genes"])
    assert list(cells.uns["plaidcli"]["findings"]) == texts(result)


def test_annotate_refuses_other_cells_and_writes_nothing(result):
    cells = as_anndata(COUNTS.iloc[:, 2:])
    with pytest.raises(PlaidcliError, match=r"lacks 2 cells of the result.*'c0', 'c1'"):
        result.annotate(cells)
    assert not cells.obsm and not cells.uns
    with pytest.raises(TypeError, match="needs an AnnData"):
        result.annotate(COUNTS)


def test_the_map_is_the_file_s_own_if_it_has_one(result, tmp_path):
    cells = as_anndata(kind=[f"<b>{number % 14}" for number in range(400)], half=np.arange(400) % 2)
    cells.obsm["X_umap"] = np.random.default_rng(0).standard_normal((400, 2))
    cells.write_h5ad(tmp_path / "cells.h5ad")
    for source in (cells, tmp_path / "cells.h5ad"):
        matrix = prepared(source, {"drop_columns": ["c1"], "where": ["half=1"]})
        np.testing.assert_array_equal(matrix.embedding, cells.obsm["X_umap"][3::2])
    page = draw_page(fitted(matrix, max_layers=1))
    assert "own embedding" in page.html and "<b>1<" not in page.html.replace("<b>1</b>", "")
    assert {"cell_maps.png", "cell_groups.png"} <= set(page.figures) and "t-SNE" in draw_page(result).html


def test_a_map_without_places_gives_way_to_the_activities():
    cells = as_anndata(simulated_cells(np.random.default_rng(0), 100, 200, n_types=2, active=False)[0])
    cells.obsm["X_umap"] = np.full((100, 2), np.nan)
    assert "placed by its activity" in draw_page(fitted(prepared(cells), max_layers=1)).html


@pytest.mark.parametrize("n_cells", [3, 4, 6])
def test_a_handful_of_cells_have_no_program(n_cells):
    assert fitted(prepared(simulated_cells(np.random.default_rng(0), n_cells, 200, n_types=2)[0]))["programs"].empty


def test_a_method_without_traits_can_be_drawn_too():
    result = cluster_probit(prepared(COUNTS.iloc[:150, :10]), ProbitOptions(clusters=2), RunOptions(jobs=1))
    assert "most variance for their mean" in draw_page(result).html
