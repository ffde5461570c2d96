"""Says which column holds the ids, which are samples and which annotations, and makes a grid of them.

One rule serves text, workbooks, Parquet and data frames. It works from the first rows. A column that those leave open
is settled once all its cells are read.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pyarrow as pa

from plaidcli.errors import DataError, Doubt, Flag, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables import long
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.labels import (
    annotations_by_name,
    are_row_numbers,
    as_annotation,
    as_ids,
    bare,
    distinct_names,
    is_whole,
    may_number_rows,
    names_ids,
    numbered,
)
from plaidcli.formats.tables.numbers import (
    BadCell,
    Categories,
    CellReader,
    Content,
    contents,
    mostly_numbers,
    parse_numbers,
)
from plaidcli.formats.tables.plan import Columns, Plan, Role
from plaidcli.matrix import Ints, Texts, Values, as_dense

#: Gives the first cells of the column at a position.
FirstCells = Callable[[int], Sequence[str]]

#: What a container can declare of a first column.
MEASUREMENTS, WHOLE_NUMBERS, INDEX = "measurements", "whole numbers", "index"

_FRACTION = re.compile(r"[+-]?\d*[.,]\d*[1-9]\d*([eE][+-]?\d+)?")
#: Text with digits and no word in it, such as ``<0.5``, ``12%`` or ``(3.2)``.
_NEARLY_A_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*")
_ROWS_COMPARED, _COLUMNS_COMPARED = 200, 5
_FEWEST_TO_CORRELATE = 4
_CLOSE_CORRELATION = 0.8
#: Samples of one study seldom differ in size by more than this factor.
_SIZE_FACTOR = 10
#: A filter seldom keeps less than one row in so many, and no table that was filtered had so many rows.
_FILTERED_ONE_IN, _MOST_ROWS = 20, 1_000_000
_NO_IDS = (
    f"The first column holds measurements and not ids, so the rows are numbered. Give {Flag('--id-column', 1)} if "
    f"those are ids, or {Flag('--id-column', 0)} to confirm."
)


def columns_of(names: Sequence[str], numeric: Sequence[bool]) -> Columns:
    """Make samples of the `numeric` columns, unless they are named as annotations are. The others stay open."""
    roles = [
        Role.ANNOTATION if is_annotation else Role.SAMPLE if is_numeric else Role.OPEN
        for is_annotation, is_numeric in zip(annotations_by_name(names), numeric, strict=True)
    ]
    return Columns(names, roles)


def with_ids(
    columns: Columns, cells: FirstCells, options: ReadOptions, first: int = 0, kind: str = ""
) -> tuple[Columns, list[Doubt]]:
    """Take the ids from the `first` column, unless it plainly holds something else, and say if that is in doubt.

    `kind` is what its container declares that column to be, if anything.
    """
    if kind and options.id_column and columns.roles[first] is Role.SAMPLE and not names_ids(columns.names[first]):
        return columns, []  # as ids it would be read as text, and could not become a sample again
    candidates = columns.giving(set(columns.to_drop(options)) - {first}, Role.DROPPED)
    chosen, sure = _id_column(candidates, cells, first, kind)
    if chosen is None:
        doubt = Doubt("no_ids", _NO_IDS)
    else:
        name = f", {columns.names[chosen]!r}," if columns.names[chosen] else ""
        message = f"Column {chosen + 1}{name} was read as the ids. Settle it with {Flag('--id-column')}."
        doubt = Doubt("id_column", message)
        if chosen != first and may_number_rows(columns.names[first], cells(first)) and any(columns.names):
            columns = columns.giving([first], Role.ANNOTATION)
        columns = columns.giving([chosen], Role.ID)
    return columns, [] if sure or options.id_column is not None or options.long else [doubt]


def _id_column(columns: Columns, cells: FirstCells, first: int, kind: str) -> tuple[int | None, bool]:
    """Choose the column of ids, if there is one, and say whether that is sure."""
    names, roles, own = columns.names, columns.roles, [cell.strip() for cell in cells(first)]
    has_header = any(names)
    labels = [at for at in columns.having(Role.ANNOTATION, Role.OPEN) if names[at] and at != first]
    named = [at for at in labels if names_ids(names[at])]
    texts = [at for at in labels if are_distinct_words(cells(at))]
    if has_header and own and may_number_rows(names[first], own) and max(numbers := list(map(int, own))) < _MOST_ROWS:
        if better := _beside_row_numbers(columns, numbers, first + 1, texts, kind):
            return better[0], False
        if texts and _are_close(numbers):
            return first, False
    if has_header and (not names[first] or names_ids(names[first])):
        return first, True
    if _are_classes(own) and (better := [at for at in named if at in texts]):
        return better[0], False
    if roles[first] is Role.ANNOTATION:  # such as the chromosome, in a BED file
        return (named or [first])[0], True
    if roles[first] is not Role.SAMPLE:
        return first, True
    size_decides = bool(kind or (named and roles[first + 1] is Role.SAMPLE))
    if kind == MEASUREMENTS or _are_measurements(own) or _resembles_the_samples(columns, cells, first, size_decides):
        return next(iter(named or texts or labels), None), kind == MEASUREMENTS or bool(kind and not labels)
    return first, not (named or kind)


def _beside_row_numbers(columns: Columns, numbers: list[int], second: int, texts: list[int], kind: str) -> list[int]:
    """List the columns that make better ids than whole `numbers` without a name, the best first.

    The row numbers of a filtered table have gaps. So have NCBI's gene ids, which often stand beside symbols, but none
    of those is 0, and only the first few thousand lie close together. Of an index, all numbers are known.
    """
    names = columns.names
    named = [at for at in texts if names_ids(names[at])]
    counts_rows = len(numbers) > 2 and are_row_numbers(list(map(str, numbers)))
    if counts_rows or (0 in numbers and len(set(numbers)) == len(numbers)):
        kept = [at for at in columns.having(Role.SAMPLE, Role.ANNOTATION, Role.OPEN) if at == second]
        headed = [at for at in kept if names_ids(names[at]) and re.search("gene|probe|id$", bare(names[at]))]
        return [*named, *headed, *texts]
    if kind == INDEX and _are_close(numbers) and second in texts:
        return [second]
    others = [at for at in named if not re.search("symbol|name", bare(names[at]))]
    return [at for at in others if at == second or _are_close(numbers)]


def _are_close(numbers: Sequence[int]) -> bool:
    return max(numbers) < _FILTERED_ONE_IN * len(numbers)


def _are_classes(cells: Sequence[str]) -> bool:
    """Tell whether cells are a few words that repeat, such as the type of gene."""
    return 2 * len(set(cells)) <= len(cells) and not any(map(is_whole, cells))


def are_distinct_words(cells: Sequence[str]) -> bool:
    words = {cell for cell in cells if cell.strip() and not is_whole(cell.strip()) and " " not in cell.strip()}
    return len(words) > 0.9 * len(cells)


def _are_measurements(numbers: Sequence[str]) -> bool:
    """Numbers that serve as ids are whole, and seldom repeat."""
    return any(map(_FRACTION.fullmatch, numbers)) or len(set(numbers)) < 0.9 * len(numbers) - 1


def _resembles_the_samples(columns: Columns, cells: FirstCells, first: int, size_decides: bool) -> bool:
    """Say whether the first column is of the size of the next ones, and if need be, named or varying like them."""
    others = [at for at in columns.having(Role.SAMPLE) if at != first][:_COLUMNS_COMPARED]
    numbers = parse_numbers(cell for at in (first, *others) for cell in cells(at)[:_ROWS_COMPARED])
    if numbers is None or not others:
        return False
    logs = np.arcsinh(numbers).reshape(1 + len(others), -1).T
    logs = logs[np.isfinite(logs).all(axis=1)]
    own, usual = logs[:, 0], logs[:, 1:].mean(axis=1)
    if len(own) < 2 or abs(np.median(own - usual)) > np.log(_SIZE_FACTOR) or np.ptp(own) * np.ptp(usual) == 0:
        return False
    if (np.diff(own) > 0).all() and (np.diff(usual) <= 0).any():  # sorted ids
        return False
    stem, *stems = (re.sub(r"\d+", "0", columns.names[at]) for at in (first, *others))
    if size_decides or (stem not in ("", "V0", "X0") and stem in stems):
        return True
    return len(own) >= _FEWEST_TO_CORRELATE and np.corrcoef(own, usual)[0, 1] > _CLOSE_CORRELATION


@dataclass(frozen=True)
class Body:
    """The columns of a table as they were read: the samples as `values`, and the others by position as `texts`."""

    plan: Plan
    values: Values
    texts: Mapping[int, pa.Array]
    reader: CellReader
    #: Says where a row stands in the file, such as "Line 7".
    place: Callable[[int], str]

    @property
    def columns(self) -> Columns:
        return self.plan.columns

    def levels(self, values: Values) -> tuple[str, ...]:
        """Give the levels of categorical `values`, whose codes are put in their order."""
        return self.reader.sort(as_dense(values)) if isinstance(self.reader, Categories) else ()


def assemble(body: Body, options: ReadOptions) -> Grid:
    """Make a grid of the columns that were read."""
    if not len(body.values):
        raise DataError("The table is empty: it has no rows of values. Check the step that made it.")
    if options.long:
        return _assemble_long(body, options)
    id_columns = body.columns.having(Role.ID)
    ids = as_ids(body.texts[id_columns[0]].to_pylist()) if id_columns else numbered(len(body.values))
    found = {position: contents(body.texts[position], options.missing) for position in body.columns.having(Role.OPEN)}
    columns = _settled(body.columns, found, options.categorical)
    samples, annotations = columns.having(Role.SAMPLE), columns.having(Role.ANNOTATION)
    _require_samples(body, columns)
    values = _with_late_samples(body, [position for position in samples if position in found], ids)
    names = distinct_names(map(columns.label, annotations))
    id_name = columns.names[id_columns[0]] if id_columns else None
    grid = Grid(
        replace(body.plan, columns=columns),
        values,
        ids,
        np.array(columns.named(Role.SAMPLE), dtype=object),
        id_name or "gene",
        {name: as_annotation(body.texts[at].to_pylist()) for name, at in zip(names, annotations, strict=True)},
        {name: as_annotation(cells[at] for at in samples) for name, cells in body.plan.annotation_rows.items()},
        body.levels(values),
        dropped=tuple(map(columns.label, body.columns.having(Role.DROPPED))),
    )
    grid = grid.noting(kept_columns=len(samples)) if options.keep_columns else grid
    spoilt = _spoilt_samples(body, samples, [position for position in annotations if position in found])
    return grid.noting([*spoilt, *body.plan.doubts], id_column=id_name)


def bad_cell_error(place: str, columns: Columns, position: int, row_id: str | None, cell: BadCell) -> DataError:
    where = f"{place}, column {position + 1}"
    names = [f"sample {listed([columns.label(position)])}"]
    if row_id is not None:
        names.insert(0, f"gene {listed([row_id])}")
    return DataError(f"{where} ({', '.join(names)}): {listed([cell.text.strip()])} {cell.complaint}.")


def _assemble_long(body: Body, options: ReadOptions) -> Grid:
    """Spread a long table. Its other columns annotate the samples or the genes, if they vary only with those."""
    columns, chosen = body.columns, body.columns.long_columns(options.long)
    keys = {at: long.key_of(body.texts[at]) for at in columns.having(Role.ID, Role.ANNOTATION)}
    genes, samples = keys.pop(chosen.gene), reduce(long.Key.crossed, [keys[at] for at in chosen.samples])
    if len(chosen.samples) == 1:
        del keys[chosen.samples[0]]
    others = dict(zip(distinct_names(map(columns.label, keys)), keys.values(), strict=True))
    long.require_one_row_each(genes, samples, body.place, list(others))
    column = as_dense(_with_late_samples(body, columns.having(Role.OPEN), genes.labels[genes.codes]))[:, 0]
    absent_is_zero = not options.categorical and "0" not in options.missing and long.omits_zeros(column)
    values = long.spread(column, genes, samples, absent_is_zero)
    about_samples = long.annotations_of(samples, others)
    about_genes = long.annotations_of(genes, {name: key for name, key in others.items() if name not in about_samples})
    unused = [name for name in others if name not in about_samples and name not in about_genes]
    id_name, dropped = columns.names[chosen.gene], (*map(columns.label, columns.having(Role.DROPPED)), *unused)
    labels = genes.labels, samples.labels, id_name or "gene", about_genes, about_samples
    grid = Grid(body.plan, values, *labels, body.levels(values), dropped)
    doubts = [*long.absence_warnings(values.size - len(body.values), absent_is_zero), *body.plan.doubts]
    grid = grid.noting(doubts, id_column=id_name, long_rows=len(body.values))
    grid = grid.without_columns(long.samples_to_drop(samples.labels, columns, options.drop_columns))
    return grid.keeping_columns(options.keep_columns)


def _settled(columns: Columns, found: Mapping[int, Ints], categorical: bool) -> Columns:
    roles = list(columns.roles)
    for position, cells in found.items():
        if (cells == Content.MISSING).all():
            roles[position] = Role.SAMPLE if columns.names[position] else Role.DROPPED
        else:
            roles[position] = Role.SAMPLE if categorical or mostly_numbers(cells) else Role.ANNOTATION
    return Columns(columns.names, roles)


def _require_samples(body: Body, columns: Columns) -> None:
    samples = columns.having(Role.SAMPLE)
    if not samples:
        first = [f"{listed([columns.label(at)])} starts with {listed([cells[0]])}" for at, cells in body.texts.items()]
        raise DataError(
            f"No column holds numbers ({'; '.join(first[:3]) or 'none is left'}). Check that this is the matrix, and "
            f"give {Flag('--format')} if its columns were not told apart. Genotypes and the like need `shave "
            "--categorical`."
        )
    if unnamed := [position + 1 for position in samples if not columns.names[position]]:
        raise DataError(
            f"Column {unnamed[0]} holds values but has no name in the header. Name it, or leave it out with "
            f"{Flag('--drop-columns', *unnamed[:10])}."
        )


def _with_late_samples(body: Body, late: Sequence[int], ids: Texts) -> Values:
    """The values, with the open columns that proved to be samples in their places."""
    if not late:
        return body.values
    added = np.empty((len(ids), len(late)))
    for index, position in enumerate(late):
        try:
            added[:, index] = body.reader.read(body.texts[position])
        except BadCell as cell:
            raise bad_cell_error(body.place(cell.position), body.columns, position, ids[cell.position], cell) from None
    return np.insert(as_dense(body.values), np.searchsorted(body.columns.having(Role.SAMPLE), late), added, axis=1)


def _spoilt_samples(body: Body, samples: Sequence[int], annotations: Sequence[int]) -> list[Doubt]:
    """A sample whose cells are mostly spoilt must not pass for an annotation unnoticed."""
    examples = {}
    for position in annotations:
        texts = [text for text in as_annotation(body.texts[position][:1000].to_pylist()) if text]
        numeric = sum(bool(_NEARLY_A_NUMBER.fullmatch(text)) for text in texts)
        if texts and (samples[0] < position < samples[-1] or 5 * numeric >= len(texts)):
            examples[body.columns.label(position)] = max(texts, key=lambda text: not text[-1].isdigit())
    message = (
        f"Read as annotations and not as samples, because most of their cells are not numbers: {listed(examples)} "
        f"(with {listed(examples.values(), 3)}). If they are samples, correct the cells or name them with "
        f"{Flag('--missing')}."
    )
    return [Doubt("text_columns", message)] if examples else []
