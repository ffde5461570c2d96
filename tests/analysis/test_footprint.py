import tracemalloc

import numpy as np
import pytest

from plaidcli import (
    PlaidOptions,
    ProbitOptions,
    RunOptions,
    ShaveOptions,
    cluster_probit,
    prepare_matrix,
    shave_genes,
)
from plaidcli.analysis import footprint
from plaidcli.analysis.footprint import Footprint, admit
from plaidcli.analysis.probit.footprint import probit_footprint
from plaidcli.analysis.shaving.footprint import shaving_footprint
from plaidcli.errors import OptionError, RunError
from plaidcli.runtime import resources
from plaidcli.simulate.options import Design
from tests.engines.probit.series import planted_profiles

TINY = prepare_matrix(planted_profiles(30, 8))


@pytest.fixture
def machine(monkeypatch):
    """Call this to give the process CPUs, memory and a batch scheduler's allocation. It holds no memory yet."""

    def describe(cpus, memory=1e11, allocated=None):
        monkeypatch.setattr(footprint, "resident_bytes", lambda: 0)
        monkeypatch.setattr(resources, "_affinity_cpus", lambda: cpus)
        monkeypatch.setattr(resources, "_cgroup_cpu_limits", list)
        monkeypatch.setenv("SLURM_MEM_PER_NODE", str(int(memory) >> 20))
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", str(allocated or ""))

    return describe


@pytest.mark.parametrize(
    ("analysis", "estimate", "options"),
    [
        (shave_genes, shaving_footprint, ShaveOptions(clusters=1, permutations=0, size=1500, fraction=0.5)),
        (cluster_probit, probit_footprint, ProbitOptions(clusters=2, models="EII", unordered=True)),
    ],
)
def test_the_estimate_covers_the_arrays_of_a_fit(analysis, estimate, options):
    analysis(TINY, type(options)(clusters=1), RunOptions(jobs=1))  # loads the libraries
    matrix = prepare_matrix(planted_profiles(2000, 150))
    tracemalloc.start()
    try:
        analysis(matrix, options, RunOptions(jobs=1))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < estimate(matrix, options).main < 5 * peak


def test_missing_values_and_memory_already_held_count(machine, monkeypatch):
    values = planted_profiles(1000, 500)
    whole = prepare_matrix(values.copy())
    values[0, 0] = np.nan
    machine(1)
    alone = footprint._peak_alone(whole, Footprint(0, 0))
    machine(1, alone + 2e6)
    assert admit(whole, Footprint(0, 0), RunOptions()).jobs == 1
    with pytest.raises(RunError, match="--top-variable"):
        admit(prepare_matrix(values), Footprint(0, 0), RunOptions())
    monkeypatch.setattr(footprint, "resident_bytes", lambda: alone)
    with pytest.raises(RunError, match="--top-variable"):
        admit(whole, Footprint(0, 0), RunOptions())


@pytest.mark.parametrize(
    ("cpus", "memory", "allocated", "asked", "jobs", "words"),
    [
        (3, 1e11, None, None, 3, []),
        (8, 1e11, 2, None, 2, []),
        (8, 1.4e9, None, None, 2, []),
        (8, 1e11, None, 8, 8, []),
        (3, 1e11, None, 8, 3, ["lowered to 3"]),
        (8, 1e11, 2, 6, 6, ["give it 2 CPUs"]),
        (4, 1e11, 1, 6, 4, ["lowered to 4", "give it 1 CPU"]),
    ],
)
def test_jobs_fit_the_cpus_and_the_memory(machine, cpus, memory, allocated, asked, jobs, words):
    machine(cpus, memory, allocated)
    admission = admit(TINY, Footprint(main=2e8, worker=3e8), RunOptions(jobs=asked))
    assert admission.jobs == jobs
    assert all(phrase in warning for phrase, warning in zip(words, admission.warnings, strict=True))


def test_lowered_jobs_are_shown_when_quiet_and_recorded(machine, plaidcli, matrix, tmp_path):
    machine(1)
    said = plaidcli("shave", matrix, "-o", tmp_path, "--clusters", 1, "--permutations", 1, "-j", 8, "-q").stderr
    assert "--jobs 8 is lowered to 1" in said
    assert "--jobs 8 is lowered to 1" in (tmp_path / "report.json").read_text()


def test_too_many_jobs_for_the_memory_are_refused(machine, plaidcli, matrix, tmp_path):
    machine(8, 5e8)
    said = plaidcli("plaid", matrix, "-o", tmp_path / "out", "-j", 8, status=1).stderr
    assert "fewer --jobs" in said
    assert "--resume" not in said


@pytest.mark.parametrize(
    ("options", "counts", "others"),
    [
        (PlaidOptions, ["permutations", "stability", "backfit", "tolerate", "supervised_iterations"], {}),
        (ShaveOptions, ["permutations", "stability", "clusters", "outcome_permutations"], {"outcome": "age"}),
        (ProbitOptions, ["clusters"], {}),
        (Design, ["genes", "samples", "layers", "groups", "subjects", "times", "clusters"], {}),
    ],
)
def test_an_absurd_count_is_refused_by_name(options, counts, others):
    for name in counts:
        with pytest.raises(OptionError, match=f"{name.replace('_', '.')} cannot be 1000000000.*at most"):
            options(**{name: 10**9}, **others)


def test_a_limit_may_be_as_high_as_one_likes():
    assert PlaidOptions(max_layers=10**9).max_layers == RunOptions(jobs=10**9).jobs


def test_many_permutations_are_accepted(machine):
    machine(1, 4e9)
    options = ShaveOptions(permutations=99_999, outcome="age", outcome_permutations=99_999)
    assert admit(TINY, shaving_footprint(TINY, options), RunOptions()).jobs == 1
    assert PlaidOptions(permutations=99_999).permutations == 99_999
