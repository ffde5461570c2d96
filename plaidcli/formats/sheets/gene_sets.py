"""Reads gene sets from a table that has one in each row (GMT), one in each column (GMX), or a set and a gene a row."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import dropwhile, zip_longest

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import DataError, Doubt, counted, listed
from plaidcli.formats.tables.labels import as_ids, bare, distinct_names, may_number_rows
from plaidcli.formats.tables.limits import require_small_sheet
from plaidcli.formats.tables.numbers import is_unknown
from plaidcli.formats.tables.rows import Lines, Rows, is_comment
from plaidcli.formats.tables.streams import Decoder, Location, Stream, name_of, open_stream
from plaidcli.formats.tables.workbook import rows_of, worksheets

logger = logger_for(__name__)

#: Rows of cells, none of which ends with an empty one.
Table = list[list[str]]

_SET_HEADING = re.compile(
    r"(gs|go|geneset|set|term|pathway|signature|module|cluster|category|celltype|ont|ontology)(term)?(name|id)?"
)
_GENE_HEADING = re.compile(r"(entrez|ensembl|ncbi|hgnc)?(gene|symbol|genesymbol|marker)s?(id|name)?|entrez(id)?")
_MEMBERSHIP = {"0", "1", "0.0", "1.0", "true", "false", "yes", "no"}
#: Fewer rows than this cannot show that a table is not a GMT file.
_FEWEST_ROWS = 3
#: A column that names the set of each gene has at most this share of distinct cells.
_MOST_DISTINCT = 0.75
_REMEDY = (
    "Save it as GMT, with the name of a set, 'na' and its genes on each line, or as two columns named term and gene."
)


@dataclass(frozen=True)
class FoundSets:
    """The name and the genes of each set, as the table has them."""

    sets: Sequence[tuple[str, Sequence[str]]]
    notice: str = ""
    doubt: Doubt | None = None


def read_gene_sets(path: Location) -> dict[str, tuple[str, ...]]:
    """Give each set's distinct genes, in the file's order. What is odd about the file is logged as a warning."""
    with open_stream(path) as stream:
        tables, doubts = _tables(stream)
        found = [_sets_in(table, name_of(path).lower()) for table in map(_trimmed, tables) if table]
        named = [(name, tuple(dict.fromkeys(filter(None, cells)))) for each in found for name, cells in each.sets]
        sets = [(name or "unnamed", genes) for name, genes in named if genes]
        if not sets:
            raise DataError(
                "The file is empty or holds no gene sets. Each line of a GMT file has the name of a set, a "
                "description, and then its genes, with tabs between them."
            )
    if empty := [name for name, genes in named if not genes]:
        doubts.append(Doubt("empty_sets", f"Skipped {counted(len(empty), 'line')} without genes: {listed(empty)}."))
    names = distinct_names(name for name, _ in sets)
    if repeated := dict.fromkeys(name for (name, _), new in zip(sets, names, strict=True) if new != name):
        message = f"More than one set is named {listed(repeated)}. The later ones got _2, _3 and so on."
        doubts.append(Doubt("repeated_sets", message))
    for notice in dict.fromkeys(each.notice for each in found if each.notice):
        logger.info("%s: %s", name_of(path), notice)
    for doubt in [*doubts, *(each.doubt for each in found if each.doubt)]:
        logger.warning("%s", doubt.about(name_of(path)))
    return {name: genes for name, (_, genes) in zip(names, sets, strict=True)}


def _tables(stream: Stream) -> tuple[list[Table], list[Doubt]]:
    """Give the cells of each worksheet, or of the text, and warnings about its encoding."""
    if stream.binary_format == "xlsx":
        with stream.as_file() as file:
            return [[row.cells for row in rows_of(sheet)] for sheet in worksheets(file).values()], []
    decoder = Decoder(stream, code_page=None)
    pieces = list(require_small_sheet(decoder.pieces()))
    separator = _uneven_separator([line for _, line in Lines(iter(pieces)) if line.strip() and not is_comment(line)])
    return [[row.cells for row in Rows(Lines(iter(pieces)), separator)]], list(decoder.warnings)


def _uneven_separator(lines: Sequence[str]) -> str | None:
    """Find the separator of lines that differ in length, and so cannot vote as a table's do. None for two columns."""
    unquoted = [re.sub('"[^"]*"', "_", line).strip() for line in lines]
    if any("\t" in line for line in unquoted):
        return "\t"
    mark = max(";,", key=lambda mark: sum(line.count(mark) for line in unquoted))
    counts = [line.count(mark) for line in unquoted]
    if 2 * sum(count > 1 for count in counts) >= len(lines):
        return mark
    return None if any(counts) else " "


