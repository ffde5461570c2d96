"""The plaid engine: arrays in, layers out."""
