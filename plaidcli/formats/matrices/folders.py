"""Finds the samples' files in a folder, among the logs and other results that tools leave there."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Doubt, Flag, counted, listed
from plaidcli.formats.matrices.joining import join_samples
from plaidcli.formats.matrices.one_file import are_measures, holds_measures, measure_in, read_file
from plaidcli.formats.matrices.tenx import is_tenx_companion
from plaidcli.formats.matrices.text import look
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.paths import StoredFile, absolute, listed_paths, tool_ending, uncompressed_name
from plaidcli.formats.registry import TOOL_FORMATS
from plaidcli.formats.tables.grid import COUNTERS, Grid
from plaidcli.formats.tables.labels import bare, names_ids
from plaidcli.formats.tables.numbers import clean
from plaidcli.formats.tables.plan import GENES, TRANSCRIPTS, Role
from plaidcli.formats.tables.rows import Lines, Rows, fitted
from plaidcli.formats.tables.streams import Decoder, open_stream

logger = logger_for(__name__)

_PLAIN, _OTHER, _BROKEN = "plain", "other", "broken"
_LEVELS = {GENES: GENES, TRANSCRIPTS: TRANSCRIPTS, "isoforms": TRANSCRIPTS}
#: What tools write beside their results: bootstraps, summaries, logs and statistics.
_BY_PRODUCT = re.compile(
    r"(.*/)?(bs_abundance_\d+\.tsv|[^/]*\.(summary|jcounts|log|json|fai|sizes)|[^/]*(_mqc\.\w+|[lL]engths?\.\w+|SJ\.out\.tab)"
    r"|([ei]2t|[ei]_data)\.ctab|(aux_info|aux|libParams|[^/]*\.stat)/[^/]*)(\.gz)?"
)
#: A look takes the comments at the top, of which old versions of salmon write many, and a few lines more.
_LINES_SEEN = 16
_TOP = re.compile(rb"(#.*\n){0,100}(.*\n){1,%d}" % _LINES_SEEN)
#: A file that is so many times larger than any sample's is a matrix of them, and not worth reading.
_LARGER = 10


class _Kind(NamedTuple):
    """What a look at a file's head shows."""

    #: For one sample: a tool's format, "featurecounts", "parquet" or _PLAIN. Otherwise _OTHER, or _BROKEN.
    format: str
    #: GENES or TRANSCRIPTS for a tool's file. For a plain table, the measure if it is stated.
    variant: str = ""
    #: For a table of one column of values: the name of its ids, or None without a header; and one of them.
    corner: str | None = None
    an_id: str = ""
    #: Why the file is no table, if it is of a kind that is known not to be one.
    refusal: str = ""


def read_samples(
    paths: Sequence[str], files: Sequence[str], sheets: Sequence[str], options: ReadOptions
) -> tuple[Grid, list[StoredFile]]:
    """Join the samples among the `files` that `paths` hold. A file that the user names is taken, and a sheet never."""
    folders = [path for path in paths if path != "-" and Path(path).is_dir()]
    if not folders:
        return join_samples(paths, options)
    named, sheet_places = set(paths), set(map(absolute, sheets))
    found = [file for file in files if file not in named and absolute(file) not in sheet_places]
    kinds = {file: _kind_of(file, options) for file in found if not _BY_PRODUCT.fullmatch(file)}
    samples = {file: kind for file, kind in kinds.items() if kind.format not in (_OTHER, _BROKEN)}
    chosen, tables = _of_one_variant(_of_one_format(samples, options), options)
    chosen += _overlooked(chosen, {file: kind for file, kind in kinds.items() if file not in samples}, options)
    for folder in folders:
        if not any(PurePath(file).is_relative_to(folder) for file in chosen):
            raise _no_samples(folder, kinds)
    taken = named | set(chosen)
    if others := [file for file in found if file not in taken]:
        names = dict.fromkeys(PurePath(file).name for file in others)
        logger.info("Passed over %s: %s.", counted(len(others), "other file"), listed(names, 3))
    options = replace(options, table=None) if tables else options  # it has chosen the files, and nothing in them
    grid, stored = join_samples([file for file in files if file in taken], options)
    return grid.noting(_failed_samples(chosen, others), **tables, other_files=len(others)), stored


