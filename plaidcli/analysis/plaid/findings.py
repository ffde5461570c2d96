"""`fit_plaid`: from a matrix and its annotations to a plaid result."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from plaidcli.analysis.frame import Data, Findings, analyse
from plaidcli.analysis.headlines import program_headlines
from plaidcli.analysis.plaid import cells
from plaidcli.analysis.plaid.footprint import plaid_footprint
from plaidcli.analysis.plaid.layout import Layout, fill_absent_arrays, three_way_layout, two_way_layout
from plaidcli.analysis.plaid.programs import FoundPrograms, find_programs, in_all_cells, program_tables
from plaidcli.analysis.plaid.subset import Subset
from plaidcli.analysis.plaid.summary import details, summary
from plaidcli.analysis.plaid.tables import plaid_tables
from plaidcli.analysis.tables import silent_genes
from plaidcli.analysis.traits.sheet import Sheet, read_sheet
from plaidcli.analysis.traits.subjects import find_subjects
from plaidcli.analysis.traits.tables import survival_curves, trait_table
from plaidcli.analysis.traits.technical import technical_measures
from plaidcli.analysis.traits.testing import Tested
from plaidcli.arguments.public import public
from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.fit import PlaidFit
from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.informative import fit_informative, taking_part
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.plaid.stability import Refit, refit_parts, stability
from plaidcli.engines.programs.components import Components
from plaidcli.engines.programs.weights import gene_correlations
from plaidcli.engines.stats.signatures import Deviations
from plaidcli.errors import DataError, Flag, counted
from plaidcli.formats import Kind, as_matrix, named_column
from plaidcli.matrix import ExpressionMatrix, Ints, Mask, Texts
from plaidcli.methods import PLAID
from plaidcli.prepare.pipeline import complete
from plaidcli.results.names import CORRELATIONS
from plaidcli.results.result import Result
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.resources import require_memory
from plaidcli.runtime.run import Run


@public
def fit_plaid(data: Data, options: PlaidOptions | None = None, run: RunOptions | None = None) -> Result:
    """Find overlapping layers of genes and samples, the programs that they have in common, and what those go with.

    `data` is genes by samples: a matrix from `read_matrix`, a DataFrame, an array or an AnnData.
    Missing values are imputed.
    """
    matrix = as_matrix(data)
    options = cells.settled(options or PlaidOptions(), matrix)
    subset = Subset.of(matrix, options.max_cells, (run or RunOptions()).seed)
    return analyse(PLAID, partial(_compute, subset), plaid_footprint, subset.matrix(), options, run)


def _compute(subset: Subset, matrix: ExpressionMatrix, options: PlaidOptions, run: Run) -> Findings:
    layout = _layout(matrix, options)
    sheet, measures = _sheet(subset.whole, options), technical_measures(subset.whole)
    missing = np.flatnonzero(layout.cube(np.isnan(matrix.values), True))
    matrix = complete(matrix)
    cube = layout.cube(matrix.values, np.nan)
    genes = taking_part(PlaidData(cube, missing), matrix.silent, options)
    fill_absent_arrays(cube, genes)
    labels = _group_labels(matrix, genes, layout, options)
    gene_groups, sample_groups = (None if axis is None else Groups.from_labels(axis) for axis in labels)
    of_cells = cells.are_cells(matrix)
    strata = cells.depth_strata(matrix) if of_cells else None
    data = PlaidData(cube, missing, gene_groups, sample_groups, layout.by_array(matrix.adjustment), strata=strata)
    fitted = fit_informative(data, genes, options, run)
    layers = fitted.part.layers
    deviations = Deviations.of(matrix.values, np.flatnonzero(genes), of_cells=of_cells)
    components = None if strata is None else _components(deviations, strata, options, run)
    refits: list[Refit] | None = [] if options.stability else None
    if options.stability and (layers or (components and len(components.directions))):
        refits = refit_parts(data.only(genes), len(layers), options, run)
    stabilities = None if refits is None else [stability(layer, refits) for layer in layers]
    run.begin("Finding the programs, and testing them against the traits")
    found = find_programs(deviations, fitted.part, layout, refits, components, run)
    correlations = gene_correlations(deviations, found.activities.scores).astype(np.float32)
    if all_cells := subset.all_cells(deviations.genes):
        run.begin("Scoring all cells, and testing them against the traits")
        found = in_all_cells(found, all_cells)
    tables = {
        **program_tables(found, subset.whole),
        **plaid_tables(fitted.whole, matrix, layout, labels, stabilities, found.of_layer),
        **_trait_tables(found, sheet, run.seed),
        "gene_levels": subset.gene_levels(matrix, deviations.genes),
    }
    tested = Tested.of_tables(tables, sheet, found.activities, measures, subset.whole.columns, run.seed)
    if of_cells:
        junk, remarks = cells.junk_cautions(found.programs, matrix), cells.about_donors(sheet.subjects)
        tested = replace(tested, other_cautions=junk, remarks=remarks)
    tables["programs"]["caution"] = tested.caution_column(tables["programs"]["program"])
    tables["layers"]["coherence"] = found.layer_coherences
    subgroups = [program.members for program in found.programs]
    noun = "cell" if of_cells else "sample"
    facts = details(fitted.whole, fitted.part, data, layout, options)
    releases = {options.gene_release, options.sample_release} - {None}
    findings = Findings(
        matrix=matrix,
        silent=silent_genes(matrix, ~genes),
        tables=tables,
        summary=summary(fitted.whole, found, facts, options, noun),
        details={
            "findings": program_headlines(tables, tested, subgroups, noun),
            "n_programs": len(found.programs),
            **facts,
            "traits": tested.record(),
        },
        resolved={"release": releases.pop() if len(releases) == 1 else None},
        warnings=[*_warnings(fitted.part, data, genes, options), *tested.warnings(found.n_leading)],
        arrays={CORRELATIONS: correlations},
    )
    return subset.for_all(findings, "search, the layers, the shares of variance and the figures")


def _components(data: Deviations, strata: Ints, options: PlaidOptions, run: Run) -> Components:
    """Count the components beyond chance. That takes one shuffle even if the layers go untested."""
    return Components.of(data, strata, options.permutations or 1, options.tolerate, run)


def _sheet(matrix: ExpressionMatrix, options: PlaidOptions) -> Sheet:
    """Read the traits. The known groups guide the search, and so do the time points, as layers have a profile."""
    subjects = find_subjects(matrix, options.subject or options.trait_subject, options.time)
    named = {"--sample-groups": options.sample_groups, "--time": options.time}
    guides = [named_column(matrix, name, flag, Kind.GROUPS).name for flag, name in named.items() if name is not None]
    return read_sheet(matrix, subjects, options, guides)


def _trait_tables(found: FoundPrograms, sheet: Sheet, seed: int) -> dict[str, pd.DataFrame]:
    tables = {"traits": trait_table(sheet, [found.activities, found.layer_scores], seed)}
    if sheet.survival is not None:
        members = [program.members for program in found.programs]
        tables["survival_curves"] = survival_curves(sheet.survival, found.activities, members)
    return tables


def _warnings(part: PlaidFit, data: PlaidData, genes: Mask, options: PlaidOptions) -> list[str]:
    """Warn of a level that no background removes from the `genes` that took part."""
    if options.background != "none":
        return []
    mean = float(data.cube.mean(where=genes[:, None, None]))
    if mean**2 > part.background_rss / np.prod(part.background.shape) / 2:
        return [
            f"With {Flag('--background', 'none')}, layers are measured from zero, but the values lie around "
            f"{mean:.3g}. Shuffled data has that level too, so it hides real layers. Use "
            f"{Flag('--background', 'mean')}, or the default."
        ]
    return []


def _layout(matrix: ExpressionMatrix, options: PlaidOptions) -> Layout:
    if options.subject is None or options.time is None:
        return two_way_layout(matrix)
    layout = three_way_layout(matrix, options.subject, options.time)
    arrays = len(layout.subjects) * len(layout.times)
    shape = f"{counted(len(layout.subjects), 'subject')} x {counted(len(layout.times), 'time')}"
    if len(matrix.samples) < arrays / 4:
        raise DataError(
            f"The columns fill only {len(matrix.samples)} of the {shape}, so most of the fit would be imputed. "
            f"Give {Flag('--time')} a column with time points that the subjects share, such as the visit."
        )
    require_memory(4.5 * 8 * arrays * len(matrix.genes), f"A fit of {shape}")
    return layout


def _group_labels(
    matrix: ExpressionMatrix, fitted_genes: Mask, layout: Layout, options: PlaidOptions
) -> tuple[Texts | None, Texts | None]:
    """Read the known groups of the genes and of the samples. A gene that takes no part is in no group."""
    genes = samples = None
    if options.gene_groups is not None:
        genes = np.where(fitted_genes, matrix.gene_column(options.gene_groups, "--gene-groups"), "")
        _usable(genes[fitted_genes], "gene", options.gene_groups)
    if (column := options.sample_groups) is not None:
        labels = named_column(matrix, column, "--sample-groups", Kind.GROUPS).labels
        samples = _usable(layout.by_subject(labels, column), "sample", column)
    return genes, samples


def _usable(labels: Texts, axis: str, column: str) -> Texts:
    sizes = Groups.from_labels(labels).sizes
    if len(sizes) == 1 or sizes.max() == 1:
        cause = f"puts every {axis} in one group" if len(sizes) == 1 else f"puts no two {axis}s in the same group"
        raise DataError(
            f"{Flag(f'--{axis}-groups', column)} {cause}, so it cannot guide the search. Name another column."
        )
    return labels
