"""The one description of each option, which `--help`, Python's `help()` and the reference all show."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from types import UnionType
from typing import Any, Union, get_args, get_origin


@dataclass(frozen=True, kw_only=True)
class Option:
    """A field of an options class, or an argument of a public function."""

    name: str
    annotation: Any
    default: Any = None
    #: What it does. Like a message, it names other options with `Flag`.
    text: str = ""
    #: What happens if it is not given, where the default value does not say so.
    unset: str | None = None
    choices: tuple[str, ...] = ()

    @property
    def types(self) -> tuple[Any, ...]:
        """The types that it may have, without None."""
        return tuple(kind for kind in alternatives(self.annotation) if kind is not type(None))

    @property
    def is_switch(self) -> bool:
        return self.types == (bool,)


def described(default: Any, text: str, *, unset: str | None = None, choices: Collection[str] = ()) -> Any:
    """Declare a dataclass field with its default and its description."""
    return field(default=default, metadata={"text": text, "unset": unset, "choices": tuple(choices)})


def options_in(options_class: Any) -> dict[str, Option]:
    """Give the fields of an options class by name, in their order."""
    return {
        each.name: Option(name=each.name, annotation=each.type, default=each.default, **each.metadata)
        for each in fields(options_class)
    }


def alternatives(annotation: Any) -> tuple[Any, ...]:
    """Split an annotation such as ``int | None`` into its types."""
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
