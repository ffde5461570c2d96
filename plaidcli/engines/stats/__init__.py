"""Statistics that are not tied to one method."""
