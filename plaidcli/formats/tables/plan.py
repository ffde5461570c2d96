"""The plan for reading a table: where its values start, and what each column is."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from fnmatch import fnmatchcase
from typing import NamedTuple

from plaidcli.errors import DataError, Doubt, Flag, OptionError, listed
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.registry import SEPARATORS
from plaidcli.formats.tables.labels import as_ids, distinct_names, is_whole, names_ids
from plaidcli.formats.tables.numbers import clean
from plaidcli.formats.tables.rows import Row, fitted

GENES, TRANSCRIPTS = "genes", "transcripts"


class Role(Enum):
    ID = auto()
    SAMPLE = auto()
    ANNOTATION = auto()
    #: Read as text, and made a sample or an annotation once all its cells are known.
    OPEN = auto()
    DROPPED = auto()


class LongColumns(NamedTuple):
    """The positions of the columns of a long table."""

    gene: int
    samples: Sequence[int]
    value: int


@dataclass(frozen=True)
class Columns:
    names: Sequence[str]
    roles: Sequence[Role]

    def having(self, *roles: Role) -> list[int]:
        return [position for position, role in enumerate(self.roles) if role in roles]

    def named(self, *roles: Role) -> list[str]:
        return [self.names[position] for position in self.having(*roles)]

    @property
    def of_text(self) -> list[int]:
        return self.having(Role.ID, Role.ANNOTATION, Role.OPEN)

    def label(self, position: int) -> str:
        return self.names[position] or f"column {position + 1}"

    def as_asked(self, options: ReadOptions) -> "Columns":
        """With the roles that the user's options give."""
        if options.long:
            return self._as_long(options)
        columns = self._with_ids(options.id_column)
        if options.keep_columns:
            columns = columns._keeping(options.keep_columns)
        if options.transpose:  # these columns become rows
            traits = names_in(options.annotation_rows, self.names)
            found = [at for at in columns.having(Role.SAMPLE, Role.OPEN) if self.names[at] in traits]
            columns = columns.giving(found, Role.ANNOTATION)
        return columns.dropping(options)

    def long_columns(self, lists: Sequence[str]) -> LongColumns:
        """Find the columns that --long names. Several that name a sample together are joined by +."""
        names = names_in(lists, self.names)
        if len(names) != 3:
            raise OptionError(f"{Flag('--long')} takes three columns, as GENE,SAMPLE,VALUE, and not {listed(names)}.")
        parts = [names[1]] if names[1] in self.names else names[1].split("+")
        gene, *samples, value = found = [self._find(name, "--long")[0] for name in (names[0], *parts, names[2])]
        if len(set(found)) < len(found):
            raise OptionError(f"{Flag('--long')} names a column twice. Give different ones, as GENE,SAMPLE,VALUE.")
        return LongColumns(gene, samples, value)

    def _as_long(self, options: ReadOptions) -> "Columns":
        """All columns but the values are read as text. --drop-columns can name samples too, which come later."""
        chosen = self.long_columns(options.long)
        others = [at for at in range(len(self.names)) if at != chosen.value]
        dropped = names_in(options.drop_columns, self.names)
        unused = [at for at in others if not self.names[at] or self.names[at] in dropped]
        columns = self.giving(others, Role.ANNOTATION).giving(unused, Role.DROPPED)
        columns = columns.giving([chosen.gene], Role.ID).giving(chosen.samples, Role.ANNOTATION)
        return columns if self.roles[chosen.value] is Role.SAMPLE else columns.giving([chosen.value], Role.OPEN)

    def giving(self, positions: Iterable[int], role: Role) -> "Columns":
        roles = list(self.roles)
        for position in positions:
            roles[position] = role
        return Columns(self.names, roles)

    def _with_ids(self, wanted: str | None) -> "Columns":
        if wanted is None:
            return self
        columns = self
        for position in self.having(Role.ID):
            name = self.names[position]
            columns = columns.giving([position], Role.ANNOTATION if not name or names_ids(name) else Role.OPEN)
        if wanted == "0" and "0" not in self.names:
            return columns
        return columns.giving(self._find(wanted, "--id-column")[:1], Role.ID)

    def _keeping(self, patterns: Sequence[str]) -> "Columns":
        """Other columns of numbers are left out, and those of text stay as annotations."""
        candidates = self.having(Role.SAMPLE, Role.OPEN)
        named = [at for at in self.having(Role.ANNOTATION) if self.names[at] in patterns]
        candidates += named
        kept = {candidates[index] for index in matching([self.names[at] for at in candidates], patterns)}
        others = [at for at in candidates if at not in kept]
        texts = [at for at in others if self.roles[at] is Role.OPEN and self.names[at]]
        return self.giving(others, Role.DROPPED).giving(texts, Role.ANNOTATION).giving(named, Role.OPEN)

    def dropping(self, options: ReadOptions, noun: str = "column") -> "Columns":
        names = names_in(options.drop_columns, self.names)
        positions = [position for name in names for position in self._find(name, "--drop-columns", noun)]
        if ids := set(self.having(Role.ID)).intersection(positions):
            name = self.label(ids.pop())
            raise DataError(
                f"{Flag('--drop-columns')}: {name!r} holds the ids. Name another column with {Flag('--id-column')}."
            )
        return self.giving(positions, Role.DROPPED)

    def to_drop(self, options: ReadOptions) -> list[int]:
        """Find the columns that the user leaves out, so that nothing else is made to rest on them."""
        return [at for name in names_in(options.drop_columns, self.names) for at in self._matches(name)]

    def _matches(self, wanted: str) -> list[int]:
        """Find columns by name, and failing that by their number."""
        found = [position for position, name in enumerate(self.names) if name == wanted]
        return found or ([int(wanted) - 1] if is_whole(wanted) and 1 <= int(wanted) <= len(self.names) else [])

    def _find(self, wanted: str, flag: str, noun: str = "column") -> list[int]:
        if found := self._matches(clean(wanted)):
            return found
        choices = listed(self.names, 12)
        raise DataError(f"{Flag(flag)}: there is no {noun} {clean(wanted)!r}. Choose from {choices}, or give a number.")


