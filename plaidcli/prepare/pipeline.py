"""Runs the preparation steps in their order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plaidcli.arguments.public import public
from plaidcli.errors import DataError, Flag, OptionError, flag_of
from plaidcli.formats import InMemory, as_matrix
from plaidcli.matrix import ExpressionMatrix, count_missing
from plaidcli.methods import CELLS
from plaidcli.prepare.diagnosis.diagnose import doubts_about_input
from plaidcli.prepare.options import PrepareOptions
from plaidcli.prepare.steps.adjust import adjust
from plaidcli.prepare.steps.impute import impute
from plaidcli.prepare.steps.select import adds_up, collapse, drop_incomplete, keep_most_variable
from plaidcli.prepare.steps.transform import center, scale, take_logs
from plaidcli.prepare.summaries import value_range
from plaidcli.runtime.resources import require_memory

#: By the field of `PrepareOptions` that asks for each.
_STEPS: dict[str, Callable[[ExpressionMatrix, Any], ExpressionMatrix]] = {
    "transform": lambda matrix, how: take_logs(matrix, *how),
    "collapse": lambda matrix, how: collapse(matrix, *how),
    "adjust": lambda matrix, columns: adjust(matrix, *columns),
    "max_missing": drop_incomplete,
    "top_variable": keep_most_variable,
    "impute": impute,
    "center": center,
    "scale": scale,
}
#: The other steps work through a few genes at a time, and leave sparse values sparse.
_DENSE_STEPS = ("impute", "center", "scale")
#: Sums of squares of larger values overflow.
_LARGEST_VALUE = 1e145
_CELLS_AT_AN_END = 500


@public
def prepare_matrix(data: ExpressionMatrix | InMemory, options: PrepareOptions | None = None) -> ExpressionMatrix:
    """Run the steps that `options` asks for. Each leaves a record in the result's `steps`.

    Sparse values stay sparse up to and including `top_variable`, so that only the genes that it keeps become dense.
    """
    matrix, options, defaults = as_matrix(data), options or PrepareOptions(), PrepareOptions()
    asked = {name: value for name in _STEPS if (value := getattr(options, name)) != getattr(defaults, name)}
    if not asked:
        return matrix
    if options.adjust:
        asked["adjust"] = options.adjust, options.preserve
    _refuse_arithmetic_on_levels(matrix, list(asked))
    if "transform" in asked:
        asked["transform"] = options.transform, asked.pop("top_variable", None) if options.transform == CELLS else None
    if options.collapse is not None:
        add = adds_up(matrix, options.transform)
        asked["collapse"] = options.collapse, add
        if add:  # sums come before the logs
            asked = {"collapse": asked.pop("collapse"), **asked}
    # The steps hide what was wrong with the input, so it is noted now.
    doubts = doubts_about_input(_some_cells(matrix) if options.transform == CELLS else matrix, options.transform)
    prepared = matrix.replaced(warnings=(*matrix.warnings, *doubts))
    for name, value in asked.items():
        if name not in ("transform", "max_missing") or (name == "transform" and options.transform in ("counts", CELLS)):
            _require_workable(prepared)
        _require_room(matrix, prepared, name, value)
        prepared = _STEPS[name](prepared, value)
    return prepared


def complete(matrix: ExpressionMatrix) -> ExpressionMatrix:
    """What an engine needs: no missing values, and none too large to compute with."""
    _require_workable(matrix)
    return impute(matrix, "mode" if matrix.levels else "additive") if count_missing(matrix.values) else matrix


def _some_cells(matrix: ExpressionMatrix) -> ExpressionMatrix:
    """Take the first and the last cells, which show as well as all how the file was read."""
    count = len(matrix.samples)
    if count <= 2 * _CELLS_AT_AN_END:
        return matrix
    return matrix.take_samples(np.r_[:_CELLS_AT_AN_END, count - _CELLS_AT_AN_END : count])


def _refuse_arithmetic_on_levels(matrix: ExpressionMatrix, steps: list[str]) -> None:
    if matrix.levels and (flags := [flag_of(name) for name in steps if name != "max_missing"]):
        raise OptionError(
            f"{Flag(flags[0])} computes with the values, which {Flag('--categorical')} data does not allow. Leave it "
            "out."
        )


def _require_workable(matrix: ExpressionMatrix) -> None:
    if abs(extreme := max(value_range(matrix.stored), key=abs)) > _LARGEST_VALUE:
        raise DataError(
            f"The matrix holds {extreme:g}, which is too large to compute with. If it marks a missing value, name it "
            f"with {Flag('--missing')}, and otherwise use {Flag('--transform', 'log2')}."
        )


def _require_room(original: ExpressionMatrix, current: ExpressionMatrix, name: str, value: Any) -> None:
    """The input, the matrix so far and the step's result are held at once."""
    if name not in _DENSE_STEPS and not isinstance(current.stored, np.ndarray):
        return
    result = (current.values[:value] if name == "top_variable" else current.values).nbytes
    held = original.stored.nbytes + (0 if current.values is original.stored else current.values.nbytes)
    require_memory(
        held + result, str(Flag(flag_of(name))), "Make a smaller file first with `plaidcli convert --top-variable N`"
    )
