"""Brings new samples onto the scale of a saved result: the same preparation, the same genes, and a centre."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plaidcli.analysis.apply.matching import Matched, match_saved_genes
from plaidcli.analysis.apply.options import FEWEST_FOR_A_COHORT, ApplyOptions
from plaidcli.analysis.apply.saved import Saved
from plaidcli.analysis.apply.scale import refuse_second_logs, scale_warnings
from plaidcli.engines.stats.signatures import Deviations
from plaidcli.errors import DataError, Flag, counted, flag_of
from plaidcli.matrix import ExpressionMatrix, Floats, count_missing
from plaidcli.methods import CELLS
from plaidcli.prepare.options import PrepareOptions
from plaidcli.prepare.pipeline import prepare_matrix
from plaidcli.prepare.steps.cells import scaled_as_saved
from plaidcli.prepare.steps.select import adds_up, collapse
from plaidcli.prepare.steps.transform import center, repeat_transform, scale

STANDARDISING = {"center": center, "scale": scale}


@dataclass(frozen=True)
class Cohort:
    """The new samples, ready to be scored."""

    matched: Matched
    #: The rows of `matched`, with their gaps filled.
    data: Deviations
    #: "cohort" or "saved": whose gene means the deviations are from.
    center_on: str
    warnings: Sequence[str]


def prepare_cohort(saved: Saved, matrix: ExpressionMatrix, options: ApplyOptions) -> Cohort:
    """Repeat the saved preparation, but not its choice of genes, and measure the samples from the genes' means."""
    center_on = _center_on(saved, len(matrix.samples), options.center_on)
    column, add = _collapsing(saved, matrix, options)
    if column is not None and add:
        matrix = collapse(matrix, column, add=True)
    matrix = _transformed(saved, matrix, options.transform)
    if column is not None and not add:
        matrix = collapse(matrix, column)
    matrix = prepare_matrix(matrix, PrepareOptions(adjust=options.adjust, preserve=options.preserve))
    matched = match_saved_genes(saved, matrix, options.match_column)
    if center_on == "saved":
        matched = _with_saved_means(saved, matched)
    transform = saved.step("transform") or {}
    matrix = scaled_as_saved(matched.matrix, transform, saved.genes["row"].to_numpy()[matched.genes])
    for step in saved.steps:
        if step["step"] in STANDARDISING:
            matrix = STANDARDISING[step["step"]](matrix, step["axis"])
    _require_values(matrix)
    means = saved.means[matched.genes] if center_on == "saved" else np.nanmean(matrix.values, axis=1)
    data = Deviations.of(_filled(matrix.values, means), np.arange(len(means)), means, transform.get("method") == CELLS)
    warnings = scale_warnings(saved, matched, data, center_on, insisted=options.transform is not None)
    return Cohort(replace(matched, matrix=matrix), data, center_on, warnings)


def _center_on(saved: Saved, n_samples: int, asked: str | None) -> str:
    """Choose whose means to measure from. A result whose genes were centred or scaled no longer has its own."""
    lost = [Flag(flag_of(step["step"]), "genes") for step in saved.steps if step.get("axis") == "genes"]
    chosen = asked or ("cohort" if n_samples >= FEWEST_FOR_A_COHORT else "saved")
    if chosen == "saved" and lost:
        raise DataError(
            f"The result was made with {lost[0]}, so it does not hold the genes' levels that "
            f"{counted(n_samples, 'new sample')} would be measured from. Give {FEWEST_FOR_A_COHORT} samples or more, "
            f"or several with {Flag('--center-on', 'cohort')}, or run the analysis again without {lost[0]}."
        )
    if chosen == "saved" and np.isnan(saved.means).all():
        raise DataError(
            f"A consensus of several cohorts has no common levels that {counted(n_samples, 'new sample')} could be "
            f"measured from. Give {FEWEST_FOR_A_COHORT} samples or more, or several with "
            f"{Flag('--center-on', 'cohort')}."
        )
    if chosen == "cohort" and n_samples < 2:
        raise DataError(f"{Flag('--center-on', 'cohort')} would give a single sample the score 0. Leave it out.")
    return chosen


def _transformed(saved: Saved, matrix: ExpressionMatrix, asked: str | None) -> ExpressionMatrix:
    record = saved.step("transform")
    if asked is not None and (record is None or record["method"] != asked):
        return repeat_transform(matrix, {"step": "transform", "method": asked})
    if record is None:
        return matrix
    if asked is None:
        refuse_second_logs(matrix, record["method"])
    return repeat_transform(matrix, record)


def _collapsing(saved: Saved, matrix: ExpressionMatrix, options: ApplyOptions) -> tuple[str | None, bool]:
    """Give the column to collapse by, and whether to add up. Unasked, do as the saved study did, if possible."""
    record, transform = saved.step("collapse") or {}, saved.step("transform") or {}
    can_add = adds_up(matrix, options.transform or transform.get("method", "none"))
    if options.collapse is not None:
        return options.collapse, can_add
    add = can_add and record.get("method") == "sum"
    known = [*matrix.gene_annotations, *((matrix.id_name, "gene") if add else ())]
    return record["column"] if record.get("column") in known else None, add


def _with_saved_means(saved: Saved, matched: Matched) -> Matched:
    known = ~np.isnan(saved.means[matched.genes])
    return (
        matched
        if known.all()
        else replace(matched, matrix=matched.matrix.take_genes(known), genes=matched.genes[known])
    )


def _require_values(matrix: ExpressionMatrix) -> None:
    empty = np.isnan(np.fmax.reduce(matrix.values, axis=0, initial=np.nan))
    if empty.any():
        raise DataError(
            f"The sample {matrix.samples[empty][0]!r} has no value for any gene of the result. "
            f"Leave it out with {Flag('--drop-columns')}."
        )


def _filled(values: Floats, means: Floats) -> Floats:
    """Fill each gap with its gene's mean and its sample's level, so that it speaks neither for a score nor against."""
    if not count_missing(values):
        return values
    levels = np.nanmean(values - means[:, None], axis=0)
    return np.where(np.isnan(values), means[:, None] + levels, values)
