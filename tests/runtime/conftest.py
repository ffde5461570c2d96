import pytest

from plaidcli.runtime import local_pool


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
