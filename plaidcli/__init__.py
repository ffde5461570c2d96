"""Plaid models, gene shaving and SVD-probit clustering.

The names in ``__all__`` are the public API. Every submodule is private.
"""

import ast
import pkgutil
from importlib import import_module
from typing import Any

from plaidcli._version import __version__ as __version__


def _public_names() -> dict[str, str]:
    """Read from `__init__.pyi` each public name, and the module that defines it."""
    stub = ast.parse(pkgutil.get_data(__name__, "__init__.pyi") or b"")
    imports = [statement for statement in stub.body if isinstance(statement, ast.ImportFrom)]
    return {alias.name: str(statement.module) for statement in imports for alias in statement.names}


_HOMES = _public_names()
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    """Import a public name on first use: the command line and the workers must not pay for pandas."""
    if name not in _HOMES:
        raise AttributeError(f"module 'plaidcli' has no attribute {name!r}")
    if name != "PlaidcliError":  # with which a caller catches the refusal
        from plaidcli.runtime.system import require_posix

        require_posix()
    for part in ("formats", "prepare", "runtime"):  # the messages of any function may name their options
        import_module(f"plaidcli.{part}.options")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
