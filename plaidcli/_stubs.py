"""Reads what a package offers from its `__init__.pyi`, so that nothing is imported until it is used."""

import ast
import pkgutil


def offered_by(package: str) -> dict[str, str]:
    """Give each name that a package offers, and the module that defines it."""
    stub = ast.parse(pkgutil.get_data(package, "__init__.pyi") or b"")
    imports = [statement for statement in stub.body if isinstance(statement, ast.ImportFrom)]
    return {alias.name: str(statement.module) for statement in imports for alias in statement.names}
