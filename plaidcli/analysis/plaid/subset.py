"""The samples that a fit works on: all of them, or a subset of very many cells, of which all are then scored."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from plaidcli.analysis.frame import Findings
from plaidcli.analysis.tables import gene_levels
from plaidcli.engines.programs.sketch import AllCells, choose_cells
from plaidcli.engines.stats.signatures import Deviations
from plaidcli.errors import Flag
from plaidcli.matrix import ExpressionMatrix, Ints, as_dense
from plaidcli.prepare.steps.record import part_of
from plaidcli.results.names import FITTED
from plaidcli.runtime.run import stream
from plaidcli.runtime.steps import begin_step
from plaidcli.sparse import Moments, gene_moments


@dataclass(frozen=True)
class Subset:
    """A matrix, and the positions of the cells that stand in for it, or None if all its samples are fitted."""

    whole: ExpressionMatrix
    cells: Ints | None

    @classmethod
    def of(cls, whole: ExpressionMatrix, most: int | None, seed: int) -> Self:
        """Choose at `most` so many cells. Without that number, or with 0, take all."""
        if not most or len(whole.samples) <= most:
            return cls(whole, None)
        begin_step(f"Choosing {most:,} of the {len(whole.samples):,} cells")
        with threadpool_limits(1):
            return cls(whole, choose_cells(whole.stored, most, stream(seed, "subset")))

    def matrix(self) -> ExpressionMatrix:
        """Give the samples to fit."""
        if self.cells is None:
            return self.whole
        part = part_of(self.whole, self.cells)
        return part.replaced(values=as_dense(part.stored))

    def all_cells(self, genes: Ints) -> AllCells | None:
        """Give what scores all cells by these genes, if not all are fitted."""
        if self.cells is None:
            return None
        return AllCells(Deviations.of_sparse(self.whole.stored, genes, self._moments.means), self.cells)

    def gene_levels(self, fitted: ExpressionMatrix, genes: Ints) -> pd.DataFrame:
        """Make the table of the genes' levels in all samples, from the matrix that was `fitted`."""
        table = gene_levels(fitted, genes)
        if self.cells is None:
            return table
        return table.assign(mean=self._moments.means[genes], sd=np.sqrt(self._moments.variances[genes]))

    def for_all(self, findings: Findings, what_is_of_it: str) -> Findings:
        """Let the findings list all samples, and say `what_is_of_it` alone if there is a subset."""
        if self.cells is None:
            return findings
        sentence = (
            f"All {len(self.whole.samples):,} cells are scored and tested. The {what_is_of_it} are of a subset of "
            f"{len(self.cells):,}, which favours rare kinds. {Flag('--max-cells')} sets that number."
        )
        return replace(
            findings,
            summary=[*findings.summary, sentence],
            details={**findings.details, "n_fitted": len(self.cells)},
            arrays={**findings.arrays, FITTED: self.whole.columns[self.cells] + 1},
            scored=self.whole,
        )

    @cached_property
    def _moments(self) -> Moments:
        return gene_moments(self.whole.stored)