def _trimmed(table: Table) -> Table:
    """Take out comments, empty rows, and the empty cells at the end of each row."""
    rows = [as_ids(cells).tolist() for cells in table]
    for cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    return [cells for cells in rows if cells and not is_comment(cells[0])]


def _sets_in(table: Table, file_name: str) -> FoundSets:
    """Read the sets in the arrangement that the cells show. The file's name settles only what they leave open."""
    is_described = all(len(cells) < 2 or _describes(cells[1], cells[0]) for cells in table)
    if ".gmt" in file_name and is_described and max(map(len, table)) > 3:
        return FoundSets([(cells[0], cells[2:]) for cells in table])
    table = _without_row_numbers(table)
    body = _without_row_numbers(_without_titles(table))
    if _is_membership_matrix(body):
        raise DataError(f"The file marks each gene's sets with values such as 0 and 1. {_REMEDY}")
    if found := _named_pairs(body) or _unnamed_pairs(body):
        return found
    in_columns = _is_in_columns(body, file_name)
    if in_columns is not None:
        return _in_columns(body) if in_columns else _in_rows(table)
    both = "The file may have one set in each row or one in each column."
    if len(body) > len(body[0]) and not (".gmt" in file_name and len(body[0]) > 3):
        raise DataError(f"{both} {_REMEDY}")
    is_sure = ".gmt" in file_name and len(body) <= len(body[0])
    warning = f"{both} It was read by rows. If that is wrong, end its name with .gmx."
    return _in_rows(table) if is_sure else FoundSets(_in_rows(table).sets, doubt=Doubt("sets_by_rows", warning))


def _without_titles(table: Table) -> Table:
    """Take off the first rows while they have too few cells for a header or for a line of GMT."""
    fewest = min(3, max(map(len, table)))
    return list(dropwhile(lambda cells: len(cells) < fewest, table))


def _without_row_numbers(table: Table) -> Table:
    """Take off the numbers that R and pandas put before each row, under a header that has no name for them."""
    header, *rows = table
    if len(rows) < 2 or min(map(len, rows)) < 2 or not may_number_rows("", [cells[0] for cells in rows]):
        return table
    if not header[0]:
        return [cells[1:] for cells in table]
    is_one_short = not header[0].isdecimal() and max(map(len, rows)) == len(header) + 1
    return [header, *(cells[1:] for cells in rows)] if is_one_short else table


def _is_membership_matrix(table: Table) -> bool:
    marks = (cell.casefold() in _MEMBERSHIP for cells in table[1:] for cell in cells[1:])
    return len(table) >= _FEWEST_ROWS and len(table[1]) > 2 and all(marks)


def _named_pairs(table: Table) -> FoundSets | None:
    """Read a table whose header names a column of sets and one of genes, as clusterProfiler's and msigdbr's do."""
    header, *rows = table
    sets = [position for position, name in enumerate(header) if _SET_HEADING.fullmatch(bare(name))]
    genes = [position for position, name in enumerate(header) if _GENE_HEADING.fullmatch(bare(name))]
    if len(header) == 2 and len(genes) == 1:
        sets = [1 - genes[0]]
    if not (sets and genes and rows) or max(map(len, rows)) > len(header):
        return None
    found = _grouped(rows, sets[0], genes[0])
    if not any(len(members) > 1 for _, members in found):  # then the first row only looked like a header
        return None
    notice = f"Read the sets from the column {header[sets[0]]!r} and their genes from {header[genes[0]]!r}."
    return FoundSets(found, notice)


def _unnamed_pairs(table: Table) -> FoundSets | None:
    """Read rows of a set and a gene, perhaps with a description between them, which show by a name that recurs."""
    width = len(table[0])
    if width < 2 or len(table) < _FEWEST_ROWS or any(len(cells) != width or not cells[0] for cells in table):
        return None
    n_first, n_second = (len({cells[position] for cells in table}) for position in (0, 1))
    if width == 2:
        if any(map(is_unknown, table[1] + table[-1])):  # two sets in columns, with descriptions or padding
            return None
        if min(n_first, n_second) > _MOST_DISTINCT * len(table):
            return None
        sets = 1 if n_first > 2 * n_second or n_first == len(table) else 0
        return FoundSets(_grouped(table, sets, 1 - sets), "Read the name of a set and one gene from each line.")
    if n_first > _MOST_DISTINCT * len(table) or is_unknown(table[-1][0]):
        return None
    if width == 3 and len({tuple(cells[:2]) for cells in table}) == n_first:
        return FoundSets(_grouped(table, 0, 2), "Read the name of a set, a description and one gene from each line.")
    raise DataError(f"The same sets are named on many lines, and no header says which column has the genes. {_REMEDY}")


