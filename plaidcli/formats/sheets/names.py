"""Matches two lists of names that may differ in form: letter case, R's make.names, file names, versions."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product, takewhile

import numpy as np

from plaidcli.errors import listed
from plaidcli.formats.paths import EXTENSION, TOOL_WORD
from plaidcli.matrix import Ints

_VERSIONED = re.compile(r"(ENS[A-Z]+\d+|[NX][MRP]_\d+)\.\d+(?:_\d+)?", re.IGNORECASE)
#: The x that R puts before a name that does not start with a letter.
_R_PREFIX = re.compile(r"x(?=[\d.])")
_GENBANK_ACCESSION = re.compile(r"[a-z]\d{5}")
_WORD_BREAKS = {"-", "_", " "}
_FOLDER_MARK = re.compile(r"(?<! )[/\\](?![ /])")
_ILLUMINA_ENDING = re.compile(r"(?:_S\d+)?(?:_L\d{3})?(?:_R[12]_001)?$")
_ILLUMINA_NAME = re.compile(r"_S\d+_(L\d{3}|R[12]_001)")
_GEO_SAMPLE = re.compile(r"GSM\d+")
_PUNCTUATION = re.compile(r"[\W_]")
_MARKS = re.compile(r"([\s_.:/\\|-]+)")
_MEASURE = re.compile(r"intensit|ibaq|abundance|signal|count|tpm|fpkm|rpkm", re.IGNORECASE)
#: Of the shared words at each end, at most this many are tried as part of the names, as the S of S_1 and S_2 is.
_MOST_WORDS_KEPT = 3
#: A symbol with its id, as DepMap and TCGA write it: ``TP53 (7157)``, ``TP53|7157`` and ``ENSG00000141510_TP53``.
#: Only Ensembl's ids may follow an underscore or a colon, since gene_1 and chr1:500 are one name each.
_ENSEMBL = r"ENS[A-Z]+\d+(?:\.\d+)?"
_PAIRS = (
    re.compile(rf"([^\s|]{{1,100}}?) ?(?:[(\[|]|\.\.|[_:]+(?=ENS)) ?(\d+|{_ENSEMBL})[)\].]?"),
    re.compile(rf"(\d+(?= ?[(\[|])|{_ENSEMBL}) ?[(\[|_:] ?(?!PAR_Y)([^\s|()\[\]]+)[)\]]?"),
)
#: A transcript as GENCODE's FASTA files name it. Its id, its gene's id and the symbol are the groups.
_GENCODE = re.compile(r"(ENS[A-Z]*T[^|]+)\|(ENS[^|]+)\|(?:[^|]*\|){3}([^|]+)\|.*")
#: Symbols or accessions in a list, as of a protein group. Words, as of a lineage or a compound, are none.
_SYMBOL = r"(?![^;,]*[a-z]{5})[A-Z][A-Za-z\d.-]+"
_SYMBOLS = re.compile(rf"{_SYMBOL}([;,] ?{_SYMBOL})+")


@dataclass(frozen=True)
class NameMatch:
    """Where each wanted name stands among the offered ones."""

    #: For each wanted name, the first position of its match among the offered names, or -1.
    positions: Ints
    #: The differences that were overlooked, as in "letter case ('Actb' and 'ACTB')". It is "" if there were none.
    notice: str


def match_names(wanted: Sequence[str], offered: Sequence[str]) -> NameMatch:
    """Find each wanted name among the offered ones: exactly, or else in another form if that match is one to one."""
    first_position = {name: position for position, name in reversed(list(enumerate(offered)))}
    distinct = dict.fromkeys(wanted)
    partners, phrases = _pair_by_form(
        [name for name in distinct if name and name not in first_position],
        [name for name in first_position if name and name not in distinct],
    )
    if not partners and distinct.keys().isdisjoint(first_position):
        partners, phrases = _pair_without_shared_words(list(filter(None, distinct)), list(filter(None, first_position)))
    positions = [first_position.get(partners.get(name, name), -1) for name in wanted]
    return NameMatch(np.array(positions, dtype=int), "; ".join(phrases))


def find_genes(wanted: Sequence[str], offered: Sequence[str]) -> tuple[list[list[int]], str]:
    """Give for each wanted gene its positions among the offered ids, the closest first, and what was overlooked.

    An id that holds several names, on either side, matches by any of them. One without a version stands for all.
    """
    carriers: dict[str, list[int]] = defaultdict(list)
    for position, whole in enumerate(offered):
        carriers[whole].append(position)
    for position, whole in enumerate(offered):
        for name in names_within(whole):
            carriers[name].append(position)
    carriers.pop("", None)
    names = list(carriers)
    sought = list(dict.fromkeys(name for whole in wanted for name in (whole, *names_within(whole))))
    match = match_names(sought, names)
    found = {name: carriers[names[at]] for name, at in zip(sought, match.positions.tolist(), strict=True) if at >= 0}
    versions: dict[str, list[int]] = defaultdict(list)
    for name in names:
        versions[without_version(name)] += carriers[name]

    def positions_of(name: str) -> list[int]:
        return [*found.get(name, ()), *versions.get(name, ())]

    own = [positions_of(whole) or [at for name in names_within(whole) for at in positions_of(name)] for whole in wanted]
    return [list(dict.fromkeys(positions)) for positions in own], match.notice


def names_within(whole: str) -> list[str]:
    """List the names in an id such as ``TP53 (7157)`` or an array's ``A /// B``. A plain id has none."""
    if whole.isalnum():
        return []
    if "///" in whole:
        parts = whole.split("///")
    elif _SYMBOLS.fullmatch(whole):
        parts = re.split("[;,]", whole)
    elif found := next(filter(None, (form.fullmatch(whole) for form in (_GENCODE, *_PAIRS))), None):
        parts = list(found.groups())
    else:
        return []
    return [part.strip() for part in parts if part.strip("?- ")]


