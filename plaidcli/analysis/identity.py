"""What tells one analysis from another, so that saved work is taken up only by the analysis that it belongs to."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, astuple
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from plaidcli._version import __version__
from plaidcli.errors import flag_of
from plaidcli.genes.ids import organism_in
from plaidcli.matrix import ExpressionMatrix, Texts, row_blocks
from plaidcli.methods import CELLS
from plaidcli.prepare.options import PrepareOptions
from plaidcli.prepare.steps.record import transform_of
from plaidcli.results.serialise import plain
from plaidcli.runtime.checkpoint import CHECKSUM_MARK
from plaidcli.sparse import StoredValues

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_DIGESTS: WeakKeyDictionary[ExpressionMatrix, str] = WeakKeyDictionary()


def identity_of(method: str, matrix: ExpressionMatrix, options: "DataclassInstance", seed: int) -> dict[str, Any]:
    """Return all that decides an engine's work, named as a user would know it."""
    return {
        "method": method,
        "the plaidcli version": __version__,
        **{f"the {name} version": installed_version(name) for name in ("numpy", "scipy")},
        "--seed": plain(seed),
        **_by_flag(options),
        "the preparation": ", ".join(str(step["step"]) for step in matrix.steps) or "none",
        "the shape of the input data": " x ".join(map(str, matrix.stored.shape)),
        "the input data": _checksum_of_data(matrix),
        "the gene annotations": _checksum_of_annotations(matrix.gene_annotations),
        "the sample annotations": _checksum_of_annotations(matrix.sample_annotations),
    }


def identity_of_result(
    method: str, matrix: ExpressionMatrix, options: "DataclassInstance", seed: int, preparation: PrepareOptions
) -> dict[str, Any]:
    """Return all that decides a saved result: `identity_of`, and what only its tables and its report show."""
    return {
        **_by_flag(preparation),
        **identity_of(method, matrix, options, seed),
        "--organism": organism_in(matrix.reading),
        "the gene ids or rows": _checksum(matrix.genes.tolist(), matrix.rows.tolist()),
        "the sample ids or columns": _checksum(matrix.samples.tolist(), matrix.columns.tolist()),
    }


@cache
def installed_version(package: str) -> str:
    """Look up a package's version once, as that takes longer than a small fit."""
    return version(package)


def _by_flag(options: "DataclassInstance") -> dict[str, Any]:
    return {flag_of(name): plain(value) for name, value in asdict(options).items()}


def _checksum_of_data(matrix: ExpressionMatrix) -> str:
    """Digest the values, and what reading and preparation have noted about them."""
    adjustment = matrix.adjustment and astuple(matrix.adjustment)
    return _checksum(_digest_of_values(matrix), matrix.levels, plain(matrix.earlier_silence), plain(adjustment))


def _digest_of_values(matrix: ExpressionMatrix) -> str:
    """Digest a matrix's values once. Those of many cells stay sparse."""
    if matrix not in _DIGESTS:
        digest = hashlib.sha256()
        if isinstance(matrix.stored, StoredValues) and transform_of(matrix).get("method") == CELLS:
            for tile in matrix.stored.tiles():
                for array in (tile.stored.indptr, tile.stored.indices, tile.stored.data):
                    digest.update(array.data)
        else:
            for block in row_blocks(matrix.stored):
                digest.update(np.ascontiguousarray(matrix.stored[block]).data)
        _DIGESTS[matrix] = digest.hexdigest()
    return _DIGESTS[matrix]


def _checksum_of_annotations(annotations: Mapping[str, Texts]) -> str:
    return _checksum(*((name, column.tolist()) for name, column in annotations.items()))


def _checksum(*plain_values: object) -> str:
    return CHECKSUM_MARK + hashlib.sha256(ascii(plain_values).encode()).hexdigest()[:16]
