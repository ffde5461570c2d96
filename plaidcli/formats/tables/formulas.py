"""Keeps a spreadsheet from running text as a formula, in a way that readers can undo."""

import re

# Leading apostrophes are passed over, so that text which already looks shielded survives a round trip too.
_START = re.compile(r"['\s]*([=@+-])(.*)", re.DOTALL)

# These look at what follows a leading + or -.
_CALL_OR_LINK = re.compile(r"[(|!]")
_NUMBER = re.compile(r"(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?%?\s*", re.IGNORECASE)
#: No value to calculate with follows the signs, as in the placeholder --- and the genotypes +/+ and -/-_rep1.
_NO_OPERAND = re.compile(r"[\s+-]*(/|$)")
_OPERATOR = re.compile(r"""[-+*/^&<>=%:$"'{\[]""")
_CELL = re.compile(r"(?<![\w.])[a-z]{1,3}\d+(?![\w.])", re.IGNORECASE)


def shield(text: str) -> str:
    """Put an apostrophe before `text` if a spreadsheet would calculate it."""
    return "'" + text if _is_formula(text) else text


def unshield(text: str) -> str:
    """Take off the apostrophe that `shield` put on."""
    return text[1:] if text.startswith("'") and _is_formula(text) else text


def _is_formula(text: str) -> bool:
    """Tell whether a spreadsheet would calculate `text`. A sign before a number or plain words, as in +LPS, is safe."""
    start = _START.match(text)
    if start is None:
        return False
    mark, rest = start.groups()
    if mark in "=@" or _CALL_OR_LINK.search(rest):
        return True
    if _NUMBER.fullmatch(rest) or _NO_OPERAND.match(rest):
        return False
    return bool(_OPERATOR.search(rest) or _CELL.search(rest))
