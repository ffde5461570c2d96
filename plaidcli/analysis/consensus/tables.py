"""The tables and the sentences of a consensus, whether its cohorts are saved results or the levels of a matrix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd

from plaidcli.analysis.consensus.options import ConsensusOptions
from plaidcli.analysis.frame import Findings
from plaidcli.analysis.headlines import headline, opening_of
from plaidcli.analysis.tables import gene_table, joined, numbered
from plaidcli.analysis.traits.testing import Tested
from plaidcli.engines.consensus.cohort import Cohort
from plaidcli.engines.consensus.fit import Consensus, fit_consensus
from plaidcli.engines.stats.signatures import Signature
from plaidcli.errors import DataError, Flag, counted, listed
from plaidcli.genes.ids import GeneList
from plaidcli.matrix import ExpressionMatrix, Floats, Ints, Texts

#: A private program is shown by this many of its genes.
_GENES_NAMED = 10


@dataclass(frozen=True)
class Joined:
    """A consensus, with the names of its cohorts and its genes."""

    matrix: ExpressionMatrix
    names: Texts
    cohorts: Sequence[Cohort]
    options: ConsensusOptions
    found: Consensus

    @classmethod
    def of(
        cls,
        matrix: ExpressionMatrix,
        names: Sequence[str],
        cohorts: Sequence[Cohort],
        options: ConsensusOptions,
        of_cells: bool,
    ) -> Self:
        """Find the consensus of cohorts whose genes are positions in the `matrix`."""
        if options.min_cohorts > len(cohorts):
            raise DataError(
                f"{Flag('--min-cohorts', options.min_cohorts)} asks for more than the {len(cohorts)} cohorts that were "
                "given. Lower it."
            )
        found = fit_consensus(cohorts, len(matrix.genes), options.min_cohorts, of_cells)
        return cls(matrix, np.array(names, object), cohorts, options, found)

    def tables(
        self, signatures: Sequence[Signature] | None = None, unfitted: Mapping[str, int] | None = None
    ) -> dict[str, pd.DataFrame]:
        """Make the tables. `signatures` may rescale the lists, and `unfitted` has the sizes of further levels."""
        if signatures is None:
            unit = np.median([np.median(cohort.spreads) for cohort in self.cohorts])
            signatures = [Signature(each.genes, each.weights * unit) for each in self.found.signatures]
        return {
            "programs": self._programs(),
            "program_genes": self._program_genes(signatures),
            "program_members": self._members(),
            "private_programs": self._private_programs(),
            "cohorts": self._cohorts(unfitted or {}),
            "cohort_genes": self._cohort_genes(signatures),
        }

    def findings(
        self, tables: dict[str, pd.DataFrame], tested: Tested, notices: Sequence[str], warnings: Sequence[str]
    ) -> Findings:
        """Put the consensus into words."""
        programs = tables["programs"]
        tables = tables | {"programs": programs.assign(caution=tested.caution_column(programs["program"]))}
        headlines = [
            headline(tested, number, opening_of(tested, number, f"found in {self._share_of_all(count)}"))
            for number, count in zip(programs["program"], programs["n_cohorts"], strict=True)
        ]
        details = {"findings": headlines, "n_programs": len(programs), "n_cohorts": len(self.cohorts)}
        return Findings(
            matrix=self.matrix,
            silent=pd.DataFrame(columns=["gene", "row", "reason"]).astype({"row": int}),
            tables=tables,
            summary=[*self._summary(), *notices],
            details={**details, "traits": tested.record()},
            resolved={},
            warnings=warnings,
        )

    @property
    def _noun(self) -> str:
        return "cohorts" if self.options.by is None else f"levels of {self.options.by}"

    @property
    def _owners(self) -> Ints:
        """For each source, the position of its cohort."""
        return self.found.owners.argmax(axis=0)

    @property
    def _source_numbers(self) -> Ints:
        return joined((np.arange(1, len(cohort.weights) + 1) for cohort in self.cohorts), int)

    def _share_of_all(self, count: int) -> str:
        total = len(self.cohorts)
        share = f"{count} of {total}" if count < total else "both" if total == 2 else f"all {total}"
        return f"{share} {self._noun}"

    def _summary(self) -> Iterator[str]:
        found_in, recurs = self.found.found_in, self.found.recurs
        fewest, needs_all = self.options.min_cohorts, self.options.min_cohorts == len(self.cohorts)
        among = self._share_of_all(fewest) if needs_all else f"{fewest} or more of the {len(self.cohorts)} {self._noun}"
        if not len(found_in):
            yield f"No program recurs in {among}, which have {counted(len(recurs), 'program')} of their own."
            return
        n_recur = counted(len(found_in), "program recurs", "programs recur")
        yield (
            f"{n_recur} in {among}." if needs_all else f"{n_recur} in {among}, and {found_in.all(axis=1).sum()} in all."
        )
        yield (
            f"Of the {len(recurs):,} programs of the single fits, {recurs.sum():,} belong to those. The table "
            "private_programs lists the rest."
        )
        if len(left_out := self.names[~found_in.any(axis=0)]):
            yield f"None of them is found in {listed(left_out, 10)}."

    def _programs(self) -> pd.DataFrame:
        found = self.found
        coherences = [
            np.mean([cohort.coherence(weights[cohort.genes]) for cohort in compress(self.cohorts, has)])
            for weights, has in zip(found.weights, found.found_in, strict=True)
        ]
        return pd.DataFrame(
            {
                "program": np.arange(1, len(found.weights) + 1),
                "n_cohorts": found.found_in.sum(axis=1),
                "similarity": np.abs(found.members).sum(axis=1) / np.count_nonzero(found.members, axis=1),
                "n_up": (found.weights > 0).sum(axis=1),
                "n_down": (found.weights < 0).sum(axis=1),
                "variance_share": found.shares(self.cohorts),
                "coherence": np.array(coherences, float),
            }
        )

    def _program_genes(self, signatures: Sequence[Signature]) -> pd.DataFrame:
        numbers, genes = _listed(signatures)
        measured = np.array([np.isin(genes, cohort.genes) for cohort in self.cohorts])
        after = {
            "weight": joined(each.weights for each in signatures),
            "n_measured": (measured.T & self.found.found_in[numbers - 1]).sum(axis=1),
        }
        return gene_table(self.matrix, genes, {"program": numbers}, after)

    def _members(self) -> pd.DataFrame:
        programs, sources = np.nonzero(self.found.members)
        similarities = self.found.members[programs, sources]
        return pd.DataFrame(
            {
                "program": programs + 1,
                "cohort": self.names[self._owners[sources]],
                "source_program": self._source_numbers[sources],
                "sign": np.sign(similarities).astype(int),
                "similarity": np.abs(similarities),
            }
        )

    def _private_programs(self) -> pd.DataFrame:
        private, names = ~self.found.recurs, GeneList.of_matrix(self.matrix).names
        owners, numbers = self._owners[private], self._source_numbers[private]
        lists = [(self.cohorts[at], number - 1) for at, number in zip(owners, numbers, strict=True)]
        genes = [_strongest(names[cohort.genes], cohort.weights[row]) for cohort, row in lists]
        return pd.DataFrame(
            {
                "cohort": self.names[owners],
                "source_program": numbers,
                "n_genes": np.array([np.count_nonzero(cohort.weights[row]) for cohort, row in lists], int),
                "variance_share": np.array([cohort.shares[row] for cohort, row in lists], float),
                "genes": np.array(genes, object),
            }
        )

    def _cohorts(self, unfitted: Mapping[str, int]) -> pd.DataFrame:
        n_recurring = (self.found.owners & self.found.recurs).sum(axis=1)
        rows = [
            (name, cohort.activities.shape[1], True, len(cohort.genes), len(cohort.weights), count)
            for name, cohort, count in zip(self.names, self.cohorts, n_recurring, strict=True)
        ]
        rows += [(name, size, False, 0, 0, 0) for name, size in unfitted.items()]
        return pd.DataFrame(rows, columns=["cohort", "n_samples", "fitted", "n_genes", "n_programs", "n_recurring"])

    def _cohort_genes(self, signatures: Sequence[Signature]) -> pd.DataFrame:
        """Say how closely each listed gene follows its program, in each cohort that has both."""
        numbers, genes = _listed(signatures)
        correlations = np.full((len(genes), len(self.cohorts)), np.nan)
        for position, cohort in enumerate(self.cohorts):
            own = pd.Index(cohort.genes).get_indexer(genes)
            known = (own >= 0) & self.found.found_in[numbers - 1, position]
            every = cohort.directions(self.found.weights[:, cohort.genes]) @ cohort.loadings
            correlations[known, position] = every[numbers[known] - 1, own[known]].clip(-1, 1)
        rows, cohorts = np.nonzero(~np.isnan(correlations))
        before = {"program": numbers[rows], "cohort": self.names[cohorts]}
        bare = self.matrix.replaced(gene_annotations={})
        return gene_table(bare, genes[rows], before, {"correlation": correlations[rows, cohorts]})


def _listed(signatures: Sequence[Signature]) -> tuple[Ints, Ints]:
    """Give the program and the position of each listed gene."""
    return numbered(len(each.genes) for each in signatures), joined((each.genes for each in signatures), int)


def _strongest(names: Texts, weights: Floats) -> str:
    order = np.argsort(-np.abs(weights), kind="stable")[: min(np.count_nonzero(weights), _GENES_NAMED)]
    return ", ".join(f"{names[gene]}{' (down)' if weights[gene] < 0 else ''}" for gene in order)
