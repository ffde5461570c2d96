"""A result as one row of a MultiQC table, in its format for custom content."""

import re
from pathlib import PurePath
from typing import Any

from plaidcli.methods import METHODS
from plaidcli.results.contents import Contents

_WHOLE = {"format": "{:,.0f}", "min": 0}
_HEADERS = {
    "method": {"title": "Method"},
    "genes": {"title": "Genes", "description": "Genes analysed", **_WHOLE},
    "samples": {"title": "Samples", "description": "Samples analysed", **_WHOLE},
    "found": {"title": "Found", "description": "Layers or clusters found", **_WHOLE},
    "members": {"title": "Member genes", "description": "Genes in at least one layer or cluster", **_WHOLE},
    "warnings": {"title": "Warnings", "description": "Warnings of the analysis: see its report.json", **_WHOLE},
}


def multiqc_summary(result: Contents, prefix: str | None) -> dict[str, Any]:
    """MultiQC merges files that share an id, so all the runs that it finds make one table."""
    unit, details = result.unit, result.report["result"]
    row = {
        "method": result.method,
        "genes": details["n_genes"],
        "samples": details["n_samples"],
        "found": len(result[f"{unit}s"]),
        "members": result[f"{unit}_genes"]["row"].nunique(),
        "warnings": len(result.warnings),
    }
    return {
        "id": "plaidcli",
        "section_name": "plaidcli",
        "description": _description(),
        "plot_type": "table",
        "pconfig": {"id": "plaidcli_runs", "title": "plaidcli: runs", "col1_header": "Run"},
        "headers": _HEADERS,
        "data": {_run_name(result, prefix): row},
    }


def _description() -> str:
    *others, last = (f"{method.title} {method.unit}s" for method in METHODS.values())
    return f"{', '.join(others)} and {last}, with one row for each run."


def _run_name(result: Contents, prefix: str | None) -> str:
    """In plain characters, because the name ends up in another tool's HTML. MultiQC cuts it off at a file extension."""
    name = prefix or PurePath(result.report["input"]["path"] or "matrix").name
    return f"{result.method} {re.sub(r'[^A-Za-z0-9_.+-]', '_', name)}"
