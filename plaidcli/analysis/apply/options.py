"""How a saved result is applied to new samples. `--help` imports this module, so it imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass

from plaidcli.arguments import traits
from plaidcli.arguments.descriptions import described
from plaidcli.arguments.public import public_options
from plaidcli.arguments.types import as_tuple
from plaidcli.errors import require_choice, require_count, require_survival_pair
from plaidcli.prepare.options import ADJUST, PRESERVE, TRANSFORMS

CENTERS = ("cohort", "saved")
#: With fewer new samples than this, their own means say too little, and the saved ones are used.
FEWEST_FOR_A_COHORT = 10


@public_options(goes_to="apply_result")
@dataclass(frozen=True, kw_only=True)
class ApplyOptions:
    """How new samples are made comparable with a saved result, and tested. None follows the saved analysis."""

    transform: str | None = described(
        None,
        "How to take logs, if the new matrix comes on another scale than the saved one did.",
        unset="that of the saved analysis",
        choices=TRANSFORMS,
    )
    collapse: str | None = described(None, "Join the new genes by this gene annotation, and match them by it.")
    adjust: Sequence[str] = described((), ADJUST)
    preserve: Sequence[str] = described((), PRESERVE)
    match_column: str | None = described(
        None, "The annotation of the saved genes that holds the new ids.", unset="the one that matches"
    )
    center_on: str | None = described(
        None,
        "Measure each gene from its mean in the new samples, or from its mean in the saved study.",
        unset=f"cohort, from {FEWEST_FOR_A_COHORT} samples on",
        choices=CENTERS,
    )
    survival_time: str | None = described(None, traits.SURVIVAL_TIME)
    survival_event: str | None = described(None, traits.SURVIVAL_EVENT)
    trait_subject: str | None = described(None, traits.TRAIT_SUBJECT, unset=traits.TRAIT_SUBJECT_UNSET)
    seed: int = described(0, "The seed of the random genes that coherence is tested against.")
    trait_covariates: Sequence[str] = described((), traits.TRAIT_COVARIATES)

    def __post_init__(self) -> None:
        for field in ("adjust", "preserve", "trait_covariates"):
            object.__setattr__(self, field, as_tuple(getattr(self, field)))
        if self.transform is not None:
            require_choice("--transform", self.transform, TRANSFORMS)
        if self.center_on is not None:
            require_choice("--center-on", self.center_on, CENTERS)
        require_survival_pair(self.survival_time, self.survival_event)
        require_count("--seed", self.seed, 0)
