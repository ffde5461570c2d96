"""The tables and sentences of SVD-probit clustering."""
