"""Fits sentences and tables to the width of a terminal. Without a width, as for a log, nothing is broken or dropped."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePath
from typing import TYPE_CHECKING, TextIO

from rich.cells import cell_len, chop_cells

from plaidcli.results.text import column_texts, printable

if TYPE_CHECKING:
    import pandas as pd

_GAP = "  "
#: A column of text is folded to make room for numbers, but not to less than this.
_LEAST_TEXT_WIDTH = 16

_COMMAND = r"`[^`]+`|pip install \S+"
_QUOTED = r"(?<!\w)'[^']+'(?!\w)"
_FLAG_AND_VALUE = r"(?<!\S)--[a-z][a-z0-9-]+ (?=\S)"
_VALUE_AND_NEXT_FLAG = rf"{_FLAG_AND_VALUE}(?:{_QUOTED}|\S*[^\s.,:;]) (?=--[a-z])"


def terminal_width(stream: TextIO) -> int | None:
    """Give the columns of the terminal that `stream` writes to, or None for a file or a pipe."""
    if not stream.isatty():
        return None
    if not os.environ.get("COLUMNS"):
        with suppress(OSError):  # shutil asks stdout, which may be a pipe when stderr is not
            return os.get_terminal_size(stream.fileno()).columns or 80
    return shutil.get_terminal_size().columns


def wrapped(text: str, width: int | None, label: str = "") -> str:
    """Break `text` between words, in lines that stand beside `label`.

    Commands, paths and quoted names stay whole. One that is too long for a line is left for the terminal to fold,
    which puts no line break into a copy.
    """
    text = printable(text)
    if width is None:
        return label + text
    lines = [line for paragraph in text.split("\n") for line in _filled(paragraph, width - len(label))]
    return label + ("\n" + " " * len(label)).join(lines)


def continued(command: str, width: int) -> str:
    """Break a shell command between its arguments, with a backslash at each break. A flag stays with its value."""
    pieces: list[str] = []
    follows_flag = False
    for word in map(shlex.quote, shlex.split(command)):
        is_flag = word.startswith("-") and word != "-"
        if follows_flag and not is_flag:
            pieces[-1] += f" {word}"
        else:
            pieces.append(word)
        follows_flag = is_flag
    return " \\\n  ".join(_joined(pieces, width - len("   \\")))


def table_lines(table: "pd.DataFrame", width: int | None) -> list[str]:
    """Lay out a table whose columns come in order of importance. No number is cut, and the last columns give way."""
    columns = {name: [name, *cells] for name, cells in column_texts(table).items()}
    texts = [name for name in columns if table[name].dtype.kind not in "biuf"]
    widths = {name: max(map(cell_len, cells)) for name, cells in columns.items()}
    if width is not None:
        widths = _narrowed(widths, texts, width)
    lines = []
    for row in range(1 + len(table)):
        cells = [_cell_lines(columns[name][row], room, name in texts) for name, room in widths.items()]
        for depth in range(max(map(len, cells))):
            parts = [cell[depth] if depth < len(cell) else " " * cell_len(cell[0]) for cell in cells]
            lines.append(_GAP.join(parts).rstrip())
    return lines


def _filled(text: str, width: int) -> list[str]:
    return [text] if cell_len(text) <= width else _joined(_words(text), width)


def _joined(words: Iterable[str], width: int) -> list[str]:
    """Put as many words on each line as fit."""
    first, *others = words
    lines = [first]
    for word in others:
        if cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        elif word:
            lines.append(word)
    return lines


def _words(text: str) -> Iterator[str]:
    """Split `text` at the spaces where a line may end."""
    patterns = [_COMMAND, _QUOTED, _FLAG_AND_VALUE, _VALUE_AND_NEXT_FLAG, *map(re.escape, _arguments_with_spaces())]
    held = {at for pattern in patterns for found in re.finditer(pattern, text) for at in range(*found.span())}
    start = 0
    for space in re.finditer(" ", text):
        if space.start() not in held:
            yield text[start : space.start()]
            start = space.end()
    yield text[start:]


def _arguments_with_spaces() -> list[str]:
    """List what the user gave as one argument in spite of its spaces. A message may show it as a tidied path."""
    given = [re.sub(r"^(--[\w-]+=|-\w)", "", argument) for argument in sys.argv[1:] if " " in argument]
    return [*given, *(part for argument in given for part in PurePath(argument).parts if " " in part)]


def _narrowed(widths: dict[str, int], texts: list[str], width: int) -> dict[str, int]:
    """Choose the columns that fit, and their widths."""
    kept: dict[str, int] = {}
    spare = width + len(_GAP)
    for name, whole in widths.items():
        least = min(whole, max(len(name), _LEAST_TEXT_WIDTH)) if name in texts else whole
        if kept and least + len(_GAP) > spare:
            break
        kept[name] = least
        spare -= least + len(_GAP)
    for name in kept:
        extra = max(0, min(spare, widths[name] - kept[name]))
        kept[name] += extra
        spare -= extra
    return kept


def _cell_lines(cell: str, width: int, is_text: bool) -> list[str]:
    """Pad a cell to `width`: a number on its left, and each line of a text on its right."""
    if not is_text:
        return [cell.rjust(width)]
    return [line + " " * (width - cell_len(line)) for line in _folded(cell, width)]


def _folded(name: str, width: int) -> list[str]:
    """Fold a name after its spaces and underscores, as in GOBP_CELL_CYCLE. A longer word is broken where it must be."""
    lines = [""]
    for word in re.split(r"(?<=[ _])", name):
        if cell_len((lines[-1] + word).rstrip()) > width:
            lines += chop_cells(word, width)
        else:
            lines[-1] += word
    return [line.rstrip() for line in lines if line.strip()] or [""]
