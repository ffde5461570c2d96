"""What the name of a sheet's column, or its levels, say about it."""

import re
from collections.abc import Iterable

from plaidcli.formats import bare

_SUBJECT = re.compile(r"(subject|patient|donor|individual|participant|animal|mouse|case)(id|no|number|name|barcode)?")
_ID_WORDS = {"id", "ids", "no", "nr", "barcode", "accession", "index", "row", "sample"}
_BATCH_WORDS = {
    *("batch", "plate", "lane", "run", "flowcell", "chip", "slide", "scan", "scanner", "instrument", "sequencer"),
    *("machine", "platform", "kit", "protocol", "chemistry", "library", "layout", "prep", "extraction", "operator"),
    *("technician", "lab", "center", "centre", "study", "project", "cohort", "dataset", "date", "sentrix"),
}
_MEASURE_WORDS = {"rin", "depth", "reads", "libsize", "umi", "umis", "ncount", "mapped", "duplication", "order"}
_DEPTH = re.compile(r"total(count|read).*|libsize|librarysize")
_BATCH_LEVEL = re.compile(
    r"(batch|plate|lane|run|flowcell)\w{0,3}|(single|paired)(end|read)?|[sp]e|polya|ribo(zero|depleted|minus)"
    r"|(illumina)?(hiseq|novaseq|nextseq|miseq)\w*"
)
_TIME_WORDS = {"time", "months", "days", "years", "os", "survival", "followup", "futime"}
_EVENT_WORDS = {"event", "status", "dead", "death", "died", "fustat"}


def names_subjects(name: str) -> bool:
    """Tell whether people head a column of subjects with this."""
    return bool(_SUBJECT.fullmatch(bare(name)))


def names_an_id(name: str) -> bool:
    """Tell whether a column of numbers with this name counts things off, and measures nothing."""
    words = _words(name)
    return not words or words[-1] in _ID_WORDS or names_subjects(name)


def names_a_batch(name: str) -> bool:
    """Tell whether the name is that of a step in the laboratory, whose values are groups even if they are numbers."""
    return bool(_BATCH_WORDS.intersection(_words(name))) and not names_a_measure(name)


def names_a_measure(name: str) -> bool:
    """Tell whether the name is that of a technical measurement, such as the RNA's integrity."""
    return bool(_MEASURE_WORDS.intersection(_words(name)) or _DEPTH.fullmatch(bare(name)))


def looks_technical(name: str, levels: Iterable[str]) -> bool:
    """Tell whether a column describes the laboratory's work, by its name or else by its levels."""
    by_levels = [bool(_BATCH_LEVEL.fullmatch(bare(level))) for level in levels]
    return names_a_batch(name) or names_a_measure(name) or (bool(by_levels) and all(by_levels))


def names_an_event(name: str) -> bool:
    """Tell whether the name is that of a column which says how follow-up ended."""
    words = _words(name)
    return bool(_EVENT_WORDS.intersection(words)) and set(words) <= _EVENT_WORDS | {"os", "vital", "survival"}


def names_a_follow_up(name: str) -> bool:
    """Tell whether the name is that of a time of follow-up."""
    return bool(_TIME_WORDS.intersection(_words(name))) and not names_an_event(name) and "age" not in _words(name)


def _words(name: str) -> list[str]:
    """Split a name at punctuation, digits and capitals: RNABatch2 is rna and batch."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+", name)]
