"""A matrix to a file, whole or not at all. The file's extension picks the format."""

import bz2
import gzip
import lzma
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from plaidcli.errors import OptionError, RunError, listed
from plaidcli.formats.registry import MODULES, REGISTRY, SEPARATORS
from plaidcli.formats.tables.labels import bare, shield
from plaidcli.matrix import ExpressionMatrix

#: The annotations that serve as the Description of a GCT 1.2 file, the best first.
_DESCRIPTIONS = ("description", "genedescription", "symbol", "genesymbol", "genename", "name")


_WRITTEN = {name: endings for known in REGISTRY for name, endings in zip(known.names, known.extensions, strict=False)}
_EXTENSIONS = {extension: name for name, extensions in _WRITTEN.items() for extension in extensions}
_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),  # no name or time, so that the bytes repeat
    ".bz2": partial(bz2.open, mode="wb"),
    ".xz": partial(lzma.open, mode="wb"),
    ".zst": lambda file: pa.CompressedOutputStream(file, "zstd"),
}


def format_for(path: Path) -> str:
    """Standard output, which is named "-", gets TSV."""
    plain = Path(path.stem) if path.suffix.lower() in _COMPRESSORS else path
    if str(path) != "-" and plain.suffix.lower() not in _EXTENSIONS:
        *others, last = sorted(extensions[0] for extensions in _WRITTEN.values())
        raise OptionError(
            f"The extension of {path} names no format. End it with {', '.join(others)} or {last}, "
            "and then .gz, .bz2, .xz or .zst to compress it."
        )
    return _EXTENSIONS.get(plain.suffix.lower(), "tsv")


def write_matrix(matrix: ExpressionMatrix, path: Path) -> None:
    name = format_for(path)
    chunks = import_module(MODULES[name]).chunks(matrix, name)
    if str(path) == "-":
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    compressor = _COMPRESSORS.get(path.suffix.lower(), nullcontext)
    try:
        if path.exists() and not path.is_file():  # a named pipe must not be replaced
            _write(chunks, path, compressor)
        else:
            _replace(chunks, path.resolve(), compressor)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. Check its folder and the free space."
        ) from error


def for_plain_gct(matrix: ExpressionMatrix) -> tuple[ExpressionMatrix, list[str]]:
    """Reduce a matrix to what GCT 1.2 holds, one annotation of the genes. Also gives the names of those left out."""
    headings = {bare(name): name for name in matrix.gene_annotations}
    kept = next((headings[name] for name in _DESCRIPTIONS if name in headings), None)
    description = {} if kept is None else {"Description": matrix.gene_annotations[kept]}
    left_out = [*(name for name in matrix.gene_annotations if name != kept), *matrix.sample_annotations]
    return matrix.replaced(gene_annotations=description, sample_annotations={}), left_out


def formula_warnings(matrix: ExpressionMatrix, format_name: str) -> list[str]:
    """What `write_matrix` will put an apostrophe before."""
    texts = [matrix.id_name, *matrix.genes, *matrix.samples]
    if format_name not in SEPARATORS:  # a plain table holds no annotations
        annotations = (*matrix.gene_annotations.items(), *matrix.sample_annotations.items())
        texts += [text for name, column in annotations for text in (name, *column)]
    shielded = [text for text in dict.fromkeys(texts) if shield(text) != text]
    if format_name == "parquet" or not shielded:
        return []
    return [f"A spreadsheet would run {listed(shielded)} as a formula, so the file holds it with a leading '."]


def _replace(chunks: Iterable[bytes], path: Path, compressor: Callable[[IO[bytes]], Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".plaidcli-{os.urandom(6).hex()}")
    try:
        _write(chunks, draft, compressor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write(chunks: Iterable[bytes], path: Path, compressor: Callable[[IO[bytes]], Any]) -> None:
    with path.open("wb") as file, compressor(file) as sink:
        for chunk in chunks:
            sink.write(chunk)
