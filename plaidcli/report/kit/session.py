"""Loads matplotlib so that it leaves no trace, says nothing, and draws alike for every user."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from plaidcli.runtime.environment import variables_set

_SETTINGS: dict[Any, Any] = {
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.titleweight": "bold",
    # A fixed height spares matplotlib from measuring everything else on the axes at each drawing.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "legend.fontsize": 6.5,
    "legend.frameon": False,
    "image.composite_image": False,
    "text.parse_math": False,
    # Text stays text in SVG: it can be edited, and a browser supplies the glyphs that our font lacks.
    "svg.fonttype": "none",
    "svg.hashsalt": "plaidcli",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
}


@contextmanager
def drawing_session() -> Iterator[None]:
    """Import the modules that draw only inside this: on import, matplotlib writes a font cache to the home folder."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="plaidcli-") as cache, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        with variables_set({"MPLCONFIGDIR": cache, "MPLBACKEND": "agg", "MPL_IGNORE_SYSTEM_FONTS": "1"}):
            import matplotlib.style

            with matplotlib.style.context(["default", _SETTINGS]):
                yield
