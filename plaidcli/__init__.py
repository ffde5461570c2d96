"""Plaid models, gene shaving and SVD-probit clustering.

The names in ``__all__`` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from plaidcli.analysis.plaid.findings import fit_plaid
    from plaidcli.analysis.probit.findings import cluster_probit
    from plaidcli.analysis.shaving.findings import shave_genes
    from plaidcli.engines.plaid.options import PlaidOptions
    from plaidcli.engines.probit.options import ProbitOptions
    from plaidcli.engines.shaving.options import ShaveOptions
    from plaidcli.errors import PlaidcliError
    from plaidcli.formats.read import read_matrix
    from plaidcli.matrix import ExpressionMatrix
    from plaidcli.prepare.options import PrepareOptions
    from plaidcli.prepare.pipeline import prepare_matrix
    from plaidcli.results.load import load_result
    from plaidcli.results.result import Result
    from plaidcli.runtime.options import RunOptions

__all__ = [
    "ExpressionMatrix",
    "PlaidOptions",
    "PlaidcliError",
    "PrepareOptions",
    "ProbitOptions",
    "Result",
    "RunOptions",
    "ShaveOptions",
    "cluster_probit",
    "fit_plaid",
    "load_result",
    "prepare_matrix",
    "read_matrix",
    "shave_genes",
]

# Imported on first use: the command line and the workers import this package too, and must not pay for pandas.
_HOMES = {
    "ExpressionMatrix": "matrix",
    "PlaidOptions": "engines.plaid.options",
    "PlaidcliError": "errors",
    "PrepareOptions": "prepare.options",
    "ProbitOptions": "engines.probit.options",
    "Result": "results.result",
    "RunOptions": "runtime.options",
    "ShaveOptions": "engines.shaving.options",
    "cluster_probit": "analysis.probit.findings",
    "fit_plaid": "analysis.plaid.findings",
    "load_result": "results.load",
    "prepare_matrix": "prepare.pipeline",
    "read_matrix": "formats.read",
    "shave_genes": "analysis.shaving.findings",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'plaidcli' has no attribute {name!r}")
    return getattr(import_module(f"plaidcli.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
