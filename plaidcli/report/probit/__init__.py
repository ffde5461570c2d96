"""The figures of an SVD-probit result."""
