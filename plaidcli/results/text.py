"""Values as text for a terminal or a notebook. `--help` imports this module, so it imports nothing heavy."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


#: The characters that change the direction of the text after them, and Unicode's own line breaks.
TURNING = "\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069"
_UNPRINTABLE = re.compile(f"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff{TURNING}]")


def printable(text: str) -> str:
    """Spell out control characters, with which a user's file could steer the terminal, and undecodable bytes."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def one_line(text: str) -> str:
    """Make a text with users' names in it into one line that reads in its own direction."""
    return printable(re.sub(r"[\t\n\r]+", " ", text))


def column_texts(table: "pd.DataFrame") -> dict[str, list[str]]:
    """Write out the cells of each column, with numbers rounded for reading, and "" for the unknown."""
    known = table.astype(object).where(table.notna(), "")
    return {name: [_cell(value) for value in cells] for name, cells in known.items()}


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return " ".join(printable(str(value)).split())
