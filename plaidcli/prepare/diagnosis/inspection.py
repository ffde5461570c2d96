"""How a file was read and what to do with it next, as data and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from plaidcli.errors import counted, listed
from plaidcli.matrix import ExpressionMatrix
from plaidcli.prepare.diagnosis.advice import Advice, advice_on
from plaidcli.prepare.diagnosis.diagnose import warnings_with
from plaidcli.prepare.summaries import value_range

#: Past this many informative genes, most are noise that only slows a search.
_MANY_GENES, _GENES_TO_KEEP = 20_000, 5000
#: With very many samples, as single cells are, fewer genes than that already take gigabytes.
_MANY_CELLS = 250_000_000


def inspection(matrix: ExpressionMatrix) -> dict[str, Any]:
    least, greatest = value_range(matrix.stored)
    advice = advice_on(matrix)
    warnings = [*matrix.warnings, *warnings_with(matrix, advice.doubts)]
    can_be_analysed = min(advice.n_informative_genes, advice.n_samples) >= 2
    if not can_be_analysed:
        warnings.append("An analysis needs at least 2 genes and 2 samples: one row per gene, one column per sample.")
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
        "warnings": warnings,
        "suggested_options": _suggested_options(matrix, advice) if can_be_analysed else [],
        "can_be_analysed": can_be_analysed,
    }


def described(seen: Mapping[str, Any]) -> list[tuple[str, str]]:
    """An `inspection` as labelled lines."""
    reading = seen["reading"]
    ids = "none" if seen["id_column"] is None else repr(seen["id_column"]) if seen["id_column"] else "has no name"
    lines = [
        ("File", seen["path"]),
        ("Format", ", ".join([seen["format"], *_details(reading)])),
        ("Shape", f"{counted(seen['n_genes'], 'gene')} x {counted(seen['n_samples'], 'sample')}"),
        ("Id column", ids),
        ("Genes", listed(seen["first_genes"]) + (" ..." if seen["n_genes"] > 5 else "")),
        ("Samples", listed(seen["samples"], 8)),
        ("Gene annotations", listed(seen["gene_annotations"], 40) or "none"),
        ("Sample annotations", listed(seen["sample_annotations"], 40) or "none"),
        ("Left out", listed([*reading.get("dropped_columns", ()), *reading.get("counters", ())], 8)),
        ("Other tables", listed([name for name in reading.get("tables", ()) if name != reading["table"]], 8)),
        ("Missing", f"{counted(seen['n_missing'], 'value')} ({seen['missing_share']:.2%})"),
        ("Levels", listed(seen["levels"], 32)) if seen["levels"] else ("Range", f"{seen['min']:g} to {seen['max']:g}"),
    ]
    return [(label, text) for label, text in lines if text]


def _details(reading: Mapping[str, Any]) -> Sequence[str]:
    forms = {
        "table": "table {!r}",
        "encoding": "{}",
        "separator": "separator {}",
        "decimal": "decimal {}",
        "header_line": "header on line {}",
        "long_rows": "long, with {:,} rows",
    }
    return [*reading["compression"], *(form.format(reading[key]) for key, form in forms.items() if reading.get(key))]


def _suggested_options(matrix: ExpressionMatrix, advice: Advice) -> list[str]:
    n_genes = advice.n_informative_genes
    is_large = n_genes > _GENES_TO_KEEP and n_genes * advice.n_samples > _MANY_CELLS
    many = (n_genes > _MANY_GENES or is_large) and not matrix.levels
    return advice.options + (["--top-variable", str(_GENES_TO_KEEP)] if many else [])
