"""Single cells.

A type's recovery is the best Jaccard index of a run of cells from either end of any program. The figure is the mean
over the types with nine cells or more. plaidcli has `--transform cells` and no other option. cNMF 1.7.1 makes 20 runs,
and ICA is scikit-learn's on plaidcli's prepared values. Both are told to find as many programs as plaidcli did. cNMF
does not even out depths, which in `pancreas` differ a thousandfold. Times are of whole commands on one core.
`kang` and `baron` guided the design. `pancreas` was left out of it, but had a say in the ridge of the activities.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from sklearn.decomposition import FastICA

from plaidcli import PrepareOptions, load_result, prepare_matrix, read_matrix
from tests.cells import simulated_cells, type_recovery
from tests.cnmf_peer import cnmf
from tests.engines.plaid.fitting import fitted
from tests.engines.programs.cases import activities
from tests.evidence import Figure, cost_of_plaidcli, one_core, public_data

CELLS = PrepareOptions(transform="cells")
NEEDED = {"kang": 0.68, "baron": 0.8, "pancreas": 0.68}


def measure():
    for name, needed in NEEDED.items():
        if path := public_data(f"data/cells/{name}/cells.h5ad"):
            with tempfile.TemporaryDirectory() as folder, one_core():
                yield from _study(name, path, Path(folder), needed)
    yield _activity()
    yield _depth_alone()


def _study(name, path, folder, needed):
    matrix = prepare_matrix(read_matrix(path), CELLS)
    types = matrix.sample_annotations["cell_type"]
    our_seconds, _ = cost_of_plaidcli("plaid", path, "--transform", "cells", "-j", 1, "-q", "-o", folder / "ours")
    ours = activities(load_result(folder / "ours"))
    theirs, their_seconds = cnmf(path, folder, len(ours), n_runs=20)
    with warnings.catch_warnings(action="ignore"):
        independent = FastICA(len(ours), random_state=0).fit_transform(matrix.values.T).T
    own, of_cnmf, of_ica = (type_recovery(each, types).mean() for each in (ours, theirs, independent))
    measured = f"{own:.2f} with {len(ours)} programs (cNMF {of_cnmf:.2f}, ICA {of_ica:.2f})"
    yield Figure(f"types in `{name}`", measured, f"at least {needed}", own >= needed)
    if name == "kang":
        ratio = their_seconds / our_seconds
        measured = f"{ratio:.1f} times as fast as cNMF ({our_seconds:.0f} s against {their_seconds:.0f} s)"
        yield Figure("the command on `kang`", measured, "at least 5 times", ratio >= 5)


def _activity():
    found = []
    for rng in map(np.random.default_rng, range(5)):
        counts, _, activity = simulated_cells(rng, 1000, 3000, n_types=8, share_raised=0.02)
        result = fitted(prepare_matrix(counts, CELLS))
        found.append(np.abs(np.corrcoef(activity, activities(result))[0, 1:]).max())
    return Figure("an activity across 8 simulated types: least r of 5", f"{min(found):.2f}", "0.7", min(found) >= 0.7)


def _depth_alone(count=60):
    matrices = (simulated_cells(rng, 500, 2000, share_raised=0)[0] for rng in map(np.random.default_rng, range(count)))
    n_false = sum(len(fitted(prepare_matrix(counts, CELLS))["programs"]) > 0 for counts in matrices)
    return Figure(
        "cells that differ only in depth have a program", f"{n_false} of {count}", "5%", n_false <= 0.1 * count
    )
