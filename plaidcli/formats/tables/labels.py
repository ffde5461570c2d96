"""Ids, annotations and column names: the text of a table, which never becomes a number or a formula."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from plaidcli.formats.tables.numbers import clean, is_missing, is_number, is_unknown
from plaidcli.matrix import Texts

_MOST_GRADES = 6
_AUTHORITY = "ensembl|entrez|hugo|hgnc|ncbi|refseq|uniprot|external|illumina|affy"
_THING = "gene|probe|probeset|feature|transcript|protein|clone|orf|mirna|snp|marker|locus|otu|tracking|target|row|uniq"
_OBSERVATION = "sample|patient|subject|cell|array|run|library"
_LABEL = "id|name|symbol|identifier|accession|idref|accessionnumber"
_ID_NAME = re.compile(f"({_AUTHORITY})?({_THING}|{_OBSERVATION})?s?({_LABEL})?s?|yorf|uid|rs|time|hybridizationref")
_ANNOTATION_NAME = re.compile(
    f"({_AUTHORITY})?({_THING}|{_OBSERVATION})?({_LABEL})|entrez.*|(gene)?description|chr|chrom|chromosome(name)?|gweight|gorder"
)
#: What R, pandas, readr and people call a column of row numbers.
_ROW_NUMBERS = re.compile(r"|x|unnamed0|index|row|rownumber|no|nr")
_ZERO = re.compile(r"[+-]?0+([.,]0*)?")
_TRAIT = re.compile(
    r"age|sex|gender|batch|time|times|timepoint|day|days|week|weeks|month|months|year|years|hour|hours|minutes|hpi|dpi"
    r"|dose|dosage|concentration|temperature|group|condition|treatment|treated|genotype|class|label|tissue|diagnosis"
    r"|disease|subtype|stage|grade|status|event|survival|os|pfs|dfs|rfs|dead|response|outcome|bmi|weight|height|rin|pmi"
    r"|purity|smoker|smoking|replicate|rep|lane|plate|run|passage|donor|patient|subject|cohort|cluster|phenotype"
)
_COORDINATES = {"start", "end", "stop", "strand", "length", "width", "pos", "position", "alleles"}

# Leading apostrophes are passed over, so that text which already looks shielded survives a round trip too.
_FORMULA_START = re.compile(r"['\s]*([=@+-])(.*)", re.DOTALL)

# These look at what follows a leading + or -.
_CALL_OR_LINK = re.compile(r"[(|!]")
_NUMBER = re.compile(r"(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?%?\s*", re.IGNORECASE)
#: No value to calculate with follows the signs, as in the placeholder --- and the genotypes +/+ and -/-_rep1.
_NO_OPERAND = re.compile(r"[\s+-]*(/|$)")
_OPERATOR = re.compile(r"""[-+*/^&<>=%:$"'{\[]""")
_CELL = re.compile(r"(?<![\w.])[a-z]{1,3}\d+(?![\w.])", re.IGNORECASE)


def as_ids(texts: Iterable[str]) -> Texts:
    return np.array([clean(text) for text in texts], dtype=object)


def as_annotation(texts: Iterable[str], markers: Iterable[str] = ()) -> Texts:
    """With "" for unknown. Among measurements, but not among a few doses or grades, "None" is unknown too."""
    labels = as_ids(texts)
    distinct = set(labels.tolist())
    # --missing 0 is for intensities, and must not wipe out the control group or the first time point.
    unknown = {*filter(is_unknown, distinct), *(marker for marker in markers if not _ZERO.fullmatch(marker))}
    missing = set(filter(is_missing, distinct))
    if len(distinct - missing) > _MOST_GRADES and all(map(is_number, distinct - missing)):
        unknown |= missing
    return np.array(["" if label in unknown else label for label in labels], dtype=object)


def number_text(number: float) -> str:
    """Write a number as an annotation: whole numbers without ``.0``, and "" for NaN."""
    return "" if math.isnan(number) else repr(number).removesuffix(".0")


def numbered(count: int, first: int = 1) -> Texts:
    """Ids for rows or columns that have none."""
    return np.array([str(number) for number in range(first, first + count)], dtype=object)


def distinct_names(names: Iterable[str]) -> list[str]:
    """A name that has been used gets _2, _3, ..."""
    taken: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for name in names:
        candidate = name
        while candidate in taken:
            uses[name] += 1
            candidate = f"{name}_{uses[name] + 1}"
        taken[candidate] = None
    return list(taken)


def bare(name: str) -> str:
    """A column name without its letter case and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def words_of(name: str) -> list[str]:
    """Split a name at punctuation, into words in lower case."""
    return re.findall(r"[^\W_]+", name.casefold())


def names_trait(name: str) -> bool:
    """Whether people call a trait of samples so, as in "Age (years)" or "os_time". A gene can be called so too."""
    words = words_of(name)
    return not any(map(str.isdecimal, words)) and any(map(_TRAIT.fullmatch, words))


def names_ids(name: str) -> bool:
    """Whether people head a column of ids with this."""
    return bare(name) not in ("", "s", "ss") and bool(_ID_NAME.fullmatch(bare(name)))


def names_alignments(name: str) -> bool:
    """Whether this is the name of a file of aligned reads, with which counting tools head a sample."""
    return name.strip().lower().endswith((".bam", ".sam", ".cram"))


def heads_labels(name: str) -> bool:
    """Whether this heads a column of ids or annotations, which makes its row a header."""
    return names_ids(name) or bool(_ANNOTATION_NAME.fullmatch(bare(name)))


def annotations_by_name(names: Sequence[str]) -> list[bool]:
    """The columns that are no samples even if they hold numbers. "start" is one only beside a chromosome."""
    keys = [bare(name) for name in names]
    located = not {"chr", "chrom", "chromosome", "seqnames"}.isdisjoint(keys)
    return [bool(_ANNOTATION_NAME.fullmatch(key)) or (located and key in _COORDINATES) for key in keys]


def is_whole(text: str) -> bool:
    """Tell whether this is a whole number without a sign, and short enough to be a count or an id."""
    return text.isdecimal() and len(text) < 19


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Tell whether cells count the rows one by one, from 0 as pandas does or from 1 as R does."""
    start = 1 if len(cells) and cells[0].strip() == "1" else 0
    return len(cells) > 0 and all(cell.strip() == str(number) for number, cell in enumerate(cells, start))


def may_number_rows(name: str, cells: Sequence[str]) -> bool:
    """Tell whether a column is headed as row numbers are, and holds whole numbers. Filtering leaves gaps in them."""
    return bool(_ROW_NUMBERS.fullmatch(bare(name))) and all(is_whole(cell.strip()) for cell in cells)


def shield(text: str) -> str:
    """Put an apostrophe before `text` if a spreadsheet would calculate it."""
    return "'" + text if _is_formula(text) else text


def unshield(text: str) -> str:
    """Take off the apostrophe that `shield` put on."""
    return text[1:] if text.startswith("'") and _is_formula(text) else text


def _is_formula(text: str) -> bool:
    """Tell whether a spreadsheet would calculate `text`. A sign before a number or plain words, as in +LPS, is safe."""
    start = _FORMULA_START.match(text)
    if start is None:
        return False
    mark, rest = start.groups()
    if mark in "=@" or _CALL_OR_LINK.search(rest):
        return True
    if _NUMBER.fullmatch(rest) or _NO_OPERAND.match(rest):
        return False
    return bool(_OPERATOR.search(rest) or _CELL.search(rest))
