"""Whether the genes are in the rows and the samples in the columns, or the table is long, or transposed."""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from plaidcli.errors import Doubt, Flag, counted, listed
from plaidcli.formats import Key, bare, names_trait, omits_zeros, spread, words_of
from plaidcli.matrix import ExpressionMatrix, Floats, Texts
from plaidcli.prepare.diagnosis.columns import misplaced_columns
from plaidcli.prepare.diagnosis.evidence import MOST_NEGATIVES, View, in_a_row, naming, whole_columns
from plaidcli.prepare.summaries import gene_margin

_GENE = re.compile(
    r"ENS[A-Z]*[GT]\d{6,}.*|.*_at|ILMN_\d+|A_\d\d_P\d+|[NX][MR]_\d+.*|cg\d{8}|rs\d+|FBgn\d+|WBGene\d+|AT[1-5]G\d{5}"
    r"|Y[A-P][LR]\d{3}[WC].*|hsa-.*|(g|gene|probe)[ _.-]?\d+"
    r"|(?-i:[A-Z][A-Z0-9orf-]+) \((\d{3,}|ENSG\d+)\)",
    re.IGNORECASE,
)
_SAMPLE = re.compile(
    r"GSM\d+|[SED]R[RXS]\d+.*|TCGA[-.].*|GTEX[-.].*|ACH[-.]\d+|[ACGT]{12,}.*|.*\.(cel|bam)(\.gz)?"
    r"|(s|sample|patient|subject|donor|cell|ctrl|control)[ _.-]?\d+",
    re.IGNORECASE,
)
_WELL_KNOWN_GENES = {"ACTB", "GAPDH", "TP53", "MYC", "EGFR", "BRCA1", "A1BG", "A2M", "KRAS", "PTEN", "B2M", "ESR1"}
_GENE_HEADING = re.compile(r"gene|probe|feature|transcript|protein|symbol|target|metabolite|ensembl|entrez")
_SAMPLE_HEADING = re.compile(
    r"sample|patient|subject|donor|library|run|cell|array|^file|barcode|^(model|depmap|individual|mouse|animal)"
)

_MOST_NUMERIC_COLUMNS, _MOST_KEYS = 12, 12
#: The best first.
_VALUE_WORDS = ("count", "counts", "reads", "expression", "expr", "value", "tpm", "fpkm", "intensity", "abundance")
#: The share of all pairs of a gene and a sample that have a row, at least.
_FULL_ENOUGH = 0.5
#: The same, where the only numbers are counts without their zeros.
_FULL_ENOUGH_IF_SPARSE = 0.01

#: The levels of genes differ by at least this many times as much as those of samples.
_DOMINANCE = 4
_FEWEST_GENES = 8
TRANSPOSE = Flag("--transpose")


def arranged(matrix: ExpressionMatrix) -> tuple[Doubt | None, View]:
    """Give the doubt about the arrangement if there is one, and the matrix as its advice would leave it."""
    given, view = matrix.reading.get("options", {}), View.of(matrix)
    if given.get("long"):
        return None, view
    if not (matrix.levels or given.get("transpose")) and given.get("id_column") is None and (long := _long(matrix)):
        return long
    reason, is_sure = _why_transposed(matrix, view)
    if not reason:
        return None, view
    verb, advised = ("leave out", []) if given.get("transpose") else ("add", [TRANSPOSE] if is_sure else [])
    doubt = Doubt("transposed", f"The matrix looks transposed: {reason}. If so, {verb} {TRANSPOSE}.", advised)
    return doubt, view.transposed() if advised else view


def _why_transposed(matrix: ExpressionMatrix, view: View) -> tuple[str, bool]:
    """Give a reason or "", and whether more than names speak for it. A gene panel on many patients is rightly wide."""
    if _are_genes(matrix.genes) or _mostly(_SAMPLE, matrix.samples):
        return "", False
    n_genes, n_samples = matrix.stored.shape
    of_rows, of_columns = (0.0, 0.0) if matrix.levels else _spread_of_levels(view.seen)
    is_wide = n_samples > n_genes
    is_borne_out = is_wide or of_columns > of_rows
    if _are_genes(matrix.samples):
        return f"its samples have the names of genes, such as {listed(matrix.samples[-2:])}", is_borne_out
    if of_rows > _DOMINANCE * of_columns:
        return "", False
    named_rows = _mostly(_SAMPLE, matrix.genes) or _likeness_to_genes(matrix.id_name, matrix.genes) < 0
    traits = any(bare(name) in ("age", "sex", "gender") for name in (*matrix.gene_annotations, *matrix.samples[:50]))
    if named_rows and (is_wide or traits):
        return f"its genes have the names of samples, such as {listed(matrix.genes[:2])}", is_borne_out
    hinted = is_wide or named_rows or any(map(names_trait, matrix.gene_annotations))
    if hinted and n_samples >= _FEWEST_GENES and of_columns > _DOMINANCE * of_rows and _is_so_without_statistics(view):
        return "its columns differ in level as genes do, and its rows are alike as samples are", True
    if n_samples >= max(500, 8 * n_genes):
        return f"it has {counted(n_genes, 'gene')} and {n_samples:,} samples", True
    return "", False


