"""The steps that change a matrix."""
