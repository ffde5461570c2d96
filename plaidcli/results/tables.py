"""One result table to bytes and back, as TSV or Parquet."""

import csv
import io
import json
from collections.abc import Iterable, Mapping

import pandas as pd

from plaidcli.formats import shield, unshield

#: A cell as Python text takes over 100 bytes, so a table is written this many cells at a time.
_BLOCK_CELLS = 250_000
_KINDS = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}
#: The kinds whose cells may be empty, by the names of their types in pandas.
_OPTIONAL_KINDS = {"boolean": "boolean or empty", "Int64": "integer or empty"}
_DTYPES: dict[str, type | str] = {"boolean": bool, "integer": int, "number": float, "text": object}
_DTYPES |= {kind: dtype for dtype, kind in _OPTIONAL_KINDS.items()}


def column_kinds(table: pd.DataFrame) -> dict[str, str]:
    """Saved in report.json, so that loading never has to guess whether ``007`` is a number."""
    dtypes = table.dtypes.items()
    return {str(name): _OPTIONAL_KINDS.get(dtype.name) or _KINDS.get(dtype.kind, "text") for name, dtype in dtypes}


def with_text_as_str(table: pd.DataFrame) -> pd.DataFrame:
    """Text in this pandas's own type for it, which pandas 3 would not infer for an empty column."""
    converted = table.copy(deep=False)  # `astype` with a mapping would take every column apart, which is slow
    for name, kind in column_kinds(table).items():
        if kind == "text":
            converted[name] = table[name].astype(str)
    return converted


def table_to_bytes(table: pd.DataFrame, table_format: str) -> bytes:
    kinds = column_kinds(table)
    if table_format == "parquet":
        return table.astype({name: "string" for name, kind in kinds.items() if kind == "text"}).to_parquet(index=False)
    text = io.BytesIO()
    text.write(_lines([[_text_cell(name)] for name in kinds]))
    columns = [(table[name], kind) for name, kind in kinds.items()]
    step = 1 + _BLOCK_CELLS // max(1, len(columns))
    for start in range(0, len(table), step):
        text.write(_lines([_cells(column.iloc[start : start + step], kind) for column, kind in columns]))
    return text.getvalue()


def table_from_bytes(content: bytes, table_format: str, kinds: Mapping[str, str]) -> pd.DataFrame:
    dtypes = {name: _DTYPES[kind] for name, kind in kinds.items()}
    if table_format == "parquet":
        return with_text_as_str(pd.read_parquet(io.BytesIO(content)).astype(dtypes))
    table = pd.read_csv(
        io.BytesIO(content),
        sep="\t",
        header=0,
        names=list(kinds),
        # Python converts the numbers: pandas' own parser can be out in the last digit.
        dtype={name: dtypes[name] if kind in ("boolean", "integer") else object for name, kind in kinds.items()},
        na_filter=False,
        quoting=csv.QUOTE_MINIMAL,
    )
    for name, kind in kinds.items():
        if kind == "text":
            table[name] = table[name].map(unshield)
        elif kind == "number":
            table[name] = table[name].mask(table[name] == "").astype(float)
        elif kind in _OPTIONAL_KINDS.values():
            table[name] = pd.array([json.loads(cell or "null") for cell in table[name]], dtypes[name])
    return with_text_as_str(table)


def shielded_texts(tables: Iterable[pd.DataFrame]) -> list[str]:
    """The texts that a TSV file holds with a leading apostrophe."""
    texts: dict[str, None] = {}
    for table in tables:
        for name, kind in column_kinds(table).items():
            texts |= dict.fromkeys([name, *(table[name].unique() if kind == "text" else ())])
    return [text for text in texts if shield(text) != text]


def _lines(columns: list[list[str]]) -> bytes:
    return "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True)).encode()


def _cells(column: pd.Series, kind: str) -> list[str]:
    values = column.tolist()
    if kind == "text":
        return list(map(_text_cell, values))
    if kind in _OPTIONAL_KINDS.values():
        return ["" if value is pd.NA else json.dumps(value) for value in values]
    if kind == "boolean":
        return ["true" if value else "false" for value in values]
    return [repr(value) if value == value else "" for value in values]


def _text_cell(text: str) -> str:
    text = shield(text)
    needs_quotes = '"' in text or "\t" in text or "\n" in text or "\r" in text
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