def belongs_with(outfile: Path, paths: Sequence[str], value_column: str | None) -> bool:
    """Tell whether a file that is to be written is one of the study's own, though it was not given as an input."""
    kind = _kind_of(str(outfile), ReadOptions(value_column=value_column))
    if kind.format in (_OTHER, _BROKEN) or _BY_PRODUCT.fullmatch(str(outfile)):
        return is_tenx_companion(outfile)
    in_folder = any(absolute(str(outfile)).is_relative_to(absolute(path)) for path in paths)
    if kind.format == "parquet":
        among_parts = "=" in outfile.parent.name or len(list(outfile.parent.glob("*.parquet"))) > 1
        return in_folder and among_parts
    # A plain table with a header may be what an earlier conversion of one sample wrote.
    return kind.format != _PLAIN or kind.corner is None or in_folder or len(paths) > 1


def _kind_of(path: str, options: ReadOptions) -> _Kind:
    """Look at a file's first lines, as if it were to be read."""
    name, is_open = PurePath(path).name, False
    try:
        with open_stream(path) as stream:
            is_open = bool(stream.head)
            if stream.binary_format:
                return _Kind("parquet" if stream.binary_format == "parquet" else _OTHER)
            pieces = Decoder(stream, options.encoding).pieces()
            start = next(pieces, b"")
            top = _TOP.match(start if start.count(b"\n") > _LINES_SEEN else start + next(pieces, b""))
            rows = Rows(Lines(iter([top[0]] if top else [])), file_name=name)
            last = rows.head()[-1:]
            asked = "star" if options.format == "star" and "ReadsPerGene" in name else None
            plan = look(rows, ReadOptions(format=asked, missing=options.missing))
    except DataError as error:
        return _Kind(_OTHER if is_open else _BROKEN, refusal=error.message if error.code == "other_content" else "")
    columns, has_header = plan.columns, plan.header_line is not None
    values, ids = columns.named(Role.SAMPLE), columns.having(Role.ID)
    if plan.tool or (plan.format == "featurecounts" and len(values) <= 1):
        return _Kind(plan.format, plan.level)
    if not ids or not values or not last or plan.format == "featurecounts":
        return _Kind(_OTHER)
    corner = bare(columns.names[ids[0]]) if has_header else None
    kind = _Kind(_PLAIN, "", corner, clean(fitted(last[0].cells, len(columns.names))[ids[0]]))
    if are_measures(values) or (has_header and bare(options.value_column or "?") in map(bare, values)):
        return kind
    describes_genes = "length" in bare(values[0]) or (names_ids(values[0]) and "id" in bare(values[0]))
    if len(values) > 1 or describes_genes or columns.roles[-1] is not Role.SAMPLE:
        return _Kind(_OTHER)
    return kind._replace(variant=measure_in(values[0]) or measure_in(name) or "")


def _of_one_format(seen: Mapping[str, _Kind], options: ReadOptions) -> dict[str, _Kind]:
    """Keep the files of one tool. Plain tables beside them count as a kind only if they hold samples too."""
    formats: dict[str, dict[str, _Kind]] = defaultdict(dict)
    for file, kind in seen.items():
        formats[kind.format][file] = kind
    if options.format is not None:
        return formats[options.format if options.format in (*TOOL_FORMATS, "featurecounts", "parquet") else _PLAIN]
    plain, parquet = formats.pop(_PLAIN, {}), formats.pop("parquet", {})
    if not formats:
        return parquet if len(parquet) > len(plain) else _of_the_same_genes(plain, options)
    genes = _ids_in(next(file for files in formats.values() for file in files), options) if plain else set()
    for file, kind in plain.items():
        if kind.an_id in genes or (kind.corner is None and COUNTERS & _ids_in(file, options)):
            formats["tsv"][file] = kind
    if len(formats) > 1:
        raise DataError(
            f"The files are of different kinds: {_described(formats)}. Choose one with {Flag('--format NAME')}."
        )
    return formats.popitem()[1]


def _of_the_same_genes(plain: dict[str, _Kind], options: ReadOptions) -> dict[str, _Kind]:
    """Keep the tables that start as most do, and those that list the same genes. The others are sheets and notes."""
    corners = Counter(kind.corner for kind in plain.values())
    if len(corners) < 2:
        return plain
    usual = corners.most_common(1)[0][0]
    genes = _ids_in(next(file for file, kind in plain.items() if kind.corner == usual), options)
    return {file: kind for file, kind in plain.items() if kind.corner == usual or kind.an_id in genes}


