"""Picks the sample annotations that are worth showing as coloured tracks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex, to_rgba_array

from plaidcli.formats import Kind, parse_numbers, read_column
from plaidcli.matrix import Floats, Ints, Texts
from plaidcli.report.kit.colours import AMOUNTS, BLANK, MANY, MUTED, OKABE_ITO, Pixels, signed_limit, signed_pixels
from plaidcli.results.queries import annotations_of
from plaidcli.results.result import Result

_MOST_TRACKS = 5
#: The options that name a sample column. What the analysis used comes first.
_USED = ("sample_groups", "classes", "outcome", "survival_event", "survival_time", "time")


@dataclass(frozen=True)
class Track:
    """One sample annotation. `key` gives the colour of each level, or of the two ends of a scale."""

    name: str
    values: Texts
    pixels: Pixels
    key: Mapping[str, str]
    is_scale: bool

    def take(self, samples: Ints) -> "Track":
        return replace(self, values=self.values[samples], pixels=self.pixels[samples])


def sample_tracks(result: Result, of_cells: bool = False) -> list[Track]:
    """Annotations that vary, and that are numbers or have few enough levels to colour.

    Cells have many columns and many types, so theirs may have more levels, and come in the order of what they explain.
    """
    samples, parameters = result["analysed_samples"], result.report["parameters"]
    names = annotations_of(samples)
    if of_cells and "traits" in result.tables:
        explained = result["traits"].query("explained > 0").groupby("trait")["explained"].sum()
        names.sort(key=lambda name: -explained.get(name, 0))
    palette = MANY if of_cells else MUTED
    tracks: list[Track] = []
    for name in dict.fromkeys([*(parameters[option] for option in _USED if parameters.get(option) in names), *names]):
        if len(tracks) < _MOST_TRACKS and (track := _track(name, samples[name].to_numpy(object), tracks, palette)):
            tracks.append(track)
    return tracks


def signed_track(name: str, numbers: Floats) -> Track:
    """Make a track of a score, in the colours of the heat map's own scale. It needs no key."""
    return Track(name, numbers.astype(object), signed_pixels(numbers, signed_limit(numbers)), {}, is_scale=True)


def grouped_order(tracks: list[Track], n_samples: int) -> Ints:
    """The samples in input order, but with each level of the first categorical annotation in one run."""
    groups = [pd.factorize(track.values)[0] for track in tracks if not track.is_scale]
    return np.argsort(groups[0], kind="stable") if groups else np.arange(n_samples)


def _track(name: str, values: Texts, earlier: list[Track], palette: Sequence[str]) -> Track | None:
    levels = [level for level in pd.unique(values) if level]
    numbers = parse_numbers(values)
    are_clusters = palette is MANY and read_column(name, values).kind is Kind.GROUPS
    if numbers is not None and len(np.unique(numbers[~np.isnan(numbers)])) > 2 and not are_clusters:
        return _scale(name, values, numbers)
    if not 2 <= len(levels) <= min(len(palette), len(values) - 1):
        return None
    taken = {colour for track in earlier for colour in track.key.values()}
    unused = [colour for colour in OKABE_ITO if colour not in taken]
    key = dict(zip(sorted(levels), unused if len(levels) <= len(unused) else palette, strict=False))
    key |= {"": BLANK} if "" in values else {}
    pixels = (255 * to_rgba_array([key[value] for value in values])).round().astype(np.uint8)
    return Track(name, values, pixels, key, is_scale=False)


def _scale(name: str, values: Texts, numbers: Floats) -> Track:
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    key = {str(float(end)).removesuffix(".0"): to_hex(AMOUNTS(share)) for end, share in ((low, 0.0), (high, 1.0))}
    return Track(name, values, np.asarray(AMOUNTS((numbers - low) / (high - low), bytes=True)), key, is_scale=True)
