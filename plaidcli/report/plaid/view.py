"""A plaid model, put together again from the tables of its effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from plaidcli.errors import counted
from plaidcli.matrix import Floats, Ints
from plaidcli.report.kit.numbers import rounded_labels
from plaidcli.report.kit.view import View
from plaidcli.results.queries import drawn_numbers, layer_arrays


@dataclass(frozen=True)
class Layer:
    """The fitted value of a cell is its gene's `alpha` plus its sample's `level`: mu + beta, and tau over time."""

    genes: Ints
    alpha: Floats
    samples: Ints
    level: Floats


class PlaidView(View):
    @property
    def three_way(self) -> bool:
        return "layout" in self.result.tables

    @cached_property
    def programs(self) -> list[int]:
        """The numbers of the programs. A result of the first release has none."""
        return self.result["programs"]["program"].tolist() if "programs" in self.result.tables else []

    @cached_property
    def activities(self) -> Floats:
        """Programs x samples."""
        return self.result["program_samples"]["activity"].to_numpy().reshape(len(self.programs), -1)

    @cached_property
    def from_gene_means(self) -> Floats:
        """The data less the background and each gene's mean, which is what programs are measured from."""
        return self.centred - self.centred.mean(axis=1, keepdims=True)

    def subgroup(self, program: int) -> list[str]:
        """Name the members of a program, the most active first. A gradient has none."""
        table = self.result["program_samples"]
        members = table[(table["program"] == program) & table["member"].fillna(False)]
        return members.sort_values("activity", ascending=False, kind="stable")["sample"].tolist()

    def layers_of(self, program: int | None) -> list[int]:
        """Give the numbers of the layers that follow a program, or that follow none."""
        layers = self.result["layers"]
        return layers["layer"][layers["program"].fillna(0) == (program or 0)].tolist()

    def layer_title(self, number: int) -> str:
        """Give a layer's size, as in "80 genes in 12 samples"."""
        count = int(self.result["layers"]["n_samples"][number - 1])
        return f"{counted(self.size(number), 'gene')} in {counted(count, 'subject' if self.three_way else self.noun)}"

    @cached_property
    def centred(self) -> Floats:
        """The data less the fitted background."""
        terms = {term: rows.set_index("id")["effect"] for term, rows in self.result["background"].groupby("term")}
        by_gene, by_sample = np.zeros(len(self.rows)), np.zeros(len(self.samples))
        if "mu" in terms:
            by_sample += terms["mu"].iloc[0]
        if "gene" in terms:  # by position, because ids may repeat
            by_gene += terms["gene"].to_numpy()[pd.Index(self.result["analysed_genes"]["row"]).get_indexer(self.rows)]
        if "sample" in terms:
            effects = terms["sample"][self.result["layout"]["subject"]] if self.three_way else terms["sample"]
            by_sample += effects.to_numpy()
        if "time" in terms:
            by_sample += terms["time"][self.result["layout"]["time"]].to_numpy()
        return self.values - by_gene[:, None] - by_sample

    @cached_property
    def layers(self) -> dict[int, Layer]:
        arrays = layer_arrays(self.result).merge(self.result["layers"][["layer", "mu"]], on="layer")
        if self.three_way:
            arrays = arrays.merge(self.result["layer_times"], on=["layer", "time"])
        arrays["level"] = arrays["mu"] + arrays["beta"] + arrays.get("tau", 0)
        return {
            number: Layer(
                self.genes(number),
                self.members(number)["alpha"].to_numpy(),
                self.sample_positions(own := arrays[arrays["layer"] == number]),
                own["level"].to_numpy(),
            )
            for number in self.numbers
        }

    @cached_property
    def fitted(self) -> Floats:
        """The sum of all layers, without the background."""
        fitted = np.zeros_like(self.values)
        for layer in self.layers.values():
            fitted[np.ix_(layer.genes, layer.samples)] += layer.alpha[:, None] + layer.level
        return fitted

    def without_other_layers(self, layer: Layer, genes: Ints, samples: Ints) -> Floats:
        """A block of the data, less the background and every layer but this one."""
        own = pd.Series(layer.alpha, layer.genes).reindex(genes).to_numpy()[:, None]
        own = own + pd.Series(layer.level, layer.samples).reindex(samples).to_numpy()
        cells = np.ix_(genes, samples)
        return self.centred[cells] - self.fitted[cells] + np.nan_to_num(own)

    @cached_property
    def times(self) -> pd.Index:
        """The time points of a three-way fit with layers, ascending."""
        return pd.Index(self.result["layer_times"]["time"].unique())

    @cached_property
    def sample_order(self) -> Ints:
        """Three-way data is in order of time first, so that a profile shows."""
        order = super().sample_order
        if not self.three_way:
            return order
        return order[np.argsort(self.times.get_indexer(self.result["layout"]["time"])[order], kind="stable")]

    def composition(self, number: int) -> dict[str, list[tuple[str, int, int]]]:
        """For each categorical annotation: the levels in the layer, with their counts in it and in all."""
        shares = {}
        for track in self.tracks:
            if not track.is_scale:
                inside = pd.Series(track.values[self.layers[number].samples]).value_counts()
                labels = rounded_labels(track.key)
                shares[track.name] = [
                    (labels[level], n, int((track.values == level).sum())) for level, n in inside.items()
                ]
        return shares

    def drawn(self, unit: str) -> list[int]:
        """The first few of each unit. Without programs the layers are the findings, and all get a figure."""
        if unit == "program":
            return drawn_numbers(self.result, unit, list(self.programs), self.all_figures)
        return drawn_numbers(self.result, unit, self.numbers, self.all_figures or not self.programs)

    def overview_columns(self, unit: str) -> dict[str, list[str]]:
        """Each program's layers, or each layer's commonest levels of the first categorical sample annotation."""
        if unit == "program":
            return {"layers": [", ".join(map(str, self.layers_of(number))) for number in self.programs]}
        name = next((track.name for track in self.tracks if not track.is_scale), None)
        if not name or not self.numbers:
            return {}
        return {f"samples by {name}": [_commonest(self.composition(number)[name]) for number in self.numbers]}


def _commonest(levels: Sequence[tuple[str, int, int]]) -> str:
    named = [f"{level or 'unknown'} ({inside})" for level, inside, _ in levels]
    return ", ".join(named if len(named) <= 3 else [*named[:2], "…"])
