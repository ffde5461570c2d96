"""The record that each preparation step leaves on the matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Mask, Texts

#: A record counts all the genes that its step removed, and names this many.
_MOST_NAMED = 1000


def after_step(matrix: ExpressionMatrix, record: Mapping[str, Any], **changes: Any) -> ExpressionMatrix:
    """`matrix` with its fields changed as given, and with `record` among its steps. Silent genes stay silent."""
    if "earlier_silence" not in changes:
        changes["earlier_silence"] = matrix.silence
    if "values" in changes:  # they are no longer what a tool wrote
        changes = {"measure": None, "lengths": None, **changes}
    changed = matrix.replaced(**changes)
    return changed.replaced(steps=(*matrix.steps, {**record, "n_genes": len(changed.genes)}))


def removal(genes: Texts) -> dict[str, Any]:
    """Give the part of a record that says which genes its step removed."""
    return {"n_removed": len(genes), "removed": genes[:_MOST_NAMED].tolist()}


def transform_of(matrix: ExpressionMatrix) -> Mapping[str, Any]:
    """Give the record of the matrix's transform, which is empty if it had none."""
    return next((step for step in reversed(matrix.steps) if step["step"] == "transform"), {})


def part_of(matrix: ExpressionMatrix, samples: Mask | Ints) -> ExpressionMatrix:
    """Take some samples of a prepared matrix, with their depths."""
    depths, transform = depths_of(matrix), transform_of(matrix)
    own = {} if depths is None else {"library_sizes": depths[samples].tolist()}
    steps = tuple({**step, **own} if step is transform else step for step in matrix.steps)
    return matrix.take_samples(samples).replaced(steps=steps)


def depths_of(matrix: ExpressionMatrix) -> Floats | None:
    """Give the reads that each sample had, if a transform counted them."""
    depths = np.array(transform_of(matrix).get("library_sizes", []), float)
    if len(depths) == matrix.source.n_samples:  # some may have been left out since
        depths = depths[matrix.columns]
    return depths if len(depths) == len(matrix.samples) else None
