"""What the name of a sheet's column says about it. A name settles only what the column's values leave open."""

import re

from plaidcli.formats.tables.labels import bare

_SUBJECT = re.compile(
    r"(bcr)?(subject|u?subj|patient|donor|individual|participant|animal|mouse|(cases)?case|cases(?=sub))"
    r"(id|no|number|name|barcode|submitterid)?"
)
_NUMBERED_THING = re.compile(r"(sample|specimen|record|row|serial)?(no|nr|number|index)?")
_BATCH_WORDS = {
    *("batch", "plate", "lane", "run", "flowcell", "chip", "slide", "scan", "scanner", "instrument", "sequencer"),
    *("machine", "platform", "kit", "protocol", "chemistry", "library", "layout", "prep", "extraction", "operator"),
    *("technician", "lab", "center", "centre", "study", "project", "cohort", "dataset", "date", "sentrix"),
}
_GROUP_WORDS = {
    *("cluster", "clusters", "leiden", "louvain", "snn", "kmeans", "group", "class", "type", "subtype", "label"),
    *("site", "hospital", "family", "litter", "cage", "pool", "block", "code", "community", "clust", "intclust"),
    *("siteid", "tss", "hyb", "wave", "lot", "round", "gel", "plex", "rack", "seqrun"),
}
_MEASURE_WORDS = {"rin", "depth", "reads", "libsize", "umi", "umis", "ncount", "mapped", "duplication", "order"}
_DEPTH = re.compile(r"total(count|read).*|libsize|librarysize")
_QUANTITY = re.compile(r"(age|time|year|month|week|day|hour|minute|dose|count|node|score|size|weight|height|percent)s?")


def words_in(name: str) -> list[str]:
    """Split a name at punctuation, digits and capitals: RNABatch2 is rna and batch."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+", name)]


def names_subjects(name: str) -> bool:
    """Tell whether people head a column of subjects with this."""
    return bool(_SUBJECT.fullmatch(bare(name)))


def names_an_id(name: str) -> bool:
    """Tell whether whole numbers under this name count things off. Those under "mitotic_index" do not."""
    words = words_in(name)
    if not words or words[-1] in ("id", "ids", "barcode", "accession"):
        return True
    return names_subjects(name) or bool(_NUMBERED_THING.fullmatch(bare(name)))


def names_a_batch(name: str) -> bool:
    """Tell whether the name is that of a step in the laboratory."""
    return not _BATCH_WORDS.isdisjoint(words_in(name)) and not names_a_measure(name)


def names_a_measure(name: str) -> bool:
    """Tell whether the name is that of a technical measurement, such as the RNA's integrity."""
    return not _MEASURE_WORDS.isdisjoint(words_in(name)) or bool(_DEPTH.fullmatch(bare(name)))


def names_groups(name: str) -> bool:
    """Tell whether the name is that of things which are numbered, such as plates or clusters."""
    return names_a_batch(name) or not _GROUP_WORDS.isdisjoint(words_in(name))


def names_a_quantity(name: str) -> bool:
    """Tell whether the name is that of something counted or measured, as "days_on_study" is."""
    return names_a_measure(name) or any(map(_QUANTITY.fullmatch, words_in(name)))
