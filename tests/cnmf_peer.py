"""cNMF, run in an environment of its own. As a script, this file is the part that runs there."""

import sys
import warnings
from pathlib import Path

import numpy as np

REQUIREMENTS = ("cnmf==1.7.1",)


def cnmf(cells, folder, n_programs, n_runs):
    """Give the usages as programs x cells, and the seconds that the whole script took. `cells` is an h5ad file."""
    from tests.evidence import cost_of, peer_environment

    python = peer_environment("cnmf", *REQUIREMENTS) / "python"
    seconds, _ = cost_of(python, "-P", __file__, cells, folder, n_programs, n_runs)
    return np.load(Path(folder, "usages.npy")).T, seconds


def _fit(cells, folder, n_programs, n_runs):
    from cnmf import cNMF

    run = cNMF(output_dir=folder, name="run")
    run.prepare(counts_fn=cells, components=[n_programs], n_iter=n_runs, seed=1, num_highvar_genes=2000)
    run.factorize(worker_i=0, total_workers=1)
    run.combine()
    run.consensus(k=n_programs, density_threshold=2.0, show_clustering=False)
    np.save(Path(folder, "usages.npy"), run.load_results(K=n_programs, density_threshold=2.0)[0].to_numpy())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _fit(*sys.argv[1:3], *map(int, sys.argv[3:]))
