"""A figure laid out in inches from its top left. For heat maps this is several times quicker than a grid of axes."""

from functools import cache
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from plaidcli.report.kit.colours import GREY, INK, Pixels
from plaidcli.report.kit.plot import WIDTH

#: Where something starts, and its length, in inches.
Span = tuple[float, float]


class Canvas:
    def __init__(self) -> None:
        self._figure = Figure()
        self._axes = self._figure.add_axes((0, 0, 1, 1), autoscale_on=False)
        self._axes.set_axis_off()

    def image(self, pixels: Pixels, across: Span, down: Span, *, framed: bool = False) -> None:
        """Vector formats keep one pixel for each cell."""
        (x, width), (y, height) = across, down
        self._axes.imshow(pixels, extent=(x, x + width, y + height, y), interpolation="none", aspect="auto")
        if framed:
            self._axes.add_artist(Rectangle((x, y), width, height, fill=False, edgecolor=GREY, linewidth=0.4))

    def swatch(self, colour: str, x: float, y: float) -> None:
        self._axes.add_artist(Rectangle((x, y - 0.045), 0.09, 0.09, facecolor=colour, linewidth=0))

    def text(self, text: str, x: float, y: float, size: float, ha: str = "left", **style: Any) -> None:
        """Centred on `y`. Anchored rotation keeps the alignment when a browser draws the SVG in another font."""
        settings = {"color": INK, "va": "center_baseline", "rotation_mode": "anchor", **style}
        self._axes.text(x, y, text, fontsize=size, ha=ha, **settings)

    def finish(self, height: float) -> Figure:
        self._figure.set_size_inches(WIDTH, height)
        self._axes.set(xlim=(0, WIDTH), ylim=(height, 0))
        return self._figure


def text_width(text: str, size: float) -> float:
    """In inches."""
    return sum(map(_advance, text)) * size / 72


@cache
def _advance(character: str) -> float:
    font = FontProperties(size=1)
    between, without = (text_to_path.get_text_width_height_descent(t, font, False)[0] for t in (f"|{character}|", "||"))
    return between - without
