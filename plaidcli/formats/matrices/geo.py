"""GEO's series matrix files."""

from collections import defaultdict
from collections.abc import Sequence

from plaidcli.errors import DataError
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.labels import distinct_names
from plaidcli.formats.tables.numbers import clean
from plaidcli.formats.tables.plan import Plan, leading_annotations
from plaidcli.formats.tables.rows import Row, Rows, fitted, split

_BEGIN, _END = "!series_matrix_table_begin", "!series_matrix_table_end"
_SAMPLE = "!Sample_"


def _is_geo(head: Sequence[Row]) -> bool:
    return any(row.cells[0].strip().startswith(("!Series_", _SAMPLE, _BEGIN)) for row in head[:10])


def look(rows: Rows, options: ReadOptions) -> Plan | None:
    if not options.format and not _is_geo(rows.head()):
        return None
    options.refuse("header_line", "a GEO file")
    described = [split(line, rows.separator) for line in _preamble(rows)]
    table = rows.head()[:2]
    if not table:
        raise DataError(f"The file is truncated: it ends at {_BEGIN}. Download it again.")
    if any(row.cells[0].strip() == _END for row in table):
        raise DataError(
            "This GEO series has an empty table, as most sequencing studies do. Its values are in the supplementary "
            "files on the series' GEO page: download the matrix from there."
        )
    columns = leading_annotations(table[0], 1)
    annotations = _sample_annotations(
        [cells for cells in described if clean(cells[0]).startswith(_SAMPLE)], len(columns.names)
    )
    return Plan("geo", columns, table[0].line, table[0].end, annotations, end_marker=_END)


def _preamble(rows: Rows) -> list[str]:
    """The lines above the table, mended where a stray carriage return has broken one."""
    parts: list[list[str]] = []
    for _, line in rows.lines:
        start = line.lstrip('" ')
        if start.startswith(_BEGIN):
            return [" ".join(part) for part in parts]
        if start.startswith("!") or not parts:
            parts.append([line])
        else:
            parts[-1].append(line)
    raise DataError(
        f"There is no {_BEGIN} line: the file is truncated, or is a SOFT file. "
        "Download the series matrix file from the series' GEO page."
    )


def _sample_annotations(rows: Sequence[list[str]], width: int) -> dict[str, list[str]]:
    """Characteristics are sorted by their own keys, because the samples need not list them in the same order."""
    traits: dict[str, list[str]] = defaultdict(lambda: [""] * width)
    others = []
    for row in rows:
        name, cells = clean(row[0]).removeprefix(_SAMPLE), fitted(["", *row[1:]], width)
        if not (name.startswith("characteristics") and all(":" in cell for cell in cells if cell.strip())):
            others.append((name, cells))
            continue
        for position, cell in enumerate(cells):
            key, _, value = map(clean, cell.partition(":"))
            if key:
                column = traits[key + ("_ch2" if name.endswith("ch2") else "")]
                column[position] = "; ".join(filter(None, [column[position], value]))
    named = [*traits.items(), *others]
    return dict(zip(distinct_names(name for name, _ in named), (cells for _, cells in named), strict=True))