def without_version(name: str) -> str:
    """Take the version off an Ensembl or RefSeq id."""
    found = _VERSIONED.fullmatch(name) if "." in name else None
    return found[1] if found else name


def _as_transcripts(names: Sequence[str], others: Sequence[str]) -> list[str]:
    return [found[1] if "|" in name and (found := _GENCODE.fullmatch(name)) else name for name in names]


def _without_versions(names: Sequence[str], others: Sequence[str]) -> list[str]:
    return list(map(without_version, names))


def _in_lower_case(names: Sequence[str], others: Sequence[str]) -> list[str]:
    return list(map(str.casefold, names))


def _without_r_changes(names: Sequence[str], others: Sequence[str]) -> list[str]:
    """Make dots of punctuation, as make.names does, and drop its leading X. X12345 keeps it among accessions."""
    has_accessions = any(_GENBANK_ACCESSION.fullmatch(name) for name in names if len(name) == 6 and name[0] != "x")

    def unprefixed(name: str) -> str:
        if name[:1] not in ("x", "X") or (has_accessions and _GENBANK_ACCESSION.fullmatch(name)):
            return name
        return name[1:] if _R_PREFIX.match(name.lower()) else name

    return [unprefixed(_dotted(name)) for name in names]


def _without_file_parts(names: Sequence[str], others: Sequence[str]) -> list[str]:
    """Reduce each path or file name to the part that names its sample, preferring a part that `others` hold."""
    all_paths = len(names) > 1 and all(map(_FOLDER_MARK.search, names))  # a lone slash is rather text, as in HLA-A/B
    files = [name for name in names if all_paths or _has_extension(name) or _ILLUMINA_NAME.search(name)]
    if not files:
        return list(names)
    known = {loose(other) for other in others if not _has_extension(other)}
    samples = {file: _sample_of(file, known) for file in files}
    return [samples.get(name, name) for name in names]


def _has_extension(name: str) -> bool:
    return "." in name and bool(EXTENSION.search(name))


def _sample_of(path: str, known: set[str]) -> str:
    *folders, file = _FOLDER_MARK.split(path.rstrip("/\\"))
    stems = list(_stems(file))
    stem, folder = stems[-1], folders[-1] if folders else ""
    parts = [path, *stems, _ILLUMINA_ENDING.sub("", stem), *_GEO_SAMPLE.findall(stem)]
    parts += [folder] if folders else _after_each_dot(stem)
    return next((part for part in parts if part and loose(part) in known), stem or folder or path)


def _stems(file: str) -> Iterator[str]:
    """Yield a file's name, and what is left as each of its endings is taken off."""
    yield file
    while _has_extension(file) or TOOL_WORD.search(file):
        file = file.rpartition(".")[0] if _has_extension(file) else TOOL_WORD.sub("", file, count=1)
        yield file


def _after_each_dot(stem: str) -> list[str]:
    """List the ends of a path whose slashes R has made dots. A number alone is rather that of a replicate."""
    ends = [stem[dot.end() :] for dot in re.finditer(r"\.", stem)]
    return [end for end in ends if not end.isdecimal()]


def loose(name: str) -> str:
    """Take letter case and the kind of punctuation out of a name."""
    return _dotted(name.casefold())


def _dotted(name: str) -> str:
    """Make a dot of each mark, as R does."""
    return name if name.isalnum() else _PUNCTUATION.sub(".", name)


#: Each takes one difference out of the names of one side, given those of the other. They act in this order.
_FORMS: Mapping[str, Callable[[Sequence[str], Sequence[str]], list[str]]] = {
    "GENCODE's further fields": _as_transcripts,
    "version numbers": _without_versions,
    "folders and file endings": _without_file_parts,
    "letter case": _in_lower_case,
    "punctuation and R's leading X": _without_r_changes,
}


