"""What the names betray: whether they are those of genes or of samples, and genes that became dates."""

import re
from collections.abc import Iterator

from plaidcli.errors import counted, listed
from plaidcli.formats import bare
from plaidcli.matrix import ExpressionMatrix, Texts

_GENE = re.compile(
    r"ENS[A-Z]*[GT]\d{6,}.*|.*_at|ILMN_\d+|A_\d\d_P\d+|[NX][MR]_\d+.*|cg\d{8}|rs\d+|FBgn\d+|WBGene\d+|AT[1-5]G\d{5}"
    r"|Y[A-P][LR]\d{3}[WC].*|hsa-.*|(g|gene|probe)[ _.-]?\d+"
    r"|(?-i:[A-Z][A-Z0-9orf-]+) \((\d{3,}|ENSG\d+)\)",
    re.IGNORECASE,
)
_SYMBOL = re.compile(r"[A-Z][A-Za-z]{1,6}\d{0,3}[A-Za-z]?\d?")
_SAMPLE = re.compile(
    r"GSM\d+|[SED]R[RXS]\d+.*|TCGA[-.].*|GTEX[-.].*|ACH[-.]\d+|[ACGT]{12,}.*|.*\.(cel|bam)(\.gz)?"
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


def date_warnings(matrix: ExpressionMatrix) -> Iterator[str]:
    symbols = [texts for name, texts in matrix.gene_annotations.items() if re.search("symbol|name|^gene$", bare(name))]
    if dates := list(dict.fromkeys(date for names in (matrix.genes, *symbols) for date in _dates_among(names))):
        yield (
            f"{counted(len(dates), 'gene name looks', 'gene names look')} like a date: {listed(dates)}. Spreadsheets "
            "do this to names such as SEPT2 and MARCH1. They are kept as they are: restore them from the original file."
        )


def _dates_among(names: Texts) -> list[str]:
    """Where nearly all names are dates or numbers, they are meant so."""
    dates = list(filter(_DATE.fullmatch, names))
    numbers = list(filter(str.isdecimal, names))
    if 5 * len(numbers) <= len(names):
        serials = list(filter(_SERIAL_DATE.fullmatch, numbers))
        dates += serials if 2 * len(serials) > len(numbers) else []
    return dates if len(dates) < max(10, 0.9 * len(names)) else []


def are_genes(names: Texts) -> bool:
    symbols = {name.partition(" (")[0].upper() for name in names}
    return _mostly(_GENE, names) or len(_WELL_KNOWN_GENES & symbols) > 1


def are_samples(names: Texts) -> bool:
    return _mostly(_SAMPLE, names)


def are_symbols(names: Texts) -> bool:
    """Say whether names could be gene symbols, which unlike the names of samples start in many different ways."""
    return _mostly(_SYMBOL, names) and len({name[:2] for name in names[:200]}) > min(len(names), 200) / 4


def _mostly(pattern: re.Pattern[str], names: Texts) -> bool:
    some = names[:: len(names) // 200 + 1]
    return 2 * sum(bool(pattern.fullmatch(name)) for name in some) > len(some)
