"""The index of a DataFrame that only numbers its rows, or did so before they were filtered or sorted."""

from collections.abc import Sequence
from dataclasses import replace

from plaidcli.formats.tables.labels import names_ids
from plaidcli.formats.tables.plan import Columns, Role
from plaidcli.formats.tables.typed import TypedTable, roles_by_type

#: Gene symbols repeat now and then. Chromosomes and gene types repeat all the time.
_DISTINCT_SHARE = 0.8


def without_row_numbers(table: TypedTable, kinds: Sequence[str]) -> TypedTable:
    """Take the ids from a column, if one holds ids and the index of whole numbers has no name.

    The index is the table's first column, and `kinds` are numpy's letters for the types of the others.
    """
    index_name, *names = table.columns.names
    if index_name or not names:
        return table
    roles = [Role.DROPPED, *roles_by_type(names, kinds, 0)]
    if Role.ID not in roles or not _holds_ids(table, roles.index(Role.ID), has_numbers=Role.SAMPLE in roles):
        return table
    return replace(table, columns=Columns(table.columns.names, roles))


def _holds_ids(table: TypedTable, position: int, has_numbers: bool) -> bool:
    """Where the column's name does not tell, the index may hold numeric ids, such as NCBI's."""
    name = table.columns.names[position]
    if names_ids(name):
        return True
    if not has_numbers:  # the column may be a sample, stored as text
        return False
    if position == 1 and table.text(0).to_pylist() == list(map(str, range(table.n_rows))):
        return True
    n_distinct = len(table.text(position).unique())
    return n_distinct >= _DISTINCT_SHARE * table.n_rows and "description" not in name.casefold()
