"""From a matrix and its annotations to the tables of a plaid fit."""
