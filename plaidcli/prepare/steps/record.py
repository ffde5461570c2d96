"""The record that each preparation step leaves on the matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from plaidcli.matrix import ExpressionMatrix


def after_step(matrix: ExpressionMatrix, record: Mapping[str, Any], **changes: Any) -> ExpressionMatrix:
    """`matrix` with its fields changed as given, and with `record` among its steps. Silent genes stay silent."""
    changes.setdefault("earlier_silence", matrix.silence)
    changed = replace(matrix, **changes)
    return replace(changed, steps=(*matrix.steps, {**record, "n_genes": len(changed.genes)}))
