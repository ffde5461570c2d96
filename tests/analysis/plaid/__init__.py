"""Plaid analyses as a whole."""
