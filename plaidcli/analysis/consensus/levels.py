"""The consensus of one matrix: each level of a column is fitted apart, and then every sample is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from plaidcli.analysis.consensus.options import ConsensusOptions
from plaidcli.analysis.consensus.tables import Joined
from plaidcli.analysis.consensus.traits import Part, pooled_tests, with_other_tests
from plaidcli.analysis.footprint import Footprint
from plaidcli.analysis.frame import Findings, analyse
from plaidcli.analysis.plaid import cells
from plaidcli.analysis.plaid.footprint import plaid_footprint
from plaidcli.analysis.plaid.programs import program_overview, program_samples, scored_programs
from plaidcli.analysis.plaid.subset import Subset
from plaidcli.analysis.tables import silent_genes
from plaidcli.analysis.traits.factor import Factor
from plaidcli.analysis.traits.sheet import Sheet, read_sheet
from plaidcli.analysis.traits.subjects import Subjects, find_subjects
from plaidcli.analysis.traits.tables import trait_table
from plaidcli.analysis.traits.technical import technical_measures
from plaidcli.analysis.traits.testing import Tested
from plaidcli.analysis.traits.trait import Trait
from plaidcli.engines.consensus.level import Level, fit_level
from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.programs.fit import described
from plaidcli.engines.programs.weights import Genes
from plaidcli.engines.stats.association import Groups, labels_of
from plaidcli.engines.stats.exchange import changes_within
from plaidcli.engines.stats.signatures import Deviations
from plaidcli.errors import DataError, Flag, OptionError, counted, listed
from plaidcli.formats import Column, Kind, named_column
from plaidcli.matrix import ExpressionMatrix, Ints, Mask
from plaidcli.methods import CONSENSUS
from plaidcli.prepare.pipeline import complete
from plaidcli.prepare.steps.record import part_of
from plaidcli.results.result import Result
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.run import Run, stream

#: A level with fewer samples or cells than these is only scored.
_FEWEST_SAMPLES, _FEWEST_CELLS = 10, 50


@dataclass(frozen=True)
class _Levels(Sequence[Level]):
    """The tasks, each of which takes its samples from the matrix only when its turn comes."""

    matrix: ExpressionMatrix
    column: Column
    names: list[str]
    options: PlaidOptions
    seed: int

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return replace(self, names=self.names[position])
        name = self.names[position]
        seed = int(stream(self.seed, "level", ascii(name)).integers(2**32))
        part = Subset.of(part_of(self.matrix, self.column.labels == name), self.options.max_cells, seed).matrix()
        part = part.replaced(values=part.values)
        if len(genes := np.flatnonzero(~part.silent)) < 2:
            raise DataError(f"No genes vary in {self.column.name} = {name}. Leave it out with {Flag('--where')}.")
        part = part.take_genes(genes)
        missing = np.flatnonzero(np.isnan(part.values))
        strata = cells.depth_strata(part) if cells.are_cells(part) else None
        return Level(PlaidData(complete(part).values[:, :, None], missing, strata=strata), genes, seed)


def of_levels(matrix: ExpressionMatrix, options: ConsensusOptions, run: RunOptions) -> Result:
    """Fit the levels of the column `options.by` as tasks, join their programs, and score all samples."""
    column, fit_options = _column(matrix, options), cells.settled(options.of_a_level(), matrix)
    levels = _Levels(matrix, column, _large_enough(matrix, column, options), fit_options, run.seed)
    subset = Subset.of(matrix, fit_options.max_cells, run.seed)
    compute, footprint = partial(_compute, levels, subset), partial(_footprint, levels)
    return analyse(CONSENSUS, compute, footprint, subset.matrix(), options, run)


def _footprint(levels: _Levels, matrix: ExpressionMatrix, options: ConsensusOptions) -> Footprint:
    """Estimate the fit of the largest level, with its values and those of the next."""
    largest = min(np.bincount(levels.column.codes[~levels.column.unknown]).max(), len(matrix.samples))
    like_it = matrix.take_samples(np.arange(largest))
    fit = plaid_footprint(like_it, levels.options).main + 2 * like_it.values.nbytes
    return Footprint(fit, fit, copies_informative_genes=False)


def _compute(
    levels: _Levels, subset: Subset, matrix: ExpressionMatrix, options: ConsensusOptions, run: Run
) -> Findings:
    """`matrix` has the samples of the `subset`, on which the programs of the consensus are described."""
    whole, column, of_cells = levels.matrix, levels.column, cells.are_cells(matrix)
    (within, between), measures = _sheets(whole, column, options), technical_measures(whole)
    cohorts = list(run.map(f"Fitting the levels of {column.name}", fit_level, levels.options, levels))

    run.begin("Joining the programs, and testing them against the traits")
    matrix = complete(matrix)
    genes = np.flatnonzero(~matrix.silent)
    joined = Joined.of(matrix, levels.names, cohorts, options, of_cells)
    data = Deviations.of(matrix.values, genes, of_cells=of_cells)
    programs = described(Genes.of(data), joined.found.signatures, turn=False)
    if all_cells := subset.all_cells(genes):
        programs, data = all_cells.programs(programs), all_cells.data
    signatures, scored = [program.signature for program in programs], scored_programs(data, programs)
    too_small = {name: size for name, size in _sizes(column).items() if name not in levels.names}

    plain = scored.versions[1]
    parts = [
        Part(name, [_only_in(trait, column.labels == name) for trait in within.traits], plain, has)
        for name, has in zip(levels.names, joined.found.found_in.T, strict=True)
    ]
    tables, pooled = pooled_tests(parts, f"levels of {column.name}")
    tables["traits"] = with_other_tests(tables["traits"], trait_table(between, [scored], run.seed))
    tables = joined.tables(signatures, too_small) | tables
    kinds = program_overview(programs)[["program", "kind", "n_members", "p_split"]]
    tables["programs"] = tables["programs"].merge(kinds, on="program")
    tables |= {"program_samples": program_samples(programs, whole), "gene_levels": subset.gene_levels(matrix, genes)}

    levels_apart = Factor.of("", Groups(column.codes, column.levels), ~column.unknown)
    names = {trait.name for trait in pooled}
    traits = [*(trait.allowing_for(levels_apart) for trait in within.traits if trait.name in names), *between.traits]
    tested = Tested.of_tables(tables, replace(within, traits=traits), scored, measures, None, run.seed)
    if of_cells:
        tested = replace(tested, other_cautions=cells.junk_cautions(programs, matrix))
    findings = joined.findings(tables, tested, (), [*_unfitted(whole, column, too_small), *tested.warnings()])
    return subset.for_all(replace(findings, silent=silent_genes(matrix, matrix.silent)), "kinds and the heat maps")


def _column(matrix: ExpressionMatrix, options: ConsensusOptions) -> Column:
    assert options.by is not None
    if matrix.adjustment is not None:
        raise OptionError(
            f"{Flag('--by')} fits each level apart, so batches need no {Flag('--adjust')}. Leave that out. To allow "
            f"for a column in the tests of traits, name it with {Flag('--trait-covariates')}."
        )
    column = named_column(matrix, options.by, "--by", Kind.GROUPS)
    if len(column.levels) < 2:
        raise DataError(f"{Flag('--by', options.by)} does not split the samples. Name a column with several levels.")
    return column


def _fewest(matrix: ExpressionMatrix) -> tuple[int, str]:
    return (_FEWEST_CELLS, "cell") if cells.are_cells(matrix) else (_FEWEST_SAMPLES, "sample")


def _sizes(column: Column) -> dict[str, int]:
    counts = np.bincount(column.codes[~column.unknown], minlength=len(column.levels))
    return dict(zip(column.levels, counts.tolist(), strict=True))


def _large_enough(matrix: ExpressionMatrix, column: Column, options: ConsensusOptions) -> list[str]:
    """Name the levels to fit."""
    fewest, noun = _fewest(matrix)
    names = [name for name, size in _sizes(column).items() if size >= fewest]
    if len(names) < options.min_cohorts:
        raise DataError(
            f"{Flag('--by', column.name)} gives {counted(len(names), 'level')} with {counted(fewest, noun)} or more, "
            f"and a consensus needs {options.min_cohorts}. Name a column with larger levels, or fit all samples "
            "together with `plaidcli plaid`."
        )
    return names


def _unfitted(matrix: ExpressionMatrix, column: Column, too_small: dict[str, int]) -> list[str]:
    """Name the samples that were only scored."""
    fewest, noun = _fewest(matrix)
    warnings = []
    if too_small:
        warnings.append(
            f"{counted(len(too_small), 'level')} of {column.name} had fewer than {counted(fewest, noun)}, "
            f"and got scores only: {listed(too_small, 20)}."
        )
    if n_unknown := int(column.unknown.sum()):
        examples = listed(matrix.samples[column.unknown])
        warnings.append(f"{counted(n_unknown, noun)} without a value of {column.name} got scores only: {examples}.")
    return warnings


def _sheets(matrix: ExpressionMatrix, column: Column, options: ConsensusOptions) -> tuple[Sheet, Sheet]:
    """Read the traits that vary within levels, which are pooled, and those that do not, which are tested between them.

    Subjects count once within a level. But if each level belongs to one subject, they count once between levels.
    """
    subjects, alone = find_subjects(matrix, options.trait_subject), np.arange(len(matrix.samples))
    of_level: Ints = np.unique(np.where(column.unknown, -1 - alone, column.codes), return_inverse=True)[1]
    inner, outer = subjects, Subjects(column.name, of_level)
    if not changes_within(of_level, subjects.of_sample).any():
        inner, outer = Subjects(None, alone), subjects
    within, between = read_sheet(matrix, inner, options), read_sheet(matrix, outer, options)
    varying = {trait.name: trait for trait in within.traits if _varies_within(trait, of_level)}
    constant = [trait for trait in between.traits if trait.name not in (*varying, column.name)]
    return replace(within, traits=list(varying.values())), replace(between, traits=constant)


def _varies_within(trait: Trait, of_level: Ints) -> bool:
    return bool(changes_within(of_level[trait.known], labels_of(trait.of_samples)[trait.known]).any())


def _only_in(trait: Trait, samples: Mask) -> Trait:
    return replace(trait, known=trait.known & samples)
