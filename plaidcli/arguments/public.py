"""The decorators of all that Python users call: `public` for a function, `public_options` for an options class.

Both check the types of the arguments, add the options to the docstring, and have messages name Python's arguments.
"""

import copy
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from plaidcli.arguments.caller import Wording, messages_worded_by, worded
from plaidcli.arguments.descriptions import Option, options_in
from plaidcli.arguments.mistakes import refuse_keyword, require_data, require_type
from plaidcli.arguments.vocabulary import (
    PLACES,
    Place,
    Vocabulary,
    arguments_of,
    class_arguments,
    for_python,
    shared_arguments,
)

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")
OptionsClass = TypeVar("OptionsClass", bound=type)

#: The arguments that hold a matrix in memory. `source` may be a path too. The readers judge what they can take.
_DATA, _SOURCE = ("data", "matrix"), "source"
_DOCSTRING_WIDTH = 72


def public(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Make a function or a method fit to be called from Python. Its annotations say which types it takes."""
    name, signature = function.__qualname__, inspect.signature(function)
    parameters = _parameters_of(signature)
    keywords = _keyword_options(name)
    own = _own_arguments(name, parameters | keywords)
    by_position = [each.name for each in signature.parameters.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    takes_any_keyword = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())

    @wraps(function)
    def call(*positional: Parameters.args, **named: Parameters.kwargs) -> Returned:
        if not takes_any_keyword:
            _require_known(name, named, signature.parameters, own)
        given = dict(zip(by_position, positional, strict=False)) | named
        _check_arguments(name, parameters, given)
        with messages_worded_by(_wording(own)) as outermost:
            returned = function(*positional, **named)
        # Warnings outlive the user's call, so they name each option with its home.
        return _with_warnings_worded(returned, _wording({}) if outermost else None)

    if keywords:
        call.__doc__ = _docstring(function, keywords.values(), own)
    return call


def public_options(
    *, goes_to: str | None = None, keywords_of: str | None = None, shared: bool = False
) -> Callable[[OptionsClass], OptionsClass]:
    """Make a dataclass of `described` fields fit to be used from Python.

    `goes_to` names what takes an instance. A class that users do not make holds the `keywords_of` a function instead.
    The messages of any function may name the options of a `shared` class.
    """

    def decorate(options_class: Any) -> Any:
        PLACES[options_class] = Place(keywords_of or options_class.__name__, goes_to, shared)
        own = class_arguments(options_class, own=True)
        options_class.__doc__ = _docstring(options_class, options_in(options_class).values(), own)
        if keywords_of is None:
            options_class.__init__ = _checked_init(options_class, own)
        return options_class

    return decorate


def _checked_init(options_class: Any, own: Vocabulary) -> Callable[..., None]:
    name, options, initialise = options_class.__name__, options_in(options_class), options_class.__init__

    @wraps(initialise)
    def checked(self: object, *positional: object, **named: object) -> None:
        _require_known(name, named, options, own)
        given = {keyword: value for keyword, value in named.items() if not _says_off(options[keyword], value)}
        for keyword, value in given.items():
            require_type(name, options[keyword], value)
        with messages_worded_by(_wording(own)):
            initialise(self, *positional, **given)

    return checked


def _says_off(option: Option, value: object) -> bool:
    """Say whether None stands for a default that is off. To numpy, a seed of None would mean a random one."""
    return value is None and option.default in (False, ()) and option.name != "seed"


def _require_known(caller: str, named: Iterable[str], known: Mapping[str, object], own: Vocabulary) -> None:
    for keyword in named:
        if keyword not in known:
            refuse_keyword(caller, keyword, _with_shared(own))


def _check_arguments(caller: str, parameters: Mapping[str, Option], given: Mapping[str, object]) -> None:
    for name, value in given.items():
        if name in _DATA:
            require_data(caller, name, value)
        elif name != _SOURCE and name in parameters and not (value is None and parameters[name].is_switch):
            require_type(caller, parameters[name], value)


def _parameters_of(signature: inspect.Signature) -> dict[str, Option]:
    """Give the annotated parameters that take one value each."""
    return {
        name: Option(name=name, annotation=each.annotation, default=each.default)
        for name, each in signature.parameters.items()
        if each.annotation is not each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }


def _keyword_options(function: str) -> dict[str, Option]:
    """Give the described options that are keywords of a function."""
    classes = [options_class for options_class, place in PLACES.items() if place.home == function]
    return {name: option for each in classes for name, option in options_in(each).items()}


def _own_arguments(function: str, parameters: Mapping[str, Option]) -> Vocabulary:
    """Give the flags of a function's own parameters, and of the class that it takes as `options`."""
    own = arguments_of(parameters.values(), function, own=True)
    if "--folder" in own:
        own["--out"] = own["--folder"]
    for kind in parameters["options"].types if "options" in parameters else ():
        if kind in PLACES:
            own |= class_arguments(kind, own=True)
    return own


def _with_shared(own: Vocabulary) -> Vocabulary:
    return {**shared_arguments(), **own}


def _wording(own: Vocabulary) -> Wording:
    return lambda message: for_python(message, _with_shared(own))


def _with_warnings_worded(returned: Any, wording: Wording | None) -> Any:
    """Word the warnings that a matrix carries."""
    warnings = getattr(returned, "warnings", None) if is_dataclass(returned) else None
    if not isinstance(warnings, tuple):
        return returned
    reworded = tuple(worded(warning, wording) for warning in warnings)
    if reworded == warnings:
        return returned
    twin = copy.copy(returned)  # unlike `dataclasses.replace`, this neither reads the values nor drops what is cached
    object.__setattr__(twin, "warnings", reworded)
    return twin


def _docstring(documented: object, options: Iterable[Option], own: Vocabulary) -> str:
    """Follow a docstring with a paragraph on each option."""
    entries = []
    for option in options:
        text = option.text
        if option.choices:
            text += f" One of {', '.join(map(repr, option.choices))}."
        if option.unset:
            text += f" By default: {option.unset}."
        lines = textwrap.wrap(_wording(own)(text), _DOCSTRING_WIDTH, break_on_hyphens=False)
        entries.append("\n    ".join([f"{option.name}={option.default!r}", *lines]))
    return "\n".join([inspect.getdoc(documented) or "", "", "Options", "-------", *entries])
