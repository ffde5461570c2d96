"""The one list of public names, in `__init__.pyi`, serves Python and type checkers alike."""

import ast
import subprocess
import sys
from importlib.resources import files

import pytest

import plaidcli

RELEASED = {
    *("ExpressionMatrix", "PlaidcliError", "Result"),
    *("PlaidOptions", "PrepareOptions", "ProbitOptions", "RunOptions", "ShaveOptions"),
    *("cluster_probit", "fit_plaid", "load_result", "prepare_matrix", "read_matrix", "shave_genes"),
}


def test_a_star_import_and_dir_give_every_released_name():
    imported = {}
    exec("from plaidcli import *", imported)
    assert imported.keys() - {"__builtins__"} == set(plaidcli.__all__) >= RELEASED
    assert set(dir(plaidcli)) == {*plaidcli.__all__, "__version__"}


def test_another_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'fit'"):
        plaidcli.fit  # noqa: B018


def test_importing_the_package_imports_none_of_its_names():
    script = "import sys, plaidcli; print(*sorted(name for name in sys.modules if name.startswith('plaidcli.')))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["plaidcli._version"]


def test_the_stub_shows_type_checkers_every_name():
    """They take an import in a stub for private, unless it reads ``name as name``."""
    stub = ast.parse(files("plaidcli").joinpath("__init__.pyi").read_text())
    exported = [node.name for node in ast.walk(stub) if isinstance(node, ast.alias) and node.asname == node.name]
    assert sorted(exported) == plaidcli.__all__
