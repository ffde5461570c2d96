"""Says whether a value has the type that an annotation asks for, and names both for a message.

What serves as well as the type passes: a numpy number, an int for a float, any collection for a tuple.
"""

import reprlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from os import PathLike
from typing import Any, get_args, get_origin

from plaidcli.arguments.descriptions import alternatives

_COLLECTIONS = (tuple, list, Sequence, Iterable)
_NAMES = {bool: "True or False", type(None): "None", Callable: "a function", PathLike: "a Path"}


def has_type(value: object, annotation: Any) -> bool:
    """Say whether `value` will do. An annotation that cannot be judged, such as a string, admits everything."""
    kinds = alternatives(annotation)
    single = [kind for kind in kinds if get_origin(kind) not in _COLLECTIONS]
    if any(_is_a(value, kind) for kind in single):
        return True
    items = [kind for collection in kinds if collection not in single for kind in _item_types(collection)]
    return bool(items) and _holds_only(value, [*items, *(kind for kind in single if kind is not type(None))])


def as_tuple(value: object) -> tuple[Any, ...]:
    """Give the items of a collection. A lone string or number is one item."""
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def type_in_words(annotation: Any) -> str:
    """Name an annotation as in "an int, a str or None"."""
    *others, last = dict.fromkeys(map(_kind_in_words, alternatives(annotation)))
    return f"{', '.join(others)} or {last}" if others else last


def value_in_words(value: object) -> str:
    """Name a value as in "the str '3'" or "a DataFrame"."""
    if value is None or isinstance(value, bool):
        return repr(value)
    if isinstance(value, type):
        return f"the class {value.__name__}"
    if isinstance(value, str | bytes | Real | list | tuple):
        return f"the {type(value).__name__} {reprlib.repr(value)}"
    return _with_article(type(value).__name__)


def _is_a(value: object, kind: Any) -> bool:
    if kind is bool:  # 0, 1 and numpy's booleans equal False and True
        return isinstance(value, Hashable) and value in {False, True}
    if kind in (int, float):  # False means none, but True does not say how many
        return isinstance(value, Integral if kind is int else Real) and value is not True
    kind = get_origin(kind) or kind
    return kind is Any or not isinstance(kind, type) or isinstance(value, kind)


def _item_types(collection: Any) -> list[Any]:
    return [kind for item in get_args(collection) if item is not ... for kind in alternatives(item)]


def _holds_only(value: object, kinds: Sequence[Any]) -> bool:
    """A lone string counts as one item. An iterator is not looked into, as that would use it up."""
    if isinstance(value, str):
        return str in kinds or object in kinds
    if isinstance(value, bytes | Mapping | type) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return False
    return isinstance(value, Iterator) or all(any(_is_a(item, kind) for kind in kinds) for item in value)


def _kind_in_words(kind: Any) -> str:
    origin = get_origin(kind) or kind
    if origin in _COLLECTIONS:
        items = " or ".join(dict.fromkeys(map(_name_of, _item_types(kind))))
        return "a list" if items == "object" else f"a list of {items}"
    return _NAMES.get(origin) or _with_article(_name_of(kind))


def _name_of(kind: Any) -> str:
    return str(getattr(kind, "__name__", kind))


def _with_article(name: str) -> str:
    return f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}"
