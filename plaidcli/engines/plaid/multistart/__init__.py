"""The default search: many starts at once, and layers that are revised as others are added."""
