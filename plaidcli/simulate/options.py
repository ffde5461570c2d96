"""What to simulate."""

from dataclasses import dataclass, fields
from typing import Any

from plaidcli.arguments.descriptions import described
from plaidcli.errors import Flag, OptionError, flag_of, require_choice, require_count, require_share

EXAMPLE_NAMES = ("scattered", "chang", "example-1", "example-2", "example-3")


@dataclass(frozen=True, kw_only=True)
class Design:
    """The settings of all kinds. `KINDS` says which of them each kind takes."""

    genes: int = described(500, "The number of genes.")
    samples: int = described(40, "The number of samples.")
    layers: int = described(3, "The number of layers. 0 gives noise alone.")
    overlap: float = described(0.2, "The share of its members that a layer has in common with the one before.")
    groups: int = described(4, "The number of sample groups.")
    subjects: int = described(16, "The number of subjects.")
    times: int = described(5, "The number of time points.")
    clusters: int = described(3, "The number of gene modules.")
    signal: float = described(3.0, "The size of a layer's mean, or the standard deviation of a module's activity.")
    noise: float = described(1.0, "The standard deviation of the noise.")
    example: str = described("scattered", "Which of the paper's examples.", choices=EXAMPLE_NAMES)
    weakest: float = described(1.0, "The strength of a module's weakest gene, as a share of its strongest.")

    def __post_init__(self) -> None:
        least = {"genes": 10, "samples": 6, "layers": 0, "groups": 2, "subjects": 6, "times": 3, "clusters": 1}
        most = {"genes": 5_000_000, "samples": 1_000_000, "times": 1_000}
        for name, number in least.items():
            require_count(flag_of(name), getattr(self, name), number, most.get(name, 10_000))
        require_share("--overlap", self.overlap, one=False)
        require_share("--weakest", self.weakest, zero=False)
        require_choice("--example", self.example, EXAMPLE_NAMES)
        for flag, size in (("--signal", self.signal), ("--noise", self.noise)):
            if not 0 <= size <= 1e6:
                raise OptionError(f"{Flag(flag)} cannot be {size!r}. Give a number from 0 to a million.")


KINDS = {
    "plaid": ("genes", "samples", "layers", "overlap", "signal", "noise"),
    "grouped": ("genes", "samples", "groups", "layers", "overlap", "signal", "noise"),
    "three-way": ("genes", "subjects", "times", "layers", "overlap", "signal", "noise"),
    "shaving": ("genes", "samples", "clusters", "signal", "noise", "weakest"),
    "liang": ("example",),
}


def design_for(kind: str, given: dict[str, Any]) -> Design:
    """The design with the `given` settings, none of which may be one that `kind` would ignore."""
    for field in fields(Design):
        if field.name in given and field.name not in KINDS[kind]:
            taken = ", ".join(str(Flag(flag_of(name))) for name in KINDS[kind])
            raise OptionError(f"{Flag(flag_of(field.name))} does not apply to the kind {kind}, which takes {taken}.")
    return Design(**given)
