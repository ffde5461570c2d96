"""Taking the effects of batches and covariates out of each gene, as limma's `removeBatchEffect` does."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_limits

from plaidcli.arguments.caller import logger_for
from plaidcli.errors import Doubt, Flag, OptionError, counted
from plaidcli.formats import Column, Kind
from plaidcli.matrix import Adjustment, ExpressionMatrix, Floats, Ints, Values, block_height
from plaidcli.prepare.steps.design import adjustment_for, flag_with, independent_terms, model_column
from plaidcli.prepare.steps.record import after_step
from plaidcli.sparse import computed

logger = logger_for(__name__)

#: An adjusted gene whose range is below this share of its largest value is constant, but for rounding.
_ROUNDING = 1e-10
#: From this growth of the noise's variance along the preserved columns, the user is warned.
_NOTABLE_INFLATION = 2


def adjust(matrix: ExpressionMatrix, columns: Sequence[str], preserve: Sequence[str]) -> ExpressionMatrix:
    """Regress each gene on all the annotations together, and subtract the fitted effects of `columns` alone."""
    if matrix.adjustment is not None:
        raise OptionError(
            f"The matrix is adjusted already. Start from the input, and name all columns in one {Flag('--adjust')}."
        )
    adjusted = [model_column(matrix, name, "--adjust") for name in columns]
    preserved = [model_column(matrix, name, "--preserve") for name in preserve]
    with threadpool_limits(1):  # the sums, and so the result, must not depend on the number of threads
        adjustment = adjustment_for(matrix.samples, adjusted, preserved)
        regression = _Regression(adjustment)
        inflation = float(adjustment.noise_variances().max())
    values = computed(matrix.stored, len(matrix.genes), partial(_adjusted_genes, matrix.stored, regression))
    sparing = f", sparing {_described(preserved)}" if preserved else ""
    logger.info("Took out the effects of %s%s.", _described(adjusted), sparing)
    record = {
        "step": "adjust",
        "columns": [column.name for column in adjusted],
        "preserve": [column.name for column in preserved],
        "kinds": {column.name: column.kind.value for column in (*adjusted, *preserved)},
        "n_terms": len(adjustment.removed),
        "variance_inflation": round(inflation, 3),
    }
    warnings = (*matrix.warnings, *_imbalance_doubts(adjusted, preserved, inflation))
    return after_step(matrix, record, values=values, adjustment=adjustment, warnings=warnings)


class _Regression:
    """The regression of genes on the terms of an adjustment."""

    def __init__(self, adjustment: Adjustment) -> None:
        self._removed, self._n_preserved = adjustment.removed, len(adjustment.preserved)
        self._terms = np.vstack([adjustment.preserved, adjustment.removed])
        self._gram, self._estimator = self._terms @ self._terms.T, np.linalg.pinv(self._terms)

    def adjusted(self, rows: Floats) -> Floats:
        """Subtract the removed terms' effects. A gene with gaps is fitted on its known values."""
        coefficients = rows @ self._estimator
        for gene in np.flatnonzero(np.isnan(rows).any(axis=1)):
            coefficients[gene] = _fit_known(rows[gene], self._terms, self._gram)
        return _without_rounding(rows - coefficients[:, self._n_preserved :] @ self._removed, rows)


def _adjusted_genes(values: Values, regression: _Regression, genes: Ints) -> Floats:
    """Adjust some genes, each within its whole block: how a matrix product is rounded depends on its other rows."""
    height = block_height(values)
    blocks, places = np.divmod(genes, height)
    adjusted = np.empty((len(genes), values.shape[1]))
    with _thread_pools().limit(limits=1):
        for block in np.unique(blocks):
            rows = regression.adjusted(values[block * height : (block + 1) * height])
            adjusted[blocks == block] = rows[places[blocks == block]]
    return adjusted


@cache
def _thread_pools() -> ThreadpoolController:
    """Find the libraries' thread pools once, because that takes as long as adjusting a block."""
    return ThreadpoolController()


def _fit_known(gene: Floats, terms: Floats, gram: Floats) -> Floats:
    """Fit the terms to one gene's known values. As in limma, a term that these cannot estimate gets no effect."""
    known = ~np.isnan(gene)
    seen, unseen = terms[:, known], terms[:, ~known]
    gram = seen @ seen.T if 2 * known.sum() < len(gene) else gram - unseen @ unseen.T
    usable = np.flatnonzero(seen.any(axis=1))
    usable = usable[independent_terms(gram[usable][:, usable])]
    coefficients = np.zeros(len(terms))
    coefficients[usable] = np.linalg.solve(gram[usable][:, usable], seen[usable] @ gene[known])
    return coefficients


def _without_rounding(adjusted: Floats, original: Floats) -> Floats:
    """Make exactly constant the genes that were constant, or that differed only by what was taken out."""
    least, greatest = np.fmin.reduce(adjusted, axis=1), np.fmax.reduce(adjusted, axis=1)
    flat = greatest - least <= _ROUNDING * np.fmax.reduce(np.abs(original), axis=1)
    was_flat = np.fmin.reduce(original, axis=1) == np.fmax.reduce(original, axis=1)
    adjusted[flat] = np.where(np.isnan(adjusted[flat]), np.nan, least[flat, None])
    adjusted[was_flat] = original[was_flat]
    return adjusted


def _described(columns: Sequence[Column]) -> str:
    """Say how each column was read: ``'plate' (3 groups) and 'age' (a number)``."""
    kinds = [
        counted(len(column.levels), "group") if column.kind is Kind.GROUPS else f"a {column.kind}" for column in columns
    ]
    return " and ".join(f"{column.name!r} ({kind})" for column, kind in zip(columns, kinds, strict=True))


def _imbalance_doubts(adjusted: Sequence[Column], preserved: Sequence[Column], inflation: float) -> list[Doubt]:
    if inflation < _NOTABLE_INFLATION:
        return []
    message = (
        f"{flag_with('--adjust', adjusted)} is partly confounded with {flag_with('--preserve', preserved)}. Adjusting "
        f"makes chance differences along the preserved columns up to {inflation**0.5:.1f} times as large. The shuffles "
        "of plaid and shave allow for that, but a test that you run on the adjusted values will not."
    )
    return [Doubt("adjustment_unbalanced", message)]
