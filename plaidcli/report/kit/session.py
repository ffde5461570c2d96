"""Uses matplotlib so that it draws alike for every user, and leaves no trace."""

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
def drawing_style() -> Iterator[None]:
    """Draw with our settings, whatever the user's are. Those are put back afterwards, and no backend is chosen."""
    import matplotlib.style

    with warnings.catch_warnings(), matplotlib.style.context(["default", _SETTINGS]):
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        yield


@contextmanager
def drawing_session() -> Iterator[None]:
    """Have matplotlib load silently in the block, without the user's files and without a font cache in the home folder.

    It is for the command line, which has its process to itself: matplotlib keeps what it finds when it loads.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with (
        tempfile.TemporaryDirectory(prefix="plaidcli-") as cache,
        variables_set({"MPLCONFIGDIR": cache, "MPLBACKEND": "agg", "MPL_IGNORE_SYSTEM_FONTS": "1"}),
    ):
        yield
