"""The consensus of one matrix: each level of a column is fitted apart, and then every sample is scored."""

from dataclasses import replace

import numpy as np

from plaidcli.analysis.consensus.options import ConsensusOptions
from plaidcli.analysis.consensus.tables import Joined
from plaidcli.analysis.consensus.traits import Part, pooled_tests, with_other_tests
from plaidcli.analysis.footprint import Footprint
from plaidcli.analysis.frame import Findings
from plaidcli.analysis.plaid import cells
from plaidcli.analysis.plaid.footprint import plaid_footprint
from plaidcli.analysis.plaid.programs import program_overview, program_samples
from plaidcli.analysis.tables import gene_levels, silent_genes
from plaidcli.analysis.traits.factor import Factor
from plaidcli.analysis.traits.sheet import Sheet, read_sheet
from plaidcli.analysis.traits.subjects import Subjects, find_subjects
from plaidcli.analysis.traits.tables import Scored, trait_table
from plaidcli.analysis.traits.technical import technical_measures
from plaidcli.analysis.traits.testing import Tested
from plaidcli.analysis.traits.trait import Trait
from plaidcli.engines.consensus.level import Level, fit_level
from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.options import PlaidOptions, resolved
from plaidcli.engines.programs.fit import described
from plaidcli.engines.programs.weights import Genes
from plaidcli.engines.stats.association import Groups, labels_of
from plaidcli.engines.stats.exchange import changes_within
from plaidcli.engines.stats.signatures import Deviations, plain_means
from plaidcli.errors import DataError, Flag, OptionError, counted, listed
from plaidcli.formats import Column, Kind, named_column
from plaidcli.matrix import ExpressionMatrix, Ints, Mask
from plaidcli.prepare.pipeline import complete
from plaidcli.runtime.run import Run, stream

#: A level with fewer samples or cells than these, or with fewer genes that say something, is only scored.
_FEWEST_SAMPLES, _FEWEST_CELLS, _FEWEST_GENES = 10, 50, 10


def levels_footprint(matrix: ExpressionMatrix, options: ConsensusOptions) -> Footprint:
    """Add to the fit of the largest level the copies of all levels, which wait as tasks."""
    column = _column(matrix, options)
    largest = matrix.take_samples(column.codes == np.bincount(column.codes[~column.unknown]).argmax())
    fit = plaid_footprint(largest, _fit_options(matrix, options)).main
    return Footprint(matrix.values.nbytes + fit, 2 * largest.values.nbytes + fit, copies_informative_genes=False)


def by_level(matrix: ExpressionMatrix, options: ConsensusOptions, run: Run) -> Findings:
    """Fit the levels as tasks, join their programs, and score all samples."""
    column, of_cells, measures = _column(matrix, options), cells.are_cells(matrix), technical_measures(matrix)
    within, between = _sheets(matrix, column, options)
    levels, too_small = _levels(matrix, column, options, run.seed)
    stage = f"Fitting the levels of {column.name}"
    cohorts = list(run.map(stage, fit_level, _fit_options(matrix, options), list(levels.values())))

    run.begin("Joining the programs, and testing them against the traits")
    matrix = complete(matrix)
    genes = np.flatnonzero(~matrix.silent)
    joined = Joined.of(matrix, list(levels), cohorts, options, of_cells)
    data = Deviations.of(matrix.values, genes, of_cells=of_cells)
    programs = described(Genes.of(data), joined.found.signatures, turn=False)
    signatures = [program.signature for program in programs]
    activities = np.array([program.activity for program in programs]).reshape(-1, len(matrix.samples))
    scored = Scored.in_order("program", activities, plain_means(data, signatures))

    parts = [
        Part(name, [_only_in(trait, column.labels == name) for trait in within.traits], scored.versions[1], has)
        for name, has in zip(levels, joined.found.found_in.T, strict=True)
    ]
    tables, pooled = pooled_tests(parts, f"levels of {column.name}")
    tables["traits"] = with_other_tests(tables["traits"], trait_table(between, [scored], run.seed))
    tables = joined.tables(signatures, too_small) | tables
    kinds = program_overview(programs)[["program", "kind", "n_members", "p_split"]]
    tables["programs"] = tables["programs"].merge(kinds, on="program")
    tables |= {"program_samples": program_samples(programs, matrix), "gene_levels": gene_levels(matrix, genes)}

    levels_apart = Factor.of("", Groups(column.codes, column.levels), ~column.unknown)
    names = {trait.name for trait in pooled}
    traits = [*(trait.allowing_for(levels_apart) for trait in within.traits if trait.name in names), *between.traits]
    tested = Tested.of_tables(tables, replace(within, traits=traits), scored, measures, None, run.seed)
    if of_cells:
        tested = replace(tested, other_cautions=cells.junk_cautions(programs, matrix))
    findings = joined.findings(tables, tested, (), [*_unfitted(matrix, column, too_small), *tested.warnings()])
    return replace(findings, silent=silent_genes(matrix, matrix.silent))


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


def _fit_options(matrix: ExpressionMatrix, options: ConsensusOptions) -> PlaidOptions:
    own = options.of_a_level()
    return resolved(cells.for_cells(own) if cells.are_cells(matrix) else own)


def _fewest(matrix: ExpressionMatrix) -> tuple[int, str]:
    return (_FEWEST_CELLS, "cell") if cells.are_cells(matrix) else (_FEWEST_SAMPLES, "sample")


def _levels(
    matrix: ExpressionMatrix, column: Column, options: ConsensusOptions, seed: int
) -> tuple[dict[str, Level], dict[str, int]]:
    """Make a task of each level that is large enough, and give the sizes of the others."""
    levels, too_small = {}, {}
    for code, name in enumerate(column.levels):
        part = matrix.take_samples(column.codes == code)
        genes = np.flatnonzero(~part.silent)
        if len(part.samples) < _fewest(matrix)[0] or len(genes) < _FEWEST_GENES:
            too_small[name] = len(part.samples)
            continue
        part = part.take_genes(genes)
        missing = np.flatnonzero(np.isnan(part.values))
        strata = cells.depth_strata(part) if cells.are_cells(matrix) else None
        data = PlaidData(complete(part).values[:, :, None], missing, strata=strata)
        levels[name] = Level(data, genes, int(stream(seed, "level", ascii(name)).integers(2**32)))
    if len(levels) < options.min_cohorts:
        raise DataError(
            f"{Flag('--by', column.name)} gives {counted(len(levels), 'level')} with {counted(*_fewest(matrix))} or "
            f"more, and a consensus needs {options.min_cohorts}. Name a column with larger levels, or fit all samples "
            "together with `plaidcli plaid`."
        )
    return levels, too_small


def _unfitted(matrix: ExpressionMatrix, column: Column, too_small: dict[str, int]) -> list[str]:
    """Name the samples that were only scored."""
    fewest, noun = _fewest(matrix)
    warnings = []
    if too_small:
        warnings.append(
            f"{counted(len(too_small), 'level')} of {column.name} had too little to fit, such as under "
            f"{counted(fewest, noun)}, and got scores only: {listed(too_small, 20)}."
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
