"""What gene shaving can be asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass

from plaidcli.arguments import traits
from plaidcli.arguments.descriptions import described
from plaidcli.arguments.public import public_options
from plaidcli.arguments.types import as_tuple
from plaidcli.errors import (
    MOST_COUNT,
    MOST_PERMUTATIONS,
    Flag,
    OptionError,
    listed,
    require_choice,
    require_count,
    require_share,
    require_survival_pair,
)

SIZE_RULES = ("maximum", "plateau")
GAP_NULLS = ("spread", "paper")
DEFAULT_SUPERVISION = 0.1
DEFAULT_OUTCOME_PERMUTATIONS = 100


@public_options(goes_to="shave_genes")
@dataclass(frozen=True, kw_only=True)
class ShaveOptions:
    """The options of `shave_genes`. A column is one of the sheet in ``read_matrix(..., samples=SHEET)``."""

    clusters: int = described(5, "How many clusters to find.")
    permutations: int = described(
        20, "Shuffled copies of the matrix, which choose each cluster's size and tell it from noise."
    )
    fraction: float = described(0.1, "The share of genes shaved off in a step. Less is slower, and offers more sizes.")
    size: int | None = described(None, "Give each cluster this many genes.", unset="chosen by the gap statistic")
    size_rule: str | None = described(
        None,
        "Take the size with the widest gap, as the paper does, or the largest size whose gap is nearly as wide, "
        "which misses fewer of a module's genes.",
        unset=SIZE_RULES[0],
        choices=SIZE_RULES,
    )
    classes: str | None = described(None, "Look for genes that tell this column's groups apart, such as diagnoses.")
    outcome: str | None = described(None, "Look for genes that follow this column's numbers, such as a drug response.")
    survival_time: str | None = described(
        None, "Look for genes that predict survival. This column has the time of follow-up."
    )
    survival_event: str | None = described(None, traits.SURVIVAL_EVENT)
    covariates: Sequence[str] = described(
        (), "Columns of known factors, such as age or batch. Look only for what genes add to them."
    )
    supervision: float | Sequence[float] | None = described(
        None,
        "The weight of the outcome, from 0 (only test the clusters) to 1 (rank genes one by one). Of several, the "
        "first finds the clusters, and the table supervision compares them all.",
        unset=str(DEFAULT_SUPERVISION),
    )
    outcome_permutations: int | None = described(
        None,
        "Shave this many times more with the outcome shuffled, for p-values that allow for the search.",
        unset=str(DEFAULT_OUTCOME_PERMUTATIONS),
    )
    categorical: bool = described(False, "Shave calls without an order, such as the genotypes AA, AB and BB.")
    stability: int = described(
        0, "Shave this many times more, each time without a third of the samples, to see which genes come back."
    )
    trait_subject: str | None = described(None, traits.TRAIT_SUBJECT, unset=traits.TRAIT_SUBJECT_UNSET)
    gap_null: str | None = described(
        None,
        "Shuffle so that each sample keeps its spread, or as the paper does, which takes uneven samples for a cluster.",
        unset=GAP_NULLS[0],
        choices=GAP_NULLS,
    )
    strata: str | None = described(
        None,
        "The column of a known factor, such as the stage. Shave without it, then compare survival within its levels.",
    )
    trait_covariates: Sequence[str] = described((), traits.TRAIT_COVARIATES)

    def __post_init__(self) -> None:
        for field in ("covariates", "trait_covariates"):
            object.__setattr__(self, field, as_tuple(getattr(self, field)))
        if self.supervision is not None:
            object.__setattr__(self, "supervision", as_tuple(self.supervision))
        self._check_search()
        self._check_size()
        self._check_outcome()
        self._check_strata()
        if self._outcome_columns():
            self._check_supervision()
        else:
            self._refuse_supervision()

    def _check_search(self) -> None:
        require_count("--clusters", self.clusters, 1, MOST_COUNT)
        require_count("--permutations", self.permutations, 0, MOST_PERMUTATIONS)
        require_share("--fraction", self.fraction, zero=False, one=False)
        require_count("--stability", self.stability, 0, MOST_COUNT)
        if self.gap_null is not None:
            require_choice("--gap-null", self.gap_null, GAP_NULLS)
            if not (self.permutations or self.stability):
                raise OptionError(
                    f"{Flag('--gap-null')} has no effect with {Flag('--permutations', 0)}. Leave one of them out."
                )

    def _check_size(self) -> None:
        if self.size_rule is not None:
            require_choice("--size-rule", self.size_rule, SIZE_RULES)
        if self.size is not None:
            require_count("--size", self.size, 1)
            if self.size_rule is not None:
                raise OptionError(
                    f"{Flag('--size-rule')} has no effect when {Flag('--size')} fixes the size. Leave one of them out."
                )
        elif self.permutations == 0:
            raise OptionError(
                f"With {Flag('--permutations', 0)} there is no gap curve to choose a size from. Add {Flag('--size K')}."
            )

    def _check_outcome(self) -> None:
        require_survival_pair(self.survival_time, self.survival_event)
        kinds = {"--classes": self.classes, "--outcome": self.outcome, "--survival-time": self.survival_time}
        if len(given := [str(Flag(flag)) for flag, column in kinds.items() if column is not None]) > 1:
            raise OptionError(
                f"{' and '.join(given)} each name an outcome, and shaving follows one. "
                f"Keep one, and give the others as {Flag('--covariates')} if you want to allow for them."
            )

    def _check_strata(self) -> None:
        if self.strata is None:
            return
        if self.survival_time is None:
            raise OptionError(
                f"{Flag('--strata')} gives survival within the levels of a known factor. "
                f"Add {Flag('--survival-time')} with {Flag('--survival-event')}, or leave it out."
            )
        if self.strata in self._outcome_columns():
            raise OptionError(
                f"{Flag('--strata')} names the outcome {self.strata!r}. Name a known factor, such as a stage."
            )
        if self.strata in self.covariates:
            raise OptionError(
                f"{Flag('--strata')} shaves without {self.strata!r}, and {Flag('--covariates')} shaves with it. Name "
                "it in one of them."
            )

    def _check_supervision(self) -> None:
        columns = [*self._outcome_columns(), *self.covariates]
        if repeated := {column: None for column in columns if columns.count(column) > 1}:
            raise OptionError(
                f"The outcome and {Flag('--covariates')} name {listed(repeated)} twice. Give each column once."
            )
        weights = supervision_weights(self)
        for weight in weights:
            require_share("--supervision", weight)
        if not weights or len(set(weights)) < len(weights):
            raise OptionError(f"{Flag('--supervision')} cannot be {list(weights)}. Give one value or more, each once.")
        require_count("--outcome-permutations", outcome_permutations(self), 1, MOST_PERMUTATIONS)

    def _refuse_supervision(self) -> None:
        given = {
            "--covariates": self.covariates or None,
            "--supervision": self.supervision,
            "--outcome-permutations": self.outcome_permutations,
        }
        for flag, value in given.items():
            if value is not None:
                raise OptionError(
                    f"{Flag(flag)} has no effect without an outcome. Add {Flag('--classes')}, {Flag('--outcome')}, or "
                    f"{Flag('--survival-time')} with {Flag('--survival-event')}, or leave it out."
                )

    def _outcome_columns(self) -> list[str]:
        columns = self.classes, self.outcome, self.survival_time, self.survival_event
        return [column for column in columns if column is not None]


def supervision_weights(options: ShaveOptions) -> tuple[float, ...]:
    """The values of alpha in equation 8, given an outcome."""
    return as_tuple(DEFAULT_SUPERVISION if options.supervision is None else options.supervision)


def gap_null(options: ShaveOptions) -> str:
    return options.gap_null or GAP_NULLS[0]


def outcome_permutations(options: ShaveOptions) -> int:
    return DEFAULT_OUTCOME_PERMUTATIONS if options.outcome_permutations is None else options.outcome_permutations
