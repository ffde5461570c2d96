"""The figures of a shaving result."""
