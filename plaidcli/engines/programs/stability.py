"""How well each program, and each gene in it, is found again when part of the data is left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plaidcli.engines.programs.components import Components
from plaidcli.engines.programs.fit import Program, fit_programs
from plaidcli.engines.stats.signatures import Deviations, Signature
from plaidcli.matrix import Floats, Ints
from plaidcli.runtime.run import Run


@dataclass(frozen=True)
class Part:
    """Some rows and columns of the matrix, and the layers that were found in them. Positions count the whole matrix."""

    genes: Ints
    samples: Ints
    layers: Sequence[Signature]
    #: For single cells: their strata, and how many components the whole matrix has.
    strata: Ints | None = None
    n_components: int = 0


@dataclass(frozen=True)
class ProgramStability:
    """How well one program comes back."""

    #: The mean Jaccard index between its genes, with their signs, and those of its best match in a refit.
    score: float
    #: For each of its genes, the share of the refits holding it in which that match has it too.
    frequencies: Floats


def program_stability(
    values: Floats, programs: Sequence[Program], parts: Sequence[Part], run: Run
) -> list[ProgramStability]:
    """Find the programs of each part, and measure how well those of the whole matrix come back."""
    if not programs:
        return []
    refits = list(run.map("Stability of the programs", _refit, values, parts))
    return [_recovery(program.signature, parts, refits) for program in programs]


def _refit(values: Floats, part: Part) -> list[Signature]:
    own = values[np.ix_(part.genes, part.samples)]
    data = Deviations.of(own, np.arange(len(part.genes)), of_cells=part.strata is not None)
    components = None if part.strata is None else Components.untested(data, part.strata, part.n_components)
    layers = [Signature(np.searchsorted(part.genes, layer.genes), layer.weights) for layer in part.layers]
    found = [program.signature for program in fit_programs(data, layers, components).programs]
    return [Signature(part.genes[signature.genes], signature.weights) for signature in found]


def _recovery(program: Signature, parts: Sequence[Part], refits: Sequence[Sequence[Signature]]) -> ProgramStability:
    """Compare the genes that each refit could see with its best match, which may point the other way."""
    overlaps = []
    times_held, times_found = np.zeros((2, len(program.genes)))
    own = _signed(program)
    for part, candidates in zip(parts, refits, strict=True):
        visible = np.isin(program.genes, part.genes)
        best, found = 0.0, np.zeros_like(visible)
        for other in (sign * _signed(candidate) for candidate in candidates for sign in (1, -1)):
            shared = np.isin(own, other)
            jaccard = shared.sum() / (visible.sum() + len(other) - shared.sum())
            if jaccard > best:
                best, found = jaccard, shared
        overlaps += [best] if visible.any() else []
        times_held += visible
        times_found += found
    return ProgramStability(float(np.mean(overlaps)) if overlaps else 0.0, times_found / np.maximum(times_held, 1))


def _signed(signature: Signature) -> Ints:
    """Number the genes from 1, with a minus for those that are down."""
    return np.where(signature.weights > 0, 1, -1) * (signature.genes + 1)
