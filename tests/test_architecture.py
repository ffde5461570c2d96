"""Who may import whom."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import plaidcli

PACKAGE = Path(plaidcli.__file__).parent
ENGINES = ["plaid", "shaving", "probit"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def importers(module):
    """The top-level parts of the package that import `module`."""
    paths = [
        path for path in PACKAGE.rglob("*.py") if any(f"{name}.".startswith(f"{module}.") for name in imports(path))
    ]
    return {next(part for part in path.relative_to(PACKAGE).parts if part != "engines") for path in paths}


def test_libraries_stay_in_their_places():
    assert importers("click") == importers("rich") == {"cli"}
    assert importers("joblib") == {"runtime"}
    assert not importers("pandas") & set(ENGINES)


@pytest.mark.parametrize("engine", ENGINES)
def test_engines_know_nothing_of_each_other_or_of_files(engine):
    assert importers(f"plaidcli.engines.{engine}") & set(ENGINES) == {engine}
    assert not any(engine in importers(f"plaidcli.{part}") for part in ("formats", "results", "analysis", "cli"))


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "plaidcli", "--help"], capture_output=True, text=True, check=True
    )
    assert "simulate" in done.stdout and "numpy" not in done.stderr


def test_every_public_name_exists_and_is_documented():
    page = (PACKAGE.parent / "docs/results.md").read_text()
    assert all(getattr(plaidcli, name).__doc__ and f"`{name}" in page for name in plaidcli.__all__)
