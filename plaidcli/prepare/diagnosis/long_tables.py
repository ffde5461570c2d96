"""Whether a table is long, with one value in each row, and which of its columns say whose value it is."""

import re
import shlex
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from plaidcli.errors import counted
from plaidcli.formats import Key, bare, omits_zeros, spread, words_of
from plaidcli.matrix import ExpressionMatrix, Floats
from plaidcli.prepare.diagnosis.evidence import whole_columns
from plaidcli.prepare.diagnosis.names import are_genes, are_samples
from plaidcli.prepare.diagnosis.view import Doubt, View

_MOST_NUMERIC_COLUMNS, _MOST_KEYS = 12, 12
_GENE_HEADING = re.compile(r".*(gene|probe|feature|transcript|protein|symbol|target|metabolite|ensembl|entrez).*")
_SAMPLE_HEADING = re.compile(r".*(sample|patient|subject|donor|library|run|cell|array|file|barcode).*")
#: The best first.
_VALUE_WORDS = ("count", "counts", "reads", "expression", "expr", "value", "tpm", "fpkm", "intensity", "abundance")
#: The share of all pairs of a gene and a sample that have a row, at least.
_FULL_ENOUGH = 0.5
#: The same, where the only numbers are counts without their zeros.
_FULL_ENOUGH_IF_SPARSE = 0.01


def long_table(matrix: ExpressionMatrix) -> tuple[Doubt, View] | None:
    """Give the doubt and the wide table, if each row is another pair of a gene and a sample."""
    options = matrix.reading.get("options", {})
    if options.get("long") or options.get("transpose") or options.get("id_column") is not None:
        return None
    if matrix.source.format in ("gct", "geo", "cdt", "pcl", "h5ad") or len(matrix.samples) > _MOST_NUMERIC_COLUMNS:
        return None
    numbers = dict(zip(matrix.samples.tolist(), matrix.values.T, strict=True))
    sparse = len(matrix.samples) == 1 and omits_zeros(matrix.values)
    for (gene, genes), (sample, samples) in _pairs(_keys(matrix, sparse), sparse):
        used = {gene, *sample.split("+")}
        varying = {
            name: column
            for name, column in numbers.items()
            if name not in used and not genes.determines(column) and not samples.determines(column)
        }
        if value := _value_column(list(varying), sample):
            return _doubt(gene, sample, value, genes, samples), _wide(varying[value], genes, samples)
    return None


def _keys(matrix: ExpressionMatrix, sparse: bool) -> dict[str, Key]:
    """Find the columns of text or of whole numbers in which labels repeat, those of text first."""
    whole = [] if sparse else np.flatnonzero(whole_columns(matrix.values)).tolist()
    columns: dict[str, np.ndarray] = {matrix.reading.get("id_column") or "1": matrix.genes, **matrix.gene_annotations}
    columns |= {matrix.samples[at]: matrix.values[:, at] for at in whole}
    keys = {}
    for name, column in columns.items():
        codes, labels = pd.factorize(column, use_na_sentinel=False)
        if 1 < len(labels) <= 0.75 * len(codes) and "," not in name:
            key = Key(codes, np.array([str(label) for label in labels], dtype=object))
            # A gene has about as many rows as the next, which is not so for a count or for a gene's class.
            if sparse or np.bincount(codes).max() <= 2 * len(codes) / len(labels):
                keys[name] = key
    return dict(list(keys.items())[:_MOST_KEYS])


def _pairs(keys: Mapping[str, Key], sparse: bool) -> Iterator[tuple[tuple[str, Key], tuple[str, Key]]]:
    """Give the columns of genes and of samples that tell all rows apart. A sample may take several columns."""
    ranked = sorted(keys, key=lambda name: _likeness_to_genes(name, keys[name]), reverse=True)
    for gene in ranked[:2]:
        others = [name for name in keys if name != gene and not keys[gene].determines(keys[name].codes)]
        others.sort(key=lambda name: not _SAMPLE_HEADING.fullmatch(bare(name)))
        for parts in (parts for size in (1, 2, 3) for parts in combinations(others[:6], size)):
            samples = keys[parts[0]]
            for part in parts[1:]:
                samples = samples.crossed(keys[part])
            if _tell_rows_apart(keys[gene], samples, _FULL_ENOUGH_IF_SPARSE if sparse else _FULL_ENOUGH):
                yield (gene, keys[gene]), ("+".join(parts), samples)
                break


def _likeness_to_genes(name: str, key: Key) -> tuple[int, int]:
    like_genes = bool(_GENE_HEADING.fullmatch(bare(name))) or are_genes(key.labels)
    like_samples = bool(_SAMPLE_HEADING.fullmatch(bare(name))) or are_samples(key.labels)
    return like_genes - like_samples, len(key.labels)


def _tell_rows_apart(genes: Key, samples: Key, full_enough: float) -> bool:
    n_pairs, n_rows = len(genes.labels) * len(samples.labels), len(genes.codes)
    return full_enough * n_pairs <= n_rows <= n_pairs and pd.Index(genes.pairs(samples)).is_unique


def _value_column(names: list[str], sample: str) -> str | None:
    """Several columns of values are samples after all, with several probes for a gene, unless names say otherwise."""
    if len(names) == 1:
        return names[0]
    named = [name for word in _VALUE_WORDS for name in names if word in words_of(name)]
    if _SAMPLE_HEADING.fullmatch(bare(sample)):
        return next(iter(named or names), None)
    return next((name for name in named if bare(name) in _VALUE_WORDS), None)


def _doubt(gene: str, sample: str, value: str, genes: Key, samples: Key) -> Doubt:
    remedy: tuple[str, ...] = ("--long", f"{gene},{sample},{value}")
    if "," in value:
        remedy = ("--long", f"{gene},{sample}", "--long", value)
    return Doubt(
        f"This looks like a long table, with a row for each of {counted(len(genes.labels), 'gene')} in each of "
        f"{counted(len(samples.labels), 'sample')}. If so, add {shlex.join(remedy)}.",
        remedy,
    )


def _wide(values: Floats, genes: Key, samples: Key) -> View:
    return View.whole(spread(values, genes, samples, omits_zeros(values)), genes.labels, samples.labels)
