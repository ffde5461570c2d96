"""The names of files: what a folder holds, what tools put after a sample's name, and what that leaves."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import NotRequired, TypedDict

from plaidcli.errors import DataError
from plaidcli.formats.tables.numbers import clean

#: What tools and pipelines put after the name of a sample, in the names of its files.
_TABLES = "tsv|csv|txt|tab|ctab|out|sf|results|fpkm_tracking|xlsx|parquet"
_OTHER_FILES = "bam|sam|cram|fastq|fq|cel|idat|gpr|raw|mzml|h5|counts?|htseq|gz|bz2|xz|zst"
_TOOLS = "htseq|rsem|salmon|kallisto|star|stringtie|cufflinks|augmented|rna_seq|mirbase21"
_STEPS = "sorted|sortedByCoord|toTranscriptome|sort|markdup|dedup|rmdup|trimmed|aligned|accepted_hits|bam|out"
_CONTENTS = (
    "quant|quantification|abundances?|abund|genes?|isoforms|transcripts?|t_data|mirnas|(read|raw)?counts?|tpm|fpkm|rpkm"
)

_TABLE_EXTENSION = re.compile(rf"\.({_TABLES})$", re.IGNORECASE)
EXTENSION = re.compile(rf"\.({_TABLES}|{_OTHER_FILES})$", re.IGNORECASE)
#: One word before the extension. Those of STAR and featureCounts need no mark before them.
TOOL_WORD = re.compile(
    rf"[._-]?(ReadsPerGene|(?-i:Aligned)|featureCounts?)$|(^|[._-])({_TOOLS}|{_STEPS}|{_CONTENTS})$", re.IGNORECASE
)

#: Deep enough for study/batch/sample/outs/matrices/genome, and a bound on the search of a folder named by mistake.
_DEEPEST = 6
_COMPRESSED = re.compile(r"(\.(gz|bz2|xz|zst))+$", re.IGNORECASE)
#: What operating systems, Spark and STAR keep for themselves.
_HIDDEN = re.compile(r"\..*|__MACOSX|_temporary|_delta_log|.*_STAR(tmp|pass1|genome)")

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class StoredFile(TypedDict):
    path: str
    sha256: str
    sample: NotRequired[str]


def files_in(path: str) -> list[str]:
    """List the files in a folder and below it, with S2 before S10. Any other path stands for itself."""
    if path == "-" or not Path(path).is_dir():
        return [path]
    return [str(file) for file in _walk(Path(path), ())]


def uncompressed_name(path: str | PurePath) -> str:
    """Give a file's name without .gz and the like."""
    return _COMPRESSED.sub("", PurePath(path).name)


def listed_paths(paths: Iterable[str | PurePath], most: int = 3) -> str:
    """List the first few paths for a message. They are not shortened, because their ends tell them apart."""
    names = list(map(str, paths))
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def common_folder(paths: Sequence[str]) -> str:
    """Give the nearest folder that holds all of `paths`."""
    if not any(PurePath(path).is_absolute() or ".." in PurePath(path).parts for path in paths):
        return os.path.commonpath(paths) or str(Path.cwd())
    return os.path.commonpath([absolute(path) for path in paths])


def absolute(path: str) -> PurePath:
    """Make a path absolute without following links, whose names may be those of the samples."""
    return PurePath(os.path.normpath(Path(path).absolute()))


def combined_checksum(files: Sequence[StoredFile]) -> str:
    """Compute the SHA-256 of the files' own checksums, one in each line."""
    return hashlib.sha256("".join(f"{file['sha256']}\n" for file in files).encode()).hexdigest()


def _walk(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    """Links are followed, as workflow managers leave them, but not in a circle."""
    if (real := folder.resolve()) in above or len(above) > _DEEPEST:
        return
    try:
        entries = sorted(folder.iterdir(), key=_natural_order)
    except OSError as error:
        raise DataError(f"{folder}: It cannot be opened: {error.strerror}. Check its permissions.") from error
    for entry in entries:
        if _HIDDEN.fullmatch(entry.name):
            continue
        if entry.is_dir():
            yield from _walk(entry, (*above, real))
        elif entry.is_file() or not entry.exists():  # a broken link may be a sample, and must not go unnoticed
            yield entry


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], path.name


def sample_names(paths: Sequence[str]) -> list[str]:
    """Name each sample after its file, or after its folders where the files' names do not tell them apart."""
    places = [absolute(path) for path in paths]
    if repeated := [place for place, count in Counter(places).items() if count > 1]:
        raise DataError(f"{repeated[0]} is given twice. Give each file once.")
    levels = [_without_endings([_stem_of(path) for path in paths])]
    for up in range(2, max(len(place.parts) for place in places)):
        levels.append(_without_endings([place.parts[-up] if up < len(place.parts) else "" for place in places]))
    if len(levels) > 1 and all(map(_UUID.fullmatch, levels[0] + levels[1])):
        levels.insert(0, levels.pop(1))  # GDC names a folder by the File ID, which its sample sheet lists
    if len(paths) == 1:
        return [next((level[0] for level in levels if level[0]), "sample1")]
    return _distinct_names([level for level in levels if len(set(level)) > 1], paths)


def _stem_of(path: str) -> str:
    """Give a file's name without its extensions."""
    stem = uncompressed_name(path)
    while found := _TABLE_EXTENSION.search(stem):
        stem = stem[: found.start()]
    return stem


def tool_ending(path: str) -> str:
    """Give the part of a file's name that a tool gave it, such as quant.sf or .genes.results. It may be empty."""
    name, stem = uncompressed_name(path), _stem_of(path)
    sample = _without_endings([stem])[0]
    return name[len(sample) :] if sample != clean(stem) or name.endswith(".sf") else ""


def _without_endings(names: Sequence[str]) -> list[str]:
    """Take off the tools' words for as long as all names end with the same one."""
    while True:
        endings = {found[0] if (found := TOOL_WORD.search(name)) else "" for name in names}
        if len({ending.lstrip("._-") for ending in endings}) > 1 or "" in endings:
            return [clean(name) for name in names]
        names = [TOOL_WORD.sub("", name, count=1) for name in names]


def _distinct_names(levels: Sequence[Sequence[str]], paths: Sequence[str]) -> list[str]:
    """Use one level of the paths if it tells all samples apart, and else join as many as are needed."""
    for level in levels:
        if all(level) and len(set(level)) == len(paths):
            return list(level)
    names = [""] * len(paths)
    for level in levels:
        names = ["_".join(filter(None, pair)) for pair in zip(level, names, strict=True)]
        if all(names) and len(set(names)) == len(paths):
            return names
    alike = [path for path, name in zip(paths, names, strict=True) if not name or names.count(name) > 1]
    raise DataError(f"The names of {listed_paths(alike)} do not tell their samples apart. Rename or remove one.")
