"""The task of `consensus --by`: a plaid fit of the samples of one level, as far as its programs."""

from dataclasses import dataclass

import numpy as np

from plaidcli.engines.consensus.cohort import Cohort
from plaidcli.engines.plaid.data import PlaidData
from plaidcli.engines.plaid.fit import fit
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.plaid.signatures import layer_signatures
from plaidcli.engines.programs.components import Components
from plaidcli.engines.programs.fit import fit_programs
from plaidcli.engines.programs.weights import gene_correlations
from plaidcli.engines.stats.signatures import Deviations
from plaidcli.matrix import Ints
from plaidcli.runtime.run import Run


@dataclass(frozen=True)
class Level:
    """The samples of one level, and the genes that say something in them."""

    data: PlaidData
    #: Their positions in the whole matrix.
    genes: Ints
    seed: int


def fit_level(options: PlaidOptions, level: Level) -> Cohort:
    """Find the programs of a level. The `options` are resolved."""
    values, strata, run = level.data.cube[:, :, 0], level.data.strata, Run(level.seed)
    genes, n_samples = np.arange(len(values)), values.shape[1]
    layers = layer_signatures(fit(level.data, options, run).layers, genes, n_samples)
    deviations = Deviations.of(values, genes, of_cells=strata is not None)
    components = None if strata is None else Components.of(deviations, strata, options.permutations or 1, 0, run)
    programs = fit_programs(deviations, layers, components).programs
    weights = np.zeros((len(programs), len(genes)))
    for row, program in zip(weights, programs, strict=True):
        row[program.signature.genes] = program.signature.weights
    activities = np.array([program.activity for program in programs]).reshape(-1, n_samples)
    shares = np.array([program.variance_share for program in programs])
    correlations = gene_correlations(deviations, activities)
    return Cohort(level.genes, values.std(axis=1), weights, correlations, activities, shares)
