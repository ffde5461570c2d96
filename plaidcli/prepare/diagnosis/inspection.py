"""What `inspect` reports: how a matrix and its sheet were read, what looks wrong, and the options to go on with."""

from dataclasses import asdict
from typing import Any

from plaidcli.arguments.caller import worded
from plaidcli.errors import Doubt, Flag
from plaidcli.formats import advise_survival, find_subject_codes, sample_columns
from plaidcli.genes.ids import GeneList
from plaidcli.matrix import ExpressionMatrix
from plaidcli.methods import CELLS
from plaidcli.prepare.diagnosis.diagnose import advice_on, with_lasting_doubts
from plaidcli.prepare.summaries import value_range

#: Past this many informative genes, most are noise that only slows a search.
_MANY_GENES, _GENES_TO_KEEP = 20_000, 5000
#: With very many samples, as single cells are, fewer genes than that already take gigabytes.
_MANY_CELLS = 250_000_000
_TOO_SMALL = Doubt(
    "too_small", "An analysis needs at least 2 genes and 2 samples: one row per gene, one column per sample."
)


def inspection(matrix: ExpressionMatrix) -> dict[str, Any]:
    """Describe a matrix as it was read, in the types of JSON."""
    least, greatest = value_range(matrix.stored)
    advice, view = advice_on(matrix)
    n_genes, n_samples = len(view.rows), len(view.columns)
    can_be_analysed = min(n_genes, n_samples) >= 2
    doubts = [
        *(each if isinstance(each, Doubt) else Doubt("reading", each) for each in matrix.warnings),
        *with_lasting_doubts(matrix, advice),
        *([] if can_be_analysed else [_TOO_SMALL]),
    ]
    advised = [flag for doubt in doubts for flag in doubt.advised]
    is_large = n_genes > _GENES_TO_KEEP and (n_genes > _MANY_GENES or n_genes * n_samples > _MANY_CELLS)
    if is_large and not matrix.levels and Flag("--transform", CELLS) not in advised:
        advised.append(Flag("--top-variable", _GENES_TO_KEEP))
    return {
        **asdict(matrix.source),
        "missing_share": matrix.source.n_missing / matrix.stored.size,
        "min": least,
        "max": greatest,
        "levels": list(matrix.levels),
        "id_column": matrix.reading.get("id_column"),
        "first_genes": matrix.genes[:5].tolist(),
        "samples": matrix.samples.tolist(),
        "gene_annotations": list(matrix.gene_annotations),
        "sample_annotations": list(matrix.sample_annotations),
        "reading": dict(matrix.reading),
        "warnings": [str(worded(doubt)) for doubt in doubts],
        "suggested_options": [word for flag in advised for word in flag.arguments] if can_be_analysed else [],
        "can_be_analysed": can_be_analysed,
        "doubts": list(map(_doubt_entry, doubts)),
        "sample_columns": [
            {"name": each.name, "kind": str(each.kind), "n_unknown": int(each.unknown.sum()), "text": each.describe()}
            for each in sample_columns(matrix, find_subject_codes(matrix)[1]).values()
        ],
        "genes_known_by": GeneList.of_matrix(matrix).identified.kind or None,
        "survival": [{"time": each.time, "event": each.event} for each in advise_survival(matrix)],
    }


def _doubt_entry(doubt: Doubt) -> dict[str, Any]:
    return {
        "code": doubt.code,
        "message": str(worded(doubt)),
        "remedy": [flag.arguments for flag in doubt.advised or doubt.remedy],
        "advised": bool(doubt.advised),
    }
