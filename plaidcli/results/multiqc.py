"""A result as one row of a MultiQC table, in its format for custom content."""

import re
import zlib
from pathlib import PurePath
from typing import Any

from plaidcli.methods import METHODS
from plaidcli.results.contents import Contents
from plaidcli.results.names import OF_RESULTS

_WHOLE = {"format": "{:,.0f}", "min": 0}
_HEADERS = {
    "method": {"title": "Method"},
    "genes": {"title": "Genes", "description": "Genes analysed", **_WHOLE},
    "samples": {"title": "Samples", "description": "Samples analysed", **_WHOLE},
    "found": {"title": "Found", "description": "Layers, clusters or programs found", **_WHOLE},
    "members": {"title": "Member genes", "description": "Genes in at least one of those", **_WHOLE},
    "warnings": {"title": "Warnings", "description": "Warnings of the analysis: see its report.json", **_WHOLE},
}
#: MultiQC cuts a name off at some 200 endings. All but these words start with a dot, an underscore or a bar.
_CUT_WORDS = re.compile("ccs|Aligned|ReadsPerGene")
#: All of ASCII but letters, digits, + and -.
_PUNCTUATION = re.compile(r"[^A-Za-z0-9+\-\x80-\U0010ffff]")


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
    """Name the run so that MultiQC, which shortens names and merges equal ones, keeps its row.

    A checksum is added to a name that does not spell out a prefix, with spaces for its underscores.
    """
    source = result.report["input"]
    path = source["path"] or (OF_RESULTS if source["format"] == OF_RESULTS else "matrix")
    name = prefix or PurePath(path).name.partition(".")[0]
    words = _uncut_words(name)
    if "_".join(words) != prefix:
        run = ascii([name, source["sha256"], result.report.get("identity")])
        words.append(f"({zlib.crc32(run.encode()):08x})")
    return " ".join([result.method, *words])


def _uncut_words(name: str) -> list[str]:
    """Split `name` into words that MultiQC leaves whole, and that are safe in its HTML. Any script is kept."""
    printable = "".join(character if character.isprintable() else " " for character in name)
    plain = _CUT_WORDS.sub(lambda found: found[0].upper(), printable)
    return _PUNCTUATION.sub(" ", plain).rstrip(" -").split()
