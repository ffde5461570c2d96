"""Refuses arguments that are of the wrong type or in the wrong place, and says where they belong."""

from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from typing import NoReturn

from plaidcli.arguments.descriptions import Option
from plaidcli.arguments.types import has_type, type_in_words, value_in_words
from plaidcli.arguments.vocabulary import PLACES, Vocabulary
from plaidcli.errors import ArgumentError, flag_of


def require_type(caller: str, option: Option, value: object) -> None:
    """Refuse a `value` that the `option` of the class or function `caller` cannot take."""
    if not has_type(value, option.annotation):
        wanted, given = type_in_words(option.annotation), value_in_words(value)
        raise ArgumentError(f"`{option.name}` of {caller} must be {wanted}, and not {given}.{_remedy(option, value)}")


def require_data(caller: str, name: str, value: object) -> None:
    """Refuse a path or options in place of a matrix. Whatever else is no matrix is refused when it is read."""
    must_be = f"`{name}` of {caller} must be a matrix, a DataFrame, an array or an AnnData, and not"
    paths = value if isinstance(value, list | tuple) else [value]
    if paths and all(isinstance(path, str | PathLike) for path in paths):
        raise ArgumentError(f"{must_be} a path. Read it first, with read_matrix(path).")
    if type(value) in PLACES:
        raise ArgumentError(f"{must_be} {value_in_words(value)}. Give the data before the options.")


def refuse_keyword(caller: str, keyword: str, vocabulary: Vocabulary) -> NoReturn:
    """Refuse a keyword that `caller` does not take, and name the class or function that does."""
    refusal = f"{caller} has no argument {keyword!r}."
    flags = get_close_matches(flag_of(keyword.lstrip("-")), vocabulary, n=1, cutoff=0.8)
    if not flags:
        raise ArgumentError(f"{refusal} See help({caller}) for those that it has.")
    argument = vocabulary[flags[0]]
    call = f"{argument.home}({argument.option.name}=...)"
    if argument.option.name != keyword:
        raise ArgumentError(f"{refusal} Did you mean {call}?")
    places = [place for place in PLACES.values() if place.home == argument.home and place.goes_to]
    raise ArgumentError(f"{refusal} Give {call}{f' to {places[0].goes_to}' if places else ''}.")


def _remedy(option: Option, value: object) -> str:
    """Advise on what was given in place of an instance of an options class, or of a result."""
    if option.name == "result" and isinstance(value, str | PathLike):
        return " Open a saved one with load_result(folder)."
    if (place := PLACES.get(type(value))) and place.goes_to:
        return f" That goes to {place.goes_to}."
    wanted = [kind.__name__ for kind in option.types if kind in PLACES]
    if not wanted:
        return ""
    return f" Write {wanted[0]}(**settings)." if isinstance(value, Mapping) else f" Make one with {wanted[0]}(...)."
