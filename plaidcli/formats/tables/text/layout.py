"""What a format's first rows say about the rows below them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from plaidcli.formats.tables.columns import Columns, Role
from plaidcli.formats.tables.labels import as_ids, distinct_names
from plaidcli.formats.tables.text.header import fitted
from plaidcli.formats.tables.text.rows import Row


@dataclass(frozen=True)
class Layout:
    format: str
    columns: Columns
    header_line: int | None
    #: The line at which the values start.
    start: int
    #: Sample annotations, each with one cell for every column.
    annotation_rows: Mapping[str, Sequence[str]] = field(default_factory=dict)
    #: Whether a row may leave out empty cells at its end.
    short_rows: bool = False
    #: The line that must close the table.
    end_marker: str | None = None
    stated_rows: int | None = None
    warnings: Sequence[str] = ()


def leading_annotations(header: Row, n_leading: int, id_column: int = 0) -> Columns:
    """The columns of a format that says where the samples start."""
    names = list(as_ids(header.cells[: header.reach]))
    roles = [Role.ANNOTATION if position < n_leading else Role.SAMPLE for position in range(len(names))]
    return Columns(names, [Role.ID if position == id_column else role for position, role in enumerate(roles)])


def annotation_rows(rows: Sequence[Row], width: int, name_column: int = 0) -> dict[str, list[str]]:
    cells = [fitted(row.cells, width) for row in rows]
    names = as_ids(texts[name_column] or f"line {row.line}" for row, texts in zip(rows, cells, strict=True))
    return dict(zip(distinct_names(names), cells, strict=True))
