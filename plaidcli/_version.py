"""The release. It stands apart from `__init__.py`, which leads to the modules that record it."""

__version__ = "0.3.0"
