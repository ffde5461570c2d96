"""The consensus of saved results, which needs none of their matrices."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from plaidcli import matrix as matrices
from plaidcli.analysis.consensus.options import ConsensusOptions
from plaidcli.analysis.consensus.sources import Source, shared_sample_warnings
from plaidcli.analysis.consensus.tables import Joined
from plaidcli.analysis.consensus.traits import Part, pooled_tests
from plaidcli.analysis.consensus.union import Union, unite
from plaidcli.analysis.frame import result_of
from plaidcli.analysis.record import Stopwatch
from plaidcli.analysis.traits.sheet import Sheet, read_sheet
from plaidcli.analysis.traits.subjects import Subjects, find_subjects
from plaidcli.analysis.traits.tables import Scored
from plaidcli.analysis.traits.technical import TECHNICAL
from plaidcli.analysis.traits.testing import Tested
from plaidcli.errors import DataError
from plaidcli.matrix import ExpressionMatrix
from plaidcli.methods import CELLS, CONSENSUS
from plaidcli.results.links import links_of
from plaidcli.results.names import OF_RESULTS
from plaidcli.results.queries import annotations_of
from plaidcli.results.result import Result
from plaidcli.runtime.options import RunOptions

_TRAIT_OPTIONS = ("survival_time", "survival_event", "trait_subject", "trait_covariates")


def of_saved(sources: Sequence[Source], options: ConsensusOptions, run: RunOptions) -> Result:
    """Join the programs of the results, and pool their traits."""
    stopwatch, union = Stopwatch(), unite(sources)
    warnings = list(shared_sample_warnings(sources, union.places))
    matrix, names = _without_values(sources, union), [source.name for source in sources]
    of_cells = all(_transform(source.result).get("method") == CELLS for source in sources)
    with threadpool_limits(1):
        joined = Joined.of(matrix, names, union.cohorts, options, of_cells)
        sheets = [_sheet(source, options, warnings) for source in sources]
        parts = [
            Part(name, sheet.traits, cohort.scores(joined.found.weights[:, cohort.genes]), has)
            for name, sheet, cohort, has in zip(names, sheets, union.cohorts, joined.found.found_in.T, strict=True)
        ]
        tables, traits = pooled_tests(parts, "cohorts")
        tables = joined.tables() | tables | {"gene_levels": _gene_levels(matrix, union)}
    # The tests are made, so the sheet only has to name what was tested, and the scores what they are of.
    sheet = Sheet(traits, Subjects(None, matrix.columns), (), {}, {}, _survival_advice(sheets), ())
    scored = Scored.in_order("program", np.zeros((len(joined.found.weights), 0)))
    tested = Tested(sheet, scored, links_of(tables, "program"), (), _inherited_cautions(sources, joined))
    findings = joined.findings(tables, tested, union.notices, warnings)
    findings = replace(findings, arrays={"row": np.zeros(0, int), "values": np.zeros((0, len(matrix.samples)))})
    return result_of(CONSENSUS, matrix, findings, {**asdict(options), "seed": run.seed}, [], stopwatch)


def _without_values(sources: Sequence[Source], union: Union) -> ExpressionMatrix:
    """Describe the genes and the samples of all cohorts as one matrix, none of whose values is known."""
    samples = [source.result["analysed_samples"]["sample"].to_numpy(object) for source in sources]
    shape = len(union.genes.ids), sum(map(len, samples))
    inputs = [
        {"cohort": each.name, "path": each.path and str(each.path), "sha256": each.result.report["input"]["sha256"]}
        for each in sources
    ]
    checksum = hashlib.sha256(" ".join(each["sha256"] for each in inputs).encode()).hexdigest()
    cohorts = np.repeat(np.array([source.name for source in sources], object), list(map(len, samples)))
    return ExpressionMatrix(
        values=np.broadcast_to(np.nan, shape),
        genes=union.genes.ids,
        samples=np.concatenate(samples),
        rows=np.arange(shape[0]),
        columns=np.arange(shape[1]),
        source=matrices.Source(None, checksum, OF_RESULTS, *shape, 0),
        gene_annotations=union.genes.annotations,
        sample_annotations={"cohort": cohorts},
        reading={"options": {"organism": union.genes.organism}, "results": inputs},
        steps=_common_transform(sources, union),
    )


def _transform(result: Result) -> Mapping[str, Any]:
    return next((step for step in result.report["preparation"] if step["step"] == "transform"), {})


def _common_transform(sources: Sequence[Source], union: Union) -> tuple[Mapping[str, Any], ...]:
    """Record the transform that all cohorts had, if there is one, for `apply` to repeat."""
    records = [_transform(source.result) for source in sources]
    if not all(records) or len({record["method"] for record in records}) > 1:
        return ()
    step = {"step": "transform", "method": records[0]["method"], "n_genes": len(union.genes.ids)}
    if step["method"] == CELLS:
        rows = (places.index.astype(str) for places in union.places)
        divisors = [pd.Series(record["divisors"])[own].to_numpy() for record, own in zip(records, rows, strict=True)]
        step["divisors"] = {str(row): divisor for row, divisor in enumerate(union.mean_of(divisors), 1)}
        step["depth"] = np.median([record["depth"] for record in records])
    return (step,)


def _gene_levels(matrix: ExpressionMatrix, union: Union) -> pd.DataFrame:
    """Give each gene its usual spread. Its mean is unknown, as platforms do not share one."""
    spreads = union.mean_of([cohort.spreads for cohort in union.cohorts])
    return pd.DataFrame({"gene": matrix.genes, "row": matrix.rows + 1, "mean": np.nan, "sd": spreads})


def _sheet(source: Source, options: ConsensusOptions, warnings: list[str]) -> Sheet:
    """Read a cohort's traits as its fit did, but for the options that are given anew, if they suit it."""
    report = source.result.report
    saved = ConsensusOptions(**{name: report["parameters"].get(name) for name in _TRAIT_OPTIONS})
    given = {name: value for name in _TRAIT_OPTIONS if (value := getattr(options, name))}
    try:
        sheet = _read_sheet(source.result, replace(saved, **given))
    except DataError as error:
        if not given:
            raise
        warnings.append(f"The traits of {source.name} are tested as in its own fit. {error}")
        sheet = _read_sheet(source.result, saved)
    had_a_say = report["result"]["traits"]["marked"]
    return replace(sheet, traits=[trait for trait in sheet.traits if trait.name not in had_a_say])


