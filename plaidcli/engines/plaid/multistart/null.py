"""The shuffle of two-way data, which keeps each array's small bias at each level of expression.

In logged counts, weakly expressed genes read a little lower and noisier in shallow libraries. That is
no layer, but summed over thousands of genes it beats a plain shuffle.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.multistart import tuning
from plaidcli.engines.plaid.multistart.patterns import unit_rows
from plaidcli.matrix import Floats, row_blocks


@dataclass(frozen=True)
class KeepingArrayBias:
    """Shuffles within genes, keeping the arrays' means and spreads among genes of a similar level."""

    strata: Groups

    @classmethod
    def for_levels(cls, gene_levels: Floats) -> Self:
        """Cut the genes into strata of equal size by their level."""
        n_genes = len(gene_levels)
        n_strata = min(n_genes // tuning.GENES_PER_STRATUM, tuning.MOST_STRATA)
        ranks = np.searchsorted(np.sort(gene_levels), gene_levels)
        return cls(Groups.from_codes(ranks * n_strata // n_genes))

    def __call__(self, cube: Floats, rng: np.random.Generator) -> Floats:
        rows = cube[:, :, 0]
        biases, spreads = self._biases_and_spreads(rows)
        shuffled = np.empty_like(cube)
        for part in row_blocks(rows):
            strata = self.strata.codes[part]
            bias, spread = biases[strata], spreads[strata]
            deviations = rows[part] - bias
            moved = shuffles.shuffle_rows(deviations / spread, rng) * spread
            moved -= moved.mean(1, keepdims=True)
            lengths = np.sqrt(np.vecdot(deviations, deviations))
            shuffled[part, :, 0] = unit_rows(moved) * lengths[:, None] + bias  # each gene keeps its variance
        return shuffled

    def _biases_and_spreads(self, rows: Floats) -> tuple[Floats, Floats]:
        """Measure each array's mean and relative spread in each stratum, as strata x arrays.

        Both are bounded: more could be a layer, which the null must not hold.
        """
        sizes = self.strata.sizes[:, None].astype(np.float32)
        means, squares = np.zeros((2, len(sizes), rows.shape[1]), np.float32)
        for part in row_blocks(rows):
            shares = (np.arange(len(sizes))[:, None] == self.strata.codes[part]) / sizes
            means += shares @ rows[part]
            squares += shares @ np.square(rows[part])
        biases = means.clip(-tuning.MOST_BIAS, tuning.MOST_BIAS)
        biases -= biases.mean(1, keepdims=True)
        relative = np.sqrt(squares / np.maximum(squares.mean(1, keepdims=True), 1e-20))
        return biases, relative.clip(1 - tuning.MOST_BIAS, 1 + tuning.MOST_BIAS)
