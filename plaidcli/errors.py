"""The errors that a user can put right. Each message gives the cause and the remedy."""

from collections.abc import Collection, Iterable
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType

#: The most permutations that an option may ask for, and the most refits, rounds or clusters.
MOST_PERMUTATIONS, MOST_COUNT = 1_000_000, 100_000


class PlaidcliError(Exception):
    """Bad data, a bad option or a failure of the machine, with a message meant for the user."""

    exit_status = 1


class DataError(PlaidcliError):
    """An input cannot be read, or does not suit the analysis."""


class OptionError(PlaidcliError):
    """An option is impossible, whatever the data."""

    exit_status = 2


class ArgumentError(OptionError, TypeError):
    """An argument from Python is of the wrong type, or in the wrong place."""


class RunError(PlaidcliError):
    """The machine got in the way: memory, disk, workers or another run."""


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items for a message, quoted: ``'a', 'b' and 3 more``."""
    names = [str(item) for item in items]
    shown = ", ".join(repr(name if len(name) <= 60 else name[:57] + "...") for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """``1 gene``, ``2,000 genes``."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def flag_of(name: str) -> str:
    """The flag for an option's field: ``--max-layers`` for ``max_layers``."""
    return "--" + name.replace("_", "-")


def require_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise OptionError(f"{flag} cannot be {value!r}. Choose from {', '.join(choices)}.")


def require_count(flag: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{flag} cannot be {value!r}. Give a whole number of at least {least}.")
    if most is not None and int(value) > most:
        raise OptionError(f"{flag} cannot be {value!r}, which no run could finish. Give a number of at most {most:,}.")


def require_share(flag: str, value: object, *, zero: bool = True, one: bool = True) -> None:
    """A number between 0 and 1. `zero` and `one` say whether the ends are allowed."""
    number = float(value) if isinstance(value, Real) else float("nan")
    if not (0 < number < 1 or (zero and number == 0) or (one and number == 1)):
        lower, upper = "at least 0" if zero else "above 0", "at most 1" if one else "below 1"
        raise OptionError(f"{flag} cannot be {value!r}. Give a number {lower} and {upper}.")


def require_survival_pair(time: str | None, event: str | None) -> None:
    if (time is None) != (event is None):
        raise OptionError("--survival-time and --survival-event go together. Name a sample column for each.")
    if time is not None and time == event:
        raise OptionError(f"--survival-time and --survival-event name {time!r} twice. Give each its own column.")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise RunError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f"Install it from a copy of plaidcli's source with: pip install '.[{extra}]'"
        ) from error
