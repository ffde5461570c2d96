"""From a matrix and its outcome to the tables of gene shaving."""
