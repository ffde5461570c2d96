"""Files to and from expression matrices, sheets and gene sets.

Other folders import only the names that `__init__.pyi` offers.
"""

from importlib import import_module
from typing import Any

from plaidcli._stubs import offered_by

_HOMES = offered_by(__name__)


def __getattr__(name: str) -> Any:
    """Import an offered name on first use: `--help` needs the options, and must not pay for numpy."""
    if name not in _HOMES:
        raise AttributeError(f"{__name__} does not offer {name!r}")
    return getattr(import_module(_HOMES[name]), name)