def _is_so_without_statistics(view: View) -> bool:
    """Statistics and second measures differ in level too, and must not be what makes the columns differ."""
    rest = view.without_columns(misplaced_columns(view))
    of_rows, of_columns = _spread_of_levels(rest.seen)
    return len(rest.columns) >= _FEWEST_GENES and of_columns > _DOMINANCE * of_rows


def _spread_of_levels(values: Floats) -> tuple[float, float]:
    """Measure how far the means of the rows lie apart, and those of the columns, on a log scale.

    Both are 0 where that says nothing: in a small table, and among ratios or centred values.
    """
    if min(values.shape) < 3 or np.mean(values < 0) > MOST_NEGATIVES:
        return 0, 0
    logs = np.arcsinh(values)
    margins = gene_margin(logs), gene_margin(logs.T)
    if any(np.count_nonzero(margin.n_known) < 3 for margin in margins):
        return 0, 0
    of_rows, of_columns = (float(np.ptp(np.nanquantile(margin.mean, [0.2, 0.8]))) for margin in margins)
    return of_rows, of_columns


def _long(matrix: ExpressionMatrix) -> tuple[Doubt, View] | None:
    """Give the doubt and the wide table, if each row is another pair of a gene and a sample."""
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
            flags = naming("--long", [gene, sample, value])
            message = (
                f"This looks like a long table, with a row for each of {counted(len(genes.labels), 'gene')} in each "
                f"of {counted(len(samples.labels), 'sample')}. If so, add {in_a_row(flags)}."
            )
            wide = spread(varying[value], genes, samples, omits_zeros(varying[value]))
            return Doubt("long_table", message, flags), View.whole(wide, genes.labels, samples.labels)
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
    ranked = sorted(
        keys, key=lambda name: (_likeness_to_genes(name, keys[name].labels), len(keys[name].labels)), reverse=True
    )
    for gene in ranked[:2]:
        others = [name for name in keys if name != gene and not keys[gene].determines(keys[name].codes)]
        others.sort(key=lambda name: not _SAMPLE_HEADING.search(bare(name)))
        for parts in (parts for size in (1, 2, 3) for parts in combinations(others[:6], size)):
            samples = keys[parts[0]]
            for part in parts[1:]:
                samples = samples.crossed(keys[part])
            if _tell_rows_apart(keys[gene], samples, _FULL_ENOUGH_IF_SPARSE if sparse else _FULL_ENOUGH):
                yield (gene, keys[gene]), ("+".join(parts), samples)
                break


def _tell_rows_apart(genes: Key, samples: Key, full_enough: float) -> bool:
    n_pairs, n_rows = len(genes.labels) * len(samples.labels), len(genes.codes)
    return full_enough * n_pairs <= n_rows <= n_pairs and pd.Index(genes.pairs(samples)).is_unique


def _value_column(names: list[str], sample: str) -> str | None:
    """Several columns of values are samples after all, with several probes for a gene, unless names say otherwise."""
    if len(names) == 1:
        return names[0]
    named = [name for word in _VALUE_WORDS for name in names if word in words_of(name)]
    if _SAMPLE_HEADING.search(bare(sample)):
        return next(iter(named or names), None)
    return next((name for name in named if bare(name) in _VALUE_WORDS), None)


def _likeness_to_genes(heading: str, labels: Texts) -> int:
    """Give 1 for a column whose heading or labels are those of genes, -1 for samples, and else 0."""
    like_genes = bool(_GENE_HEADING.search(bare(heading))) or _are_genes(labels)
    like_samples = bool(_SAMPLE_HEADING.search(bare(heading))) or _mostly(_SAMPLE, labels)
    return like_genes - like_samples


def _are_genes(names: Texts) -> bool:
    symbols = {name.partition(" (")[0].upper() for name in names}
    return _mostly(_GENE, names) or len(_WELL_KNOWN_GENES & symbols) > 1


def _mostly(pattern: re.Pattern[str], names: Texts) -> bool:
    some = names[:: len(names) // 200 + 1]
    return 2 * sum(bool(pattern.fullmatch(name)) for name in some) > len(some)
