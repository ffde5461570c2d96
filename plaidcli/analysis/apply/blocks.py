"""Applies a result to very many cells: all are scored, a block at a time, and an even spread of them is tested."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plaidcli.analysis.apply.cohort import STANDARDISING, Cohort, prepare_cohort
from plaidcli.analysis.apply.options import ApplyOptions
from plaidcli.analysis.apply.saved import Saved
from plaidcli.analysis.apply.scores import Carried, score_samples
from plaidcli.analysis.traits.tables import Scored
from plaidcli.engines.plaid.settings import MOST_CELLS
from plaidcli.engines.stats.signatures import Deviations
from plaidcli.matrix import ExpressionMatrix, count_missing
from plaidcli.methods import CELLS
from plaidcli.prepare.steps.record import transform_of
from plaidcli.runtime.steps import begin_step

_CELLS_AT_ONCE = 10_000


def needs_blocks(saved: Saved, matrix: ExpressionMatrix, options: ApplyOptions) -> bool:
    """Tell whether there are very many cells, and each one's scores need nothing of the others but the genes' means."""
    are_cells = (saved.step("transform") or {}).get("method") == CELLS and options.transform in (None, CELLS)
    need_each_other = options.adjust or any(step["step"] in STANDARDISING for step in saved.steps)
    return len(matrix.samples) > MOST_CELLS and are_cells and not need_each_other and not count_missing(matrix.stored)


def even_spread(matrix: ExpressionMatrix) -> ExpressionMatrix:
    """Take the cells on which the genes' means and coherence are measured."""
    return matrix.take_samples(np.linspace(0, len(matrix.samples) - 1, MOST_CELLS).astype(int))


def score_in_blocks(
    saved: Saved, matrix: ExpressionMatrix, options: ApplyOptions, spread: Cohort, carried: list[Carried]
) -> tuple[list[Scored], ExpressionMatrix]:
    """Score all cells from the means of the `spread`. Also gives a matrix that describes them, without values."""
    count, parts, depths = len(matrix.samples), [], []
    insisting = replace(options, transform=CELLS)  # the scale was judged on the spread, and a block may be one type
    for cells in np.array_split(np.arange(count), -(-count // _CELLS_AT_ONCE)):
        begin_step(f"Scoring the new cells: {cells[0]:,} of {count:,} are done")
        block = prepare_cohort(saved, matrix.take_samples(cells), insisting)
        data = Deviations.of(block.data.values, block.data.genes, spread.data.gene_levels, of_cells=True)
        parts.append(score_samples(carried, replace(block, data=data)))
        depths += transform_of(block.matched.matrix)["library_sizes"]
    tested = spread.matched.matrix
    described = matrix.take_genes(np.arange(0)).replaced(
        values=np.zeros((0, count)),
        steps=tuple(
            {**step, "library_sizes": depths} if step["step"] == "transform" else step for step in tested.steps
        ),
        warnings=tested.warnings,
    )
    return [_joined(blocks, spread.center_on) for blocks in zip(*parts, strict=True)], described


def _joined(blocks: Sequence[Scored], center_on: str) -> Scored:
    scores, plain = np.concatenate([block.versions for block in blocks], axis=2)
    if center_on == "cohort":
        scores -= scores.mean(axis=1, keepdims=True)
    return replace(blocks[0], scores=scores, plain=plain)
