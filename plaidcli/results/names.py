"""The names of a result's files."""

import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from plaidcli.errors import Flag, OptionError

REPORT = "report.json"
FIGURE_DATA = "figure_data.npz"
#: In it, for a consensus: programs x the genes that took part.
CORRELATIONS = "correlations"
#: In it, if a subset of the cells was fitted: their columns.
FITTED = "fitted"
#: The format of the input of a consensus of saved results.
OF_RESULTS = "results"
GENE_SETS = "gene_sets.gmt"
PROGRAM_SETS = "program_sets.gmt"
MODULE_SETS = "module_sets.gmt"
MULTIQC = "plaidcli_mqc.json"
PAGE = "report.html"
FIGURES = "figures"
TREEVIEW = "treeview.cdt"
TRUTH = "truth.json"
TRUTH_GENES = "truth_genes"
TRUTH_SAMPLES = "truth_samples"
TABLE_FORMATS = ("tsv", "parquet")


def check_prefix(prefix: str | None) -> None:
    if prefix is not None and (not prefix or re.search(r"[/\\\x00-\x1f]|^\.", prefix)):
        raise OptionError(
            f"{Flag('--prefix')} cannot be {prefix!r}. Give the start of a file name, such as 'study1', without a "
            "folder."
        )


def prefixed(name: str, prefix: str | None) -> str:
    return f"{prefix}.{name}" if prefix else name


def prefix_of(report: Path) -> str | None:
    """Read the prefix from the name of a report.json."""
    return report.name.removesuffix(REPORT).removesuffix(".") or None


def other_names(name: str) -> Iterator[str]:
    """Give the names under which a file can step aside: traits.plaidcli.tsv, traits.plaidcli2.tsv and so on."""
    stem, _, ending = name.rpartition(".")
    for number in count(1):
        yield f"{stem}.plaidcli{number if number > 1 else ''}.{ending}"


def enrichment_table(unit: str) -> str:
    """Name the table with the enrichment of programs, modules, layers or clusters."""
    return f"{unit}_enrichment" if unit in ("program", "module") else "enrichment"


def is_report(path: Path) -> bool:
    """Whether this is a result's report.json, with or without a prefix."""
    return path.is_file() and (path.name == REPORT or path.name.endswith(f".{REPORT}"))


def is_drawn(name: str, prefix: str | None) -> bool:
    """Whether the file `name` is one that `plaidcli report` makes."""
    return name.partition("/")[0] in {prefixed(drawn, prefix) for drawn in (PAGE, FIGURES, TREEVIEW)}
