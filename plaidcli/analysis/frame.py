"""What every analysis does around its engine: check the data, start the run, and record what happened."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from plaidcli.analysis.footprint import Footprint, admit
from plaidcli.analysis.identity import identity_of
from plaidcli.analysis.record import Stopwatch, announce, new_report
from plaidcli.analysis.tables import analysed_genes, analysed_samples, figure_data
from plaidcli.errors import DataError, counted
from plaidcli.formats import InMemory, as_matrix
from plaidcli.matrix import ExpressionMatrix
from plaidcli.methods import Method
from plaidcli.prepare.diagnosis.diagnose import diagnose
from plaidcli.results.naming import named_anew
from plaidcli.results.result import Result
from plaidcli.results.tables import with_text_as_str
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.run import Run, start_run

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Data: TypeAlias = ExpressionMatrix | InMemory
Options = TypeVar("Options", bound="DataclassInstance")


@dataclass(frozen=True)
class Findings:
    """What one method adds to a result."""

    #: The matrix as it was analysed: after imputation, and without the genes or samples that were left out.
    matrix: ExpressionMatrix
    #: The table `silent_genes`: the genes that say nothing and took no part, whether or not `matrix` has their rows.
    silent: pd.DataFrame
    #: Text columns hold str, with "" for unknown. Member tables list each layer's or cluster's strongest genes first.
    tables: Mapping[str, pd.DataFrame]
    #: The finding in a few plain sentences.
    summary: Sequence[str]
    #: Goes under "result" in report.json.
    details: Mapping[str, Any]
    #: Options whose value was settled by the data.
    resolved: Mapping[str, Any]
    warnings: Sequence[str] = ()
    #: What else is saved with the values for the figures.
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: All the samples that have scores, if `matrix` has only some of them.
    scored: ExpressionMatrix | None = None


def analyse(
    method: Method,
    compute: Callable[[ExpressionMatrix, Options, Run], Findings],
    footprint: Callable[[ExpressionMatrix, Options], Footprint],
    data: Data,
    options: Options,
    run_options: RunOptions | None,
) -> Result:
    """Check the data, run a method's `compute` on it, and make a result of its findings."""
    stopwatch = Stopwatch()
    run_options = run_options or RunOptions()
    matrix = as_matrix(data)
    _require_two_by_two(matrix)
    jobs, about_jobs = admit(matrix, footprint(matrix, options), run_options)
    warnings = announce([*matrix.warnings, *diagnose(matrix), *about_jobs], [])
    with start_run(run_options, jobs, lambda: identity_of(method.name, matrix, options, run_options.seed)) as run:
        findings = compute(matrix, options, run)
    running = {"seed": run_options.seed, "jobs": run.pool.jobs, "backend": run_options.backend}
    members = {unit: findings.tables[f"{unit}_genes"] for unit in method.units}
    findings = replace(findings, arrays={**figure_data(findings.matrix, members, findings.silent), **findings.arrays})
    return result_of(method, matrix, findings, {**asdict(options), **findings.resolved, **running}, warnings, stopwatch)


def result_of(
    method: Method,
    matrix: ExpressionMatrix,
    findings: Findings,
    parameters: Mapping[str, Any],
    said: list[str],
    stopwatch: Stopwatch,
) -> Result:
    """Make a result of the findings in a matrix. The warnings that have not been `said` are logged."""
    analysed = findings.scored or findings.matrix
    warnings = announce([*findings.matrix.warnings, *findings.warnings], said)
    found = {
        "summary": [*findings.summary, *_silent_genes_sentence(len(findings.silent))],
        "n_genes": len(analysed.genes),
        "n_samples": len(analysed.samples),
        "n_silent_genes": len(findings.silent),
        **findings.details,
    }
    report = new_report(method.name, matrix, analysed, parameters, found, warnings, stopwatch)
    tables = {
        **findings.tables,
        "analysed_genes": analysed_genes(analysed),
        "analysed_samples": analysed_samples(analysed),
        "silent_genes": findings.silent,
    }
    tables = {name: with_text_as_str(table) for name, table in tables.items()}
    return named_anew(Result(tables, report, findings.arrays))


def _silent_genes_sentence(count: int) -> list[str]:
    """Say how many genes took no part, if any."""
    if not count:
        return []
    return [f"{counted(count, 'gene says', 'genes say')} nothing (constant, all zero or seen once) and took no part."]


def _require_two_by_two(matrix: ExpressionMatrix) -> None:
    n_genes, n_samples = matrix.values.shape
    if min(n_genes, n_samples) < 2:
        announce([*matrix.warnings, *diagnose(matrix)], [])  # a single sample's file comes with the way to give several
        raise DataError(
            f"The matrix has {counted(n_genes, 'gene')} and {counted(n_samples, 'sample')}, and an analysis needs at "
            "least 2 of each. See how the file was read with `plaidcli inspect`."
        )
