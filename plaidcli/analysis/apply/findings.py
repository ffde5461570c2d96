"""`apply_result`: from a saved result and a new matrix to scores, replication and traits."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from plaidcli.analysis.apply.blocks import even_spread, needs_blocks, score_in_blocks
from plaidcli.analysis.apply.cohort import prepare_cohort
from plaidcli.analysis.apply.options import ApplyOptions
from plaidcli.analysis.apply.replication import replication_table
from plaidcli.analysis.apply.saved import Saved, read_saved
from plaidcli.analysis.apply.scores import carry_over, score_samples, score_table
from plaidcli.analysis.apply.summary import apply_headlines, apply_summary, missing_gene_warnings, seen_before_warnings
from plaidcli.analysis.frame import Data
from plaidcli.analysis.record import Stopwatch, announce, new_report
from plaidcli.analysis.tables import analysed_samples
from plaidcli.analysis.traits.sheet import Sheet, read_sheet
from plaidcli.analysis.traits.subjects import find_subjects
from plaidcli.analysis.traits.tables import survival_curves, trait_table
from plaidcli.analysis.traits.technical import technical_measures
from plaidcli.analysis.traits.testing import Tested
from plaidcli.arguments.public import public
from plaidcli.arguments.types import as_tuple
from plaidcli.formats import as_matrix, names_in, split_request
from plaidcli.matrix import ExpressionMatrix
from plaidcli.methods import APPLY
from plaidcli.results.result import Result
from plaidcli.results.tables import with_text_as_str
from plaidcli.runtime.resources import require_memory
from plaidcli.runtime.steps import begin_step

#: The input, its transform, the matched genes, and their profiles in half the precision.
_MATRICES_HELD = 3.5


@public
def apply_result(result: Result, data: Data, options: ApplyOptions | None = None) -> Result:
    """Score new samples with a plaid or shaving result, and test it there, as `plaidcli apply` does.

    Nothing is refitted. The result's own transform is repeated on `data`, so give the new values on the scale that the
    first study had before `prepare_matrix`. Genes are matched by id, by symbol, or across kinds of human id.

    Args:
        result: What `fit_plaid` or `shave_genes` gave, in memory or from `load_result`.
        data: The new samples, in any form that `fit_plaid` takes. The sample annotations of a matrix from
            `read_matrix` are tested as traits.
        options: How to make the new samples comparable, and which annotations hold survival and subjects.

    Returns:
        A `Result` with the tables ``scores`` (of each sample, for each program, layer or cluster), ``replication``
        (whether their genes still go together) and ``traits``. It can be saved, loaded and given to `draw_page`.

    Raises:
        PlaidcliError: If the result has nothing to score samples with, or `data` has too few of its genes.

    Example:
        >>> applied = apply_result(result, read_matrix("second.tsv", samples="patients.tsv"))
        >>> applied["scores"]
    """
    begin_step("Scoring the new samples")
    stopwatch, saved, matrix = Stopwatch(), read_saved(result), as_matrix(data)
    options = _with_saved_columns(options or ApplyOptions(), saved, matrix)
    in_blocks = needs_blocks(saved, matrix, options)
    tested_samples = even_spread(matrix) if in_blocks else matrix
    require_memory(_bytes_needed(saved, tested_samples), "Applying the result", "Apply it to fewer samples at a time")
    with threadpool_limits(1):
        cohort = prepare_cohort(saved, tested_samples, options)
        carried = carry_over(saved, cohort.matched.genes)
        scored, prepared = score_samples(carried, cohort), cohort.matched.matrix
        replication = replication_table(saved, carried, scored, cohort, options.seed)
        if in_blocks:
            scored, prepared = score_in_blocks(saved, matrix, options, cohort, carried)
        sheet = _sheet(saved, prepared, options)
        tables = {
            "scores": score_table(scored, prepared.samples, prepared.columns),
            "replication": replication,
            "traits": trait_table(sheet, scored, options.seed),
            "analysed_samples": analysed_samples(prepared),
        }
        tested = Tested.of_tables(
            tables, sheet, scored[0], technical_measures(prepared), prepared.columns, options.seed
        )
    of = tested.of
    replication["caution"] = np.where(replication["of"] == of, tested.caution_column(replication["number"]), "")
    replication["label"] = [saved.labels[each.of].get(each.number, "") for each in carried]
    if sheet.survival is not None:
        tables["survival_curves"] = survival_curves(sheet.survival, scored[0])
    found = {
        "findings": apply_headlines(tables, tested),
        "summary": apply_summary(saved, cohort, replication, of, len(prepared.samples)),
        "n_genes": len(cohort.matched.genes),
        "n_samples": len(prepared.samples),
        "center_on": cohort.center_on,
        "applied": _origin(result),
        "traits": tested.record(),
    }
    parameters = {**asdict(options), "center_on": cohort.center_on, "jobs": 1, "backend": "local"}
    warnings = announce(
        [
            *prepared.warnings,
            *cohort.warnings,
            *missing_gene_warnings(carried, of),
            *tested.warnings(),
            *seen_before_warnings(result, prepared),
        ],
        [],
    )
    report = new_report(APPLY, matrix, prepared, parameters, found, warnings, stopwatch)
    return Result({name: with_text_as_str(table) for name, table in tables.items()}, report)


def _bytes_needed(saved: Saved, matrix: ExpressionMatrix) -> float:
    """Estimate the peak memory. Of sparse values, only the saved genes become dense."""
    if isinstance(matrix.stored, np.ndarray):
        return _MATRICES_HELD * matrix.stored.nbytes
    matched = 8 * min(len(saved.genes), len(matrix.genes)) * len(matrix.samples)
    return matrix.stored.nbytes + (_MATRICES_HELD - 1) * matched


def _with_saved_columns(options: ApplyOptions, saved: Saved, matrix: ExpressionMatrix) -> ApplyOptions:
    """Let the columns that the saved analysis named keep their meaning, if the new sheet has them."""

    def usable(name: str) -> Any:
        request = saved.parameters.get(name)
        return request if request and _has_columns(matrix, as_tuple(request)) else None

    if options.survival_time is None and usable("survival_time") and usable("survival_event"):
        options = replace(options, survival_time=usable("survival_time"), survival_event=usable("survival_event"))
    covariates = options.trait_covariates or usable("trait_covariates") or ()
    subject = options.trait_subject or usable("subject") or usable("trait_subject")
    return replace(options, trait_subject=subject, trait_covariates=covariates)


def _has_columns(matrix: ExpressionMatrix, requests: Sequence[str]) -> bool:
    columns = matrix.sample_annotations
    return all(split_request(name, columns)[0] in columns for name in names_in(requests, columns))


def _sheet(saved: Saved, matrix: ExpressionMatrix, options: ApplyOptions) -> Sheet:
    time = saved.parameters.get("time")
    is_a_course = options.trait_subject is not None and time in matrix.sample_annotations
    return read_sheet(matrix, find_subjects(matrix, options.trait_subject, time if is_a_course else None), options)


def _origin(result: Result) -> dict[str, Any]:
    """Say which analysis was applied."""
    report = result.report
    source = {key: report["input"][key] for key in ("path", "sha256", "format", "reading")}
    return {"method": result.method, "tool": report["tool"], "input": source, "started": report["timing"]["started"]}