def _read_sheet(result: Result, options: ConsensusOptions) -> Sheet:
    samples, tests, parameters = result["analysed_samples"], result["traits"], result.report["parameters"]
    nothing, columns = np.zeros(0, object), samples["column"].to_numpy() - 1
    matrix = ExpressionMatrix(
        values=np.zeros((0, len(samples))),
        genes=nothing,
        samples=samples["sample"].to_numpy(object),
        rows=nothing.astype(int),
        columns=columns,
        source=matrices.Source(None, "", OF_RESULTS, 0, len(samples), 0),
        sample_annotations={name: samples[name].to_numpy(object) for name in annotations_of(samples)},
        reading=result.report["input"]["reading"],
        steps=tuple(result.report["preparation"]),
        declared_groups=frozenset(tests["trait"][tests["level"] != ""]),
    )
    subjects = find_subjects(matrix, parameters["subject"] or options.trait_subject, parameters["time"])
    return read_sheet(matrix, subjects, options)


def _survival_advice(sheets: Sequence[Sheet]) -> list[str]:
    """Pass on the advice to test survival, if the same would serve several cohorts."""
    advice = Counter(sentence for sheet in sheets if sheet.survival is None for sentence in sheet.about_survival)
    return [sentence for sentence, count in advice.most_common(1) if count > 1]


def _inherited_cautions(sources: Sequence[Source], joined: Joined) -> dict[int, str]:
    """Give a program the commonest caution of its members, if half of them may be technical."""
    tables = [source.result["programs"].reindex(columns=["caution"], fill_value="") for source in sources]
    of_sources = pd.concat(tables)["caution"].to_numpy(object)
    cautions = {}
    for number, members in enumerate(joined.found.members != 0, 1):
        own = Counter(text for text in of_sources[members] if text.startswith(TECHNICAL))
        if 2 * own.total() >= members.sum():
            cautions[number] = own.most_common(1)[0][0]
    return cautions
