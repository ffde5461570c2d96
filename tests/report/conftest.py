import shutil

import pytest
from click.testing import CliRunner

from plaidcli.cli.main import cli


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
