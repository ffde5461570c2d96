"""What a plaid model is fitted to."""

from dataclasses import dataclass, replace

import numpy as np

from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.layer import block_of
from plaidcli.engines.stats.exchange import numbered
from plaidcli.matrix import Adjustment, Floats, Ints, Mask


@dataclass(frozen=True)
class PlaidData:
    """The values, with what is known about their genes, samples and cells."""

    #: Genes x samples x times, without NaN.
    cube: Floats
    #: The flat positions of the cells that were imputed, ascending.
    missing: Ints
    gene_groups: Groups | None = None
    sample_groups: Groups | None = None
    #: What was taken out of the data, with one entry for each array.
    adjustment: Adjustment | None = None
    #: The rows of `cube` that are the genes, if not all are. The other fields count these rows alone.
    rows: Ints | None = None
    #: For single cells: each one's group of a like depth, within its batch. They are compared only within these.
    strata: Ints | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self._all_rows()), self.cube.shape[1], self.cube.shape[2]

    def holes(self) -> Mask:
        """Mark the imputed cells, as genes x arrays."""
        holes = np.zeros(self.shape, bool)
        holes.reshape(-1)[self.missing] = True
        return holes.reshape(len(holes), -1)

    def observed(self, genes: slice) -> Floats:
        """Copy some genes, as genes x arrays with NaN in the imputed cells."""
        values = self.cube[self._all_rows()[genes]]
        first = (genes.start or 0) * self.cube[0].size
        holes = self.missing[slice(*np.searchsorted(self.missing, [first, first + values.size]))]
        values.reshape(-1)[holes - first] = np.nan
        return values.reshape(len(values), -1)

    def only(self, genes: Mask) -> "PlaidData":
        """Restrict the data to these genes, without a copy of the values."""
        if genes.all():
            return self
        positions = np.flatnonzero(genes)
        return replace(
            self,
            missing=np.flatnonzero(self.holes()[genes]) if len(self.missing) else self.missing,
            gene_groups=self.gene_groups and self.gene_groups.take(positions),
            rows=self._all_rows()[positions],
        )

    def take(self, genes: Ints, samples: Ints) -> "PlaidData":
        """Copy the data of these genes and samples."""
        holes = self.holes().reshape(self.shape)
        arrays = np.arange(holes[0].size).reshape(holes[0].shape)[samples].reshape(-1)
        return PlaidData(
            block_of(self.cube, self._all_rows()[genes], samples),
            np.flatnonzero(block_of(holes, genes, samples)) if len(self.missing) else self.missing,
            self.gene_groups and self.gene_groups.take(genes),
            self.sample_groups and self.sample_groups.take(samples),
            self.adjustment and self.adjustment.take(arrays),
            strata=None if self.strata is None else numbered(self.strata[samples]),
        )

    def _all_rows(self) -> Ints:
        return np.arange(len(self.cube)) if self.rows is None else self.rows
