"""More cells than are fitted: they stay in their file, a subset is fitted, and all are scored."""

import h5py
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy.sparse import csr_matrix

from plaidcli import (
    ConsensusOptions,
    PlaidcliError,
    PlaidOptions,
    PrepareOptions,
    RunOptions,
    apply_result,
    draw_page,
    find_consensus,
    fit_plaid,
    prepare_matrix,
    read_matrix,
)
from plaidcli.engines.programs.sketch import choose_cells
from plaidcli.formats.matrices.on_disk import ValuesOnDisk
from tests.cells import simulated_cells, type_recovery
from tests.engines.programs.cases import activities

CELLS, SERIAL = PrepareOptions(transform="cells", top_variable=200), RunOptions(jobs=1)
COUNTS, TYPES, _ = simulated_cells(np.random.default_rng(0), 4000, 300, n_types=3, reads=400, active=False)
RARE = np.arange(4000) % 201 == 7
COUNTS.iloc[:8, RARE] += np.random.default_rng(1).poisson(12, (8, RARE.sum()))
TYPES = np.where(RARE, 3, TYPES)


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr("plaidcli.formats.matrices.on_disk._FEWEST_VALUES", 1000)
    monkeypatch.setattr("plaidcli.sparse._VALUES_PER_TILE", 50_000)
    monkeypatch.setattr("plaidcli.prepare.steps.cells._MOST_DENSE", 1000)


@pytest.fixture
def path(tmp_path):
    sheet = pd.DataFrame({"kind": TYPES.astype(str), "batch": list("ab" * 2000)}, COUNTS.columns)
    AnnData(csr_matrix(COUNTS.to_numpy(np.int32).T), sheet, COUNTS[[]]).write_h5ad(tmp_path / "cells.h5ad")
    return tmp_path / "cells.h5ad"


def fit_of(matrix, preparation=CELLS):
    return fit_plaid(prepare_matrix(matrix, preparation), PlaidOptions(max_cells=500, max_layers=2), SERIAL)


def test_counts_stay_in_their_file_and_give_the_same_logs(path):
    matrix = read_matrix(path, where="batch=a")
    prepared = prepare_matrix(matrix, CELLS)
    assert isinstance(matrix.stored, ValuesOnDisk) and matrix.stored.nbytes == 0
    np.testing.assert_allclose(prepared.values, prepare_matrix(COUNTS.iloc[:, ::2], CELLS).values)
    np.testing.assert_array_equal(matrix.values, COUNTS.iloc[:, ::2])
    np.testing.assert_array_equal(read_matrix(path, transpose=True).values, COUNTS.T)
    np.testing.assert_array_equal(read_matrix(path, missing=[1]).values, COUNTS.mask(COUNTS == 1))


def test_a_10x_file_stays_on_disk_too(tmp_path):
    stored = csr_matrix(COUNTS.to_numpy(np.int32).T)
    parts = {"data": stored.data, "indices": stored.indices, "indptr": stored.indptr, "shape": COUNTS.shape}
    with h5py.File(tmp_path / "cells.h5", "w") as file:
        for name, part in (parts | {"barcodes": list(COUNTS), "features/id": list(COUNTS.index)}).items():
            file[f"matrix/{name}"] = part
    matrix = read_matrix(tmp_path / "cells.h5")
    assert isinstance(matrix.stored, ValuesOnDisk)
    np.testing.assert_array_equal(matrix.values, COUNTS)


def test_a_file_that_is_changed_or_damaged_is_refused(path):
    matrix = read_matrix(path)
    with h5py.File(path, "a") as file:
        file["X/indices"][70_000] = 10**6
    with pytest.raises(PlaidcliError, match="changed or removed"):
        prepare_matrix(matrix, CELLS)
    with pytest.raises(PlaidcliError, match="sparse matrix"):
        read_matrix(path)


def test_the_subset_keeps_a_rare_kind_that_an_even_draw_would_lose():
    chosen = choose_cells(prepare_matrix(COUNTS, CELLS).stored, 500, np.random.default_rng(0))
    assert len(set(chosen)) == 500 and RARE[chosen].sum() >= 18  # of 20, where an even draw has 2 or 3


@pytest.mark.parametrize("adjust", [(), ("batch",)])
def test_all_cells_are_scored_and_tested(path, adjust):
    result = fit_of(read_matrix(path), PrepareOptions(transform="cells", top_variable=200, adjust=adjust))
    details, scores = result.report["result"], activities(result)
    assert (details["n_samples"], details["n_fitted"], set(result["traits"]["n"])) == (4000, 500, {4000})
    assert type_recovery(scores, TYPES).min() > 0.8 and "subset of 500" in " ".join(details["summary"])
    np.testing.assert_allclose([scores.mean(axis=1), scores.std(axis=1) - 1], 0, atol=1e-9)
    sides = result["program_samples"].groupby(["program", "side"])["activity"]
    assert (sides.min()[:, "high"] > sides.max()[:, "low"]).all()


def test_apply_gives_the_same_scores_whole_and_in_blocks_and_the_page_is_drawn(path, monkeypatch):
    result = fit_of(read_matrix(path))
    whole = apply_result(result, read_matrix(path))
    np.testing.assert_allclose(whole["scores"].query("of == 'program'")["score"], activities(result).ravel(), atol=1e-6)
    monkeypatch.setattr("plaidcli.analysis.apply.blocks.MOST_CELLS", 900)
    monkeypatch.setattr("plaidcli.analysis.apply.blocks._CELLS_AT_ONCE", 1500)
    in_blocks = apply_result(result, read_matrix(path))
    pd.testing.assert_frame_equal(in_blocks["scores"], whole["scores"], atol=1e-9)
    assert "900 evenly spread cells" in " ".join(in_blocks.report["result"]["summary"])
    monkeypatch.setattr("plaidcli.report.plaid.cells._MOST_PLACED", 50)
    assert "Fits used at most 500 cells" in draw_page(result).html


def test_a_consensus_fits_a_subset_of_each_level(path):
    options = ConsensusOptions(by="batch", max_cells=500, max_layers=1)
    result = find_consensus(prepare_matrix(read_matrix(path), CELLS), options, SERIAL)
    assert result["cohorts"]["n_samples"].tolist() == [500, 500]
    common_types = type_recovery(activities(result), TYPES)[:3]
    assert common_types.min() > 0.8


def test_choosing_cells_makes_no_programs_out_of_noise():
    counts = simulated_cells(np.random.default_rng(0), 6000, 300, reads=400, share_raised=0)[0]
    assert fit_of(counts)["programs"].empty


def test_the_option_is_for_cells_alone():
    with pytest.raises(PlaidcliError, match="--max-cells is for --transform cells"):
        fit_plaid(COUNTS, PlaidOptions(max_cells=500))
