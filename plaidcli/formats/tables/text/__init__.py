"""Delimited text: bytes become lines, lines rows, the first rows a layout, and the others values."""
