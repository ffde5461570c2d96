"""The samples that shaving can use, with their subjects, and any outcome with its covariates and its strata."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.analysis.shaving.covariates import LEAST_SAMPLES, covariate_terms, design_of, factors_of
from plaidcli.analysis.shaving.outcomes import Reading, outcome_column, read_outcome
from plaidcli.analysis.traits.subjects import Subjects, find_subjects
from plaidcli.engines.shaving.exchangeable import Relabelling, batches_of
from plaidcli.engines.shaving.options import ShaveOptions
from plaidcli.engines.stats.exchange import make_ups, unit_means
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats import Column, FollowUp, Kind, named_column
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts

_MOST_STRATA = 12
#: If the kinds of sample explain more than this share of the outcome, permuting within them would leave too little.
_MOST_TOLD = 0.75


@dataclass(frozen=True)
class Study:
    """The samples that have an outcome, and what is known of them."""

    kept: Mask
    #: The matrix of those samples.
    matrix: ExpressionMatrix
    subjects: Subjects
    reading: Reading
    #: By the name of each term: a numeric covariate, or the indicator of one level of a covariate with groups.
    covariates: Mapping[str, Floats]
    #: The columns that steer the search. Survival is named by its events.
    guides: Sequence[str]
    #: For each sample, the number of its combination of batches and levels of covariates.
    batches: Ints
    relabelling: Relabelling
    #: The known factor that takes no part in shaving, and the permutations that stay within its levels.
    strata: Column | None
    within_strata: Relabelling | None
    warnings: Sequence[str]


def read_study(matrix: ExpressionMatrix, options: ShaveOptions) -> Study | None:
    """Read the outcome and what goes with it. None if the options name no outcome."""
    if (column := outcome_column(matrix, options)) is None:
        return None
    covariates = [named_column(matrix, name, "--covariates") for name in options.covariates]
    kept, warnings = _complete_samples(matrix.samples, [column, *covariates])
    matrix = matrix if kept.all() else matrix.take_samples(kept)
    column, covariates = column.take(kept), [covariate.take(kept) for covariate in covariates]
    subjects = find_subjects(matrix, options.trait_subject)
    terms = {term: row for covariate in covariates for term, row in covariate_terms(covariate).items()}
    reading = _reading(column, design_of(terms, len(matrix.samples)), subjects, matrix)
    factors = [*([] if matrix.adjustment is None else [matrix.adjustment.strata]), *factors_of(covariates)]
    of_units = reading.outcome, subjects.of_sample, [*_ways_of_sampling(reading), *factors]
    strata = None if options.strata is None else _strata(matrix, options.strata)
    outcome_name = column.event_column if isinstance(column, FollowUp) else column.name
    return Study(
        kept=kept,
        matrix=matrix,
        subjects=subjects,
        reading=reading,
        covariates=terms,
        guides=[outcome_name, *(covariate.name for covariate in covariates)],
        batches=batches_of(factors, len(matrix.samples), reading.outcome),
        relabelling=Relabelling.of(*of_units),
        strata=strata,
        within_strata=None if strata is None else Relabelling.of(*of_units, strata=strata.codes + 1),
        warnings=[*warnings, *reading.warnings, *_confounding(reading), *_unknown_strata(strata, matrix.samples)],
    )


def _complete_samples(samples: Texts, columns: Sequence[Column | FollowUp]) -> tuple[Mask, list[str]]:
    unknown: dict[str, Mask] = {}
    for column in columns:
        if isinstance(column, FollowUp):
            unknown |= {
                ",".join(column.time_columns): np.isnan(column.times),
                column.event_column: column.statuses == "",
            }
        else:
            unknown[column.name] = column.unknown
    kept = ~np.any(list(unknown.values()), axis=0)
    if kept.sum() < LEAST_SAMPLES:
        raise DataError(
            f"Supervised shaving needs at least {LEAST_SAMPLES} samples with a value in {listed(unknown)}, and finds "
            f"{kept.sum()}. Check that the sheet is filled in, and that its ids are those of the matrix."
        )
    if kept.all():
        return kept, []
    gappy = " or ".join(repr(name) for name, gaps in unknown.items() if gaps.any())
    return kept, [
        f"Left out {counted(int((~kept).sum()), 'sample')} without a value in {gappy}: {listed(samples[~kept], 20)}."
    ]


def _reading(column: Column | FollowUp, design: Floats, subjects: Subjects, matrix: ExpressionMatrix) -> Reading:
    """Read the outcome, with any adjusted terms among its covariates, so that it is tested within batches."""
    reading = read_outcome(column, design, subjects)
    if matrix.adjustment is None:
        return reading
    try:
        return read_outcome(column, np.vstack([design, matrix.adjustment.removed]), subjects)
    except DataError:
        raise DataError(
            f"{Flag('--adjust')} leaves nothing of {reading.subject} to test: it is confounded with the adjusted "
            f"columns, or these take too many terms for the samples. Name fewer columns in {Flag('--adjust')}."
        ) from None


def _ways_of_sampling(reading: Reading) -> list[Ints]:
    """Give what subjects must have in common to change places, as the search sees all their samples."""
    subjects = reading.trait.subjects
    if subjects.kinds is not None:
        return [] if _is_told_by_its_kinds(reading) else [subjects.kinds.codes + 1]
    is_replicated = np.bincount(subjects.of_sample)[subjects.of_sample] > 1
    return [is_replicated * 1] if subjects.repeat and reading.trait.keeps_replicated_apart else []


def _is_told_by_its_kinds(reading: Reading) -> bool:
    """Tell whether the kinds of sample that a subject gave nearly give its outcome away, as for healthy controls."""
    subjects = reading.trait.subjects
    if subjects.kinds is None or reading.trait.units.within.any():
        return False
    given = make_ups(subjects.of_sample, subjects.kinds.codes + 1)
    outcomes = unit_means(reading.outcome.scores, subjects.of_sample)
    return bool(unit_means(outcomes, given)[:, given].var(axis=1).sum() > _MOST_TOLD * outcomes.var(axis=1).sum())


def _confounding(reading: Reading) -> list[str]:
    kinds = reading.trait.subjects.kinds
    if kinds is None or not _is_told_by_its_kinds(reading):
        return []
    return [
        f"Subjects that differ in {reading.subject} also differ in their samples' {kinds.name!r}, so a cluster may "
        f"follow that instead. If they share a kind of sample, keep only that with {Flag('--where')}."
    ]


def _strata(matrix: ExpressionMatrix, name: str) -> Column:
    """Read the column `name`, and refuse one that does not sort the samples into a few groups."""
    column = named_column(matrix, name, "--strata", Kind.GROUPS)
    levels, flag = column.levels, Flag("--strata")
    if len(levels) < 2:
        held = f"only {listed(levels)}" if len(levels) else "no value"
        raise DataError(f"{flag}: {name!r} holds {held} in these samples. Name a column with 2 levels or more.")
    if len(levels) > min(_MOST_STRATA, (~column.unknown).sum() / 2):
        raise DataError(
            f"{flag}: {name!r} has {len(levels):,} different values ({listed(levels)}), too many to compare survival "
            "within each. Add a column to the sheet that groups them, such as low and high, and name that."
        )
    return column


def _unknown_strata(strata: Column | None, samples: Texts) -> list[str]:
    if strata is None or not strata.unknown.any():
        return []
    unknown = samples[strata.unknown]
    return [
        f"The tables of {Flag('--strata')} leave out {counted(len(unknown), 'sample')} without a value in "
        f"{strata.name!r}: {listed(unknown, 20)}. Shaving used them."
    ]
