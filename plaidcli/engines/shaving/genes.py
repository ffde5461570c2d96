"""The matrix that is shaved: centred, and orthogonalised against what is already known."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plaidcli.engines.shaving.sequence import Members, signed_means
from plaidcli.matrix import Floats, Ints

#: Passes over the matrix go in blocks of this many cells, which stay in the cache and need no large temporaries.
_BLOCK_CELLS = 65_536
#: A length that has shrunk to less than this many rounding errors of what it was is zero.
_ROUNDINGS = 200


@dataclass(frozen=True)
class Genes:
    """The centred input is ``unit * (values + coefficients @ basis)``, and `values` is orthogonal to `basis`.

    A row of categorical data holds the indicator of each level in turn, so that the rows' inner products are the sum
    of covariance matrices that the paper's Conclusions ask for. Measurements have one level.
    """

    values: Floats
    basis: Floats
    coefficients: Floats
    n_levels: int
    #: A power of two that brings the values near 1, where their squares fit single precision.
    unit: float

    @property
    def n_samples(self) -> int:
        return self.values.shape[1] // self.n_levels

    def originals(self, rows: slice | np.ndarray) -> Floats:
        """These genes before orthogonalisation, in double precision."""
        values = self.values[rows].astype(float, copy=False)
        return values + self.coefficients[rows] @ self.basis if len(self.basis) else values

    def map_originals(self, function: Callable[[Floats], Floats], rows: Ints) -> Floats:
        """Join what `function` makes of these original genes, a block at a time: they can be most of the matrix."""
        n_blocks = 1 + len(rows) * self.values.shape[1] // _BLOCK_CELLS
        return np.concatenate([function(self.originals(block)) for block in np.array_split(rows, n_blocks)])

    def original_means(self, sequence: Sequence[Members]) -> Floats:
        return signed_means(self.values, sequence) + signed_means(self.coefficients, sequence) @ self.basis

    def blocks(self) -> Iterator[slice]:
        rows = max(16, _BLOCK_CELLS // self.values.shape[1])
        return (slice(start, start + rows) for start in range(0, len(self.values), rows))

    def orthogonalised(self, patterns: Floats) -> Self:
        """Step 6 of Box 1, against each row of `patterns`."""
        added = orthonormal(patterns, self.basis)
        coefficients = self.values @ added.T.astype(self.values.dtype)
        coefficients = np.hstack([self.coefficients, coefficients])
        values = self.values.copy()
        for rows in self.blocks():
            project_out(values[rows], added.astype(values.dtype), sums_of_squares(coefficients[rows]))
        return replace(self, values=values, basis=np.vstack([self.basis, added]), coefficients=coefficients)

    def adjusted_for(self, covariates: Floats) -> Self:
        """Without the part that `covariates` explain in any level."""
        return self.orthogonalised(np.kron(np.eye(self.n_levels), covariates)) if len(covariates) else self

    def take(self, samples: Ints) -> Self:
        """Keep these samples of what is left of the genes, centred again and with nothing known of them."""
        by_level = self.values.reshape(len(self.values), self.n_levels, -1).take(samples, axis=2)
        by_level -= by_level.mean(axis=2, keepdims=True)
        values = by_level.reshape(len(by_level), -1)
        return replace(self, values=values, basis=np.empty((0, values.shape[1])), coefficients=self.coefficients[:, :0])

    def sample_scores(self, means: Floats) -> tuple[Floats, Floats]:
        """One value for each sample from each mean gene, and the weights of the levels in it.

        The weights are the contrast of levels that varies most between samples. For measurements they are just 1.
        """
        by_level = means.reshape(len(means), self.n_levels, self.n_samples)
        weights = np.linalg.eigh(by_level @ by_level.transpose(0, 2, 1))[1][:, :, -1]
        weights *= np.where(weights @ np.arange(1, self.n_levels + 1) < 0, -1, 1)[:, None]
        return np.einsum("ml,mls->ms", weights, by_level), weights


def centred_genes(values: Floats, n_levels: int) -> Genes:
    """Step 1 of Box 1. With several levels, `values` holds the codes 0, 1, ..., and NaN where there is no call."""
    centred = values - values.mean(axis=1, keepdims=True) if n_levels == 1 else _centred_indicators(values, n_levels)
    centred[values.max(axis=1) == values.min(axis=1)] = 0  # the mean of equal numbers can differ from them
    unit = float(np.ldexp(1.0, np.frexp(max(centred.max(), -centred.min()))[1]))
    centred /= unit
    return Genes(centred, np.empty((0, centred.shape[1])), np.empty((len(centred), 0)), n_levels, unit)


def orthonormal(patterns: Floats, known: Floats) -> Floats:
    """Orthonormal rows for what `patterns` add to the span of the orthonormal rows `known`."""
    basis = known
    for pattern in patterns:
        rest = pattern - (basis @ pattern) @ basis
        rest -= (basis @ rest) @ basis
        if (length := np.linalg.norm(rest)) > 1e-9 * np.linalg.norm(pattern):
            basis = np.vstack([basis, rest / length])
    return basis[len(known) :]


def sums_of_squares(rows: Floats) -> Floats:
    return np.vecdot(rows, rows)


def quotient(numerator: Floats, denominator: Floats) -> Floats:
    """Zero where the denominator is, as for a gene or a cluster that does not vary."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def project_out(block: Floats, basis: Floats, reference: Floats) -> None:
    """In place. A row is set to zero if all that remains of its `reference` sum of squares is rounding error."""
    block -= np.dot(block @ basis.T, basis)  # with one row in `basis`, `@` is several times slower
    block[sums_of_squares(block) < (_ROUNDINGS * np.finfo(block.dtype).eps) ** 2 * reference] = 0


def _centred_indicators(codes: Floats, n_levels: int) -> Floats:
    """A missing call counts as the gene's average, which is zero after centring."""
    called = ~np.isnan(codes)
    indicators = (codes[:, None, :] == np.arange(n_levels)[:, None]).astype(float)
    indicators -= quotient(indicators.sum(axis=2), called.sum(axis=1, keepdims=True))[:, :, None]
    indicators *= called[:, None, :]
    return indicators.reshape(len(codes), -1)
