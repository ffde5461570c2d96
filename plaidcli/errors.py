"""What is said to a user: errors, doubts, and the options that they name.

A message is an f-string that gives the cause and the remedy, and names each option with a `Flag`. That leaves a mark
in the string, which becomes ``--max-layers 3`` or ``max_layers=3`` once it is known who reads it. The rest is never
looked into.
"""

import json
import re
import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import Any, Self

#: The most permutations that an option may ask for, and the most refits, rounds or clusters.
MOST_PERMUTATIONS, MOST_COUNT = 1_000_000, 100_000

#: Unicode keeps these two for a program's own use, so no text is meant to hold them, and `repr` escapes them.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
MARK = re.compile(rf"{_OPEN}(\[[ -~]*\]){_CLOSE}")


@dataclass(frozen=True, init=False)
class Flag:
    """An option in a message, with its values if it has any: ``f"Add {Flag('--transform', 'counts')}."``.

    `text` is the flag alone, or all that a terminal shows, as in ``Flag("--top-variable N")``.
    """

    text: str
    values: tuple[str | int | float, ...]

    def __init__(self, text: str, *values: object) -> None:
        object.__setattr__(self, "text", text)
        object.__setattr__(self, "values", tuple(map(_plain_value, values)))

    def __str__(self) -> str:
        return _OPEN + json.dumps([self.text, *self.values]) + _CLOSE

    @property
    def name(self) -> str:
        return self.text.replace("=", " ").split()[0]

    @property
    def arguments(self) -> list[str]:
        """The words of a command line that give it. Several values are joined by commas."""
        value = ",".join(f"{each:.15g}" if isinstance(each, float) else str(each) for each in self.values)
        if not self.values:
            return [self.name]
        return [f"{self.name}={value}"] if value.startswith("-") else [self.name, value]

    @property
    def shown(self) -> str:
        """What a terminal shows, quoted for the shell."""
        return shlex.join(self.arguments) if self.text == self.name else self.text


def _plain_value(value: object) -> str | int | float:
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)


def flags_in(message: str) -> tuple[Flag, ...]:
    """List the options that a message names."""
    return tuple(Flag(*json.loads(mark)) for mark in MARK.findall(message))


def for_terminal(message: str) -> str:
    """Write the options of a message as flags."""
    return MARK.sub(lambda mark: flags_in(mark[0])[0].shown, message)


class Doubt(str):
    """A warning about an input. It is a string, which gives the evidence and what to do.

    `code` names its kind for scripts and for our own code, and `remedy` has the options that it names. Those that are
    `advised` are sure enough to enter the command that `inspect` prints, which a name alone never is.
    """

    code: str
    remedy: tuple[Flag, ...]
    advised: tuple[Flag, ...]

    def __new__(cls, code: str, message: str, advised: Iterable[Flag] = ()) -> Self:
        doubt = super().__new__(cls, message)
        doubt.code, doubt.remedy, doubt.advised = code, flags_in(message), tuple(advised)
        return doubt

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, str(self)), vars(self)

    def saying(self, message: str) -> Self:
        """Give the same doubt in other words."""
        twin = type(self)(self.code, message)
        vars(twin).update(vars(self))
        return twin

    def about(self, place: object) -> Self:
        """Put the name of a file or a sheet in front."""
        return self.saying(f"{place}: {self}")


class PlaidcliError(Exception):
    """Bad data, a bad option or a failure of the machine, with a message meant for the user.

    `code` names its kind, and `remedy` has the options that the message names.
    """

    exit_status = 1
    code = "error"

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        self.code = code or self.code
        self.remedy = flags_in(self.message)

    def __str__(self) -> str:
        return for_terminal(self.message)

    @property
    def message(self) -> str:
        """The text with its options still open to either wording, for use inside another message."""
        return super().__str__()

    def about(self, place: object) -> Self:
        """Put the name of a file or a sheet in front."""
        self.args = (f"{place}: {self.message}",)
        return self


class DataError(PlaidcliError):
    """An input cannot be read, or does not suit the analysis."""

    code = "bad_data"


class OptionError(PlaidcliError):
    """An option is impossible, whatever the data."""

    exit_status = 2
    code = "bad_option"


class ArgumentError(OptionError, TypeError):
    """An argument from Python is of the wrong type, or in the wrong place."""

    code = "bad_argument"


class RunError(PlaidcliError):
    """The machine got in the way: memory, disk, workers or another run."""

    code = "cannot_run"


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items for a message, quoted: ``'a', 'b' and 3 more``."""
    names = [str(item) for item in items]
    shown = ", ".join(repr(name if len(name) <= 60 else name[:57] + "...") for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def in_words(items: Iterable[str], joint: str = "and") -> str:
    """Join the items as in a sentence: ``a, b and c``."""
    *others, last = items
    return f"{', '.join(others)} {joint} {last}" if others else last


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """``1 gene``, ``2,000 genes``."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def flag_of(name: str) -> str:
    """The flag for an option's field: ``--max-layers`` for ``max_layers``."""
    return "--" + name.replace("_", "-")


def require_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise OptionError(f"{Flag(flag)} cannot be {value!r}. Choose from {', '.join(choices)}.")


def require_count(flag: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{Flag(flag)} cannot be {value!r}. Give a whole number of at least {least}.")
    if most is not None and int(value) > most:
        raise OptionError(
            f"{Flag(flag)} cannot be {value!r}, which no run could finish. Give a number of at most {most:,}."
        )


def require_share(flag: str, value: object, *, zero: bool = True, one: bool = True) -> None:
    """A number between 0 and 1. `zero` and `one` say whether the ends are allowed."""
    number = float(value) if isinstance(value, Real) else float("nan")
    if not (0 < number < 1 or (zero and number == 0) or (one and number == 1)):
        lower, upper = "at least 0" if zero else "above 0", "at most 1" if one else "below 1"
        raise OptionError(f"{Flag(flag)} cannot be {value!r}. Give a number {lower} and {upper}.")


def require_survival_pair(time: str | None, event: str | None) -> None:
    both = f"{Flag('--survival-time')} and {Flag('--survival-event')}"
    if (time is None) != (event is None):
        raise OptionError(f"{both} go together. Name a sample column for each.")
    if time is not None and time == event:
        raise OptionError(f"{both} name {time!r} twice. Give each its own column.")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise RunError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f"Install it from a copy of plaidcli's source with: pip install '.[{extra}]'"
        ) from error
