"""What each column of a table is: the ids, a sample, an annotation, or left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from plaidcli.errors import DataError, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.labels import clean, names_ids


class Role(Enum):
    ID = auto()
    SAMPLE = auto()
    ANNOTATION = auto()
    #: Read as text, and made a sample or an annotation once all its cells are known.
    OPEN = auto()
    DROPPED = auto()


@dataclass(frozen=True)
class Columns:
    names: Sequence[str]
    roles: Sequence[Role]

    def having(self, *roles: Role) -> list[int]:
        return [position for position, role in enumerate(self.roles) if role in roles]

    @property
    def of_text(self) -> list[int]:
        return self.having(Role.ID, Role.ANNOTATION, Role.OPEN)

    def label(self, position: int) -> str:
        return self.names[position] or f"column {position + 1}"

    def as_asked(self, options: ReadOptions) -> "Columns":
        """With the user's --id-column and --drop-columns."""
        roles = list(self.roles)
        if options.id_column is not None:
            for position in self.having(Role.ID):
                name = self.names[position]
                roles[position] = Role.ANNOTATION if not name or names_ids(name) else Role.OPEN
            if options.id_column != "0" or "0" in self.names:
                roles[self._find(options.id_column, "--id-column")[0]] = Role.ID
        for name in self._names_in(options.drop_columns):
            for position in self._find(name, "--drop-columns"):
                if roles[position] is Role.ID:
                    raise DataError(f"--drop-columns: {name!r} holds the ids. Name another column with --id-column.")
                roles[position] = Role.DROPPED
        return Columns(self.names, roles)

    def _names_in(self, lists: Sequence[str]) -> list[str]:
        """Commas separate names, unless the whole is the name of a column."""
        return [name for text in lists for name in ([text] if text in self.names else text.split(",")) if name.strip()]

    def _find(self, wanted: str, flag: str) -> list[int]:
        """By name, and failing that by position."""
        wanted = clean(wanted)
        if found := [position for position, name in enumerate(self.names) if name == wanted]:
            return found
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return [int(wanted) - 1]
        raise DataError(
            f"{flag}: there is no column {wanted!r}. Choose from {listed(self.names, 12)}, or give a number."
        )
