"""Ids, labels and matching."""
