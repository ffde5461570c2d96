"""The tables that Perseus exports, whose rows below the header give each column's type and groups.

The main columns are the samples, and all others are annotations.
"""

import re
from collections.abc import Sequence

from plaidcli.errors import DataError, Flag
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.labels import as_ids, bare, distinct_names, names_ids
from plaidcli.formats.tables.numbers import clean
from plaidcli.formats.tables.plan import Columns, Plan, Role
from plaidcli.formats.tables.rows import Row, Rows, fitted

#: As in ``#!{Type}E`` and ``#!{C:Group}control``: the row's name, and then a cell. Perseus marks the
#: first cell of the row, but people move columns or put new ones before it.
_TAGGED = re.compile(r"#!\{(?P<name>[^}]*)\}(?P<cell>.*)", re.DOTALL)
_MAIN, _TEXT = "E", "T"
_ID_NAMES = ("proteinids", "majorityproteinids", "proteingroup", "pgproteingroups", "uniqueidentifier")


def _is_perseus(head: Sequence[Row]) -> bool:
    return any(_name(row).casefold() == "type" for row in head[1:50])


def look(rows: Rows, options: ReadOptions) -> Plan | None:
    if not options.format and not _is_perseus(rows.head()):
        return None
    options.refuse("header_line", "a Perseus file")
    head = rows.head()
    tagged = [row for row in head if _name(row)]
    if not _is_perseus(head) or tagged[0] is head[0]:
        raise DataError(
            f"A Perseus table has a row that starts with #!{{Type}} below its header. Check {Flag('--format')}."
        )
    header = head[head.index(tagged[0]) - 1]
    n_unnamed = max(0, max(row.reach for row in tagged) - header.reach)  # R writes no heading over its row names
    names = [""] * n_unnamed + list(as_ids(header.cells[: header.reach]))
    cells = {_name(row): fitted(_without_mark(row), len(names)) for row in tagged}
    types = next([clean(cell).upper() for cell in row] for name, row in cells.items() if name.casefold() == "type")
    roles = [Role.SAMPLE if kind == _MAIN else Role.ANNOTATION for kind in types]
    if (position := _id_column(names, types)) is not None:
        roles[position] = Role.ID
    groups = {name: row for name, row in cells.items() if name[:2].upper() in ("C:", "N:", "S:")}
    annotations = dict(zip(distinct_names(clean(name[2:]) for name in groups), groups.values(), strict=True))
    return Plan("perseus", Columns(names, roles), header.line, tagged[-1].end, annotations)


def _name(row: Row) -> str:
    marks = (_TAGGED.fullmatch(clean(cell)) for cell in row.cells if "#!{" in cell)
    return next((mark["name"] for mark in marks if mark), "")


def _without_mark(row: Row) -> list[str]:
    return [_TAGGED.sub(r"\g<cell>", cell) for cell in row.cells]


def _id_column(names: Sequence[str], types: Sequence[str]) -> int | None:
    """Choose among the columns of text: the protein ids, one that is named as ids, or the first."""
    texts = [position for position, kind in enumerate(types) if kind in (_TEXT, "")]
    proteins = [position for name in _ID_NAMES for position in texts if bare(names[position]) == name]
    named = [position for position in texts if names_ids(names[position])]
    return next(iter([*proteins, *named, *texts]), None)
