"""Which Python argument each flag is, where each options class is given, and how a message writes them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from plaidcli.arguments.descriptions import Option, options_in
from plaidcli.errors import MARK, Flag, flag_of, flags_in

_FLAGS_IN_A_ROW = re.compile(f"{MARK.pattern}(?: {MARK.pattern})*")


@dataclass(frozen=True)
class Argument:
    """What a flag is in Python."""

    option: Option
    #: The class or function that takes it.
    home: str
    #: Whether it belongs to the call at hand, and so needs no mention of its home.
    own: bool


#: The arguments by their flags.
Vocabulary = Mapping[str, Argument]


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


def for_python(message: str, vocabulary: Vocabulary) -> str:
    """Write the options of a message as Python's arguments. One that Python lacks stays a flag."""
    return _FLAGS_IN_A_ROW.sub(lambda row: _calls(flags_in(row[0]), vocabulary), message)


def _calls(flags: Sequence[Flag], vocabulary: Vocabulary) -> str:
    """Write options that stand in a row, as one call for those that have one home."""
    homes = groupby(flags, lambda flag: vocabulary[flag.name].home if flag.name in vocabulary else None)
    return " ".join(
        _call(list(group), vocabulary) if home else " ".join(flag.shown for flag in group) for home, group in homes
    )


def _call(flags: Sequence[Flag], vocabulary: Vocabulary) -> str:
    """Write arguments between backticks, since a name such as `time` would pass for a word of the sentence."""
    values: dict[str, list[object]] = {}
    for flag in flags:
        values.setdefault(flag.name, []).extend(flag.values)
    keywords = ", ".join(_keyword(vocabulary[name], given) for name, given in values.items())
    first = vocabulary[flags[0].name]
    return f"`{keywords}`" if first.own else f"`{first.home}({keywords})`"


def _keyword(argument: Argument, values: list[object]) -> str:
    name = argument.option.name
    if argument.option.is_switch:
        return f"{name}=True"
    if not values:
        return name if argument.own else f"{name}=..."
    return f"{name}={values[0] if len(values) == 1 else values!r}"
