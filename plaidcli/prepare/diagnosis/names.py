"""What the names betray: a transposed matrix, genes that became dates, and rows that are no genes."""

import re
from collections.abc import Iterator

from plaidcli.errors import counted, listed
from plaidcli.formats.tables.labels import bare
from plaidcli.matrix import ExpressionMatrix, Texts
from plaidcli.prepare.diagnosis.values import Doubt

_GENE = re.compile(
    r"ENS[A-Z]*[GT]\d{6,}.*|.*_at|ILMN_\d+|A_\d\d_P\d+|[NX][MR]_\d+.*|cg\d{8}|rs\d+|FBgn\d+|WBGene\d+|AT[1-5]G\d{5}"
    r"|Y[A-P][LR]\d{3}[WC].*|hsa-.*|(g|gene|probe)[ _.-]?\d+",
    re.IGNORECASE,
)
_SAMPLE = re.compile(
    r"GSM\d+|[SED]R[RXS]\d+.*|TCGA[-.].*|GTEX[-.].*|[ACGT]{12,}.*|.*\.(cel|bam)(\.gz)?"
    r"|(s|sample|patient|subject|donor|cell|ctrl|control)[ _.-]?\d+",
    re.IGNORECASE,
)
_WELL_KNOWN_GENES = {"ACTB", "GAPDH", "TP53", "MYC", "EGFR", "BRCA1", "A1BG", "A2M", "KRAS", "PTEN", "B2M", "ESR1"}
_MONTH = "(jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez|dic)"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]?\.?([-./ ]\d\d(\d\d)?)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d([ T]00:00:00)?"
    r"|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?/\d\d?/\d\d",
    re.IGNORECASE,
)
_SERIAL_DATE = re.compile(r"(3[6-9]|4\d)\d{3}")  # the days from 1900 to a date between 1998 and 2036
_SUMMARY_ROW = re.compile(r"(grand|column)?(totals?|sum|summe|mean|average|median)|librarysize")


def orientation_doubts(matrix: ExpressionMatrix) -> Iterator[Doubt]:
    """Shape alone tells little: a gene panel on many patients is rightly wide."""
    n_genes, n_samples = matrix.values.shape
    if _are_genes(matrix.genes) or _mostly(_SAMPLE, matrix.samples):
        return
    rows_are_samples = _mostly(_SAMPLE, matrix.genes) or bare(matrix.id_name).startswith(("sample", "patient"))
    if _are_genes(matrix.samples):
        reason = f"its samples have the names of genes, such as {listed(matrix.samples[:2])}"
    elif rows_are_samples and n_samples > n_genes:
        reason = f"its genes have the names of samples, such as {listed(matrix.genes[:2])}"
    elif n_samples >= max(500, 8 * n_genes):
        reason = f"it has {counted(n_genes, 'gene')} and {n_samples:,} samples"
    else:
        return
    if matrix.reading.get("options", {}).get("transpose"):
        yield Doubt(f"The matrix looks transposed: {reason}. If so, leave out --transpose.")
    else:
        yield Doubt(f"The matrix looks transposed: {reason}. If so, add --transpose.", ("--transpose",))


def date_warnings(matrix: ExpressionMatrix) -> Iterator[str]:
    symbols = [texts for name, texts in matrix.gene_annotations.items() if re.search("symbol|name|^gene$", bare(name))]
    if dates := list(dict.fromkeys(date for names in (matrix.genes, *symbols) for date in _dates_among(names))):
        yield (
            f"{counted(len(dates), 'gene name looks', 'gene names look')} like a date: {listed(dates)}. Spreadsheets "
            "do this to names such as SEPT2 and MARCH1. They are kept as they are: restore them from the original file."
        )


def summary_row_warnings(matrix: ExpressionMatrix) -> Iterator[str]:
    ends = dict.fromkeys([*matrix.genes[:1], *matrix.genes[-3:]])
    if rows := [name for name in ends if _SUMMARY_ROW.fullmatch(bare(name))]:
        yield f"{listed(rows)} was read as a gene, but looks like a summary of the other rows. If so, remove the row."


def _dates_among(names: Texts) -> list[str]:
    """Where nearly all names are dates or numbers, they are meant so."""
    dates = list(filter(_DATE.fullmatch, names))
    numbers = list(filter(str.isdecimal, names))
    if 5 * len(numbers) <= len(names):
        serials = list(filter(_SERIAL_DATE.fullmatch, numbers))
        dates += serials if 2 * len(serials) > len(numbers) else []
    return dates if len(dates) < max(10, 0.9 * len(names)) else []


def _are_genes(names: Texts) -> bool:
    return _mostly(_GENE, names) or len(_WELL_KNOWN_GENES.intersection(map(str.upper, names))) > 1


def _mostly(pattern: re.Pattern[str], names: Texts) -> bool:
    some = names[:: len(names) // 200 + 1]
    return 2 * sum(bool(pattern.fullmatch(name)) for name in some) > len(some)
