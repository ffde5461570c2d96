"""What to simulate."""

from dataclasses import dataclass, fields
from typing import Any

from plaidcli.errors import OptionError, require_choice, require_count, require_share

EXAMPLE_NAMES = ("scattered", "chang", "example-1", "example-2", "example-3")


@dataclass(frozen=True, kw_only=True)
class Design:
    """The settings of all kinds. `KINDS` says which of them each kind takes."""

    genes: int = 500
    samples: int = 40
    layers: int = 3
    overlap: float = 0.2
    groups: int = 4
    subjects: int = 16
    times: int = 5
    clusters: int = 3
    signal: float = 3.0
    noise: float = 1.0
    example: str = "scattered"
    weakest: float = 1.0

    def __post_init__(self) -> None:
        least = {"genes": 10, "samples": 6, "layers": 0, "groups": 2, "subjects": 6, "times": 3, "clusters": 1}
        most = {"genes": 5_000_000, "samples": 1_000_000, "times": 1_000}
        for name, number in least.items():
            require_count(f"--{name}", getattr(self, name), number, most.get(name, 10_000))
        require_share("--overlap", self.overlap, one=False)
        require_share("--weakest", self.weakest, zero=False)
        require_choice("--example", self.example, EXAMPLE_NAMES)
        for flag, size in (("--signal", self.signal), ("--noise", self.noise)):
            if not 0 <= size <= 1e6:
                raise OptionError(f"{flag} cannot be {size!r}. Give a number from 0 to a million.")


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
            taken = ", ".join(f"--{name}" for name in KINDS[kind])
            raise OptionError(f"--{field.name} does not apply to the kind {kind}, which takes {taken}.")
    return Design(**given)
