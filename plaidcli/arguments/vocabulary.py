"""Which Python argument each flag is, and where each options class is given."""

from collections.abc import Iterable
from dataclasses import dataclass

from plaidcli.arguments.descriptions import Option, options_in
from plaidcli.arguments.wording import Argument
from plaidcli.errors import flag_of


@dataclass(frozen=True)
class Place:
    """Where the options of a class are given in Python."""

    #: What takes them as keywords: the class itself, or a function that makes it.
    home: str
    #: What takes an instance, in words that follow "It goes to".
    goes_to: str | None
    #: Whether the messages of any function may name them, as they do those of reading, preparing and running.
    shared: bool


#: Each options class enters itself here when it is defined.
PLACES: dict[type, Place] = {}


def arguments_of(options: Iterable[Option], home: str, *, own: bool) -> dict[str, Argument]:
    """Give the flags of `options` that one class or function takes."""
    return {flag_of(option.name): Argument(option, home, own) for option in options}


def class_arguments(options_class: type, *, own: bool) -> dict[str, Argument]:
    """Give the flags of an options class."""
    return arguments_of(options_in(options_class).values(), PLACES[options_class].home, own=own)


def shared_arguments() -> dict[str, Argument]:
    """Give the flags that any message may name."""
    classes = [options_class for options_class, place in PLACES.items() if place.shared]
    return {flag: argument for each in classes for flag, argument in class_arguments(each, own=False).items()}
