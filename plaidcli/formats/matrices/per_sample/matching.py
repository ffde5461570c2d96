"""Each sample's file, read and put in the order of the first file's genes."""

from dataclasses import dataclass, replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from plaidcli.errors import DataError, counted, listed
from plaidcli.formats.matrices.any_file import read_grid
from plaidcli.formats.matrices.per_sample.measures import columns_to_read, measure_in
from plaidcli.formats.matrices.per_sample.quick import QuickParser, quick_parser
from plaidcli.formats.matrices.per_sample.single import COUNT_FORMATS, holds_measures, values_of
from plaidcli.formats.matrices.tools import TRANSCRIPT_IDS
from plaidcli.formats.options import TOOL_FORMATS, ReadOptions
from plaidcli.formats.tables.cells import as_cells
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import bare
from plaidcli.formats.tables.streams import open_stream
from plaidcli.matrix import Floats, Texts


@dataclass(frozen=True)
class Sample:
    path: str
    sha256: str
    #: One row for each column that was read, with the genes of the first file.
    values: Floats
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Mismatch:
    """A file that cannot be joined with the first, and how it differs."""

    path: str
    difference: str


@dataclass(frozen=True)
class _File:
    """A file as the general reader reads it. `columns` are those of its values that are used."""

    path: str
    sha256: str
    grid: Grid
    columns: list[str]

    @property
    def keys(self) -> Texts:
        """The ids by which it is joined: a tool's own, even if --id-column names others."""
        return self.grid.row_annotations.get(self.grid.details.get("key_column", ""), self.grid.row_ids)

    @property
    def kind(self) -> str:
        details = self.grid.details
        if details.get("tool") in TOOL_FORMATS:
            level = " transcripts" if bare(details["key_column"]) in TRANSCRIPT_IDS else ""
            return f"{details['tool']}{level} output"
        return "featureCounts output" if self.grid.format == "featurecounts" else "a plain table"

    @property
    def measure(self) -> str | None:
        return "counts" if self.grid.format in COUNT_FORMATS else _stated_measure(self.columns[0], self.path)

    def as_sample(self) -> Sample:
        """Give the values. The file's name names the sample, so the lack of a header calls for no warning."""
        has_header = self.grid.details.get("header_line") is not None
        warnings = tuple(text for text in self.grid.warnings if has_header or "--header-line" not in text)
        return Sample(self.path, self.sha256, values_of(self.grid, self.columns), warnings)


class SampleReader:
    """Reads files like the one at `first_path`. It can be used from several threads."""

    def __init__(self, first_path: str, options: ReadOptions) -> None:
        # These options name samples and genes of the joined matrix, and nothing in one file.
        self._options = replace(options, drop_columns=(), keep_columns=(), annotation_rows=())
        self.first = _read_file(first_path, self._options)
        self._ids = as_cells(self.first.keys.tolist())
        self._has_repeats = len(self._ids.unique()) < len(self._ids)
        self._parser = self._proven_parser()

    def read(self, path: str) -> Sample | Mismatch:
        """Read a file in the quick way if that is sure to be right, and else in the general way."""
        if path == self.first.path:
            return self.first.as_sample()
        return (self._parser and self._read_quickly(path, self._parser)) or self._read_generally(path)

    def _proven_parser(self) -> QuickParser | None:
        """Make a quick parser, and keep it if it reads the first file just as the general reader did."""
        if self._options.decimal == "comma" or not _can_be_read_twice(self.first.path):
            return None
        with open_stream(self.first.path) as stream:
            parser = quick_parser(stream.read_all(), self.first.grid, self.first.columns)
        sample = parser and self._read_quickly(self.first.path, parser)
        agrees = sample and np.array_equal(sample.values, self.first.as_sample().values, equal_nan=True)
        return parser if agrees else None

    def _read_quickly(self, path: str, parser: QuickParser) -> Sample | None:
        if not _can_be_read_twice(path):
            return None
        with open_stream(path) as stream:
            parsed, sha256 = parser.parse(stream.read_all()), stream.sha256()
        if parsed is None or (parser.names_vary and self._is_other_measure(_stated_measure(parsed.value_name, path))):
            return None
        values = self._in_order(parsed.ids, parsed.values)
        return None if values is None else Sample(path, sha256, values)

    def _read_generally(self, path: str) -> Sample | Mismatch:
        file, first = _read_file(path, self._options), self.first
        if file.kind != first.kind:
            return Mismatch(path, f"is of another kind: {file.kind}, and not {first.kind}")
        if self._is_other_measure(file.measure) or len(file.columns) != len(first.columns):
            return Mismatch(path, f"is of another kind: it holds {file.measure}, and not {first.measure}")
        sample = file.as_sample()
        values = self._in_order(as_cells(file.keys.tolist()), sample.values)
        return Mismatch(path, _other_genes(file.keys, first.keys)) if values is None else replace(sample, values=values)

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


def _read_file(path: str, options: ReadOptions) -> _File:
    with open_stream(path) as stream:
        grid = read_grid(stream, options)
        names = grid.column_ids.tolist()
        if len(names) > 1 and not holds_measures(grid) and options.value_column is None:
            raise DataError(
                f"Files that are given together hold one sample each, but this has {len(names):,} columns of values "
                f"({listed(names)}). If they are measures of one sample, choose one with --value-column. "
                "If they are samples, give this file alone, and put --samples before a sample sheet."
            )
        file = _File(path, stream.sha256(), grid, names)
        if len(names) == 1 and bare(options.value_column or "") == file.measure:  # as the file's name may state it
            return file
        return replace(file, columns=columns_to_read(names, options.value_column))


def _stated_measure(column: str, path: str) -> str | None:
    return measure_in(column) or measure_in(PurePath(path).name)


def _can_be_read_twice(path: str) -> bool:
    return path != "-" and Path(path).is_file()


def _other_genes(ids: Texts, first_ids: Texts) -> str:
    """Describe how a list of genes differs from the first file's."""
    ours, theirs = pd.Index(ids), pd.Index(first_ids)
    differences = {"lacks": theirs.difference(ours, sort=False), "adds": ours.difference(theirs, sort=False)}
    found = [f"{verb} {counted(len(ids), 'id')} ({listed(ids, 2)})" for verb, ids in differences.items() if len(ids)]
    if found:
        return f"lists other genes: it {' and '.join(found)}"
    repeated = [*ours[ours.duplicated()], *theirs[theirs.duplicated()]]
    return f"lists its genes in another order or number, and ids such as {listed(repeated[:1])} are repeated"
