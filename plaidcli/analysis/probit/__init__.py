"""From a matrix to the tables of SVD-probit clustering."""
