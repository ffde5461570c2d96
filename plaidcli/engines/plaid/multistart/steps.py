"""The default search, as the steps that the fit loop calls."""

from dataclasses import replace
from functools import partial

import numpy as np

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.layer import Candidate
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import noise
from plaidcli.engines.plaid.multistart.search import search
from plaidcli.engines.plaid.multistart.settle import settle_all, settle_newest
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.search import Search, Standardised
from plaidcli.matrix import Floats

#: A candidate that keeps being merged and then shed again would end the fit. After so many it stays as it is.
_MOST_MERGED_WHILE_REVISING = 3


class Multistart(Search):
    def standardise(self, model: Model, rules: Rules) -> Standardised:
        """Divide the residual by each gene's and each array's noise level."""
        cube, noise_df = noise.standardised(model.residual, model.missing, rules)
        return Standardised(cube, replace(rules, noise_df=noise_df))

    def choose_shuffle(self, rules: Rules, shape: tuple[int, ...], seed: int) -> shuffles.Shuffle:
        """Shuffle within genes, so that genes of unequal variance are no structure."""
        shuffle = shuffles.within_genes if shape[2] == 1 else shuffles.subjects_and_courses
        if not rules.background.gene:  # a gene's level is then part of what layers describe
            shuffle = shuffles.genes_then_samples
        return partial(shuffles.with_centred_arrays, shuffle) if rules.background.sample else shuffle

    def find(self, cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
        return search(cube, rules, rng)

    def revise(self, model: Model, rules: Rules, n_merged_in_a_row: int) -> None:
        """Choose the members of the new layer and its neighbours again, and backfit."""
        if not rules.options.backfit:  # this search takes the background to be re-estimated with each layer
            model.converge(1, model.terms[-1:])
            return
        if _revises_members(rules) and n_merged_in_a_row < _MOST_MERGED_WHILE_REVISING:
            settle_newest(model, rules)
        model.converge(rules.options.backfit)

    def finish(self, model: Model, rules: Rules, forced: bool) -> None:
        if _revises_members(rules) and model.terms:
            settle_all(model, rules, forced)


def _revises_members(rules: Rules) -> bool:
    return rules.options.cluster == "both" and rules.options.backfit > 0
