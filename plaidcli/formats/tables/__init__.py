"""The machinery that all formats share: bytes, text, cells, labels and limits."""
