"""What one search for a layer has to respect."""

from dataclasses import dataclass

from plaidcli.engines.plaid.groups import Groups
from plaidcli.engines.plaid.layer import Effects
from plaidcli.engines.plaid.options import PlaidOptions


@dataclass(frozen=True)
class Rules:
    """The options, the layer type and the known groups of one search."""

    #: With the defaults filled in.
    options: PlaidOptions
    #: The terms of the layer that is sought.
    effects: Effects
    gene_groups: Groups | None = None
    sample_groups: Groups | None = None
    #: Whether each gene's mean time course was taken out of the residual that is searched.
    courses_removed: bool = False

    @property
    def background(self) -> Effects:
        return Effects.of_background(self.options.background)

    @property
    def search_effects(self) -> Effects:
        """The simpler model that a binary search goes by."""
        if self.options.search_effects is not None:
            return Effects.named(self.options.search_effects)
        return Effects(gene=self.effects.gene and self.all_genes, sample=self.effects.sample and self.all_samples)

    @property
    def all_genes(self) -> bool:
        """Whether every layer holds all genes."""
        return self.options.cluster == "samples"

    @property
    def all_samples(self) -> bool:
        """Whether every layer holds all samples."""
        return self.options.cluster == "genes"

    @property
    def supervised_iterations(self) -> int:
        return self.options.supervised_iterations or 0