def _recur(cells: Sequence[str]) -> bool:
    """Tell whether several names stand on many lines each."""
    return 1 < len(set(cells)) <= _MOST_DISTINCT * len(cells)


def _grouped(rows: Table, sets: int, genes: int) -> list[tuple[str, list[str]]]:
    members: dict[str, list[str]] = defaultdict(list)
    for cells in rows:
        if len(cells) > max(sets, genes):
            members[cells[sets]] += [gene for gene in re.split(r"\s*[,;]\s*", cells[genes]) if not is_unknown(gene)]
    return list(members.items())


def _could_be_in_columns(table: Table) -> bool:
    """Tell whether every column has a name and no gap, and the second holds genes where GMT has descriptions."""
    header = table[0]
    if len(table) < _FEWEST_ROWS or len(header) < 2 or not all(header) or max(map(len, table)) > len(header):
        return False
    if len(table[2]) < 2 or _describes(table[2][1], table[2][0]) or table[2][1] in (header[1], *table[1][1:2]):
        return False
    return all(all(_without_padding(column)) for column in zip_longest(*table[2:], fillvalue=""))


def _is_in_columns(table: Table, file_name: str) -> bool | None:
    """Tell whether each column is a set. None if the table can be read both ways."""
    header, rows = table[0], table[2:]
    if rows and (".gmx" in file_name or (len(table[1]) > 2 and all(map(is_unknown, table[1])))):
        return True
    if not _could_be_in_columns(table):
        return False
    if _has_descriptions(table) or not all(cells[0] for cells in rows):
        return True
    if len(header) == 2:
        raise DataError(f"The file has two columns, which may be two sets, or sets and genes. {_REMEDY}")
    shapes = {_shape(cell) for cells in rows for cell in cells[2:] if cell}
    top_has_genes = _have_shapes(header[2:], shapes)
    left_columns = list(zip_longest(*rows, fillvalue=""))[:2]
    left_has_genes = all(_have_shapes(_without_padding(column), shapes) for column in left_columns)
    return None if top_has_genes == left_has_genes else left_has_genes


def _shape(text: str) -> str:
    """Reduce a name to its letter case and punctuation: TP53 and MYC to A, and Set_1 to Aa_."""
    letters = re.sub(r"\d", "", text)
    return re.sub("[a-z]+", "a", re.sub("[A-Z]+", "A", letters))


def _have_shapes(cells: Sequence[str], shapes: Collection[str]) -> bool:
    return 2 * sum(_shape(cell) in shapes for cell in cells) > len(cells)


def _describes(cell: str, name: str) -> bool:
    return is_unknown(cell) or cell == name or " " in cell or "://" in cell


def _has_descriptions(table: Table) -> bool:
    """Tell whether the second row describes the sets that the first names."""
    names, cells = table[:2]
    are_alike = len(cells) == len(names) > 2 and len(set(cells)) == 1 and _shape(cells[0]) != _shape(table[2][0])
    describing = [_describes(cell, name) for cell, name in zip(cells, names, strict=False)]
    return are_alike or 2 * sum(describing) > len(cells) + (not describing[-1])  # a GMT line ends with a gene


def _without_padding(column: Sequence[str]) -> list[str]:
    genes = list(column)
    while genes and is_unknown(genes[-1]):
        genes.pop()
    return genes


def _in_columns(table: Table) -> FoundSets:
    start = 2 if _has_descriptions(table) else 1
    sets = [(column[0], _without_padding(column[start:])) for column in zip_longest(*table, fillvalue="")]
    return FoundSets(sets, f"Read one set from each column: {listed(table[0], 3)}.")


def _in_rows(table: Table) -> FoundSets:
    """Read the table as GMT, unless that makes sets without names, or a set of each gene."""
    if sum(not cells[0] for cells in table) > 1 or any(len(cells) > 2 and set(cells) == {"na"} for cells in table):
        raise DataError(f"Some lines do not start with the name of a set. {_REMEDY}")
    if all(len(cells) == 3 for cells in table) and _recur([cells[1] for cells in table if not is_unknown(cells[1])]):
        raise DataError(f"Each line has one gene, and the second column seems to name the sets. {_REMEDY}")
    sets = [(cells[0], cells[2:]) for cells in table]
    genes = {gene for _, members in sets for gene in members}
    seconds = [cells[1] for cells in table if len(cells) > 1 and not _describes(cells[1], cells[0])]
    if 2 * sum(cell in genes for cell in seconds) <= len(table):
        return FoundSets(sets)
    warning = (
        f"The second column has {listed(seconds, 3)}, which were read as descriptions. If they are genes of the sets, "
        "put a column of 'na' before them."
    )
    return FoundSets(sets, doubt=Doubt("genes_as_descriptions", warning))
