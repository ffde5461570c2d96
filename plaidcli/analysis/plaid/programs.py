"""The programs of a plaid fit, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from plaidcli.analysis.plaid.layout import Layout
from plaidcli.analysis.tables import gene_table, joined, numbered
from plaidcli.analysis.traits.tables import Scored
from plaidcli.analysis.traits.testing import FIRST_FEW
from plaidcli.engines.plaid.fit import PlaidFit
from plaidcli.engines.plaid.signatures import layer_signatures
from plaidcli.engines.plaid.stability import Refit
from plaidcli.engines.programs.components import Components
from plaidcli.engines.programs.fit import NO_PROGRAM, Program, fit_programs
from plaidcli.engines.programs.sketch import AllCells
from plaidcli.engines.programs.stability import Part, ProgramStability, program_stability
from plaidcli.engines.stats.coherence import coherences
from plaidcli.engines.stats.signatures import Deviations, Signature, plain_means, weighted_means
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask
from plaidcli.runtime.run import Run

#: A program with this share of the variance leads, so that a doubt about it gets a warning.
_LEADING_SHARE = 0.05


@dataclass(frozen=True)
class FoundPrograms:
    """The programs of a fit, and the scores of its layers."""

    programs: Sequence[Program]
    #: For each layer, the number of its program, or nothing.
    of_layer: pd.api.extensions.ExtensionArray
    stabilities: Sequence[ProgramStability] | None
    activities: Scored
    layer_scores: Scored
    layer_lists: Sequence[Signature]
    #: How closely the genes of each program, and of each layer, go together.
    coherences: Floats
    layer_coherences: Floats
    #: Where components took part: each program's variance as a multiple of the best shuffle's, and its p-value.
    margins: Floats | None
    p_values: Floats | None

    @property
    def n_layers(self) -> Ints:
        """How many layers follow each program."""
        return np.bincount(self.of_layer.to_numpy(int, na_value=0), minlength=len(self.programs) + 1)[1:]

    @property
    def n_leading(self) -> int:
        return max(FIRST_FEW, sum(program.variance_share >= _LEADING_SHARE for program in self.programs))


def find_programs(
    data: Deviations,
    fit: PlaidFit,
    layout: Layout,
    refits: Sequence[Refit] | None,
    components: Components | None,
    run: Run,
) -> FoundPrograms:
    """Find what the layers have in common. Their positions, and those in `refits`, count the genes of `data`."""
    signatures = layer_signatures(fit.layers, data.genes, len(layout.subjects))
    fitted = fit_programs(data, signatures, components)
    stabilities = None
    if refits is not None:
        parts = [_part(refit, data.genes, layout, components) for refit in refits]
        stabilities = program_stability(data.values, fitted.programs, parts, run)
    lists = [program.signature for program in fitted.programs]
    orders = [np.argsort(-strengths, kind="stable") for strengths in fit.strengths]
    margins = p_values = None
    if components is not None and fitted.shares is not None:
        margins, p_values = components.margins(fitted.shares), components.p_values(fitted.shares)
    return FoundPrograms(
        programs=fitted.programs,
        of_layer=pd.arrays.IntegerArray(fitted.of_layer + 1, fitted.of_layer == NO_PROGRAM),
        stabilities=stabilities,
        activities=scored_programs(data, fitted.programs),
        layer_scores=_scored_layers(data, signatures),
        layer_lists=signatures,
        coherences=coherences(data, lists),
        layer_coherences=coherences(data, [each.take(order) for each, order in zip(signatures, orders, strict=True)]),
        margins=margins,
        p_values=p_values,
    )


def in_all_cells(found: FoundPrograms, cells: AllCells) -> FoundPrograms:
    """Score the programs and the layers of a subset in all cells."""
    programs = cells.programs(found.programs)
    activities, layer_scores = scored_programs(cells.data, programs), _scored_layers(cells.data, found.layer_lists)
    return replace(found, programs=programs, activities=activities, layer_scores=layer_scores)


def scored_programs(data: Deviations, programs: Sequence[Program]) -> Scored:
    activities = np.array([program.activity for program in programs]).reshape(-1, data.values.shape[1])
    return Scored.in_order("program", activities, plain_means(data, [program.signature for program in programs]))


def _scored_layers(data: Deviations, signatures: Sequence[Signature]) -> Scored:
    return Scored.in_order("layer", weighted_means(data, signatures), plain_means(data, signatures))


def program_tables(found: FoundPrograms, matrix: ExpressionMatrix) -> dict[str, pd.DataFrame]:
    return {
        "programs": _programs(found),
        "program_genes": _program_genes(found, matrix),
        "program_samples": program_samples(found.programs, matrix),
    }


def _part(refit: Refit, genes: Ints, layout: Layout, components: Components | None) -> Part:
    columns = np.flatnonzero(np.isin(layout.subject_of, refit.samples))
    layers = layer_signatures(refit.layers, genes, len(refit.samples))
    if components is None:
        return Part(genes[refit.genes], columns, layers)
    strata = np.unique(components.strata[columns], return_inverse=True)[1]
    return Part(genes[refit.genes], columns, layers, strata, len(components.directions))


def program_overview(programs: Sequence[Program]) -> pd.DataFrame:
    """Make the columns of `programs` that describe each program by itself."""
    sizes = [None if each.members is None else each.members.sum() for each in programs]
    return pd.DataFrame(
        {
            "program": np.arange(1, len(programs) + 1),
            "kind": np.array(["gradient" if each.members is None else "subgroup" for each in programs], object),
            "n_up": np.array([np.sum(each.signature.weights > 0) for each in programs], int),
            "n_down": np.array([np.sum(each.signature.weights < 0) for each in programs], int),
            "variance_share": np.array([each.variance_share for each in programs], float),
            "n_members": pd.array(sizes, "Int64"),
            "p_split": np.array([each.p_split for each in programs], float),
        }
    )


def _programs(found: FoundPrograms) -> pd.DataFrame:
    table = program_overview(found.programs).assign(coherence=found.coherences)
    if found.stabilities is not None:
        scores = np.array([stable.score for stable in found.stabilities], float)
        table.insert(table.columns.get_loc("n_members"), "stability", scores)
    if found.margins is not None and found.p_values is not None:
        table = table.assign(n_layers=found.n_layers, margin=found.margins, p_value=found.p_values)
    return table


def _program_genes(found: FoundPrograms, matrix: ExpressionMatrix) -> pd.DataFrame:
    signatures = [program.signature for program in found.programs]
    before = {"program": numbered(len(signature.genes) for signature in signatures)}
    after = {"weight": joined(signature.weights for signature in signatures)}
    if found.stabilities is not None:
        after["frequency"] = joined(stable.frequencies for stable in found.stabilities)
    return gene_table(matrix, joined((signature.genes for signature in signatures), int), before, after)


def program_samples(programs: Sequence[Program], matrix: ExpressionMatrix) -> pd.DataFrame:
    count, n_samples = len(programs), len(matrix.samples)
    high: Mask = joined((each.high for each in programs), bool)
    of_gradient = np.repeat(np.array([each.members is None for each in programs], bool), n_samples)
    return pd.DataFrame(
        {
            "program": numbered([n_samples] * count),
            "sample": np.tile(matrix.samples, count),
            "column": np.tile(matrix.columns + 1, count),
            "activity": joined(each.activity for each in programs),
            "member": pd.arrays.BooleanArray(high, of_gradient),
            "side": np.where(high, "high", "low").astype(object),
        }
    )
