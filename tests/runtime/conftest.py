import numpy as np
import pytest

from plaidcli.runtime import local_pool
from tests.files import write_matrix


@pytest.fixture(scope="session")
def matrix(tmp_path_factory):
    """A file of 120 genes x 16 samples with two clear layers."""
    values = np.random.default_rng(0).normal(size=(120, 16))
    values[:25, :5] += 4
    values[50:70, 8:14] -= 4
    return write_matrix(tmp_path_factory.mktemp("input") / "matrix.tsv", values)


@pytest.fixture
def eager_workers(monkeypatch):
    monkeypatch.setattr(local_pool, "_WORTH_STARTING", 0)


@pytest.fixture(
    params=[
        ("plaid", "--permutations", 3, "--stability", 2),
        ("shave", "--clusters", 2, "--permutations", 3, "--stability", 2),
        ("probit", "--clusters", "2-4", "--models", "EII,VVV", "--all-eigensamples"),
    ],
    ids=lambda arguments: arguments[0],
)
def analysis(request, matrix):
    """The arguments of a short run of each method, without --out."""
    return request.param[0], matrix, *request.param[1:]