def _pair_by_form(wanted: Sequence[str], offered: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Overlook ever more, so that the closest names pair first. Gives the pairs, and an example from each round."""
    partners: dict[str, str] = {}
    phrases = []
    wanted_keys, offered_keys = wanted, offered
    for difference, form in _FORMS.items():
        if not wanted or not offered:
            break
        before = wanted_keys, offered_keys
        wanted_keys, offered_keys = form(wanted_keys, offered_keys), form(offered_keys, wanted_keys)
        pairs = _one_to_one(wanted_keys, offered_keys)
        if form is _without_r_changes:
            pairs = {one: other for one, other in pairs.items() if _marks_agree(before[0][one], before[1][other])}
        if pairs:
            found = [(wanted[one], offered[other]) for one, other in pairs.items()]
            partners.update(found)
            phrases.append(_example(*found[0], difference))
            wanted, wanted_keys = _unpaired(wanted, wanted_keys, set(pairs))
            offered, offered_keys = _unpaired(offered, offered_keys, set(pairs.values()))
    return partners, phrases


def _pair_without_shared_words(wanted: Sequence[str], offered: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Shorten the names of one side, and only so that none is left out on the side with fewer."""
    forms = chain(
        ((rests, offered) for rests in _shortened(wanted)), ((wanted, rests) for rests in _shortened(offered))
    )
    for keys, other_keys in forms:
        pairs = _one_to_one(_in_lower_case(keys, ()), _in_lower_case(other_keys, ()))
        if len(pairs) == min(len(wanted), len(offered)) > 1:
            found = {wanted[one]: offered[other] for one, other in pairs.items()}
            name, other = next(iter(found.items()))
            return found, [f"words that all names share ({listed([name])} and {listed([other])})"]
    return {}, []


def _shortened(names: Sequence[str]) -> Iterator[list[str]]:
    """Yield the names without words that all share at either end, such as "LFQ intensity ", the longest first."""
    if len(names) < 2:
        return
    model = names[0]
    starts = [model[: mark.end()] for mark in _MARKS.finditer(model)]
    ends = [model[mark.start() :] for mark in _MARKS.finditer(model)][::-1]
    starts = ["", *takewhile(lambda start: all(name.startswith(start) for name in names), starts)]
    ends = ["", *takewhile(lambda end: all(name.endswith(end) for name in names), ends)]
    for start, end in product(starts[-1 - _MOST_WORDS_KEPT :], ends[-1 - _MOST_WORDS_KEPT :]):
        if not start and not end:
            continue
        rests = [name[len(start) :].removesuffix(end) for name in names]
        if _MEASURE.search(start + end) or not any(map(_may_number_a_replicate, rests)):
            yield rests


def _may_number_a_replicate(rest: str) -> bool:
    """Tell whether what is left, as of wt_1 or wt_a, would match a run order or a batch by chance."""
    return rest.isdecimal() or len(rest) < 2


def _one_to_one(keys: Sequence[str], other_keys: Sequence[str]) -> dict[int, int]:
    """Pair the positions of the keys that occur just once on each side."""
    if not (shared := set(keys).intersection(other_keys)):
        return {}
    uses = Counter([*keys, *other_keys])
    position_of = {key: position for position, key in enumerate(other_keys)}
    return {position: position_of[key] for position, key in enumerate(keys) if key in shared and uses[key] == 2}


def _unpaired(names: Sequence[str], keys: Sequence[str], paired: set[int]) -> tuple[list[str], list[str]]:
    left = [position for position in range(len(names)) if position not in paired]
    return [names[position] for position in left], [keys[position] for position in left]


def _marks_agree(name: str, other: str) -> bool:
    """Tell whether punctuation differs only in form. R's dot stands for any mark, but CD4+ is not CD4-."""
    marks = zip(_PUNCTUATION.findall(name), _PUNCTUATION.findall(other), strict=True)
    return all(one == two or "." in (one, two) or {one, two} <= _WORD_BREAKS for one, two in marks)


def _example(name: str, other: str, last_overlooked: str) -> str:
    """Show two matched names, after the differences without which they would not have matched."""
    needed = [last_overlooked]
    if _alike(name, other):
        needed = [difference for difference in _FORMS if not _alike(name, other, heeding=difference)] or needed
    return f"{', '.join(needed)} ({listed([name])} and {listed([other])})"


def _alike(name: str, other: str, heeding: str = "") -> bool:
    one, two = [name], [other]
    for difference, form in _FORMS.items():
        if difference != heeding:
            one, two = form(one, two), form(two, one)
    return one == two
