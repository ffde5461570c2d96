"""Gene shaving of a matrix: what goes into the engine, and the result that is made of its fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.analysis.frame import Data, Findings, analyse
from plaidcli.analysis.headlines import cluster_headlines
from plaidcli.analysis.shaving.footprint import shaving_footprint
from plaidcli.analysis.shaving.study import Study, read_study
from plaidcli.analysis.shaving.summary import shaving_summary, shaving_warnings
from plaidcli.analysis.shaving.tables import shaving_tables
from plaidcli.analysis.tables import gene_levels, silent_genes
from plaidcli.analysis.traits.sheet import read_sheet
from plaidcli.analysis.traits.subjects import Subjects, find_subjects
from plaidcli.analysis.traits.tables import Scored, trait_table
from plaidcli.analysis.traits.technical import technical_measures
from plaidcli.analysis.traits.testing import Tested
from plaidcli.arguments.public import public
from plaidcli.engines.shaving.fit import fit_shaving
from plaidcli.engines.shaving.options import (
    SIZE_RULES,
    ShaveOptions,
    gap_null,
    outcome_permutations,
    supervision_weights,
)
from plaidcli.engines.shaving.search import Problem
from plaidcli.engines.stats.coherence import coherences
from plaidcli.engines.stats.signatures import Deviations, Signature
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.formats import MAX_LEVELS
from plaidcli.matrix import CONSTANT, SEEN_ONCE, ExpressionMatrix
from plaidcli.methods import SHAVE
from plaidcli.prepare.pipeline import complete
from plaidcli.results.result import Result
from plaidcli.runtime.options import RunOptions
from plaidcli.runtime.run import Run

_LEAST_SAMPLES_TO_SUBSAMPLE = 6


@public
def shave_genes(data: Data, options: ShaveOptions | None = None, run: RunOptions | None = None) -> Result:
    """Find clusters of coherent genes that vary strongly between samples (Hastie et al. 2000).

    `data` has genes in its rows. An outcome is a sample annotation that `options` names, so supervised shaving takes
    a matrix from ``read_matrix(..., samples=SHEET)``.
    """
    return analyse(SHAVE, _findings, shaving_footprint, data, options or ShaveOptions(), run)


def _findings(matrix: ExpressionMatrix, options: ShaveOptions, run: Run) -> Findings:
    study = read_study(matrix, options)
    if study is None:
        measures = technical_measures(matrix)
        sheet = read_sheet(matrix, find_subjects(matrix, options.trait_subject), options)
    else:
        run.say(study.reading.sentence)
        measures, matrix = technical_measures(matrix, study.kept), study.matrix
        sheet = read_sheet(matrix, study.subjects, options, study.guides if _is_steered(options) else ())
    _require_informative_genes(matrix)
    whole = _coded(matrix) if options.categorical else _measured(matrix)
    matrix = whole.take_genes(~whole.silent) if whole.silent.any() else whole
    _check_request(matrix, study, options)
    fit = fit_shaving(_problem(matrix, sheet.subjects, study), options, run)
    tables = shaving_tables(matrix, fit, study)
    scored = Scored.in_order("cluster", np.array([found.cluster.scores for found in fit.rounds]))
    tables["traits"] = trait_table(sheet, [scored], run.seed)
    if study is not None and _is_steered(options):
        tables["traits"] = _judged_by_the_search(tables, study, options)
    tested = Tested.of_tables(tables, sheet, scored, measures, matrix.columns, run.seed)
    tables["clusters"]["caution"] = tested.caution_column(tables["clusters"]["cluster"])
    if not options.categorical:
        genes = np.arange(len(matrix.genes))
        lists = [Signature(found.cluster.genes, found.cluster.signs * 1.0) for found in fit.rounds]
        tables["clusters"]["coherence"] = coherences(Deviations.of(matrix.values, genes), lists)
        tables["gene_levels"] = gene_levels(matrix, genes)
    return Findings(
        matrix=_without_constant_genes(whole),
        silent=silent_genes(whole, whole.silent),
        tables=tables,
        summary=shaving_summary(tables, study, options),
        details={
            "findings": cluster_headlines(tables, tested),
            "n_clusters": len(fit.rounds),
            "outcome": _outcome_record(study, options),
            "traits": tested.record(),
        },
        resolved=_resolved(options, study),
        warnings=[
            *_constant_gene_warnings(whole),
            *(study.warnings if study else ()),
            *shaving_warnings(tables, options),
            *tested.warnings(),
        ],
    )


def _problem(matrix: ExpressionMatrix, subjects: Subjects, study: Study | None) -> Problem:
    of_sample = subjects.of_sample if subjects.repeat else None
    problem = Problem(matrix.values, len(matrix.levels) or 1, None, matrix.adjustment, subjects=of_sample)
    if study is None:
        return problem
    return replace(
        problem,
        outcome=study.reading.outcome,
        batches=study.batches,
        relabelling=study.relabelling,
        within_strata=study.within_strata,
    )


def _without_constant_genes(matrix: ExpressionMatrix) -> ExpressionMatrix:
    """Give the genes that the result lists as analysed."""
    constant = matrix.silence == CONSTANT
    return matrix.take_genes(~constant) if constant.any() else matrix


def _is_steered(options: ShaveOptions) -> bool:
    """Tell whether the search leans towards its outcome, and does not only test against it."""
    return bool(supervision_weights(options)[0])


def _judged_by_the_search(tables: Mapping[str, pd.DataFrame], study: Study, options: ShaveOptions) -> pd.DataFrame:
    """Give the outcome's rows of `traits` each cluster's `p_outcome`, since a cluster fits it even in noise."""
    traits, reading = tables["traits"], study.reading
    is_outcome = traits["test"] == "cox" if reading.kind == "survival" else traits["trait"] == reading.trait.name
    p_outcome = traits["number"].map(tables["clusters"].set_index("cluster")["p_outcome"])
    least_p = study.relabelling.least_p(outcome_permutations(options))
    return traits.assign(least_p=traits["least_p"].mask(is_outcome, least_p), p_outcome=p_outcome.where(is_outcome))


def _measured(matrix: ExpressionMatrix) -> ExpressionMatrix:
    if matrix.levels:
        raise DataError(
            f"The matrix holds the categories {listed(matrix.levels)}, which cannot be averaged. "
            "Shave it with categorical=True."
        )
    return complete(matrix)


def _coded(matrix: ExpressionMatrix) -> ExpressionMatrix:
    """With the values 0, 1, ... for the levels that occur, whether they were read as text or as numbers.

    Silent genes lose their calls, so that a level which only they have is no level.
    """
    missing = np.isnan(matrix.values) | matrix.silent[:, None]
    seen = np.unique(matrix.values[~missing])
    levels = tuple(matrix.levels[int(value)] if matrix.levels else f"{value:g}" for value in seen[: MAX_LEVELS + 1])
    if len(seen) > MAX_LEVELS:
        raise DataError(
            f"{Flag('--categorical')} is for calls such as genotypes, with at most {MAX_LEVELS} different values, and "
            f"the matrix has {len(seen):,}, starting with {listed(levels[:5])}. For measurements, leave it out."
        )
    codes = np.where(missing, np.nan, np.searchsorted(seen, matrix.values))
    return replace(matrix, values=codes, levels=levels, earlier_silence=matrix.silence)


def _require_informative_genes(matrix: ExpressionMatrix) -> None:
    if (count := int((~matrix.silent).sum())) < 2:
        raise DataError(
            f"Shaving needs at least 2 genes that vary between samples, and the matrix has {count}. "
            "See how the file was read with `plaidcli inspect`."
        )


def _constant_gene_warnings(matrix: ExpressionMatrix) -> list[str]:
    constant = matrix.genes[matrix.silent & (matrix.silence != SEEN_ONCE)]
    return [f"Left out {counted(len(constant), 'constant gene')}: {listed(constant)}."] if len(constant) else []


def _check_request(matrix: ExpressionMatrix, study: Study | None, options: ShaveOptions) -> None:
    n_genes, n_samples = matrix.values.shape
    n_terms = 0 if study is None else len(study.covariates)
    n_lost = n_terms + (0 if matrix.adjustment is None else len(matrix.adjustment.removed))
    rank = min(n_genes, max(1, n_samples - 1 - n_lost) * max(1, len(matrix.levels) - 1))
    if options.clusters > rank:
        adjusted = f" and adjusting for {counted(n_lost, 'covariate term')}" if n_lost else ""
        raise DataError(
            f"{Flag('--clusters', options.clusters)} is more than the rank allows: after centring{adjusted}, "
            f"{n_genes:,} genes x {n_samples:,} samples hold at most {counted(rank, 'independent pattern')}. Give "
            f"{Flag('--clusters', rank)} or fewer."
        )
    if options.size is not None and options.size > n_genes:
        raise DataError(
            f"{Flag('--size', options.size)} is more than the {n_genes:,} genes that vary. Give a smaller size."
        )
    if options.stability and n_samples < _LEAST_SAMPLES_TO_SUBSAMPLE + 2 * n_terms:
        raise DataError(
            f"{Flag('--stability')} leaves out a third of the samples, and needs "
            f"{_LEAST_SAMPLES_TO_SUBSAMPLE + 2 * n_terms} of them where there are {n_samples}. Leave it out."
        )


def _outcome_record(study: Study | None, options: ShaveOptions) -> dict[str, Any] | None:
    if study is None:
        return None
    reading = study.reading
    return {
        "kind": reading.kind,
        "reading": reading.sentence,
        "covariate_terms": list(study.covariates),
        "n_permutations": study.relabelling.count(outcome_permutations(options)),
    }


def _resolved(options: ShaveOptions, study: Study | None) -> dict[str, Any]:
    rule = {"size_rule": options.size_rule or SIZE_RULES[0]} if options.size is None else {}
    if options.permutations or options.stability:
        rule["gap_null"] = gap_null(options)
    if study is None:
        return rule
    return {**rule, "supervision": supervision_weights(options), "outcome_permutations": outcome_permutations(options)}
