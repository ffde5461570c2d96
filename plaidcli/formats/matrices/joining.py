"""One matrix from one file for each sample, joined by id in the order of the first file's genes."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Doubt, Flag, counted, listed
from plaidcli.formats.matrices.one_file import (
    columns_to_read,
    gene_rows,
    holds_measures,
    length_columns,
    measure_in,
    read_file,
    strand_of,
    strand_warnings,
    values_of,
    with_choice_noted,
)
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.paths import StoredFile, listed_paths, sample_names
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import as_ids, bare
from plaidcli.formats.tables.limits import require_room
from plaidcli.formats.tables.numbers import Measurements, Notation, as_cells
from plaidcli.formats.tables.parse import BulkParser, map_ahead
from plaidcli.formats.tables.plan import TRANSCRIPTS, Columns, Role
from plaidcli.formats.tables.rows import split
from plaidcli.formats.tables.streams import Decoder, open_stream
from plaidcli.matrix import Floats, Texts

logger = logger_for(__name__)

#: Samples are written into the matrix this many at a time. One column alone would use a little of every cache line.
_BATCH = 16
_MOST_MISMATCHES = 5


class _Sample(NamedTuple):
    path: str
    sha256: str
    #: A row for each column that was read, with the genes of the first file. Effective lengths come last.
    values: Floats
    warnings: Sequence[Doubt] = ()


class _Mismatch(NamedTuple):
    """A file that cannot be joined with the first, and how it differs."""

    path: str
    difference: str


class _File:
    """A file as any other is read. `columns` are those of its values that may be taken."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        with open_stream(path) as stream:
            grid = read_file(stream, options)
            names, wanted = grid.column_ids.tolist(), options.value_column
            if len(names) > 1 and not holds_measures(grid) and wanted is None:
                raise DataError(
                    f"Files that are given together hold one sample each, but this has {len(names):,} columns of "
                    f"values ({listed(names)}). If they are measures of one sample, choose one with "
                    f"{Flag('--value-column')}. If they are samples, give this file alone, and put "
                    f"{Flag('--samples')} before a sample sheet."
                )
            is_stated = len(names) == 1 and bare(wanted or "") == (grid.measure or _stated_measure(names[0], path))
            self.columns = names if is_stated else columns_to_read(names, wanted)
            sha256 = stream.sha256()
        # The file's name names the sample, so it needs no header.
        self.grid = grid.without_doubt("no_header")
        self.measure = grid.measure or _stated_measure(self.columns[0], path)
        self.lengths = length_columns(grid, self.columns)
        self.sample = _Sample(path, sha256, values_of(grid, [*self.columns, *self.lengths]), self.grid.warnings)

    @property
    def kind(self) -> str:
        plan = self.grid.plan
        if plan.tool:
            return f"{plan.tool}{' transcripts' if plan.level == TRANSCRIPTS else ''} output"
        return "featureCounts output" if plan.format == "featurecounts" else "a plain table"


