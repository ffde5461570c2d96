"""Colours that people with any common colour blindness can tell apart."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from plaidcli.matrix import Floats

#: Red, green, blue and opacity as bytes, in the last axis.
Pixels = NDArray[np.uint8]

BLUE, VERMILION, GREEN, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9"
INK, GREY, PALE, BLANK = "#222222", "#6B6B6B", "#B8B8B8", "#E6E6E6"

#: After Okabe and Ito, and Paul Tol's muted scheme.
OKABE_ITO = (GREEN, ORANGE, "#CC79A7", SKY, BLUE, VERMILION, "#F0E442", INK)
MUTED = ("#332288", "#DDCC77", "#44AA99", "#CC6677", "#88CCEE", "#117733", "#AA4499", "#999933", "#882255", GREY)
#: For the types of cells. Past the first ten, a colour alone does not tell them apart, so figures also name them.
MANY = (
    *MUTED,
    *(to_hex(colour) for name in ("tab20", "Dark2") for colour in colormaps[name](range(colormaps[name].N))),
)

#: Few enough shades to compress well, and an odd number, so that zero has its own.
_SIGNED = colormaps["RdBu_r"].resampled(41).with_extremes(bad=BLANK)
AMOUNTS = colormaps["cividis_r"].with_extremes(bad=BLANK)
SHARES = colormaps["Blues"].with_extremes(bad=BLANK)


def signed_pixels(values: Floats, limit: float) -> Pixels:
    """Blue below zero and red above, at full strength from `limit` on."""
    return np.asarray(_SIGNED(values / (2 * limit) + 0.5, bytes=True))


def signed_limit(*arrays: Floats) -> float:
    """A round limit that saturates few cells of any array."""
    known = [np.abs(array[np.isfinite(array)]) for array in arrays]
    largest = max((np.quantile(values, 0.97) for values in known if values.size), default=0)
    return float(f"{largest:.2g}") or 1.0


def series_style(position: int) -> dict[str, Any]:
    """Colour and marker for one of many series: the marker changes whenever the colours run out."""
    return {"color": MUTED[position % len(MUTED)], "marker": "os^Dv"[position // len(MUTED) % 5]}