def _of_one_variant(seen: Mapping[str, _Kind], options: ReadOptions) -> tuple[list[str], dict[str, Any]]:
    """Choose between genes and transcripts, or between files of counts and of other measures."""
    variants: dict[str, list[str]] = defaultdict(list)
    for file, kind in seen.items():
        variants[kind.variant].append(file)
    by_level = not variants.keys().isdisjoint(_LEVELS)
    unstated = [] if by_level else variants.pop("", [])
    if by_level and options.table is not None:
        wanted = _LEVELS.get(options.table, "")
        if wanted not in variants:
            raise DataError(
                f"{Flag('--table')}: there are no files of {options.table!r}. Choose from {listed(variants)}."
            )
    elif len(variants) > 1:
        wanted = GENES if by_level else (options.value_column or "counts").casefold()
    else:
        return list(seen), {}
    if unstated or len(variants.get(wanted, ())) < max(map(len, variants.values())):
        described = _described({**variants, "others": unstated})
        raise DataError(f"The files are of different kinds: {described}. Name the files of one kind.")
    if others := [name for name in variants if name != wanted]:
        flag = "--table" if by_level else "--value-column"
        logger.info("Took the files of %s. For the others, give %s.", wanted, Flag(flag, others[0]))
    return variants[wanted], {"table": wanted, "tables": list(variants)} if by_level else {}


def _overlooked(chosen: Sequence[str], others: Mapping[str, _Kind], options: ReadOptions) -> list[str]:
    """Find the `others` that are named as the `chosen` are, and hold a sample in another way or are broken."""
    patterns, names = set(map(_pattern, chosen)), set(map(uncompressed_name, chosen))
    if not (alike := [file for file in others if _pattern(file) in patterns]):
        return []
    largest, genes = max(Path(file).stat().st_size for file in chosen), _ids_in(chosen[0], options)

    def is_sample(file: str) -> bool:
        if uncompressed_name(file) in names or others[file].format == _BROKEN:
            return True
        if Path(file).stat().st_size > _LARGER * largest:
            return False
        if (grid := _read(file, options)) is None:
            return bool(tool_ending(file))
        one_column = len(grid.column_ids) == 1 and "length" not in bare(grid.column_ids[0])
        return (one_column or holds_measures(grid)) and not genes.isdisjoint(grid.row_ids)

    return list(filter(is_sample, alike))


def _failed_samples(chosen: Sequence[str], others: Sequence[str]) -> list[Doubt]:
    """Name the folders that hold what the samples' folders hold, but no result: the tool has failed there."""
    folders = {PurePath(file).parent for file in chosen}
    places = [(folder, path.relative_to(folder)) for path in map(PurePath, others) for folder in path.parents[:2]]
    companions = {inner for folder, inner in places if folder in folders}
    parents = {folder.parent for folder in folders}
    failed = {folder for folder, inner in places if inner in companions and folder.parent in parents} - folders
    if not failed or len(folders) < 2:
        return []
    message = (
        f"No sample's file was found in {listed_paths(sorted(failed), 10)}, where the tool has left other files. "
        "Check whether it failed there."
    )
    return [Doubt("failed_sample", message)]


def _pattern(path: str) -> tuple[int, str]:
    """Give how deep a file lies, and how its name ends."""
    return len(PurePath(path).parts), tool_ending(path) or PurePath(uncompressed_name(path)).suffix


def _no_samples(folder: str, kinds: Mapping[str, _Kind]) -> DataError:
    """Make the error for a folder without samples. If most of its files are refused for a reason, give that."""
    inside = [kind for file, kind in kinds.items() if PurePath(file).is_relative_to(folder)]
    if len(refusals := [kind.refusal for kind in inside if kind.refusal]) > len(inside) / 2:
        return DataError(refusals[0])
    return DataError(
        f"{folder}: This folder holds no files of one sample each, no 10x matrix and no Parquet dataset. Name the "
        "file that holds the table, or the files of the samples. If those have several columns of numbers, choose "
        f"one with {Flag('--value-column')}."
    )


def _described(groups: Mapping[str, Any]) -> str:
    return "; ".join(f"{name} in {listed_paths(files)}" for name, files in groups.items() if files)


def _read(path: str, options: ReadOptions) -> Grid | None:
    """Read a whole file to see what it holds. None if it cannot be read."""
    plainly = ReadOptions(decimal=options.decimal, missing=options.missing, encoding=options.encoding)
    with suppress(DataError), open_stream(path) as stream:
        return read_file(stream, plainly)
    return None


def _ids_in(path: str, options: ReadOptions) -> set[str]:
    grid = _read(path, options)
    return set() if grid is None else set(grid.row_ids)
