"""The Broad Institute's GCT files, versions 1.2 and 1.3."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from plaidcli.errors import DataError, Doubt, counted
from plaidcli.formats.options import ReadOptions
from plaidcli.formats.tables.grid import Grid
from plaidcli.formats.tables.plan import Plan, Role, annotation_rows, leading_annotations
from plaidcli.formats.tables.rows import Row, Rows, text_line, value_lines
from plaidcli.matrix import ExpressionMatrix

_VERSION = re.compile(r"#\s?1[.,]([23])")


def _is_gct(head: Sequence[Row]) -> bool:
    return any(map(_version_in, head[:10]))


def look(rows: Rows, options: ReadOptions) -> Plan | None:
    if not options.format and not _is_gct(rows.head()):
        return None
    options.refuse("header_line", "a GCT file")
    remaining = iter(rows)
    version = next(filter(None, map(_version_in, islice(remaining, 10))), None)
    shape, header = next(remaining, None), next((row for row in remaining if row.reach > 1), None)
    if not (version and shape and header):
        raise DataError("A GCT file starts with #1.2 or #1.3, its shape, and a header. This one does not: check it.")
    n_rows, n_samples, n_row_fields, n_column_fields = _counts(shape, version)
    columns = leading_annotations(header, 1 + n_row_fields)
    annotations = list(islice(remaining, n_column_fields))
    n_named = len(columns.having(Role.SAMPLE))
    misstated = (
        f"Line {shape.line} states {counted(n_samples, 'sample')}, but the header has {n_named}, which were read."
    )
    return Plan(
        "gct",
        columns,
        header.line,
        [header, *annotations][-1].end,
        annotation_rows(annotations, len(columns.names)),
        stated_rows=n_rows,
        doubts=[] if n_named == n_samples else [Doubt("stated_shape", misstated)],
    )


def tidy(grid: Grid, options: ReadOptions) -> Grid:
    if (stated := grid.plan.stated_rows or 0) == len(grid.row_ids):
        return grid
    found = f"The file states {counted(stated, 'row')} but has {len(grid.row_ids):,}, which were read."
    return replace(grid, warnings=(Doubt("stated_shape", f"{found} Check that it is whole."), *grid.warnings))


def chunks(matrix: ExpressionMatrix, format_name: str) -> Iterator[bytes]:
    """Write version 1.2, which more tools read, unless the annotations need 1.3.

    The first two columns are those that GSEA expects: Name, and a Description that is never empty.
    """
    others, samples = dict(matrix.gene_annotations), matrix.sample_annotations
    heading = next((name for name in others if name.casefold() == "description"), None)
    texts = [""] * len(matrix.genes) if heading is None else others.pop(heading)
    genes = {"Description": np.array([text or "na" for text in texts], dtype=object), **others}
    version, counts = ("#1.3", (len(genes), len(samples))) if samples or others else ("#1.2", ())
    yield text_line([version]) + text_line(map(str, (*matrix.stored.shape, *counts)))
    yield text_line(["Name", *genes, *matrix.samples])
    for name, cells in samples.items():
        yield text_line([name, *["na"] * len(genes), *cells])
    yield from value_lines([matrix.genes, *genes.values()], matrix.stored)


def _version_in(row: Row) -> str | None:
    found = _VERSION.fullmatch(row.cells[0].strip()) if row.reach == 1 else None
    return f"1.{found[1]}" if found else None


def _counts(shape: Row, version: str) -> list[int]:
    """Rows, samples, row annotations and column annotations."""
    words = " ".join(shape.cells).split()
    if all(re.fullmatch(r"\d{1,12}", word) for word in words):
        if version == "1.2" and len(words) >= 2:
            return [int(words[0]), int(words[1]), 1, 0]
        if len(words) in (2, 4):
            return [*map(int, words), 0, 0][:4]
    wanted = "rows and samples" if version == "1.2" else "rows, samples, row annotations and column annotations"
    raise DataError(f"Line {shape.line} of a GCT {version} file must hold the numbers of {wanted}. Correct it.")