def names_in(lists: Sequence[str], known: Collection[str]) -> list[str]:
    """Split an option's texts into names. Commas separate them, unless the whole is a `known` name."""
    return [clean(name) for text in lists for name in ([text] if text in known else text.split(",")) if name.strip()]


def matching(names: Sequence[str], patterns: Sequence[str]) -> set[int]:
    """Find the names that the shell patterns of --keep-columns match. Each pattern must match one."""

    def matches(pattern: str) -> list[int]:
        return [at for at, name in enumerate(names) if name == pattern or fnmatchcase(name, pattern)]

    found: set[int] = set()
    for text in patterns:
        for pattern in [text] if matches(text) else map(clean, text.split(",")):
            if not (positions := matches(pattern)):
                raise DataError(
                    f"{Flag('--keep-columns')}: no column of values matches {pattern!r}. Choose from "
                    f"{listed(names, 12)}, and put a pattern in quotes so that the shell leaves it alone."
                )
            found.update(positions)
    return found


@dataclass(frozen=True)
class Plan:
    """What a look at the head of a file says about the rest of it."""

    format: str
    columns: Columns
    #: For text: the line that names the columns, if one does, and the line at which the values start.
    header_line: int | None = None
    start: int = 0
    #: Sample annotations, each with one cell for every column, and those of them that are declared categorical.
    annotation_rows: Mapping[str, Sequence[str]] = field(default_factory=dict)
    declared_groups: frozenset[str] = frozenset()
    #: For a text file: its separator, and its decimal mark once that is known.
    separator: str | None = None
    mark: str | None = None
    #: Whether a row may leave out empty cells at its end.
    short_rows: bool = False
    #: The line that must close the table.
    end_marker: str | None = None
    stated_rows: int | None = None
    #: For one sample's file: its tool, the column by which files are joined, and whether it lists GENES or TRANSCRIPTS.
    tool: str | None = None
    key: str = ""
    level: str = ""
    #: The reasons for whatever was decided without being sure.
    doubts: Sequence[Doubt] = ()

    def as_asked(self, options: ReadOptions) -> "Plan":
        """Give the columns the roles that the user's options say."""
        if options.long and self.format not in (*SEPARATORS, "parquet", "memory"):
            raise OptionError(
                f"{Flag('--long')} does not apply to the format {self.format}, which is never long. Leave it out."
            )
        if options.long and (options.transpose or options.id_column is not None):
            flag = Flag("--transpose" if options.transpose else "--id-column")
            raise OptionError(f"{Flag('--long')} says which columns hold the genes and the samples. Leave out {flag}.")
        return replace(self, columns=self.columns.as_asked(options))


def leading_annotations(header: Row, n_leading: int, id_column: int = 0) -> Columns:
    """The columns of a format that says where the samples start."""
    names = list(as_ids(header.cells[: header.reach]))
    roles = [Role.ANNOTATION if position < n_leading else Role.SAMPLE for position in range(len(names))]
    return Columns(names, [Role.ID if position == id_column else role for position, role in enumerate(roles)])


def annotation_rows(rows: Sequence[Row], width: int, name_column: int = 0) -> dict[str, list[str]]:
    cells = [fitted(row.cells, width) for row in rows]
    names = as_ids(texts[name_column] or f"line {row.line}" for row, texts in zip(rows, cells, strict=True))
    return dict(zip(distinct_names(names), cells, strict=True))
