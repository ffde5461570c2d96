"""What to do to a matrix before it is analysed."""

from collections.abc import Sequence
from dataclasses import dataclass

from plaidcli.arguments.descriptions import described
from plaidcli.arguments.public import public_options
from plaidcli.arguments.types import as_tuple
from plaidcli.errors import Flag, OptionError, listed, require_choice, require_count, require_share
from plaidcli.methods import CELLS

TRANSFORMS = ("none", "log2", "log2p1", "log-cpm", "counts", CELLS)
IMPUTATIONS = ("additive", "svd")
AXES = ("genes", "samples")

#: `apply` has these two options as well.
ADJUST = (
    "Take out the effects of these columns of the sample sheet, such as batch or age. Write batch:groups or "
    "age:number to say what a column of numbers is."
)
PRESERVE = f"Columns of the sample sheet whose effects {Flag('--adjust')} must spare, such as the treatment."


@public_options(goes_to="prepare_matrix", shared=True)
@dataclass(frozen=True, kw_only=True)
class PrepareOptions:
    """The steps of `prepare_matrix`. They run in this order, but `adjust` follows `collapse`. By default none runs."""

    transform: str = described(
        "none",
        "How to take logs: counts for RNA-seq reads, cells for single cells, log2 for intensities and ratios, log2p1 "
        "(of x + 1) for TPM and FPKM. log-cpm only scales by the total.",
        choices=TRANSFORMS,
    )
    collapse: str | None = described(
        None,
        "Join the rows that share a value in this gene annotation, such as the symbol, or in the id column. Counts and "
        "transcripts are added up before the logs, and other values averaged after them.",
    )
    max_missing: float | None = described(
        None, "Drop the genes that lack more than this share of their values, such as 0.2."
    )
    top_variable: int | None = described(None, "Keep only the genes that vary most: by default all, or 2,000 in cells.")
    impute: str | None = described(
        None,
        "Fill in missing values from gene and sample means (additive, which an analysis does anyway) or from the "
        "main patterns of the matrix (svd).",
        choices=IMPUTATIONS,
    )
    center: str | None = described(None, "Subtract each gene's or each sample's mean.", choices=AXES)
    scale: str | None = described(None, "Divide each gene or each sample by its standard deviation.", choices=AXES)
    adjust: Sequence[str] = described((), ADJUST)
    preserve: Sequence[str] = described((), PRESERVE)

    def __post_init__(self) -> None:
        require_choice("--transform", self.transform, TRANSFORMS)
        if self.max_missing is not None:
            require_share("--max-missing", self.max_missing)
        if self.top_variable is not None:
            require_count("--top-variable", self.top_variable, 2)
        if self.impute is not None:
            require_choice("--impute", self.impute, IMPUTATIONS)
        for flag, axis in (("--center", self.center), ("--scale", self.scale)):
            if axis is not None:
                require_choice(flag, axis, AXES)
        for field in ("adjust", "preserve"):
            object.__setattr__(self, field, as_tuple(getattr(self, field)))
        self._check_adjusting()

    def _check_adjusting(self) -> None:
        if self.preserve and not self.adjust:
            raise OptionError(
                f"{Flag('--preserve')} says what {Flag('--adjust')} must spare. Add {Flag('--adjust COLUMN')}, or "
                "leave it out."
            )
        names = [*self.adjust, *self.preserve]
        if repeated := dict.fromkeys(name for name in names if names.count(name) > 1):
            raise OptionError(
                f"{Flag('--adjust')} and {Flag('--preserve')} name {listed(repeated)} twice. Give each column once."
            )
