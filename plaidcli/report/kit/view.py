"""A saved result as the figures see it: values by position, each layer's or cluster's genes, and annotations."""

from functools import cached_property

import numpy as np
import pandas as pd

from plaidcli.errors import DataError, Flag, counted
from plaidcli.matrix import Floats, Ints
from plaidcli.methods import CELLS, method_named
from plaidcli.report.kit.annotations import grouped_order, sample_tracks
from plaidcli.report.kit.heatmap import NAME_PITCH, Band, evenly
from plaidcli.report.kit.plot import label
from plaidcli.results.queries import gene_names, labels_in, titled
from plaidcli.results.result import Result

#: More than these in one heat map would be thinner than a pixel of the page, and would only add to its size.
_MOST_ROWS, _MOST_COLUMNS = 200, 400
_ROWS_PER_INCH, _BAND_HEIGHT, _MOST_NAMED = 80, 2.4, 50


class View:
    """Genes are positions among those whose values were saved, and samples positions among those analysed."""

    def __init__(self, result: Result, all_figures: bool = False) -> None:
        self.result = result
        self.all_figures = all_figures
        self.method = method_named(result.method)
        self.unit = self.method.unit
        self.values, self.rows = result.figure_data["values"].astype(float), pd.Index(result.figure_data["row"])
        if np.isinf(self.values).any():
            raise DataError(
                f"Some values are too large to draw. Run the analysis again with {Flag('--transform', 'log2')}."
            )
        self.samples = result["analysed_samples"]["sample"].to_numpy(object)
        self.of_cells = any(step.get("method") == CELLS for step in result.report["preparation"])
        self.tracks = sample_tracks(result, self.of_cells)
        self.numbers: list[int] = result[f"{self.unit}s"][self.unit].tolist()
        self._names = gene_names(result["analysed_genes"])[self.rows].to_numpy(object)
        self.labels = {unit: labels_in(result, unit) for unit in result.units}
        self._members = {
            (unit, number): rows.assign(position=self.rows.get_indexer(rows["row"]))
            for unit in result.units
            for number, rows in result[f"{unit}_genes"].groupby(unit)
        }

    @property
    def noun(self) -> str:
        """What a sample is called."""
        return "cell" if self.of_cells else "sample"

    @cached_property
    def centred(self) -> Floats:
        """The values on the scale of the heat maps and of the TreeView file, where zero means nothing special."""
        return self.values - np.nanmean(self.values, axis=1, keepdims=True)

    @cached_property
    def sample_order(self) -> Ints:
        return grouped_order(self.tracks, len(self.samples))

    def overview_columns(self, unit: str) -> dict[str, list[str]]:
        """The columns that a method's own view adds to the page's overview, with a cell for each of `unit`."""
        return {}

    def drawn(self, unit: str) -> list[int]:
        """The numbers of the programs, layers or clusters that get figures of their own."""
        return self.numbers

    def size(self, number: int, unit: str | None = None) -> int:
        return len(self.listed(number, unit))

    def listed(self, number: int, unit: str | None = None) -> pd.DataFrame:
        """The rows of the gene table, strongest first."""
        return self._members[unit or self.unit, number]

    def members(self, number: int, unit: str | None = None) -> pd.DataFrame:
        """The rows of the gene table whose values were saved, with their `position`. Strongest first."""
        table = self.listed(number, unit)
        return table[table["position"] >= 0]

    def genes(self, number: int) -> Ints:
        return self.members(number)["position"].to_numpy()

    def names(self, genes: Ints) -> list[str]:
        return list(self._names[genes])

    def sample_positions(self, table: pd.DataFrame) -> Ints:
        """Of the samples in the `column` of a table."""
        return pd.Index(self.result["analysed_samples"]["column"]).get_indexer(table["column"])

    def title(self, number: int, unit: str | None = None, most: int = 44) -> str:
        """Name a program, layer or cluster in a figure, with at `most` so many characters of its label."""
        unit = unit or self.unit
        return titled(unit, number, label(self.labels[unit].get(number, ""), most))

    def file_name(self, number: int) -> str:
        return f"{self.unit}_{number:02}"

    def gene_band(self, genes: Ints, total: int) -> Band:
        """Tall enough to name the genes, if they are few."""
        shown = evenly(genes, _MOST_ROWS)
        pitch = np.clip(_BAND_HEIGHT / len(shown), 1.05 * NAME_PITCH, 0.11)
        height = max(0.6, pitch * len(shown)) if len(shown) <= _MOST_NAMED else _BAND_HEIGHT
        return Band(self._band_title(len(shown), total, "gene"), shown, height, self.names(shown))

    def stacked_bands(self) -> list[Band]:
        """One band for each layer or cluster, of a height that grows with its size."""
        sizes = np.array([self.size(number) for number in self.numbers])
        heights = np.maximum(0.11, min(4.2, 1.4 + 0.4 * len(sizes)) * np.sqrt(sizes) / np.sqrt(sizes).sum())
        return [
            Band(
                self.title(number, most=24),
                evenly(self.genes(number), max(4, int(_ROWS_PER_INCH * height))),
                height,
            )
            for number, height in zip(self.numbers, heights, strict=True)
            if len(self.genes(number))
        ]

    def sample_band(self, samples: Ints, share: float = 1, suffix: str = "") -> Band:
        shown = evenly(samples, max(1, int(share * _MOST_COLUMNS)))
        return Band(
            self._band_title(len(shown), len(samples), self.noun) + suffix, shown, share, list(self.samples[shown])
        )

    @staticmethod
    def _band_title(shown: int, total: int, noun: str) -> str:
        return counted(total, noun) if shown == total else f"{counted(total, noun)} ({shown} shown)"
