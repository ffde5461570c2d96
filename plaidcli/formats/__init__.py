"""Files to and from expression matrices, sheets and gene sets.

Other folders import only the names that `__init__.pyi` offers.
"""

import pkgutil
import re
from importlib import import_module
from typing import Any

_STUB = (pkgutil.get_data(__name__, "__init__.pyi") or b"").decode()
#: Each name that is offered, and the module that defines it.
HOMES = {name: module for module, name in re.findall(r"from (\S+) import \(?\s*(\w+)", _STUB)}


def __getattr__(name: str) -> Any:
    """Import an offered name on first use: `--help` needs the options, and must not pay for numpy."""
    if name not in HOMES:
        raise AttributeError(f"{__name__} does not offer {name!r}")
    return getattr(import_module(HOMES[name]), name)
