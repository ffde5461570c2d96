"""The options of a consensus. `--help` imports this module, so it imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass

from plaidcli.arguments import traits
from plaidcli.arguments.descriptions import described
from plaidcli.arguments.public import public_options
from plaidcli.arguments.types import as_tuple
from plaidcli.engines.plaid.options import PlaidOptions
from plaidcli.engines.plaid.settings import MAX_CELLS, MOST_CELLS
from plaidcli.errors import Flag, OptionError, flag_of, require_count, require_survival_pair

_AS_FOR_PLAID = "as for plaid"


@public_options(goes_to="find_consensus")
@dataclass(frozen=True, kw_only=True)
class ConsensusOptions:
    """The options of `find_consensus`. For saved results, the options on traits replace those of each fit."""

    by: str | None = described(
        None, "Fit each level of this column of the sample sheet apart, such as each donor.", unset="take saved results"
    )
    min_cohorts: int = described(2, "Keep the programs that at least this many cohorts or levels have.")
    max_layers: int | None = described(None, "Stop the fit of a level after this many layers.", unset=_AS_FOR_PLAID)
    permutations: int | None = described(None, "Shuffles that a layer of a level must beat.", unset=_AS_FOR_PLAID)
    max_cells: int | None = described(None, MAX_CELLS, unset=f"{MOST_CELLS:,} of each level")
    survival_time: str | None = described(None, traits.SURVIVAL_TIME)
    survival_event: str | None = described(None, traits.SURVIVAL_EVENT)
    trait_subject: str | None = described(None, traits.TRAIT_SUBJECT, unset=traits.TRAIT_SUBJECT_UNSET)
    trait_covariates: Sequence[str] = described((), traits.TRAIT_COVARIATES)

    def __post_init__(self) -> None:
        object.__setattr__(self, "trait_covariates", as_tuple(self.trait_covariates))
        require_count("--min-cohorts", self.min_cohorts, 2)
        require_survival_pair(self.survival_time, self.survival_event)
        self.of_a_level()
        for name in ("max_layers", "permutations", "max_cells"):
            if self.by is None and getattr(self, name) is not None:
                raise only_for_a_matrix(flag_of(name))

    def of_a_level(self) -> PlaidOptions:
        """Private: the options of each level's fit."""
        return PlaidOptions(max_layers=self.max_layers, permutations=self.permutations, max_cells=self.max_cells)


def only_for_a_matrix(flag: str) -> OptionError:
    """Refuse an option that saved results have no use for."""
    return OptionError(
        f"{Flag(flag)} is for a matrix that is fitted with {Flag('--by COLUMN')}. Saved results are taken as they "
        "were fitted, so leave it out."
    )
