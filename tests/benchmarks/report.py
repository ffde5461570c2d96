"""The report page, and what programs cost.

Layers are planted in 20,000 genes x 200 samples, and fitted with the default options. The sheet has groups, a number
and survival. The drawing is the whole of `plaidcli report`: its start, the page, every figure as PNG and SVG, and the
TreeView file. It is set against the first release, c271570, drawing twenty layers: the best of two turns each.

The cost of programs and traits is the time spent in their code during a default fit of 20,000 x 500 with 20 planted
layers on one core, over the time of the rest of that fit.
"""

import cProfile
import json
import pstats
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from plaidcli import read_matrix
from tests.engines.plaid.fitting import fitted
from tests.evidence import Figure, cost_of, cost_of_plaidcli, release

SURVIVAL = {"survival_time": "months", "survival_event": "died"}
#: What `fit_plaid` calls for programs and traits.
STAGES = {"find_programs", "program_tables", "_sheet", "_trait_tables", "of_tables", "program_headlines"}
STAGES |= {"gene_levels", "technical_measures"}


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        yield from _drawing(Path(scratch))
        yield _cost_of_programs(Path(scratch) / "cohort")


def _drawing(scratch):
    old, new, released = _simulated(scratch / "old", 200, 20), _simulated(scratch / "new", 200, 50), release("c271570")
    cost_of(*released, "plaid", old / "matrix.tsv", "--permutations", 3, "-q", "-o", old)
    traits = "--samples", new / "sheet.tsv", "--survival-time", "months", "--survival-event", "died"
    cost_of_plaidcli("plaid", new / "matrix.tsv", *traits, "-q", "-o", new)
    turns = [(cost_of(*released, "report", old, "-q"), cost_of_plaidcli("report", new, "-q")) for _ in range(2)]
    (before, _), (drawing, peak) = np.min(turns, axis=0)
    found = json.loads((new / "report.json").read_text())["result"]
    size = (new / "report.html").stat().st_size
    what = f"{found['n_layers']} layers and {found['n_programs']} programs"
    yield Figure(f"size of the page, with {what}", f"{size / 1e6:.1f} MB", "under 10 MB", size < 10e6)
    measured = f"{drawing / before:.2f} ({drawing:.1f} s, {before:.1f} s)"
    yield Figure("drawing them, against the first release's twenty", measured, "at most 2", drawing <= 2 * before)
    yield Figure("peak memory of drawing", f"{peak / 1e6:.0f} MB")


def _cost_of_programs(folder):
    _simulated(folder, 500, 20)
    matrix = read_matrix(folder / "matrix.tsv", samples=folder / "sheet.tsv")
    with cProfile.Profile() as profile:
        fitted(matrix, **SURVIVAL)
    calls = pstats.Stats(profile).get_stats_profile().func_profiles
    added, whole = sum(calls[name].cumtime for name in STAGES), calls["fit_plaid"].cumtime
    share = added / (whole - added)
    return Figure(
        "programs and traits add", f"{share:.0%} ({added:.1f} s of {whole:.1f} s)", "at most 20%", share <= 0.2
    )


def _simulated(folder, n_samples, n_layers):
    shape = "--genes", 20_000, "--samples", n_samples, "--layers", n_layers
    cost_of_plaidcli("simulate", "plaid", *shape, "-q", "-o", folder)
    rng, samples = np.random.default_rng(0), pd.read_csv(folder / "matrix.tsv", sep="\t", index_col=0, nrows=0).columns
    columns = {
        "group": rng.choice(list("abc"), n_samples),
        "age": rng.normal(50, 9, n_samples).round(),
        "months": rng.exponential(30, n_samples).round(1),
        "died": rng.integers(2, size=n_samples),
    }
    pd.DataFrame(columns, samples).to_csv(folder / "sheet.tsv", sep="\t", index_label="sample")
    return folder
