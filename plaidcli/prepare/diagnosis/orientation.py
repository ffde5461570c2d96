"""Whether the samples are in the rows."""

import re

import numpy as np

from plaidcli.errors import counted, listed
from plaidcli.formats import bare, names_trait
from plaidcli.matrix import ExpressionMatrix, Floats
from plaidcli.prepare.diagnosis.columns import misplaced_columns
from plaidcli.prepare.diagnosis.evidence import MOST_NEGATIVES
from plaidcli.prepare.diagnosis.names import are_genes, are_samples, are_symbols
from plaidcli.prepare.diagnosis.view import Doubt, View
from plaidcli.prepare.summaries import gene_margin

_SAMPLE_HEADING = re.compile(r"(sample|patient|subject|donor|cellline|model|depmap|individual|mouse|animal).*")
#: The levels of genes differ by at least this many times as much as those of samples.
_DOMINANCE = 4
_FEWEST_GENES = 8


def orientation_doubt(matrix: ExpressionMatrix, view: View) -> Doubt | None:
    """Judge by the names, and then by the values."""
    if not (reason := _reason(matrix, view)):
        return None
    if matrix.reading.get("options", {}).get("transpose"):
        return Doubt(f"The matrix looks transposed: {reason}. If so, leave out --transpose.")
    return Doubt(f"The matrix looks transposed: {reason}. If so, add --transpose.", ("--transpose",))


def _reason(matrix: ExpressionMatrix, view: View) -> str | None:
    """Shape alone tells little: a gene panel on many patients is rightly wide."""
    n_genes, n_samples = matrix.stored.shape
    if are_genes(matrix.genes) or are_samples(matrix.samples):
        return None
    if are_genes(matrix.samples):
        return f"its samples have the names of genes, such as {listed(matrix.samples[-2:])}"
    of_rows, of_columns = (0.0, 0.0) if matrix.levels else _spread_of_levels(view.seen)
    if of_rows > _DOMINANCE * of_columns:
        return None
    wide = n_samples > n_genes
    named_rows = are_samples(matrix.genes) or bool(_SAMPLE_HEADING.fullmatch(bare(matrix.id_name)))
    traits = any(bare(name) in ("age", "sex", "gender") for name in (*matrix.gene_annotations, *matrix.samples[:50]))
    if named_rows and (wide or traits):
        return f"its genes have the names of samples, such as {listed(matrix.genes[:2])}"
    hinted = wide or named_rows or are_symbols(matrix.samples) or any(map(names_trait, matrix.gene_annotations))
    if hinted and of_columns > _DOMINANCE * of_rows and _is_so_without_statistics(view):
        return "its columns differ in level as genes do, and its rows are alike as samples are"
    if n_samples >= max(500, 8 * n_genes):
        return f"it has {counted(n_genes, 'gene')} and {n_samples:,} samples"
    return None


def _is_so_without_statistics(view: View) -> bool:
    """Statistics and second measures differ in level too, and must not be what makes the columns differ."""
    of_rows, of_columns = _spread_of_levels(view.without_columns(misplaced_columns(view)).seen)
    return of_columns > _DOMINANCE * of_rows


def _spread_of_levels(values: Floats) -> tuple[float, float]:
    """Measure how far the means of the rows lie apart, and those of the columns, on a log scale.

    Both are 0 where that says nothing: in a small table, and among ratios or centred values.
    """
    if len(values) < 3 or values.shape[1] < _FEWEST_GENES or np.mean(values < 0) > MOST_NEGATIVES:
        return 0, 0
    logs = np.arcsinh(values)
    margins = gene_margin(logs), gene_margin(logs.T)
    if any(np.count_nonzero(margin.n_known) < 3 for margin in margins):
        return 0, 0
    of_rows, of_columns = (float(np.ptp(np.nanquantile(margin.mean, [0.2, 0.8]))) for margin in margins)
    return of_rows, of_columns
