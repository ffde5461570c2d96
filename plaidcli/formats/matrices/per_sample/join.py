"""One matrix from one file for each sample."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.matrices.folders import StoredFile, listed_paths
from plaidcli.formats.matrices.per_sample.matching import Mismatch, Sample, SampleReader
from plaidcli.formats.matrices.per_sample.measures import strand_details, strand_of, strand_warnings
from plaidcli.formats.matrices.per_sample.names import sample_names
from plaidcli.formats.matrices.per_sample.single import gene_rows, measure_details, say_measure
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.parse import map_ahead
from plaidcli.matrix import Floats

logger = logging.getLogger(__name__)

#: Samples are written into the matrix this many at a time. One column alone would use a little of every cache line.
_BATCH = 16
_MOST_MISMATCHES = 5


@dataclass(frozen=True)
class _Joined:
    #: Genes by samples, of one column of each file.
    values: Floats
    #: For each sample, the sum over the genes of every column that was read.
    totals: Floats
    checksums: list[str]
    warnings: list[str]


def join_samples(paths: Sequence[str], options: ReadOptions) -> tuple[Grid, list[StoredFile]]:
    """Read one sample from each file, and join them by id in the order of the first file's genes."""
    for name in ("transpose", "categorical", "long"):
        options.refuse(name, "files that hold one sample each")
    files = dict(zip(sample_names(paths), paths, strict=True))
    dropped = _dropped_samples(list(files), options.drop_columns)
    files = {name: path for name, path in files.items() if name not in dropped}
    names, paths = list(files), list(files.values())
    reader = SampleReader(paths[0], options)
    require_room(len(reader.first.keys), len(paths), bytes_per_cell=16)
    grid, joined = _with_values(reader, paths, names, options)
    logger.info("Joined %s by id, one for each sample: %s.", counted(len(paths), "file"), listed(names, 3))
    grid = replace(grid, values=joined.values, column_ids=np.array(names, dtype=object), column_annotations={})
    stored = [
        StoredFile(path=path, sha256=checksum, sample=name)
        for path, checksum, name in zip(paths, joined.checksums, names, strict=True)
    ]
    warnings = [*joined.warnings, *_copy_warnings(stored)]
    if len(paths) == 1:
        grid = grid.noting(single_sample=True)
    return grid.noting(warnings, dropped_columns=[*grid.details["dropped_columns"], *dropped]), stored


def _with_values(
    reader: SampleReader, paths: Sequence[str], names: Sequence[str], options: ReadOptions
) -> tuple[Grid, _Joined]:
    """Read the values, and note on the first file's grid which column they come from."""
    first = reader.first
    grid = replace(first.grid, warnings=())
    if len(first.columns) == 1:
        if options.value_column is None:
            say_measure(first.columns[0], grid.column_ids.tolist())
        details = measure_details(grid, first.columns[0]) | {"measure": first.measure or first.columns[0]}
        return grid.noting(**details), _read_all(reader, paths, 0)
    # Three strands would take three times the memory. The first file mostly tells which one the study needs.
    guess = strand_of(np.nansum(first.as_sample().values, axis=1, where=gene_rows(grid))[None])
    joined = _read_all(reader, paths, guess)
    if (strand := strand_of(joined.totals)) != guess:
        del joined
        joined = _read_all(reader, paths, strand)
    details = measure_details(grid, first.columns[strand]) | strand_details(joined.totals, strand)
    return grid.noting(strand_warnings(joined.totals, strand, names), **details), joined


def _read_all(reader: SampleReader, paths: Sequence[str], column: int) -> _Joined:
    is_gene = gene_rows(reader.first.grid)
    values, totals = np.empty((len(is_gene), len(paths))), []
    checksums: list[str] = []
    warnings: dict[str, list[str]] = {}
    with closing(map_ahead(reader.read, paths)) as outcomes:
        samples = _matching(outcomes, reader.first.path)
        while batch := list(islice(samples, _BATCH)):
            start = len(checksums)
            values[:, start : start + len(batch)] = np.array([sample.values[column] for sample in batch]).T
            for sample in batch:
                checksums.append(sample.sha256)
                if len(sample.values) > 1:
                    totals.append(np.nansum(sample.values, axis=1, where=is_gene))
                for warning in sample.warnings:
                    warnings.setdefault(warning, []).append(sample.path)
    said = [f"{listed_paths(files, 1)}: {text}" for text, files in warnings.items()]
    return _Joined(values, np.array(totals), checksums, said)


def _matching(outcomes: Iterator[Sample | Mismatch], first_path: str) -> Iterator[Sample]:
    """Pass on the samples. At a file that does not match, look for a few more, and refuse them together."""
    for outcome in outcomes:
        if isinstance(outcome, Sample):
            yield outcome
            continue
        more = islice((other for other in outcomes if isinstance(other, Mismatch)), _MOST_MISMATCHES - 1)
        found = "; ".join(f"{other.path} {other.difference}" for other in [outcome, *more])
        raise DataError(
            f"Not all files can be joined with the first, {first_path}: {found}. Give whole files that one tool made "
            "with one reference, or leave out samples with --drop-columns."
        )


def _dropped_samples(names: Sequence[str], lists: Sequence[str]) -> list[str]:
    """Find the samples that --drop-columns names, by name or by number."""
    wanted = [name.strip() for text in lists for name in ([text] if text in names else text.split(","))]
    known = {str(number): name for number, name in enumerate(names, 1)} | {name: name for name in names}
    if unknown := [name for name in wanted if name and name not in known]:
        raise DataError(f"--drop-columns: there is no sample {unknown[0]!r}. Choose from {listed(names, 12)}.")
    dropped = list(dict.fromkeys(known[name] for name in wanted if name))
    if len(dropped) == len(names):
        raise DataError("--drop-columns leaves no sample. Name fewer.")
    return dropped


def _copy_warnings(stored: Sequence[StoredFile]) -> list[str]:
    """Name files with the same bytes, as a pipeline's work folder and its results have."""
    first_with: dict[str, str] = {}
    for file in stored:
        if (first := first_with.setdefault(file["sha256"], file["path"])) != file["path"]:
            return [f"{file['path']} is an exact copy of {first}. If it is the same sample, leave it out."]
    return []
