"""Rewrites the flags in a message as Python's arguments: ``--max-layers 3`` becomes ``max_layers=3``.

This serves the messages that do not name their options with `Flag`. Quoted text, commands and flags without an
argument are left alone.
"""

import logging
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, is_dataclass

from plaidcli.arguments.caller import Wording, logger_for
from plaidcli.arguments.descriptions import Option
from plaidcli.arguments.vocabulary import Argument, Vocabulary, for_python
from plaidcli.errors import MARK
from plaidcli.methods import COMMANDS

#: As `repr` and a shell quote. An apostrophe inside a word opens nothing.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")+"""
_COMMAND_NAMES = "|".join(COMMANDS)
_COMMAND = rf"`[^`]*`|\bplaidcli (?:{_COMMAND_NAMES}) (?:{_QUOTED}|.)*?(?=\.\s|$)"
_END_OF_WORD = r"(?=[.,;:)]*(?:\s|$))"
#: Before it may stand further flags, each with a value.
_END_OF_CLAUSE = rf"(?=(?: --[a-z-]+[ =](?:{_QUOTED}|[^\s'\"]+?))*(?:[.,;](?:\s|$)|$))"
_FLAG = rf"(?<![^\s(])(?P<flag>--[a-z]+(?:-[a-z]+)*)(?:(?==)|{_END_OF_WORD})"

_PLACEHOLDER = re.compile(rf" (?:N|K|NAME|COLUMN|SHEET|TEXT|FILE\.gmt){_END_OF_WORD}")
_QUOTED_VALUES = re.compile(rf"[ =]({_QUOTED}(?:, {_QUOTED})*)")
_NUMBER = re.compile(rf"[ =](-?\d+(?:\.\d+)?(?:e-?\d+)?){_END_OF_WORD}")
_RANGE = re.compile(rf" (\d+-\d+){_END_OF_WORD}")
_WORD = re.compile(rf"[ =](?!--)(\S+?){_END_OF_WORD}")
#: A name without quotes is told from the next word of the sentence by where it stands.
_LAST_WORD = re.compile(rf"[ =](?!--|(?:and|or|with) )(\S+?){_END_OF_CLAUSE}")


@dataclass
class _Mention:
    """Flags that stand in a row and have one home. They are rewritten as one call."""

    first: Argument
    end: int
    #: For each argument, its values as Python writes them.
    values: dict[str, list[str]] = field(default_factory=dict)


def with_bare_flags(vocabulary: Vocabulary, given: Iterable[object] = ()) -> Wording:
    """Give Python's wording of marked and of bare flags alike, for a call that was `given` these values."""
    for name, logger in list(logging.root.manager.loggerDict.items()):
        if name.startswith("plaidcli.") and isinstance(logger, logging.Logger):
            logger_for(name)
    paths = _paths_among(given)
    return lambda message: for_python(in_python(message, vocabulary, paths), vocabulary)


def _paths_among(values: Iterable[object]) -> list[str]:
    """List the paths in a call that could be mistaken for flags, with that of a matrix that was read before."""
    items = [item for value in values for item in (value if isinstance(value, list | tuple) else [value])]
    items += [getattr(getattr(item, "source", None), "path", None) for item in items if is_dataclass(item)]
    paths = [os.fsdecode(item) for item in items if isinstance(item, str | os.PathLike)]
    return [path for path in paths if re.search("--[a-z]", path)]


def in_python(message: str, vocabulary: Vocabulary, paths: Collection[str] = ()) -> str:
    """Rewrite the flags of a `message`. The user's `paths` are left alone too, though they stand without quotes."""
    if "--" not in message:
        return message
    kept = [MARK.pattern, *map(re.escape, sorted(paths, key=len, reverse=True)), _QUOTED, _COMMAND]
    kept_or_flag = re.compile("|".join([*kept, _FLAG]))
    pieces, position = [], 0
    while found := kept_or_flag.search(message, position):
        if found["flag"] in vocabulary:
            mention = _read_mention(found, vocabulary)
            pieces += [message[position : found.start()], _written(mention)]
            position = mention.end
        else:
            pieces.append(message[position : found.end()])
            position = found.end()
    return "".join(pieces) + message[position:]


def _read_mention(first: re.Match[str], vocabulary: Vocabulary) -> _Mention:
    """Read a flag with its value, and the flags of the same home that follow it directly."""
    message, mention = first.string, _Mention(vocabulary[first["flag"]], first.end())
    found: re.Match[str] | None = first
    while found and (argument := vocabulary.get(found["flag"])) and argument.home == mention.first.home:
        values, mention.end = _read_values(message, found.end(), argument.option)
        mention.values.setdefault(argument.option.name, []).extend(values)
        found = first.re.match(message, mention.end + 1) if message.startswith(" ", mention.end) else None
    return mention


def _read_values(message: str, start: int, option: Option) -> tuple[list[str], int]:
    """Give the values that follow a flag, as Python writes them, and where they end. The sentence may just go on."""
    if option.is_switch:
        return ["True"], start
    if found := _PLACEHOLDER.match(message, start):
        return [], found.end()
    if found := _QUOTED_VALUES.match(message, start):
        return re.findall(_QUOTED, found[1]), found.end()
    if {int, float} & set(option.types):
        if found := _NUMBER.match(message, start):
            return [found[1]], found.end()
        found = _RANGE.match(message, start)
    elif option.choices:
        found = _WORD.match(message, start)
        found = found if found and found[1] in option.choices else None
    else:
        found = _NUMBER.match(message, start) or _LAST_WORD.match(message, start)
    return ([repr(found[1])], found.end()) if found else ([], start)


def _written(mention: _Mention) -> str:
    """Write arguments between backticks, since a name such as `time` would pass for a word of the sentence."""
    own = mention.first.own
    arguments = ", ".join(_assignment(name, values, own) for name, values in mention.values.items())
    return f"`{arguments}`" if own else f"`{mention.first.home}({arguments})`"


def _assignment(name: str, values: list[str], own: bool) -> str:
    if not values:
        return name if own else f"{name}=..."
    return f"{name}={values[0]}" if len(values) == 1 else f"{name}=[{', '.join(values)}]"
