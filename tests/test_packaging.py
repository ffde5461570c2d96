"""What a wheel would lack. `make validate TOPICS=install` builds and installs the real one."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.evidence import ROOT

PACKAGE = ROOT / "plaidcli"
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
EXTRAS = SETTINGS["project"]["optional-dependencies"]
REQUIREMENTS = [*SETTINGS["project"]["dependencies"], *EXTRAS["anndata"], *EXTRAS["cluster"]]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


def test_every_data_file_is_packaged():
    patterns = SETTINGS["tool"]["setuptools"]["package-data"]["plaidcli"]
    data = {path for path in PACKAGE.rglob("*") if path.is_file() and path.suffix not in (".py", ".pyc")}
    assert data == {path for pattern in patterns for path in PACKAGE.glob(pattern)}


def test_every_requirement_has_a_lower_bound():
    assert [line for line in REQUIREMENTS if not re.fullmatch(r"[\w-]+>=[\d.]+", line)] == []


def test_every_imported_library_is_a_requirement():
    modules = {name for path in PACKAGE.rglob("*.py") for name in imported_by(path)}
    providers = packages_distributions()
    libraries = {providers[name][0] for name in modules - sys.stdlib_module_names - {"plaidcli"} if name in providers}
    assert {name.lower().replace("_", "-") for name in libraries} <= {line.partition(">=")[0] for line in REQUIREMENTS}
