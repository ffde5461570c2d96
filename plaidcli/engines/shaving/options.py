"""What gene shaving can be asked to do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from plaidcli.errors import (
    MOST_COUNT,
    MOST_PERMUTATIONS,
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


@dataclass(frozen=True, kw_only=True)
class ShaveOptions:
    """The options of `shave_genes`. Each is the flag of ``plaidcli shave`` that has its name.

    `classes`, `outcome`, `survival_time`, `survival_event`, `covariates`, `trait_subject` and `strata` name sample
    annotations. `gap_null` defaults to "spread". Without `size`, `size_rule` defaults to "maximum".
    With an outcome, `supervision` defaults to 0.1 and `outcome_permutations` to 100.
    Of several `supervision` values, the first finds the clusters, and all are compared in the table ``supervision``.
    """

    clusters: int = 5
    permutations: int = 20
    fraction: float = 0.1
    size: int | None = None
    size_rule: str | None = None
    classes: str | None = None
    outcome: str | None = None
    survival_time: str | None = None
    survival_event: str | None = None
    covariates: Sequence[str] = ()
    supervision: float | Sequence[float] | None = None
    outcome_permutations: int | None = None
    categorical: bool = False
    stability: int = 0
    trait_subject: str | None = None
    gap_null: str | None = None
    strata: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "covariates", _as_tuple(self.covariates))
        if self.supervision is not None:
            object.__setattr__(self, "supervision", _as_tuple(self.supervision))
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
                raise OptionError("--gap-null has no effect with --permutations 0. Leave one of them out.")

    def _check_size(self) -> None:
        if self.size_rule is not None:
            require_choice("--size-rule", self.size_rule, SIZE_RULES)
        if self.size is not None:
            require_count("--size", self.size, 1)
            if self.size_rule is not None:
                raise OptionError("--size-rule has no effect when --size fixes the size. Leave one of them out.")
        elif self.permutations == 0:
            raise OptionError("With --permutations 0 there is no gap curve to choose a size from. Add --size K.")

    def _check_outcome(self) -> None:
        require_survival_pair(self.survival_time, self.survival_event)
        kinds = {"--classes": self.classes, "--outcome": self.outcome, "--survival-time": self.survival_time}
        if len(given := [flag for flag, column in kinds.items() if column is not None]) > 1:
            raise OptionError(
                f"{' and '.join(given)} each name an outcome, and shaving follows one. "
                "Keep one, and give the others as --covariates if you want to allow for them."
            )

    def _check_strata(self) -> None:
        if self.strata is None:
            return
        if self.survival_time is None:
            raise OptionError(
                "--strata gives survival within the levels of a known factor. "
                "Add --survival-time with --survival-event, or leave it out."
            )
        if self.strata in self._outcome_columns():
            raise OptionError(f"--strata names the outcome {self.strata!r}. Name a known factor, such as a stage.")
        if self.strata in self.covariates:
            raise OptionError(
                f"--strata shaves without {self.strata!r}, and --covariates shaves with it. Name it in one of them."
            )

    def _check_supervision(self) -> None:
        columns = [*self._outcome_columns(), *self.covariates]
        if repeated := {column: None for column in columns if columns.count(column) > 1}:
            raise OptionError(f"The outcome and --covariates name {listed(repeated)} twice. Give each column once.")
        weights = supervision_weights(self)
        for weight in weights:
            require_share("--supervision", weight)
        if not weights or len(set(weights)) < len(weights):
            raise OptionError(f"--supervision cannot be {list(weights)}. Give one value or more, each once.")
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
                    f"{flag} has no effect without an outcome. "
                    "Add --classes, --outcome, or --survival-time with --survival-event, or leave it out."
                )

    def _outcome_columns(self) -> list[str]:
        columns = self.classes, self.outcome, self.survival_time, self.survival_event
        return [column for column in columns if column is not None]


def supervision_weights(options: ShaveOptions) -> tuple[float, ...]:
    """The values of alpha in equation 8, given an outcome."""
    return _as_tuple(DEFAULT_SUPERVISION if options.supervision is None else options.supervision)


def gap_null(options: ShaveOptions) -> str:
    return options.gap_null or GAP_NULLS[0]


def outcome_permutations(options: ShaveOptions) -> int:
    return DEFAULT_OUTCOME_PERMUTATIONS if options.outcome_permutations is None else options.outcome_permutations


def _as_tuple(value: object) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
