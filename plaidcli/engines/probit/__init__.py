"""The SVD-probit engine: arrays in, a partition out."""
