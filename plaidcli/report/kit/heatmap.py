"""Heat maps in blocks, with sample annotations above and keys below."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from plaidcli.matrix import Floats, Ints
from plaidcli.report.kit.annotations import Track
from plaidcli.report.kit.canvas import Canvas, Span, text_width
from plaidcli.report.kit.colours import AMOUNTS, GREY, Pixels, signed_limit, signed_pixels
from plaidcli.report.kit.numbers import rounded_labels
from plaidcli.report.kit.plot import WIDTH, label

# Lengths are in inches, and the sizes of text in points.
_MARGIN, _GAP, _PANEL_GAP, _TRACK, _KEY_LINE = 0.1, 0.05, 0.22, 0.115, 0.17
_NAME_SIZE, _KEY_SIZE, _AXIS_SIZE = 5.2, 6.2, 7
_LINES_IN_TRACK = 7
#: Rows or columns that lie closer than this get no names.
NAME_PITCH = 0.074


@dataclass(frozen=True)
class Band:
    """A run of rows or of columns. `size` is a height in inches for rows, and a relative width for columns."""

    title: str
    members: Ints
    size: float
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Panel:
    """`values` is a function from the members of a row band and of a column band to their block."""

    values: Callable[[Ints, Ints], Floats]
    columns: Sequence[Band]
    title: str = ""


@dataclass(frozen=True)
class HeatMap:
    """Panels stand side by side, and share their rows and their colour scale."""

    title: str
    panels: Sequence[Panel]
    rows: Sequence[Band]
    tracks: Sequence[Track]
    scale: str
    #: For rows in many bands, whose own titles then stand upright beside them.
    row_title: str = ""


def block_of(values: Floats) -> Callable[[Ints, Ints], Floats]:
    return lambda rows, columns: values[np.ix_(rows, columns)]


def draw_heat_map(heat: HeatMap) -> Figure:
    canvas = Canvas()
    canvas.text(heat.title, _MARGIN, 0.17, 8.5, weight="bold")
    top = 0.52 if heat.panels[0].title else 0.36
    rows = list(_spans(top + len(heat.tracks) * _TRACK + _GAP * bool(heat.tracks), [band.size for band in heat.rows]))
    left, limit, bottom = _label_rows(canvas, heat, rows, top), _limit(heat), 0.0
    for panel, columns in zip(heat.panels, _column_spans(heat.panels, left), strict=True):
        canvas.text(panel.title, columns[0][0], top - 0.1, _AXIS_SIZE)
        for column, across in zip(panel.columns, columns, strict=True):
            if heat.tracks:
                canvas.image(_track_pixels(heat.tracks, column.members), across, (top, len(heat.tracks) * _TRACK))
            for row, down in zip(heat.rows, rows, strict=True):
                canvas.image(signed_pixels(panel.values(row.members, column.members), limit), across, down, framed=True)
        bottom = max(bottom, _label_columns(canvas, panel.columns, columns, sum(rows[-1])))
    return canvas.finish(_draw_keys(canvas, heat, limit, left, bottom + 0.12))


def evenly(members: Ints, most: int) -> Ints:
    """At most `most` of the members, evenly spaced from the first to the last."""
    return members if len(members) <= most else members[np.linspace(0, len(members) - 1, most).round().astype(int)]


def _track_pixels(tracks: Sequence[Track], columns: Ints) -> Pixels:
    """Stack the tracks in one image, which draws faster than one for each. A clear line lies under every track."""
    pixels = np.repeat([track.pixels[columns] for track in tracks], _LINES_IN_TRACK, axis=0)
    pixels[_LINES_IN_TRACK - 1 :: _LINES_IN_TRACK] = 0
    return pixels


def _limit(heat: HeatMap) -> float:
    """From the first panel. Where its top left block is the subject of the figure, that must not be saturated."""
    panel = heat.panels[0]
    rows, columns = (np.concatenate([band.members for band in bands]) for bands in (heat.rows, panel.columns))
    subject = [] if heat.row_title else [panel.values(heat.rows[0].members, panel.columns[0].members)]
    return signed_limit(panel.values(rows, columns), *subject)


def _column_spans(panels: Sequence[Panel], left: float) -> Iterator[list[Span]]:
    sizes = [band.size for panel in panels for band in panel.columns]
    gaps = _PANEL_GAP * (len(panels) - 1) + _GAP * (len(sizes) - len(panels))
    unit = (WIDTH - left - _MARGIN - gaps) / sum(sizes)
    for panel in panels:
        spans = list(_spans(left, [band.size * unit for band in panel.columns]))
        left = sum(spans[-1]) + _PANEL_GAP
        yield spans


def _spans(start: float, sizes: Sequence[float]) -> Iterator[Span]:
    for size in sizes:
        yield start, size
        start += size + (_GAP if len(sizes) <= 6 else _GAP / 2)


def _names(band: Band, span: Span) -> list[tuple[str, float]]:
    """Each name and its place, if there is room for them all."""
    pitch = span[1] / len(band.members)
    return [(label(name), span[0] + (at + 0.5) * pitch) for at, name in enumerate(band.names) if pitch >= NAME_PITCH]


def _label_rows(canvas: Canvas, heat: HeatMap, rows: Sequence[Span], top: float) -> float:
    """Returns where the panels can begin."""
    banded = list(zip(heat.rows, rows, strict=True))
    named = [(name, y, _NAME_SIZE) for band, span in banded for name, y in _names(band, span)]
    if heat.row_title:
        named += [(band.title, y + height / 2, _KEY_SIZE) for band, (y, height) in banded]
        titles = [(heat.row_title, (rows[0][0] + sum(rows[-1])) / 2)]
    else:
        titles = [(band.title, y + height / 2) for band, (y, height) in banded]
    tracks = [(label(track.name), top + (at + 0.45) * _TRACK, _KEY_SIZE) for at, track in enumerate(heat.tracks)]
    room = max((text_width(text, size) + 0.08 for text, _, size in named), default=0.04)
    left = _MARGIN + max([room + 0.13, *(text_width(text, size) + 0.04 for text, _, size in tracks)])
    for text, y, size in named + tracks:
        canvas.text(text, left - 0.04, y, size, "right")
    for title, y in titles:
        canvas.text(title, left - room, y, _AXIS_SIZE, "center", rotation=90, va="bottom")
    return left


def _label_columns(canvas: Canvas, bands: Sequence[Band], columns: Sequence[Span], top: float) -> float:
    """Returns where the labels end. Two bands have their titles at the outer edges, as one may be narrow."""
    named = [pair for band, span in zip(bands, columns, strict=True) for pair in _names(band, span)]
    longest = max((text_width(name, _NAME_SIZE) for name, _ in named), default=0)
    upright = 1.4 * longest < min(width / len(band.members) for band, (_, width) in zip(bands, columns, strict=True))
    for name, x in named:
        if upright:
            canvas.text(name, x, top + 0.08, _KEY_SIZE, "center")
        else:
            canvas.text(name, x, top + 0.04, _NAME_SIZE, "right", rotation=90)
    y = top + 0.13 + (0.1 if named and upright else longest)
    if len(bands) == 1:
        canvas.text(bands[0].title, columns[0][0] + columns[0][1] / 2, y, _AXIS_SIZE, "center")
    else:
        canvas.text(bands[0].title, columns[0][0], y, _AXIS_SIZE)
        if text_width(f"{bands[0].title}  {bands[-1].title}", _AXIS_SIZE) > sum(columns[-1]) - columns[0][0]:
            y += 0.13
        canvas.text(bands[-1].title, sum(columns[-1]), y, _AXIS_SIZE, "right")
    return y + 0.12


def _draw_keys(canvas: Canvas, heat: HeatMap, limit: float, left: float, y: float) -> float:
    """The colour scale, and then a line or two for each track. Returns the height of the figure."""
    ends = f"\N{MINUS SIGN}{limit:g}", f"+{limit:g}"
    x = _ramp(canvas, signed_pixels(np.linspace(-1, 1, 41), 1), ends, _key_title(canvas, heat.scale, left, y), y)
    for track in (track for track in heat.tracks if track.key):
        entries = [label(level or "unknown") for level in rounded_labels(track.key).values()]
        needed = text_width(label(track.name) + "".join(entries), _KEY_SIZE) + 0.24 * len(entries) + track.is_scale
        x, y = (left, y + _KEY_LINE) if x + 0.3 + needed > WIDTH else (x + 0.3, y)
        x = _key_title(canvas, label(track.name), x, y)
        if track.is_scale:
            x = _ramp(canvas, np.asarray(AMOUNTS(np.linspace(0, 1, 32), bytes=True)), entries, x, y)
        else:
            x, y = _swatches(canvas, dict(zip(track.key.values(), entries, strict=True)), x, y, left)
    return y + 0.18


def _key_title(canvas: Canvas, title: str, x: float, y: float) -> float:
    canvas.text(title, x, y, _KEY_SIZE, color=GREY)
    return x + text_width(title, _KEY_SIZE) + 0.1


def _ramp(canvas: Canvas, pixels: Pixels, ends: Sequence[str], x: float, y: float) -> float:
    x += text_width(ends[0], _KEY_SIZE)
    canvas.text(ends[0], x, y, _KEY_SIZE, "right")
    canvas.image(pixels[None], (x + 0.05, 0.9), (y - 0.045, 0.09), framed=True)
    canvas.text(ends[1], x + 1, y, _KEY_SIZE)
    return x + 1 + text_width(ends[1], _KEY_SIZE)


def _swatches(canvas: Canvas, entries: Mapping[str, str], x: float, y: float, left: float) -> tuple[float, float]:
    for colour, name in entries.items():
        needed = text_width(name, _KEY_SIZE) + 0.22
        x, y = (left, y + _KEY_LINE) if x + needed > WIDTH else (x, y)
        canvas.swatch(colour, x, y)
        canvas.text(name, x + 0.12, y, _KEY_SIZE)
        x += needed
    return x - 0.1, y
