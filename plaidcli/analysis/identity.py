"""What tells one analysis from another, so that saved work is taken up only by the analysis that it belongs to."""

import hashlib
from dataclasses import asdict
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from plaidcli._version import __version__
from plaidcli.errors import flag_of
from plaidcli.matrix import ExpressionMatrix
from plaidcli.results.serialise import plain

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


def identity_of(method: str, matrix: ExpressionMatrix, options: "DataclassInstance", seed: int) -> dict[str, Any]:
    """All that decides a result, named as a user would know it."""
    annotations = [
        (name, list(column)) for name, column in (*matrix.gene_annotations.items(), *matrix.sample_annotations.items())
    ]
    steps = ", ".join(str(step["step"]) for step in matrix.steps) or "none"
    return {
        "method": method,
        "the plaidcli version": __version__,
        **{f"the {name} version": version(name) for name in ("numpy", "scipy")},
        "the checksum of the input data": hashlib.sha256(np.ascontiguousarray(matrix.values).data).hexdigest()[:16],
        "the shape of the input data": " x ".join(map(str, matrix.values.shape)),
        "the checksum of the annotations": hashlib.sha256(ascii(annotations).encode()).hexdigest()[:16],
        "the preparation": steps,
        "--seed": plain(seed),
        **{flag_of(name): plain(value) for name, value in asdict(options).items()},
    }
