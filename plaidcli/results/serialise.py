"""A result as the bytes of its files."""

import hashlib
import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from plaidcli.errors import for_terminal, listed
from plaidcli.formats import shield
from plaidcli.methods import APPLY
from plaidcli.results.contents import Contents
from plaidcli.results.multiqc import multiqc_summary
from plaidcli.results.names import FIGURE_DATA, GENE_SETS, MODULE_SETS, MULTIQC, PROGRAM_SETS
from plaidcli.results.tables import column_kinds, shielded_texts, table_to_bytes


@dataclass(frozen=True)
class File:
    """`role` and `details` go into report.json. A ``derived`` file can be made again from the others."""

    content: bytes
    role: str = "derived"
    details: Mapping[str, Any] = field(default_factory=dict)

    def entry(self) -> dict[str, Any]:
        return {"role": self.role, **self.details, "sha256": hashlib.sha256(self.content).hexdigest()}


def result_files(result: Contents, table_format: str, prefix: str | None) -> dict[str, File]:
    """Every file but report.json, by its name without a prefix."""
    files = table_files(result.tables, table_format)
    if result.method == APPLY:
        return files
    arrays = io.BytesIO()
    np.savez(arrays, **result.figure_data)  # type: ignore[arg-type]
    if "program_genes" in result.tables:
        files[PROGRAM_SETS] = File(_program_sets(result))
    if "module_genes" in result.tables:
        files[MODULE_SETS] = File(_gene_sets(result, "module"))
    return files | {
        GENE_SETS: File(_gene_sets(result, result.unit)),
        MULTIQC: File(report_bytes(multiqc_summary(result, prefix))),
        FIGURE_DATA: File(arrays.getvalue(), "figure_data"),
    }


def table_files(tables: Mapping[str, pd.DataFrame], table_format: str) -> dict[str, File]:
    return {
        f"{name}.{table_format}": File(
            table_to_bytes(table, table_format),
            "table",
            {"table": name, "format": table_format, "rows": len(table), "columns": column_kinds(table)},
        )
        for name, table in tables.items()
    }


def formula_warnings(result: Contents, table_format: str) -> list[str]:
    texts = shielded_texts(result.tables.values()) if table_format == "tsv" else []
    if not texts:
        return []
    return [f"A spreadsheet would run {listed(texts)} as a formula, so the TSV files hold it with a leading '."]


def report_bytes(report: Mapping[str, Any]) -> bytes:
    # A path that is not valid UTF-8 holds lone surrogates, which have no encoding.
    return (json.dumps(plain(report), indent=2, allow_nan=False, ensure_ascii=False) + "\n").encode(errors="replace")


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. NaN and infinity become null, and options not yet worded become flags."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, str):
        return for_terminal(str(value))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _gene_sets(result: Contents, name: str) -> bytes:
    members = result[f"{name}_genes"].groupby(result.unit)["gene"]
    return _gmt(((f"{name}_{number}", genes) for number, genes in members), result.method)


def _program_sets(result: Contents) -> bytes:
    members = result["program_genes"]
    sets = []
    for number, rows in members.groupby("program"):
        sets.append((f"program_{number}_up", rows["gene"][rows["weight"] > 0]))
        sets.append((f"program_{number}_down", rows["gene"][rows["weight"] < 0]))
    return _gmt(((name, genes) for name, genes in sets if len(genes)), result.method)


def _gmt(sets: Iterable[tuple[str, pd.Series]], method: str) -> bytes:
    lines = []
    for name, genes in sets:
        members = [shield(re.sub(r"[\t\r\n]", " ", gene)) for gene in genes.unique()]
        lines.append("\t".join([name, f"plaidcli {method}", *members]) + "\n")
    return "".join(lines).encode()
