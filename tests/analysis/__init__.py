"""The public functions, from a matrix to the tables of a result."""
