"""The tables of gene shaving."""
