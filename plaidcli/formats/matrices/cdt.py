"""The CDT and PCL files of Cluster and Java TreeView."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.header import Head
from plaidcli.formats.tables.plan import Plan, annotation_rows, leading_annotations
from plaidcli.formats.tables.rows import Row, Rows, fitted, text_line, value_lines
from plaidcli.matrix import ExpressionMatrix

_GENE_MARKS = ("GWEIGHT", "GORDER")
#: How far down EWEIGHT is looked for, in characters: a large study can have many rows of annotations above it.
_ANNOTATION_SIZE = 2_000_000


def _is_cdt(head: Sequence[Row]) -> bool:
    top = head[:20]
    return bool(top) and (
        any(cell.strip().upper() in _GENE_MARKS for row in top for cell in row.cells[1:200])
        or any(_key(row) in ("EWEIGHT", "EORDER") or _is_array_ids(row) for row in head[1:200])
        or (_key(top[0]) == "GID" and ("NAME" in top[0].cells or bool(re.fullmatch(r"GENE\d+X", _key(top[-1])))))
    )


def look(rows: Rows, options: ReadOptions) -> Plan | None:
    if not options.format and not _is_cdt(rows.head()):
        return None
    options.refuse("header_line", "a CDT or PCL file")
    head = rows.head(_ANNOTATION_SIZE)
    header = _header(head)
    keys = [cell.strip().upper() for cell in header.cells]
    id_column = int(keys[0] == "GID" and header.reach > 1)
    marks = [position for position, key in enumerate(keys) if key in _GENE_MARKS]
    names = [position for position, key in enumerate(keys) if key == "NAME" and position > id_column]
    n_leading = max(marks or names[:1] or [id_column]) + 1
    columns = leading_annotations(header, n_leading, id_column)
    annotations = _annotations([row for row in head if row.line > header.line], n_leading)
    return Plan(
        "cdt" if id_column else "pcl",
        columns,
        header.line,
        [header, *annotations][-1].end,
        annotation_rows(annotations, len(columns.names)),
        short_rows=True,
    )


def chunks(matrix: ExpressionMatrix, format_name: str) -> Iterator[bytes]:
    return cdt_chunks(matrix)


def cdt_chunks(matrix: ExpressionMatrix) -> Iterator[bytes]:
    """A generalized CDT file in pieces. TreeView takes all before GWEIGHT and above EWEIGHT as annotations."""
    genes, samples = dict(matrix.gene_annotations), dict(matrix.sample_annotations)
    id_name = "UNIQID" if matrix.id_name.upper() in ("GID", "NAME", *_GENE_MARKS) else matrix.id_name
    leading = [("GID", genes.pop("GID"))] if "GID" in genes else []
    leading += [(id_name, matrix.genes), ("NAME", genes.pop("NAME", matrix.genes))]
    gene_weights = genes.pop("GWEIGHT", np.full(len(matrix.genes), "1", dtype=object))
    sample_weights = samples.pop("EWEIGHT", np.full(len(matrix.samples), "1", dtype=object))
    names, labels = zip(*leading, *genes.items(), ("GWEIGHT", gene_weights), strict=True)
    yield text_line([*names, *matrix.samples])
    for name, cells in (*samples.items(), ("EWEIGHT", sample_weights)):
        yield text_line([name, *[""] * (len(names) - 1), *cells])
    yield from value_lines(labels, matrix.stored)


def _key(row: Row) -> str:
    return row.cells[0].strip().upper()


def _is_array_ids(row: Row) -> bool:
    """AID is also the name of a gene, which must not make a plain table pass for a CDT file."""
    return _key(row) == "AID" and bool(re.fullmatch(r"ARRY\d+X", row.cells[row.reach - 1].strip()))


def _header(head: Sequence[Row]) -> Row:
    marked = (row for row in head[:20] if any(cell.strip().upper() in _GENE_MARKS for cell in row.cells))
    return next(marked, None) or next(filter(Head(head).spans, head), head[0])


def _annotations(below: Sequence[Row], n_leading: int) -> Sequence[Row]:
    """All rows down to EWEIGHT, and the AID and EORDER rows that come next."""
    keys = [_key(row) for row in below]
    count = keys.index("EWEIGHT") + 1 if "EWEIGHT" in keys else 0
    while count < len(below) and keys[count] in ("AID", "EORDER") and not _has_gene_labels(below[count], n_leading):
        count += 1
    return below[:count]


def _has_gene_labels(row: Row, n_leading: int) -> bool:
    return not _is_array_ids(row) and n_leading > 1 and bool(fitted(row.cells, n_leading)[-1].strip())
