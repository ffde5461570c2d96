"""Tests of SVD-probit clustering."""
