"""The consensus of the levels of one matrix."""

import numpy as np
import pandas as pd
import pytest

from plaidcli import (
    ConsensusOptions,
    PlaidcliError,
    PrepareOptions,
    RunOptions,
    apply_result,
    draw_page,
    find_consensus,
    prepare_matrix,
    read_matrix,
)
from plaidcli.analysis.consensus import levels
from tests.analysis.consensus.cases import LISTS, SERIAL, atlas, numbers_of
from tests.cells import simulated_cells, type_recovery
from tests.engines.programs.cases import activities

VALUES, SHEET = atlas(4)
BY_DONOR = ConsensusOptions(by="donor", max_layers=10, survival_time="months", survival_event="died")


def by_donor(values=VALUES, sheet=SHEET, run=SERIAL):
    return find_consensus(read_matrix(values, samples=sheet), BY_DONOR, run)


def assert_the_same(first, second):
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(second[name], table, check_exact=True, obj=name)


@pytest.fixture(scope="module")
def joined():
    return by_donor()


def test_programs_are_found_whatever_the_donors_own_levels(joined):
    numbers = numbers_of(joined, LISTS[:3])
    assert joined["programs"].set_index("program")["n_cohorts"].to_dict() == dict(zip(numbers, [4, 4, 2], strict=True))
    scores = apply_result(joined, VALUES)["scores"]["score"]
    assert np.allclose(scores, joined["program_samples"]["activity"])
    assert {"activities.png", "program_01.png", "program_01_traits.png"} <= draw_page(joined).figures.keys()


def test_what_varies_within_donors_is_pooled_and_the_rest_counts_each_once(joined):
    tests = joined["traits"].query(f"number == {numbers_of(joined, LISTS[:1])[0]}").set_index("trait")
    assert tests["q_value"][["survival", "kind"]].max() < 1e-4 and tests["n_cohorts"]["survival"] == 4
    assert (tests["n"]["age"], tests["n_cohorts"]["age"]) == (4, 0) and "donor" not in tests.index


def test_small_levels_and_samples_without_one_are_named_and_scored():
    sheet = SHEET.copy()
    sheet.iloc[:7, sheet.columns.get_loc("donor")] = ["tiny"] * 5 + [""] * 2
    joined = by_donor(sheet=sheet)
    assert "'tiny'" in joined.warnings[0] and "2 samples without a value of donor" in joined.warnings[1]
    assert joined["cohorts"].set_index("cohort")["fitted"].to_dict() == {f"D{k}": True for k in range(4)} | {
        "tiny": False
    }
    assert joined["program_samples"]["column"].nunique() == 240


def test_a_gene_that_a_level_lacks_takes_no_part_there():
    values = VALUES.copy()
    values.iloc[:8, :120] = np.nan
    joined = by_donor(values)
    numbers_of(joined, LISTS[:1])
    assert set(joined["program_genes"].set_index("gene")["n_measured"][LISTS[0][:8]]) == {2}


def test_a_task_carries_its_own_samples_and_a_stopped_run_goes_on(joined, tmp_path, monkeypatch):
    fit_level, seen = levels.fit_level, []

    def fail_at_the_third(options, level):
        seen.append(level.data.cube.shape[1])
        if len(seen) == 3:
            raise KeyboardInterrupt
        return fit_level(options, level)

    monkeypatch.setattr(levels, "fit_level", fail_at_the_third)
    run = RunOptions(jobs=1, checkpoint=tmp_path / "checkpoint", resume=True)
    with pytest.raises(KeyboardInterrupt):
        by_donor(run=run)
    assert_the_same(joined, by_donor(run=run))
    assert seen == [60] * 5


def test_workers_give_the_same_tables(joined, monkeypatch):
    monkeypatch.setattr("plaidcli.runtime.local_pool._WORTH_STARTING", 0)
    assert_the_same(joined, by_donor(run=RunOptions(jobs=2)))


def test_types_of_cells_recur_in_donors_with_their_own_batch_effects():
    rng = np.random.default_rng(0)
    counts, types, _ = simulated_cells(rng, 900, 500, n_types=4)
    donors = np.arange(900) % 3
    kept = rng.binomial(counts, rng.uniform(0.4, 1, (500, 3))[:, donors])
    counts, sheet = pd.DataFrame(kept, counts.index, counts.columns), pd.DataFrame({"donor": donors}, counts.columns)
    matrix = prepare_matrix(read_matrix(counts, samples=sheet), PrepareOptions(transform="cells"))
    joined = find_consensus(matrix, ConsensusOptions(by="donor"), SERIAL)
    assert type_recovery(activities(joined), types).min() > 0.8 and len(joined["programs"]) <= 5


def test_a_column_or_a_call_that_cannot_serve_is_refused():
    matrix = read_matrix(VALUES, samples=SHEET.assign(same="x", few=[f"L{at // 4}" for at in range(240)]))
    adjusted = prepare_matrix(matrix, PrepareOptions(adjust="coin"))
    for source, by, words in (
        (matrix, "same", "does not split"),
        (matrix, "few", "gives 0 levels with 10 samples or more"),
        (matrix, "absent", "no sample column"),
        (adjusted, "donor", "batches need no --adjust"),
        (matrix, None, "a list of results"),
        (["folder"], "donor", "splits a matrix"),
    ):
        with pytest.raises(PlaidcliError, match=words):
            find_consensus(source, ConsensusOptions(by=by), SERIAL)
