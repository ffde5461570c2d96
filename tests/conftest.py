import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

from plaidcli import read_matrix
from plaidcli.arguments.caller import flags_kept
from plaidcli.cli.main import cli
from plaidcli.errors import MARK
from tests.evidence import public_data
from tests.files import write_matrix

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def messages_as_written():
    """Tests see messages with their flags, whichever way they call. tests/arguments/ covers Python's wording."""
    with flags_kept():
        yield


@pytest.fixture
def plaidcli():
    """Runs a command in this process and checks its exit status. Returns click's result: `.stdout`, `.stderr`."""

    def run(*arguments, status=0, stdin=None):
        done = CliRunner().invoke(cli, [str(argument) for argument in arguments], input=stdin, catch_exceptions=False)
        assert done.exit_code == status, done.stderr
        assert "a fault in plaidcli" not in done.stderr
        assert not MARK.search(done.stderr + done.stdout_bytes.decode(errors="replace"))
        return done

    return run


@pytest.fixture
def public():
    """The path of a public file, such as "data/yeast/matrix.tsv". The test is skipped without it."""
    return lambda name: public_data(name) or pytest.skip(f"PLAIDCLI_DATA does not hold {name}")


@pytest.fixture(scope="session")
def matrix(tmp_path_factory):
    """A file of 120 genes x 16 samples with two clear layers."""
    values = np.random.default_rng(0).normal(size=(120, 16))
    values[:25, :5] += 4
    values[50:70, 8:14] -= 4
    return write_matrix(tmp_path_factory.mktemp("input") / "matrix.tsv", values)


@pytest.fixture(scope="session")
def fitted_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    for arguments in (
        ["simulate", "plaid", "--genes", "200", "--samples", "24", "--layers", "2"],
        ["plaid", str(folder / "matrix.tsv"), "--max-layers", "2", "-j1"],
    ):
        done = CliRunner().invoke(cli, [*arguments, "-o", str(folder)], catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
    return folder


@pytest.fixture
def fitted(fitted_once, tmp_path):
    """A folder of this test's own, with a simulated matrix, its truth and a plaid result of two layers."""
    return shutil.copytree(fitted_once, tmp_path / "fitted")


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes under a name that says nothing about the format."""

    def save(content, name="input"):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: read_matrix(saved(content), **options)