class SampleReader:
    """Reads files like the one at `first_path`. It can be used from several threads."""

    def __init__(self, first_path: str, options: ReadOptions) -> None:
        # These options name samples and genes of the joined matrix, and nothing in one file.
        self._options = replace(options, drop_columns=(), keep_columns=(), annotation_rows=())
        self.first = _File(first_path, self._options)
        self._ids = as_cells(self.first.grid.keys.tolist())
        self._has_repeats = len(self._ids.unique()) < len(self._ids)
        columns = self.first.grid.plan.columns
        samples = {columns.names[at]: at for at in reversed(columns.having(Role.SAMPLE))}
        self._positions = [samples[name] for name in (*self.first.columns, *self.first.lengths)]
        self._parser = self._parser_of_needed_columns()

    def _parser_of_needed_columns(self) -> BulkParser | None:
        """None unless the first file is text whose values are taken as they stand."""
        plan = self.first.grid.plan
        names = plan.columns.names
        key = [names.index(plan.key)] if plan.tool else plan.columns.having(Role.ID)
        if not (plan.separator and plan.mark and key) or plan.format == "maxquant":
            return None
        needed = Columns(names, [Role.DROPPED] * len(names)).giving(self._positions, Role.SAMPLE).giving(key, Role.ID)
        numbers = Measurements(Notation(plan.mark), self._options.missing)
        return BulkParser(replace(plan, columns=needed), plan.separator, len(names), numbers)

    def read(self, path: str) -> _Sample | _Mismatch:
        if path == self.first.sample.path:
            return self.first.sample
        return self._read_by_first_plan(path) or self._read_generally(path)

    def _read_by_first_plan(self, path: str) -> _Sample | None:
        """Spare a file the look, if it has the first file's header and genes, and no irregular row."""
        plan = self.first.grid.plan
        if self._parser is None or path == "-" or not Path(path).is_file():  # a pipe could not be read again
            return None
        with open_stream(path) as stream:
            if stream.binary_format:
                return None
            decoder = Decoder(stream, self._options.encoding)
            *above, body = b"".join(decoder.pieces()).split(b"\n", plan.start - 1)
            sha256 = stream.sha256()
        if len(above) < plan.start - 1 or not self._fits(above, path) or not (block := self._parser.parse(body)):
            return None
        as_asked = np.argsort(np.argsort(self._positions))  # a block has them in the order of the file
        values = self._in_order(block.texts[0], block.values.T[as_asked])
        return None if values is None else _Sample(path, sha256, values, decoder.warnings)

    def _fits(self, above: Sequence[bytes], path: str) -> bool:
        """Tell whether these lines hold the first file's header. A lone column may be named after its sample."""
        plan = self.first.grid.plan
        if plan.header_line is None:
            return not self._is_other_measure(_stated_measure("", path))
        cells = split(above[plan.header_line - 1].decode(), plan.separator or "")
        names, expected = ([name.lstrip("# ") for name in row] for row in (as_ids(cells), plan.columns.names))
        if len(self.first.grid.column_ids) > 1 or len(names) != len(expected):
            return names == expected
        own = expected[self._positions[0]] = names[self._positions[0]]
        return names == expected and not self._is_other_measure(_stated_measure(own, path))

    def _read_generally(self, path: str) -> _Sample | _Mismatch:
        file, first = _File(path, self._options), self.first
        if file.kind != first.kind:
            return _Mismatch(path, f"is of another kind: {file.kind}, and not {first.kind}")
        if self._is_other_measure(file.measure) or len(file.columns) != len(first.columns):
            return _Mismatch(path, f"is of another kind: it holds {file.measure}, and not {first.measure}")
        if (values := self._in_order(as_cells(file.grid.keys.tolist()), file.sample.values)) is None:
            return _Mismatch(path, _other_genes(file.grid.keys, first.grid.keys))
        if len(file.lengths) < len(first.lengths):
            values = np.vstack([values, np.full(len(self._ids), np.nan)])
        return file.sample._replace(values=values)

    def _is_other_measure(self, measure: str | None) -> bool:
        return None not in (measure, self.first.measure) and measure != self.first.measure

    def _in_order(self, ids: pa.Array, values: Floats) -> Floats | None:
        """Order `values` as the first file's genes. None unless the ids match one to one."""
        if ids.equals(self._ids):
            return values
        if self._has_repeats or len(ids) != len(self._ids):
            return None
        positions = pc.index_in(self._ids, value_set=ids)
        return None if positions.null_count else values[:, positions.to_numpy()]


def join_samples(paths: Sequence[str], options: ReadOptions) -> tuple[Grid, list[StoredFile]]:
    """Read one sample from each file."""
    for name in ("transpose", "categorical", "long"):
        options.refuse(name, "files that hold one sample each")
    files = dict(zip(sample_names(paths), paths, strict=True))
    dropped = Columns(list(files), [Role.SAMPLE] * len(files)).dropping(options, "sample").named(Role.DROPPED)
    if not (files := {name: path for name, path in files.items() if name not in dropped}):
        raise DataError(f"{Flag('--drop-columns')} leaves no sample. Name fewer.")
    reader = SampleReader(next(iter(files.values())), options)
    first = reader.first
    require_room(len(first.grid.row_ids), len(files), bytes_per_cell=20 if first.lengths else 16)
    # Three strands would take three times the memory. The first file mostly tells which one the study needs.
    has_strands, chosen = len(first.columns) > 1, 0
    if has_strands:
        chosen = strand_of(np.nansum(first.sample.values, axis=1, where=gene_rows(first.grid))[None])
    grid, totals, stored = _read_all(reader, files, chosen)
    if has_strands and (strand := strand_of(totals)) != chosen:
        del grid
        grid, totals, stored = _read_all(reader, files, chosen := strand)
    grid = with_choice_noted(grid, first.columns, chosen, totals, options.value_column)
    logger.info("Joined %s by id, one for each sample: %s.", counted(len(files), "file"), listed(files, 3))
    doubts = [*(strand_warnings(totals, chosen, list(files)) if has_strands else ()), *grid.warnings, *_copies(stored)]
    grid = replace(grid, column_ids=np.array(list(files), dtype=object), column_annotations={}, warnings=tuple(doubts))
    grid = replace(grid, dropped=(*grid.dropped, *dropped)).keeping_columns(options.keep_columns)
    return grid.noting(single_sample=True) if len(files) == 1 else grid, stored


