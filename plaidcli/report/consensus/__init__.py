"""The figures of a consensus."""
