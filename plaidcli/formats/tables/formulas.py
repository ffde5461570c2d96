"""Keeps a spreadsheet from running text as a formula, in a way that readers can undo."""

import re

# Leading apostrophes are part of the pattern, so that text which already looks shielded survives a round trip too.
_FORMULA = re.compile(r"'*(?:[=@]|[+-].*[(|!])", re.DOTALL)


def shield(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def unshield(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