def _read_all(reader: SampleReader, files: dict[str, str], column: int) -> tuple[Grid, Floats, list[StoredFile]]:
    """Put one `column` of every file into the first file's grid. Also gives each sample's sum on each strand."""
    first, names = reader.first, iter(files)
    is_gene = gene_rows(first.grid)
    values, totals = np.empty((len(is_gene), len(files))), []
    lengths = np.empty(values.shape, np.float32) if first.lengths else None
    stored: list[StoredFile] = []
    doubted: dict[Doubt, list[str]] = {}
    with closing(map_ahead(reader.read, files.values())) as outcomes:
        samples = _matching(outcomes, first.sample.path)
        while batch := list(islice(samples, _BATCH)):
            places = slice(len(stored), len(stored) + len(batch))
            values[:, places] = np.array([sample.values[column] for sample in batch]).T
            if lengths is not None:
                lengths[:, places] = np.array([sample.values[-1] for sample in batch], np.float32).T
            for sample in batch:
                stored.append(StoredFile(path=sample.path, sha256=sample.sha256, sample=next(names)))
                if len(first.columns) > 1:
                    totals.append(np.nansum(sample.values, axis=1, where=is_gene))
                for doubt in sample.warnings:
                    doubted.setdefault(doubt, []).append(sample.path)
    doubts = tuple(doubt.about(listed_paths(paths, 1)) for doubt, paths in doubted.items())
    grid = replace(first.grid, values=values, lengths=lengths, measure=first.measure, warnings=doubts)
    return grid, np.array(totals), stored


def _matching(outcomes: Iterator[_Sample | _Mismatch], first_path: str) -> Iterator[_Sample]:
    """Pass on the samples. At a file that does not match, look for a few more, and refuse them together."""
    for outcome in outcomes:
        if isinstance(outcome, _Sample):
            yield outcome
            continue
        more = islice((other for other in outcomes if isinstance(other, _Mismatch)), _MOST_MISMATCHES - 1)
        found = "; ".join(f"{other.path} {other.difference}" for other in [outcome, *more])
        raise DataError(
            f"Not all files can be joined with the first, {first_path}: {found}. Give whole files that one tool made "
            f"with one reference, or leave out samples with {Flag('--drop-columns')}."
        )


def _copies(stored: Sequence[StoredFile]) -> list[Doubt]:
    """Name files with the same bytes, as a pipeline's work folder and its results have."""
    first_with: dict[str, str] = {}
    for file in stored:
        if (first := first_with.setdefault(file["sha256"], file["path"])) != file["path"]:
            message = f"{file['path']} is an exact copy of {first}. If it is the same sample, leave it out."
            return [Doubt("copied_file", message)]
    return []


def _stated_measure(column: str, path: str) -> str | None:
    return measure_in(column) or measure_in(PurePath(path).name)


def _other_genes(ids: Texts, first_ids: Texts) -> str:
    """Describe how a list of genes differs from the first file's."""
    ours, theirs = pd.Index(ids), pd.Index(first_ids)
    differences = {"lacks": theirs.difference(ours, sort=False), "adds": ours.difference(theirs, sort=False)}
    found = [f"{verb} {counted(len(ids), 'id')} ({listed(ids, 2)})" for verb, ids in differences.items() if len(ids)]
    if found:
        return f"lists other genes: it {' and '.join(found)}"
    repeated = [*ours[ours.duplicated()], *theirs[theirs.duplicated()]]
    return f"lists its genes in another order or number, and ids such as {listed(repeated[:1])} are repeated"
