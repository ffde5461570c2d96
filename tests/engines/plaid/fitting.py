"""Short ways to fit a plaid model and to read its layers, for tests, benchmarks and validation."""

import numpy as np
import pandas as pd

from plaidcli import PlaidOptions, RunOptions, fit_plaid, read_matrix
from tests.files import as_frame


def fitted(data, seed=0, **options):
    return fit_plaid(data, PlaidOptions(**options), RunOptions(seed=seed, jobs=1))


def layers_of(result):
    """Each layer's gene positions and sample positions, counted from 0 and ascending."""
    genes, samples = result["layer_genes"], result["layer_samples"]
    return [
        (np.sort(genes.row[genes.layer == k].to_numpy() - 1), samples.column[samples.layer == k].to_numpy() - 1)
        for k in result["layers"].layer
    ]


def annotated(values, genes=None, **sample_columns):
    """A matrix with these sample annotations, and the gene annotations in the dict `genes`."""
    frame = as_frame(values)
    sheets = {"samples": (sample_columns, frame.columns), "genes": (genes, frame.index)}
    return read_matrix(
        frame, **{name: pd.DataFrame(columns, ids) for name, (columns, ids) in sheets.items() if columns}
    )


def repeated_measures(cube, times=None, keep=slice(None), **subject_columns):
    """The cube's arrays `keep` as a matrix, with the sample annotations "subject" and "time"."""
    n_genes, n_subjects, n_times = cube.shape
    by_subject = {"subject": [f"p{j}" for j in range(n_subjects)], **subject_columns}
    columns = {name: np.repeat(labels, n_times)[keep] for name, labels in by_subject.items()}
    return annotated(
        cube.reshape(n_genes, -1)[:, keep], time=np.tile(times or range(n_times), n_subjects)[keep], **columns
    )
