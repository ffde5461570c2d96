"""Public studies whose samples have known classes, and the measures by which answers on them are judged."""

from dataclasses import dataclass

import numpy as np

from plaidcli import PrepareOptions, prepare_matrix, read_matrix
from plaidcli.engines.stats.agreement import jaccard_matrix
from tests.evidence import ROOT, public_data

#: The column of a study's sample sheet that holds its classes, where that is not "class".
CLASS_COLUMNS = {
    "airway": "dex",
    "cell-lines": "cell_line",
    "fission": "minute",
    "pasilla": "condition",
    "pickrell": "gender",
}
COUNT_TABLES = {"airway", "cell-lines", "fission", "pasilla", "pickrell"}


@dataclass(frozen=True)
class Study:
    values: np.ndarray  # genes x samples, on a log scale
    labels: np.ndarray  # each sample's class


def tumour_sets():
    """The names of the tumour sets of de Souto et al. (2008), as `load_study` takes them."""
    return sorted(f"tumours/{path.parent.name}" for path in public_data("data/tumours").glob("*/matrix.tsv.gz"))


def load_study(name):
    """The sample data "golub", or a folder of $PLAIDCLI_DATA/data. Counts become log counts per million."""
    if name == "golub":
        matrix = read_matrix(ROOT / "sample_data/golub.tsv.gz", samples=ROOT / "sample_data/golub_samples.tsv")
    elif folder := public_data(f"data/{name}"):
        matrix = read_matrix(folder / "matrix.tsv.gz", samples=folder / "samples.tsv")
    else:
        raise FileNotFoundError(f"$PLAIDCLI_DATA has no folder data/{name}")
    if name in COUNT_TABLES:
        matrix = prepare_matrix(matrix, PrepareOptions(transform="log-cpm"))
    return Study(matrix.values, matrix.sample_annotations[CLASS_COLUMNS.get(name, "class")])


def class_recovery(answers, labels):
    """The mean, over classes, of the best Jaccard index with an answer's samples or with the rest of the samples.

    Each answer is an array of sample positions. Without answers the recovery is 0.
    """
    inside = np.zeros((len(answers), len(labels)), bool)
    for row, samples in zip(inside, answers, strict=True):
        row[samples] = True
    sides = np.vstack([inside, ~inside])
    classes = np.unique(labels)[:, None, None] == np.asarray(labels)  # classes x 1 x samples
    jaccard = (classes & sides).sum(axis=2) / (classes | sides).sum(axis=2)
    return float(jaccard.max(axis=1, initial=0).mean())


def with_little_noise(values):
    """Add Gaussian noise with 1% of the median gene's standard deviation."""
    spread = np.median(np.nanstd(values, axis=1))
    return values + 0.01 * spread * np.random.default_rng(0).standard_normal(values.shape)


def best_matches(first, second):
    """The mean, over the layers of `first`, of the best cell-wise Jaccard index with a layer of `second`.

    It is 0 if either has no layers, so that finding nothing does not count as agreement.
    """
    return float(jaccard_matrix(first, second).max(axis=1).mean()) if first and second else 0.0
