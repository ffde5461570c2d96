"""The figures of a plaid result."""
